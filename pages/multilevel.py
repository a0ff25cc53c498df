"""The diagnostics of multilevel Monte Carlo, live or from a file."""

import streamlit as st

from trcv.dashboard import former_links, frame, sidebar
from trcv.dashboard.background import jobs
from trcv.dashboard.widgets import inputs, study_inputs, ways_on
from trcv.reports.multilevel.report import multilevel_report
from trcv.studies import Multilevel
from trcv.studies.multilevel.driver import DEFAULT_PATHS, EPS_COUNT
from trcv.studies.multilevel.records import MOST_LEVELS

BUDGET, MOST_BUDGET = 1.5, 1e4  # CPU seconds
HELP = {
    "levels": "How many levels are measured. By default the finest has 256 times the steps of the coarsest.",
    "budget": "About the CPU seconds to spend on the levels. They set the samples, unless you give those.",
    "paths": "The samples on each level, in place of a budget. The estimator then also runs, at five values of ε.",
    "eps": "Also run the estimator: at this RMSE, and at 2, 4, 8 and 16 times it.",
}


def plan(settings: sidebar.Settings) -> Multilevel:
    optional = {"placeholder": "Automatic", "width": 170}
    levels = inputs.number("mlmc.levels", "Levels", None, 3, MOST_LEVELS, help=HELP["levels"], **optional)
    with st.popover("More", icon=":material/tune:"):
        paths = inputs.number(
            "mlmc.paths", "Samples a level", None, 100, 10**9, step=10_000, help=HELP["paths"], **optional
        )
        budget = inputs.number(
            "mlmc.budget", "Budget in seconds", BUDGET, 0.01, MOST_BUDGET, disabled=bool(paths), help=HELP["budget"]
        )
        finest = inputs.number("mlmc.eps", "Smallest ε", None, 1e-9, 1e9, step=0.001, help=HELP["eps"], **optional)
    ways_on.sharpen(*(("mlmc.paths", paths, 10**9) if paths else ("mlmc.budget", budget, MOST_BUDGET)))
    sizes = {"paths": paths} if paths else {"budget": budget, "paths": max(100, round(DEFAULT_PATHS * budget / BUDGET))}
    eps = finest and [finest * 2**power for power in range(EPS_COUNT)]
    scheme = settings.options["scheme"]
    return Multilevel.plan(settings.problem, scheme=scheme, levels=levels, eps=eps, seed=settings.seed, **sizes)


unused = sidebar.all_but("scheme")
with (
    frame.page("multilevel", unused=unused, detached=study_inputs.not_live("mlmc.source")) as settings,
    ways_on.after_refusal("multilevel", "mlmc.", elsewhere="compare"),
):
    former_links.keep_meaning("mlmc.", "mlmc.budget", BUDGET, {"mlmc.paths": DEFAULT_PATHS})
    with st.container(horizontal=True, vertical_alignment="bottom"):
        planned = plan(settings) if study_inputs.source("mlmc.source") == "live" else None
    if study := jobs.study("multilevel", planned) if planned else study_inputs.upload(Multilevel, "multilevel"):
        study_inputs.present(study, multilevel_report(study), from_file=not planned)
