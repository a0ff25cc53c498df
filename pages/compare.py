"""Every method on one problem, with one budget or one ε. It is the front page, so it also says what trcv is."""

from functools import partial

import streamlit as st

from trcv.dashboard import frame, state
from trcv.dashboard.background import jobs, samples
from trcv.dashboard.sidebar import BUDGETS
from trcv.dashboard.widgets import show, study_inputs, ways_on
from trcv.reports.compare.report import compare_report
from trcv.studies import ComplexityStudy

INTRODUCTION = (
    "**trcv** compares ways to cut the noise of Monte Carlo. Each method estimates **E f**, the mean of the payoff f "
    "over the random paths of this stochastic differential equation (SDE), up to the time T = {:g}."
)

with frame.page("compare", takes_budget=True) as settings:
    with st.container(key="introduction", gap="xsmall"):
        left, right = st.columns(2, gap="medium", vertical_alignment="center")
        with left, st.container(gap="xsmall"):
            st.markdown(INTRODUCTION.format(settings.problem.horizon))
            with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
                front, more = st.container(width="content"), st.popover("More", icon=":material/tune:")
        with front:
            methods = study_inputs.methods(more=more)
        with more:
            # The automatic ε is a fine one, at which ten runs of each method would keep a class waiting.
            usual = 3 if settings.budget else 4 if state.is_automatic("eps") else 10
            repetitions = study_inputs.repetitions(default=usual)
        with right:
            show.equation(settings.problem)
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.caption(" · ".join(map(study_inputs.full_name, methods)))
            ways_on.sharpen("budget", settings.budget, BUDGETS[1])
    study_inputs.require(methods, "compare")
    aim = {"budget": [settings.budget], **settings.options_by_budget}
    keywords = aim if settings.budget else {"eps": [settings.eps], **settings.options}
    planned = ComplexityStudy.plan(
        settings.problem, methods=methods, repetitions=repetitions, seed=settings.seed, **keywords
    )
    if study := jobs.study("compare", planned, partial(samples.keep, planned)):
        above = st.container()  # the progress of the samples then stands under the report
        report = compare_report(study, samples.first_runs("compare.samples", study))
        with above:
            study_inputs.present(study, report)
