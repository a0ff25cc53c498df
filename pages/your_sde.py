"""Type or upload an SDE, see how it was read and what its answer is, and use it on every page."""

import re

import streamlit as st

from trcv.dashboard import frame, link, navigation, sidebar, state
from trcv.dashboard.editor import answer, form, preview, session
from trcv.dashboard.widgets import show
from trcv.problems import Problem, dump_problem

with frame.page("your_sde", unused=sidebar.all_but("max_seconds"), about_problem=False) as settings:
    mine = session.current()
    toolbar = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
    with toolbar:
        session.starting_points(mine, settings.problem)
    above_form = preview.place_above_form()
    left, right = st.columns(2, gap="medium")
    with left:
        outcome = form.Form(mine.draft, mine.generation).draw(mine.start_example)
    valid = isinstance(outcome, Problem)
    mine.keep_in_address(valid)
    state.tab().draft_fault = None if isinstance(outcome, Problem) else mine.draft.describe(outcome)
    if isinstance(outcome, Problem):
        mine.publish(outcome)
    if mine.valid is None:
        right.info("The equation appears here once the form is complete.", icon=":material/edit:")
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

    name = f"“{show.plain(problem.name)}”"
    with right, st.container(key="sde-preview"):
        # Dimmed, so that nobody takes the last answer for that of the equations in the form.
        st.html(f"<style>.st-key-sde-preview > :not(:first-child) {{ opacity: {1 if valid else 0.4} }}</style>")
        if not valid:
            st.markdown(f"The form is not ready. This is the last valid version of {name}.")
        elif not in_use:
            st.caption(f"This is {name}. The other pages keep {show.plain(settings.problem.name)} until you edit it.")
        elif moved := problem.parameters.items() - mine.valid.parameters.items():
            values = ", ".join(f"{name} = {value:g}" for name, value in sorted(moved))
            st.caption(f"Every page now works on {name}, with {show.worded(values)} from the sidebar.")
        else:
            st.caption(f"Every page now works on {name}.")
        if valid and link.encode_problem(problem) is None:
            st.info(
                "This problem is too large for a link, and a reload would lose it. Download it to keep or share it."
            )
        preview.equations(problem, above_form)
        result = answer.draw(problem, settings.seed, settings.options.get("max_seconds"))
        above_form.markdown(answer.in_brief(result if valid else None))
        paths = st.container(gap="xsmall")
        preview.structure(problem)
        with paths:
            preview.curves(problem, settings.seed)
