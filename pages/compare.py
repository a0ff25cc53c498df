"""Every method on one problem, at one ε."""

import streamlit as st

from trcv.dashboard import frame
from trcv.dashboard.background import jobs, samples
from trcv.dashboard.widgets import show, study_controls
from trcv.reports.caveats import caveats, so_far
from trcv.reports.compare import figures as compare
from trcv.reports.compare import findings as comparison
from trcv.reports.report import Report
from trcv.reports.script import Call
from trcv.studies import ComplexityStudy

with frame.page("compare") as settings:
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        methods = study_controls.methods()
        repetitions = study_controls.repetitions()
    study_controls.require(methods, "compare")
    planned = ComplexityStudy.plan(
        settings.problem,
        methods=methods,
        eps=[settings.eps],
        repetitions=repetitions,
        seed=settings.seed,
        **settings.options,
    )
    study = jobs.study("compare", planned)
    if study is None:
        st.stop()
    if study.summary.empty:
        show.warnings(caveats(study))
        st.stop()

    rows = comparison.table(study)
    headline, findings = so_far(study, comparison.headline(rows)), comparison.findings(study, rows)
    charts = compare.charts(study, rows)

    show.headline(headline)
    show.warnings(caveats(study))
    show.charts(charts[:2])
    show.findings(findings)
    below = st.container()
    if results := samples.first_runs("compare.samples", study):
        charts.append(compare.distributions(results))
    with below:
        show.charts(charts[2:])

    st.subheader("In numbers", anchor=False)
    show.table(comparison.readable(rows))
    st.caption("Variances, times and sizes are means over the runs. The first run of each method:")
    show.findings(comparison.descriptions(study))
    report = Report(
        title="Compare",
        problem_name=study.problem.name,
        findings=[headline, *findings, *caveats(study), *comparison.descriptions(study)],
        charts=charts,
        tables={"Summary": rows, "Runs": study.runs},
        python=Call.of(study).python("study", "summary"),
    )
    study_controls.offer(study, report)
