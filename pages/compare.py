"""Every method on one problem, at one ε."""

import streamlit as st

from trcv.dashboard import frame
from trcv.dashboard.background import jobs, samples
from trcv.dashboard.widgets import study_inputs
from trcv.reports.compare.report import compare_report
from trcv.studies import ComplexityStudy

with frame.page("compare") as settings:
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        methods = study_inputs.methods()
        repetitions = study_inputs.repetitions()
    study_inputs.require(methods, "compare")
    planned = ComplexityStudy.plan(
        settings.problem,
        methods=methods,
        eps=[settings.eps],
        repetitions=repetitions,
        seed=settings.seed,
        **settings.options,
    )
    if study := jobs.study("compare", planned):
        above = st.container()  # the progress of the samples then stands under the report
        report = compare_report(study, samples.first_runs("compare.samples", study))
        with above:
            study_inputs.present(study, report)
