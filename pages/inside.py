"""Why one method works or fails on the sidebar's problem, path by path."""

from dataclasses import replace
from typing import Any

import streamlit as st

from trcv.dashboard import frame
from trcv.dashboard.background import insides
from trcv.dashboard.openings import opening
from trcv.dashboard.sidebar import Settings
from trcv.dashboard.widgets import downloads, inputs, show, study_inputs, ways_on
from trcv.errors import OptionError
from trcv.estimators import METHODS, Result
from trcv.estimators.options import OPTIONS, PAPER_DEGREE, Options
from trcv.reports import style
from trcv.reports.inside import views
from trcv.reports.inside.report import inside_report, state_names, usual_state
from trcv.reports.report import Cure
from trcv.studies.inside.coefficients import Coefficient, fitted_variate, usual_step
from trcv.studies.inside.lens import anatomy_of
from trcv.studies.inside.specimen import plans_itself

UNUSED = ("schedule", "eps", "degree", "training_paths", "testing_paths")
DEGREES = (*range(7), 8, 10, 12, 16, 20, 24, 32, 40)
TRAINING_PATHS = {4**power: f"{4**power:,}" for power in range(3, 10)}
USUAL_PATHS = 16_384
LEVELS = range(1, 7)
MOST_TERMS = 60  # that the list offers, from the largest kind on
STEER = Cure(
    "Look inside importance sampling",
    {"inside.method": "importance"},
    "If the payoff is rare, importance sampling steers the paths toward it.",
)
HELP = {
    "degree": "The degree of the polynomials that the coefficients are fitted with. Too low a degree misses their "
    "shape, and too high a one follows the noise.",
    "paths": "The paths that the coefficients are fitted on. Fewer make the fit noisier.",
    "step": "The control variate has a coefficient for every step and every term.",
    "term": "A term is a function of the step's noise y with mean zero. The first ones matter most.",
    "level": "Each level has shorter steps than the one before.",
}


def choose_method() -> str:
    usual = next((name for name in ("known", "importance") if name in opening().methods), "trcv")
    labels = {name: style.label(name) for name in METHODS}
    look: dict[str, Any] = {"widget": "pills", "label_visibility": "collapsed", "wrap": True}
    method = inputs.choice("inside.method", "Method", labels, usual, **look)
    st.caption(f"{study_inputs.full_name(method)}. {show.plain(METHODS[method].summary)}")
    return method


def run_options(settings: Settings, method: str) -> dict[str, Any]:
    """The sidebar's options, with the page's own inputs for a method that trains."""
    given = {name: value for name, value in settings.options.items() if name not in UNUSED and value is not None}
    if METHODS[method].trains:
        look: dict[str, Any] = {"widget": "select_slider", "width": 190}
        degrees = [degree for degree in DEGREES if takes(given | {"degree": degree})]
        given["degree"] = inputs.choice(
            "inside.degree", OPTIONS["degree"].label, degrees, PAPER_DEGREE, help=HELP["degree"], **look
        )
        given["training_paths"] = inputs.choice(
            "inside.paths", "Training paths N", TRAINING_PATHS, USUAL_PATHS, help=HELP["paths"], **look
        )
    if plans_itself(method):
        given.pop("steps", None)
    return given | {"seed": settings.seed}


def takes(options: dict[str, Any]) -> bool:
    """Whether the basis allows the degree among these options."""
    try:
        return bool(Options(**{name: options[name] for name in ("basis", "degree") if name in options}))
    except OptionError:
        return False


def choose_state(result: Result) -> str:
    names = list(state_names(result))
    if len(names) == 1:
        return names[0]
    return inputs.choice("inside.state", "State", names, usual_state(result), width=110)


def choose_coefficient(run: insides.Specimen, name: str, status: Any) -> Coefficient | None:
    variate, steps = fitted_variate(run.result), anatomy_of(run.result).steps
    step = usual_step(run.result)
    if steps > 1:
        step = inputs.number("inside.step", "Step j", step, 1, steps, widget="slider", width=170, help=HELP["step"])
    outcomes, terms = variate.engine.outcomes, sorted(enumerate(variate.terms, 1), key=lambda each: each[1].order)
    labels = {None: "The main one"} | {number: views.term_name(term, outcomes) for number, term in terms[:MOST_TERMS]}
    term = inputs.choice("inside.term", "Term", labels, None, width=160, help=HELP["term"])
    with status:
        return insides.coefficient_of(run, name, step, term)


def draw(settings: Settings, offers: dict[str, Any]) -> None:
    with st.container(gap="xsmall"):
        method = choose_method()
        row = st.container(horizontal=True, vertical_alignment="bottom", gap="medium")
    other = "antithetic" if method == "trcv" else "trcv"
    offers[f"Look inside {METHODS[other].label}"] = {"inside.method": other}
    status = st.container()
    with row:
        options = run_options(settings, method)
    with status:
        run = insides.specimen_of(settings.problem, method, options)
    if run is None:
        return
    anatomy, level, fit = anatomy_of(run.result), insides.USUAL_LEVEL, None
    with row:
        if anatomy.coupled:
            level = inputs.choice(
                "inside.level", "Level", LEVELS, level, widget="select_slider", width=190, help=HELP["level"]
            )
        name = choose_state(run.result)
        if anatomy.recipe.control_variate:
            fit = choose_coefficient(run, name, status)
    with status:
        found = insides.views_of(run, name, level)
    if found is None:
        return
    report = inside_report(run.result, run.options, found, fit)
    shown = {warning.code for warning in settings.problem.warnings}  # by the frame
    report = replace(report, warnings=[warning for warning in report.warnings if warning.code not in shown])
    if found[0].is_blind and method != "importance":
        report = replace(report, cures=[STEER])
    downloads.offer(report)
    show.report(report, offer_cures=True)


with (
    frame.page("inside", unused=UNUSED) as settings,
    ways_on.after_refusal(insides.JOB, "inside.", elsewhere="compare") as offers,
):
    draw(settings, offers)
