"""One or two settings varied, live or from a file."""

import streamlit as st

from trcv.dashboard import frame
from trcv.dashboard.background import jobs
from trcv.dashboard.sidebar import BUDGETS
from trcv.dashboard.widgets import inputs, study_inputs, sweep_inputs, ways_on
from trcv.reports.sweep.labels import QUANTITIES
from trcv.reports.sweep.report import sweep_report
from trcv.studies import Sweep
from trcv.studies.sweeps import COMMON_NOISE_HELP, is_continuous

VIEWS = {"lines": "Lines", "heat": "Heat map"}
MEANING = (
    "The estimate of E f; the variance of one testing path; the root mean square error (RMSE) over the repetitions, "
    "bias included; or the CPU time of a run."
)


with (
    frame.page("sweep", takes_budget=True, detached=study_inputs.not_live("sweep.source")) as settings,
    ways_on.after_refusal("sweep", "sweep.", elsewhere="compare"),
):
    sweep_inputs.keep_meaning_of_links(settings.problem)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        source = study_inputs.source("sweep.source", "Sweep")
        texts = sweep_inputs.axes(settings.problem) if source == "live" else {}
    budget = None if texts.keys() & {"eps", "setting.eps"} else settings.budget
    with st.container(horizontal=True, vertical_alignment="bottom"):
        labels = {name: quantity.label for name, quantity in QUANTITIES.items()}
        quantity = inputs.choice("sweep.show", "Show", labels, "value", widget="segmented_control", help=MEANING)
        view = inputs.choice("sweep.view", "As", VIEWS, "lines", widget="segmented_control")
        if source == "live":
            with st.popover("Methods and repetitions", icon=":material/tune:"):
                methods = study_inputs.methods("sweep.methods", ["auto"])
                repetitions = study_inputs.repetitions(
                    "sweep.repetitions", 1 if budget else 3 if quantity == "seconds" else 2
                )
            curve = quantity == "value" and not budget and is_continuous(settings.problem, next(iter(texts)))
            # Its own key for each default, so that the widget follows a change of the default.
            common_noise = inputs.toggle(
                "sweep.common_noise", "Common noise", curve, help=COMMON_NOISE_HELP, key=f"sweep.common_noise.{curve}"
            )
            ways_on.sharpen("budget", budget, BUDGETS[1])

    if source == "live":
        study_inputs.require(methods, "sweep")
        planned = Sweep.plan(
            settings.problem,
            vary=sweep_inputs.parsed(settings.problem, texts),
            methods=methods,
            repetitions=repetitions,
            seed=settings.seed,
            common_noise=common_noise,
            **({"budget": budget} | settings.options_by_budget if budget else {"eps": settings.eps} | settings.options),
        )
        sweep = jobs.study("sweep", planned)
    else:
        sweep = study_inputs.upload(Sweep, "sweep")
    if sweep:
        report = sweep_report(sweep, quantity, heat_map=view == "heat")
        study_inputs.present(sweep, report, from_file=source == "file")
