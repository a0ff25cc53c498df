"""One or two settings varied, live or from a file."""

import streamlit as st

from trcv.dashboard import frame, state
from trcv.dashboard.background import jobs
from trcv.dashboard.widgets import controls, show, study_controls, sweep_controls
from trcv.reports.caveats import caveats, provenance, so_far
from trcv.reports.report import Report
from trcv.reports.script import Call
from trcv.reports.sweep import findings as sweep_findings
from trcv.reports.sweep.figures import heat_maps, lines
from trcv.reports.sweep.labels import QUANTITIES
from trcv.studies import Sweep

SOURCES = {"live": "Live", "file": "File"}
VIEWS = {"lines": "Lines", "heat": "Heat map"}
MEANING = (
    "The estimate of E f; the variance of one testing path; the root mean square error (RMSE) over the repetitions, "
    "bias included; or the CPU time of a run."
)


def detached() -> bool:
    return state.tab().values.get("sweep.source") == "file"


with frame.page("sweep", detached=detached) as settings:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        source = controls.choice("sweep.source", "Sweep", SOURCES, "live", widget="segmented_control")
        texts = sweep_controls.axes(settings.problem) if source == "live" else {}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        labels = {name: quantity.label for name, quantity in QUANTITIES.items()}
        quantity = controls.choice("sweep.show", "Show", labels, "variance", widget="segmented_control", help=MEANING)
        view = controls.choice("sweep.view", "As", VIEWS, "lines", widget="segmented_control")
        if source == "live":
            with st.popover("Methods and repetitions", icon=":material/tune:"):
                methods = study_controls.methods("sweep.methods", ["trcv", "tsrcv"])
                repetitions = study_controls.repetitions("sweep.repetitions", 5)

    origin = []
    if source == "live":
        study_controls.require(methods, "sweep")
        planned = Sweep.plan(
            settings.problem,
            vary=sweep_controls.parsed(texts),
            methods=methods,
            repetitions=repetitions,
            seed=settings.seed,
            eps=settings.eps,
            **settings.options,
        )
        sweep = jobs.study("sweep", planned)
    else:
        jobs.release("sweep")
        sweep = study_controls.upload(Sweep)
        origin = [provenance(sweep)] if sweep else []
    if sweep is None:
        st.stop()
    if sweep.summary.empty:
        show.warnings(caveats(sweep) or ["This sweep has no runs yet."])
        st.stop()

    headline = so_far(sweep, sweep_findings.headline(sweep, quantity))
    findings = sweep_findings.findings(sweep, quantity)
    charts = (lines if view == "lines" else heat_maps)(sweep, quantity)
    show.headline(headline, origin)
    show.charts(charts)
    show.warnings(caveats(sweep))
    show.findings(findings)

    st.subheader("In numbers", anchor=False)
    st.dataframe(sweep_findings.readable(sweep), hide_index=True)
    st.caption("An estimate is the mean of its runs, and its ± is a 95% interval.")
    if len(sweep.skipped) > 1:
        with st.expander(f"Why {len(sweep.skipped):,} points have no result"):
            show.findings(sweep_findings.reasons(sweep))
    skipped = {} if sweep.skipped.empty else {"Skipped": sweep.skipped}
    report = Report(
        title="Sweep",
        problem_name=sweep.problem.name,
        findings=[*origin, headline, *findings, *caveats(sweep)],
        charts=charts,
        tables={"Summary": sweep.summary, **skipped, "Runs": sweep.runs},
        python=Call.of(sweep).python("sweep", "summary"),
    )
    study_controls.offer(sweep, report)
