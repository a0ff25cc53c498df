"""How the coefficients of the control variate shrink with the step, live or from a file."""

import streamlit as st

from trcv.dashboard import former_links, frame, sidebar, state
from trcv.dashboard.background import jobs
from trcv.dashboard.sidebar import Settings
from trcv.dashboard.widgets import inputs, study_inputs, ways_on
from trcv.estimators.options import Options
from trcv.reports.decay.report import HIGHEST_ORDER, TRAINING_PATHS, decay_report
from trcv.studies import Decay
from trcv.studies.decay import grids
from trcv.studies.decay.position import clearest_position, needs_search

EFFORTS = {effort: f"×{effort:g}" for effort in (0.25, 1.0, 4.0, 16.0)}
EFFORT = 0.25  # about a second of CPU
ORDERS = {1.5: "1.5", 2.5: "2.5", 5.0: "5", 20.0: "All"}
HELP = {
    "position": "Which step of the path is measured. The last that often changes the payoff is the clearest.",
    "orders": "The highest order drawn, term by term. The prediction is that a term of order r shrinks as Δ^r.",
    "floor": "Shade the sizes that a regression with the sidebar's basis cannot see: those under √(Var f · Q/N).",
    "effort": "Multiplies the samples, and so the time. Four times the effort halves the error bars.",
}


def plan(settings: Settings, position: float) -> Decay:
    usual = grids.default_steps(settings.problem)
    counts = [steps for steps in grids.doublings(settings.problem) if steps > 1]
    fewest, most = usual[0], usual[-1]
    if len(counts) > 2:
        fewest = inputs.choice("decay.from", "Fewest steps J", counts[:-1], fewest, widget="select_slider")
        most = inputs.choice("decay.to", "Most steps J", counts[1:], most, widget="select_slider")
    effort = inputs.choice("decay.effort", "Effort", EFFORTS, EFFORT, widget="segmented_control", help=HELP["effort"])
    steps = [count for count in counts if min(fewest, most) <= count <= max(fewest, most)]
    scheme = settings.options["scheme"]
    return Decay.plan(
        settings.problem, scheme=scheme, steps=steps, position=position, effort=effort, seed=settings.seed
    )


def usual_position(settings: Settings) -> float:
    """The clearest step. A search for it may compile, so it is a job."""
    if not needs_search(settings.problem):
        return 1.0
    arguments = settings.problem, settings.options["scheme"]
    return jobs.run("position", arguments, lambda _: clearest_position(*arguments)) or 1.0


def require_measurable(settings: Settings, offers: dict) -> None:
    """Refuse what cannot be measured. The ``offers`` get the cure for that, or else the one for paths that fail."""
    try:
        grids.require_measurable(settings.problem, settings.options["scheme"])
    except grids.SchemeRefused:
        offers["Use the order-2 scheme"] = {"scheme": "taylor2"}
        raise
    finest = grids.doublings(settings.problem)[-3:]
    if state.tab().values.get("decay.to") != str(finest[-1]):
        offers["Use shorter steps"] = {"decay.from": finest[0], "decay.to": finest[-1]}


unused = sidebar.all_but("scheme", "basis", "degree", "include_payoff", "powers", "pieces")
with (
    frame.page("coefficients", unused=unused, detached=study_inputs.not_live("decay.source")) as settings,
    ways_on.after_refusal("coefficients", "decay.", elsewhere="multilevel") as offers,
):
    former_links.keep_meaning("decay.", "decay.effort", EFFORT, {"decay.effort": 1})
    with st.container(horizontal=True, vertical_alignment="bottom"):
        source = study_inputs.source("decay.source")
        if source == "live":
            require_measurable(settings, offers)
            last = usual_position(settings)
            position = inputs.number(
                "decay.position", "Time t/T", last, 0.0, 1.0, step=0.05, width=130, help=HELP["position"]
            )
        highest = inputs.choice(
            "decay.orders", "Orders up to", ORDERS, HIGHEST_ORDER, widget="segmented_control", help=HELP["orders"]
        )
        with st.popover("More", icon=":material/tune:"):
            planned = plan(settings, position) if source == "live" else None
            overlay = inputs.toggle("decay.floor", "Noise floor", True, help=HELP["floor"])
            paths = inputs.number(
                "decay.paths", "Training paths N, for the floor", TRAINING_PATHS, 1, 10**12, step=10_000
            )
        ways_on.sharpen("decay.effort", planned.settings["effort"] if planned else None, max(EFFORTS))

    decay = jobs.study("coefficients", planned) if planned else study_inputs.upload(Decay, "coefficients")
    if decay:
        report = decay_report(decay, highest, Options(**settings.options), paths, shade_floor=overlay)
        study_inputs.present(decay, report, from_file=source == "file")
