"""The frame of every page: the bar, the sidebar, the title, notices, and errors as messages."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import streamlit as st

from trcv.dashboard import navigation, sidebar, state
from trcv.dashboard.background import jobs
from trcv.dashboard.sidebar import Settings
from trcv.dashboard.widgets import show
from trcv.errors import TrcvError
from trcv.problems import Problem, typeset


@contextmanager
def page(
    name: str, *, unused: Collection[str] = (), about_problem: bool = True, detached: Callable[[], bool] = bool
) -> Iterator[Settings]:
    """Draw the page ``name`` in this block.

    ``unused`` names the sidebar's inputs that have no effect on it. ``detached`` says whether it now shows something
    that ignores the whole sidebar, such as a file.
    """
    title = navigation.PAGES[name][0]
    st.set_page_config(page_title=f"{title} · trcv", page_icon="📉", layout="wide", initial_sidebar_state=280)
    navigation.ensure_bar()
    state.enter(name)
    remark = st.sidebar.empty()
    state.tab().detached = detached()
    if state.tab().detached:
        about_problem = False
        remark.caption("This view ignores the sidebar. The other pages still use it.")
    try:
        settings = sidebar.draw(unused)
    except TrcvError as error:
        _header(name, None)
        show.error(str(error))
        st.stop()
    if st.session_state.setdefault("settings", settings) != settings:
        st.session_state["settings"] = settings
        jobs.release_outdated()
    _header(name, settings.problem if about_problem else None)
    try:
        yield settings
    except TrcvError as error:
        show.error(str(error))
    state.publish()


def go_to(name: str, values: Mapping[str, Any], note: str | None = None) -> None:
    """Open a page with the inputs named in ``values`` set and all others at their defaults.

    ``note``, in Markdown, says there what to look for.
    """
    state.forget(lambda other: other != "sde")
    state.write(values)
    state.tab().note = (name, note) if note else None
    st.switch_page(navigation.script(name))


def about(problem: Problem) -> None:
    """A button that opens a problem's description and equations."""
    label = f"{show.plain(problem.name)}, d = {problem.dimension}"
    panel = st.popover(label, icon=":material/function:", key="about_problem", on_change="rerun")
    if panel.open:
        with panel:
            st.markdown(show.plain(problem.description))
            for formulas in (typeset.equations, typeset.payoff, typeset.parameters):
                st.latex(formulas(problem))
            known = problem.reference is not None
            st.caption(f"The exact value of E f is {problem.reference:.10g}." if known else "No exact value is known.")


def _broken_draft(fault: str, problem: Problem) -> None:
    shown = "your last valid version" if problem.origin is None else "the sidebar's problem"
    sentence = (
        f"The form of Your SDE has a fault, so this page shows {shown}, “{problem.name}”. {fault.splitlines()[0]}"
    )
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.warning(show.plain(sentence), icon=":material/edit:")
        st.page_link(navigation.script("your_sde"), label="Mend it")


def _header(name: str, problem: Problem | None) -> None:
    tab = state.tab()
    if tab.note and tab.note[0] != name:
        tab.note = None
    with st.container():
        with st.container(
            horizontal=True, vertical_alignment="center", horizontal_alignment="distribute", gap="xsmall"
        ):
            st.title(navigation.PAGES[name][0], anchor=False, width="content")
            if problem:
                about(problem)
        for notice in tab.notices:
            st.warning(show.plain(notice), icon=":material/link_off:")
        if problem and tab.draft_fault:
            _broken_draft(tab.draft_fault, problem)
        if tab.note:
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.info(f"**What to look for.** {tab.note[1]}", icon=":material/visibility:")
                st.button("Hide", key="hide_note", type="tertiary", on_click=setattr, args=(tab, "note", None))
