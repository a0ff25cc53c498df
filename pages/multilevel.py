"""The diagnostics of multilevel Monte Carlo, live or from a file."""

import streamlit as st

from trcv.dashboard import frame, sidebar
from trcv.dashboard.background import jobs
from trcv.dashboard.widgets import inputs, study_inputs
from trcv.reports.multilevel.report import multilevel_report
from trcv.studies import Multilevel
from trcv.studies.multilevel.driver import DEFAULT_PATHS, EPS_COUNT
from trcv.studies.multilevel.records import MOST_LEVELS

HELP = {
    "levels": "How many levels are measured. By default the finest has 256 times the steps of the coarsest.",
    "paths": "The samples on each level, for its variance and kurtosis. More of them also give the means more time.",
    "eps": "The estimator runs at this RMSE, and at 2, 4, 8 and 16 times it. By default it is about 1/2000 of the "
    "payoff's standard deviation.",
}


def plan(settings: sidebar.Settings) -> Multilevel:
    optional = {"placeholder": "Automatic", "width": 170}
    levels = inputs.number("mlmc.levels", "Levels", None, 3, MOST_LEVELS, help=HELP["levels"], **optional)
    paths = inputs.number(
        "mlmc.paths", "Samples a level", DEFAULT_PATHS, 100, 10**9, step=10_000, help=HELP["paths"], width=170
    )
    finest = inputs.number("mlmc.eps", "Smallest ε", None, 1e-9, 1e9, step=0.001, help=HELP["eps"], **optional)
    eps = finest and [finest * 2**power for power in range(EPS_COUNT)]
    scheme = settings.options["scheme"]
    return Multilevel.plan(settings.problem, scheme=scheme, levels=levels, paths=paths, eps=eps, seed=settings.seed)


unused = sidebar.all_but("scheme")
with frame.page("multilevel", unused=unused, detached=study_inputs.not_live("mlmc.source")) as settings:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        planned = plan(settings) if study_inputs.source("mlmc.source") == "live" else None
    if study := jobs.study("multilevel", planned) if planned else study_inputs.upload(Multilevel, "multilevel"):
        study_inputs.present(study, multilevel_report(study), from_file=not planned)
