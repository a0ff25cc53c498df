"""Every method on one problem, with one budget or one ε. It is the front page, so it opens on their runs in motion."""

from functools import partial

import streamlit as st

from trcv.dashboard import frame, navigation, state
from trcv.dashboard.background import jobs, samples
from trcv.dashboard.sidebar import BUDGETS
from trcv.dashboard.widgets import study_inputs, ways_on
from trcv.dashboard.widgets.replay import replay
from trcv.reports.compare.report import compare_report
from trcv.studies import ComplexityStudy

INTRODUCTION = (
    "Monte Carlo averages a payoff over random paths, and its 95% band closes on the answer as work is spent."
)

with frame.page("compare", takes_budget=True) as settings:
    with st.container(key="introduction", gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.markdown(INTRODUCTION, width="content")
            st.page_link(navigation.script("learn"), label=":primary[Learn how →]", query_params=state.tab().values)
        stage = st.container()
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            front, more = st.container(width="content"), st.popover("More", icon=":material/tune:")
            ways_on.sharpen("budget", settings.budget, BUDGETS[1])
        with front:
            methods = study_inputs.methods(more=more)
        with more:
            # The automatic ε is a fine one, at which ten runs of each method would keep a class waiting.
            usual = 3 if settings.budget else 4 if state.is_automatic("eps") else 10
            repetitions = study_inputs.repetitions(default=usual)
        st.caption(study_inputs.key_to(methods))
    study_inputs.require(methods, "compare")
    aim = {"budget": [settings.budget], **settings.options_by_budget}
    keywords = aim if settings.budget else {"eps": [settings.eps], **settings.options}
    planned = ComplexityStudy.plan(
        settings.problem, methods=methods, repetitions=repetitions, seed=settings.seed, **keywords
    )
    if study := jobs.study("compare", planned, partial(samples.keep, planned)):
        above = st.container()  # the progress of the samples then stands under the report
        runs = samples.first_runs("compare.samples", study)
        with st.container() if state.tab().crowded else stage:  # a demo's note is about the report
            replay(study, runs)
        with above:
            study_inputs.present(study, compare_report(study, samples.controlled(runs)))
