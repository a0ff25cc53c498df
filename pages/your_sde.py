"""Type or upload an SDE, see how it was read, and use it on every page."""

import re

import streamlit as st

from trcv.dashboard import frame, navigation, sidebar
from trcv.dashboard.editor import form, preview, session
from trcv.dashboard.widgets import show
from trcv.problems import Problem, dump_problem

with frame.page("your_sde", unused=sidebar.all_but(), about_problem=False) as settings:
    mine = session.current()
    toolbar = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
    with toolbar:
        session.starting_points(mine, settings.problem)
    above_form = preview.place_above_form()
    left, right = st.columns(2, gap="medium")
    with left:
        outcome = form.Form(mine.draft, mine.generation).draw()
    valid = isinstance(outcome, Problem)
    if isinstance(outcome, Problem):
        mine.publish(outcome)
    if mine.valid is None:
        right.info("The equation appears here once the form is valid.", icon=":material/edit:")
        st.stop()

    # In use, the problem also has whatever values the sidebar gives its parameters.
    in_use = settings.problem.origin is None and mine.published
    problem = settings.problem if in_use else mine.valid
    with toolbar:
        stem = "-".join(re.findall(r"\w+", problem.name.lower()))[:60] or "problem"
        st.download_button(
            "Download",
            dump_problem(problem),
            f"{stem}.toml",
            icon=":material/download:",
            on_click="ignore",
            disabled=not valid,
        )
        if in_use:
            st.page_link(navigation.script("compare"), label="Compare methods on it", icon=":material/arrow_forward:")
        elif st.button("Use on every page", type="primary", disabled=not valid):
            mine.use(problem)

    with right:
        if not valid:
            st.caption("The form has a fault. This is its last valid version.")
        elif not in_use:
            st.caption("The other pages keep the sidebar's problem until you edit this one.")
        elif moved := problem.parameters.items() - mine.valid.parameters.items():
            values = ", ".join(f"{name} = {value:g}" for name, value in sorted(moved))
            st.caption(f"Every page now works on this problem, with {show.plain(values)} from the sidebar.")
        else:
            st.caption("Every page now works on this problem.")
        preview.equations(problem, above_form)
        paths = st.container(gap="xsmall")
        preview.structure(problem)
        with paths:
            preview.paths(problem, settings.seed)
