"""The paper's figure: work against error, live, recorded, or from a file."""

import math
from dataclasses import replace
from typing import Any

import streamlit as st

from trcv.dashboard import accuracy, former_links, frame, state
from trcv.dashboard.background import jobs
from trcv.dashboard.sidebar import BUDGETS, Settings
from trcv.dashboard.widgets import basis_switch, inputs, study_inputs, ways_on
from trcv.estimators import METHODS
from trcv.reports.complexity.report import MEASURES, complexity_report
from trcv.reports.display import report
from trcv.reports.words import epsilon
from trcv.studies import PAPER_STUDY, ComplexityStudy, paper_problem, recorded_paper_study
from trcv.studies.complexity import ERROR_HELP

SOURCES = {"live": "Live", "recorded": "Paper, recorded", "paper": "Paper, run now", "file": "File"}
ERRORS = {"expected": "Expected", "observed": "Observed"}
COARSEST, FINEST, RUNS, MOST_RUNS = 3, 6, 2, 1000
HELP = {
    "study": "A live study follows the sidebar. The paper's full study has 100 repetitions, down to ε = 2⁻⁷.",
    "work": "Time depends on the machine and the code. The operation count of the paper's cost model does not.",
    "fixed": "Run the methods that fit a control variate once more with a fixed basis, and draw both lines.",
    "runs": "Independent runs of each method at each point. One or two do for the expected RMSE. The observed one is "
    "uncertain by 22% with 10, and by 7% with 100.",
}


def keep_meaning_of_old_links() -> None:
    """A link with a range or repetitions and no ``error`` is from before that choice, and means the defaults then."""
    tab = state.tab()
    if tab.values.keys() & {"error", "budget"} or not (
        stated := tab.values.keys() & {"coarsest", "finest", "repetitions", "work"}
    ):
        return
    if stated & tab.unchecked:
        runs = tab.values.get("repetitions", "10")
        former = {"coarsest": "2", "finest": "5", "work": "seconds", "complexity.runs": runs, "error": "observed"}
        tab.unchecked |= former.keys() - tab.values.keys()
        tab.values = former | tab.values
    else:
        state.write({"error": "expected"})


def usual_range(settings: Settings) -> tuple[int, int]:
    """The powers of ½ for the largest and the smallest ε. With ε on Automatic they follow the problem's scale."""
    if settings.eps is not None:
        return COARSEST, FINEST
    finest = math.ceil(-math.log2(accuracy.automatic_eps(settings.problem) or st.stop()))
    return finest - 2, finest


def eps_values(usual: tuple[int, int]) -> list[float]:
    powers = {power: epsilon(2.0**-power) for power in sorted({*range(-4, 15), *range(usual[0] - 4, usual[1] + 5)})}
    coarsest = inputs.choice("coarsest", "Largest ε", powers, usual[0], widget="select_slider")
    finest = inputs.choice(
        "finest", "Smallest ε", powers, usual[1], widget="select_slider", help="ε halves down to this."
    )
    return [2.0**-power for power in range(min(coarsest, finest), max(coarsest, finest) + 1)]


def live_keywords(settings: Settings) -> tuple[dict[str, Any], bool]:
    """The study's keywords, and whether it is to stand beside the same with a fixed basis."""
    grows = basis_switch.draw(settings)
    usual = None if settings.budget else usual_range(settings)
    # Where each run plans for itself, its work is random. With sizes that are set, a second run adds little.
    runs = RUNS if usual and settings.options["schedule"] == "adaptive" else 1
    with st.popover("More", icon=":material/tune:"):
        methods = study_inputs.methods()
        if usual:
            keywords = {"eps": eps_values(usual), **settings.options}
        else:
            keywords = {"budget": settings.budget, **settings.options_by_budget}
        repetitions = inputs.number("complexity.runs", "Repetitions", runs, 1, MOST_RUNS, help=HELP["runs"], width=130)
        beside = inputs.toggle("complexity.fixed", "Show a fixed basis too", help=HELP["fixed"], disabled=not grows)
    if usual:
        ways_on.sharpen("complexity.runs", repetitions, MOST_RUNS)
    ways_on.sharpen("budget", settings.budget, BUDGETS[1])
    return {"methods": methods, "repetitions": repetitions, **keywords}, grows and beside


def with_fixed_basis(settings: Settings, keywords: dict[str, Any]) -> ComplexityStudy | None:
    if not (fitted := [name for name in keywords["methods"] if METHODS[name].trains]):
        return None
    keywords = keywords | {"methods": fitted, "basis": "monomial"}
    return jobs.study("complexity.fixed", ComplexityStudy.plan(settings.problem, **keywords))


with frame.page("complexity", unused=["eps"], takes_budget=True, detached=study_inputs.not_live("study")) as settings:
    keep_meaning_of_old_links()
    if settings.options["schedule"] == "paper":
        former_links.keep_meaning("error", "complexity.runs", 1, {"complexity.runs": RUNS})
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        source = inputs.choice("study", "Study", SOURCES, "live", help=HELP["study"], width=150)
        works = {None: "Both"} | MEASURES
        measure: Any = inputs.choice("work", "Work", works, None, widget="segmented_control", help=HELP["work"])
        switch = st.container(width="content")
        live, beside = live_keywords(settings) if source == "live" else ({}, False)

    def choose_error(usual: str) -> Any:
        with switch:
            return inputs.choice("error", "RMSE", ERRORS, usual, widget="segmented_control", help=ERROR_HELP)

    error = None if source == "file" else choose_error("expected" if source == "live" else "observed")
    if source == "live":
        study_inputs.require(live["methods"], "complexity")
        keywords = {"seed": settings.seed, "error": "expected"} | live
        study = jobs.study("complexity", ComplexityStudy.plan(settings.problem, **keywords))
    elif source == "paper":
        study = jobs.study("complexity", ComplexityStudy.plan(paper_problem(), **PAPER_STUDY))
    elif source == "recorded":
        jobs.release("complexity")
        study = recorded_paper_study()
    else:
        study = study_inputs.upload(ComplexityStudy, "complexity")
    fixed = with_fixed_basis(settings, keywords) if beside else None
    if not beside:
        jobs.release("complexity.fixed")
    if study:
        study = study.with_error(error or choose_error(study.settings["error"]))
        if len(study.points) == 1:
            st.caption("A slope takes two points or more, so this compares the methods at one.")
        if fixed and len(study.points) > 1:
            found = complexity_report(study, measure, fixed.with_error(study.settings["error"]))
        else:
            found = report(study, measure)
        found = replace(found, main_charts=1 if measure and len(study.points) > 1 else 2)
        study_inputs.present(study, found, from_file=source in ("recorded", "file"))
