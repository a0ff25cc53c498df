"""The paper's figure: work against error, live, recorded, or from a file."""

from typing import Any

import streamlit as st

from trcv.dashboard import frame
from trcv.dashboard.background import jobs
from trcv.dashboard.widgets import inputs, study_inputs
from trcv.reports.complexity.report import MEASURES
from trcv.reports.display import report
from trcv.reports.words import epsilon
from trcv.studies import PAPER_STUDY, ComplexityStudy, paper_problem, recorded_paper_study

SOURCES = {"live": "Live", "recorded": "Paper, recorded", "paper": "Paper, run now", "file": "File"}


def live_keywords() -> dict[str, Any]:
    with st.popover("Methods and range", icon=":material/tune:"):
        methods = study_inputs.methods()
        powers = {power: epsilon(2.0**-power) for power in range(-4, 15)}
        coarsest = inputs.choice("coarsest", "Largest ε", powers, 2, widget="select_slider")
        finest = inputs.choice("finest", "Smallest ε", powers, 5, widget="select_slider", help="ε halves down to this.")
        repetitions = study_inputs.repetitions()
    eps = [2.0**-power for power in range(min(coarsest, finest), max(coarsest, finest) + 1)]
    return {"methods": methods, "eps": eps, "repetitions": repetitions}


with frame.page("complexity", unused=["eps"], detached=study_inputs.not_live("study")) as settings:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        source = inputs.choice(
            "study",
            "Study",
            SOURCES,
            "live",
            widget="segmented_control",
            help="A live study follows the sidebar. The paper's full study has 100 repetitions, down to ε = 2⁻⁷.",
        )
        measure: Any = inputs.choice(
            "work",
            "Work",
            MEASURES,
            "seconds",
            widget="segmented_control",
            help="Time depends on the machine and the code. The operation count of the paper's cost model does not.",
        )
        live = live_keywords() if source == "live" else {}

    if source == "live":
        study_inputs.require(live["methods"], "complexity")
        planned = ComplexityStudy.plan(settings.problem, seed=settings.seed, **live, **settings.options)
        study = jobs.study("complexity", planned)
    elif source == "paper":
        study = jobs.study("complexity", ComplexityStudy.plan(paper_problem(), **PAPER_STUDY))
    elif source == "recorded":
        jobs.release("complexity")
        study = recorded_paper_study()
    else:
        study = study_inputs.upload(ComplexityStudy, "complexity")
    if study:
        if len(study.points) == 1:
            st.caption("A slope takes two values of ε or more, so this is a comparison of the methods at one ε.")
        from_file = source in ("recorded", "file")
        study_inputs.present(study, report(study, measure), from_file=from_file, warnings_first=False)
