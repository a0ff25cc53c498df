"""The paper's figure: work against error, live, recorded, or from a file."""

from typing import Any

import streamlit as st

from trcv.dashboard import frame, state
from trcv.dashboard.background import jobs
from trcv.dashboard.widgets import controls, show, study_controls
from trcv.reports.caveats import caveats, provenance, so_far
from trcv.reports.complexity import figures as complexity
from trcv.reports.complexity import findings as slopes
from trcv.reports.report import Report
from trcv.reports.script import Call
from trcv.reports.words import epsilon
from trcv.studies import PAPER_STUDY, ComplexityStudy, paper_problem, recorded_paper_study

SOURCES = {"live": "Live", "recorded": "Paper, recorded", "paper": "Paper, run now", "file": "File"}
MEASURES = {"seconds": "Time", "cost": "Operations"}


def live_keywords() -> dict[str, Any]:
    with st.popover("Methods and range", icon=":material/tune:"):
        methods = study_controls.methods()
        powers = {power: epsilon(2.0**-power) for power in range(-4, 15)}
        coarsest = controls.choice("coarsest", "Largest ε", powers, 2, widget="select_slider")
        finest = controls.choice(
            "finest", "Smallest ε", powers, 5, widget="select_slider", help="ε halves down to this."
        )
        repetitions = study_controls.repetitions()
    eps = [2.0**-power for power in range(min(coarsest, finest), max(coarsest, finest) + 1)]
    return {"methods": methods, "eps": eps, "repetitions": repetitions}


def detached() -> bool:
    return state.tab().values.get("study", "live") != "live"


with frame.page("complexity", unused=["eps"], detached=detached) as settings:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        source = controls.choice(
            "study",
            "Study",
            SOURCES,
            "live",
            widget="segmented_control",
            help="A live study follows the sidebar. The paper's full study has 100 repetitions, down to ε = 2⁻⁷.",
        )
        measure = controls.choice(
            "work",
            "Work",
            MEASURES,
            "seconds",
            widget="segmented_control",
            help="Time depends on the machine and the code. The operation count of the paper's cost model does not.",
        )
        live = live_keywords() if source == "live" else {}

    origin = []
    if source == "live":
        study_controls.require(live["methods"], "complexity")
        planned = ComplexityStudy.plan(settings.problem, seed=settings.seed, **live, **settings.options)
        study = jobs.study("complexity", planned)
    elif source == "paper":
        study = jobs.study("complexity", ComplexityStudy.plan(paper_problem(), **PAPER_STUDY))
    else:
        jobs.release("complexity")
        study = recorded_paper_study() if source == "recorded" else study_controls.upload(ComplexityStudy)
        origin = [provenance(study)] if study else []
    if study is None:
        st.stop()
    if study.summary.empty:
        show.warnings(caveats(study) or ["This study has no runs yet."])
        st.stop()

    headline, findings = so_far(study, slopes.headline(study, measure)), slopes.findings(study, measure)
    charts = [complexity.work_against_error(study, measure), complexity.variance_against_eps(study)]
    charts = [chart for chart in charts if chart.data]

    show.headline(headline, origin)
    show.charts(charts)
    show.warnings(caveats(study))
    left, right = st.columns(2, gap="medium")
    with left:
        show.table(slopes.readable(study, measure))
        st.caption(
            "“Theory” is the slope as ε tends to 0, with an ever richer basis; over a few coarse ε a measured slope "
            "can lie on either side of it. “Paper” is the slope that the paper measured."
        )
    with right:
        show.findings(findings)
    report = Report(
        title="Complexity",
        problem_name=study.problem.name,
        findings=[*origin, headline, *findings, *caveats(study)],
        charts=charts,
        tables={"Slopes": study.slopes, "Summary": study.summary, "Runs": study.runs},
        python=Call.of(study).python("study", "summary", "slopes"),
    )
    study_controls.offer(study, report)
