"""The diagnostics of multilevel Monte Carlo."""

import streamlit as st

from trcv.dashboard import frame, sidebar
from trcv.dashboard.background import jobs
from trcv.dashboard.widgets import downloads, inputs, show
from trcv.reports.multilevel.report import multilevel_report
from trcv.studies import multilevel_diagnostics
from trcv.studies.multilevel.driver import DEFAULT_PATHS, EPS_COUNT
from trcv.studies.multilevel.records import MOST_LEVELS

HELP = {
    "levels": "How many levels are measured. By default the finest has 256 times the steps of the coarsest.",
    "paths": "The samples on each level, for its mean, variance and kurtosis. More of them show smaller means.",
    "eps": "The estimator runs at this RMSE, and at 2, 4, 8 and 16 times it. By default it is about 1/2000 of the "
    "payoff's standard deviation.",
}

with frame.page("multilevel", unused=sidebar.all_but("scheme")) as settings:
    with st.container(horizontal=True):
        optional = {"placeholder": "Automatic", "width": 170}
        levels = inputs.optional_number("mlmc.levels", "Levels", 3, MOST_LEVELS, help=HELP["levels"], **optional)
        paths = inputs.number(
            "mlmc.paths", "Samples a level", DEFAULT_PATHS, 100, 10**9, step=10_000, help=HELP["paths"], width=170
        )
        eps = inputs.optional_number("mlmc.eps", "Smallest ε", 1e-9, 1e9, step=0.001, help=HELP["eps"], **optional)
    keywords = dict(  # noqa: C408
        scheme=settings.options["scheme"],
        levels=levels,
        paths=paths,
        eps=eps and [eps * 2**power for power in reversed(range(EPS_COUNT))],
        seed=settings.seed,
    )
    study = jobs.run(
        "multilevel",
        (settings.problem, repr(keywords)),
        lambda job: multilevel_diagnostics(settings.problem, **keywords, workers=job.workers, progress=job.follow),
    )
    if study:
        report = multilevel_report(study)
        show.report(report)
        downloads.offer(report)
