"""The frame of every page: the bar, the sidebar, the title, notices, and errors as messages."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace

import streamlit as st

from trcv.dashboard import accuracy, navigation, sidebar, state
from trcv.dashboard.background import jobs
from trcv.dashboard.learn import demos
from trcv.dashboard.sidebar import Settings
from trcv.dashboard.widgets import downloads, inputs, show
from trcv.errors import TrcvError
from trcv.problems import Problem, typeset


@contextmanager
def page(
    name: str,
    *,
    unused: Collection[str] = (),
    about_problem: bool = True,
    takes_budget: bool = False,
    detached: Callable[[], bool] = bool,
) -> Iterator[Settings]:
    """Draw the page ``name`` in this block.

    ``unused`` names the sidebar's inputs that have no effect on it. ``detached`` says whether it now shows something
    that ignores the whole sidebar, such as a file. ``takes_budget`` offers a budget in place of ε.
    """
    _begin(name)
    remark = st.sidebar.empty()
    state.tab().detached = detached()
    if state.tab().detached:
        about_problem = False
        remark.caption("This view ignores the sidebar. The other pages still use it.")
    try:
        settings, under_eps = sidebar.draw(unused, takes_budget)
    except TrcvError as error:
        _header(name, None)
        show.error(str(error))
        st.stop()
    by_budget = takes_budget and settings.budget is not None
    state.publish()  # the sidebar may have dropped a bad value
    if st.session_state.setdefault("settings", settings) != settings:
        st.session_state["settings"] = settings
        jobs.release_outdated()
    with st.container():
        _header(name, settings.problem if about_problem else None)
        if settings.eps is None and "eps" not in unused and not (state.tab().detached or by_budget):
            settings = replace(settings, eps=accuracy.automatic_eps(settings.problem) or st.stop())
            under_eps.caption(show.worded(f"ε = {settings.eps:g}, from the problem's scale"))
    with _body():
        yield settings


@contextmanager
def page_without_sidebar(name: str) -> Iterator[None]:
    """Draw the page ``name`` in this block, over the whole width. The link keeps the sidebar's settings meanwhile."""
    _begin(name)
    state.tab().detached = True
    with st.container():
        _header(name, None)
    with _body():
        yield


def _begin(name: str) -> None:
    title = navigation.PAGES[name][0]
    st.set_page_config(page_title=f"{title} · trcv", page_icon="📉", layout="wide", initial_sidebar_state=280)
    navigation.ensure_bar()
    inputs.take_changes()
    state.enter(name)


@contextmanager
def _body() -> Iterator[None]:
    """Show an error of this block as a message, and then write the settings to the address."""
    try:
        yield
    except TrcvError as error:
        show.error(str(error))
    state.publish()
    inputs.mark_delivered()


def about(problem: Problem) -> None:
    """A button that opens a problem's description and equations."""
    label = f"{show.plain(problem.name)}, d = {problem.dimension}"
    panel = st.popover(label, icon=":material/function:", key="about_problem", on_change="rerun")
    if panel.open:
        with panel:
            st.markdown(show.plain(problem.description))
            for formulas in (typeset.equations, typeset.payoff, typeset.parameters):
                if text := formulas(problem):
                    st.latex(text)
            known = problem.reference is not None
            exact = f"The exact value of E f is {problem.reference:.10g}." if known else "No exact value is known."
            st.caption(show.worded(exact))


def _broken_draft(fault: str, problem: Problem) -> None:
    shown = "your last valid version" if problem.origin is None else "the sidebar's problem"
    sentence = (
        f"The form of Your SDE has a fault, so this page shows {shown}, “{problem.name}”. {fault.splitlines()[0]}"
    )
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.warning(show.plain(sentence), icon=":material/edit:")
        st.page_link(navigation.script("your_sde"), label="Mend it")


def _header(name: str, problem: Problem | None) -> None:
    tab, demo = state.tab(), demos.current()
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.title(navigation.PAGES[name][0], anchor=False, width="content")
        st.space("stretch")
        if demo:
            meaning = f"The settings come from the demo “{demo.title}”. Return to those that you had before it."
            st.button(
                "Back to my settings", key="leave_demo", icon=":material/undo:", help=meaning, on_click=demos.leave
            )
        if problem:
            about(problem)
        downloads.reserve_place()
    for notice in tab.notices:
        st.warning(show.plain(notice), icon=":material/link_off:")
    if problem and tab.draft_fault:
        _broken_draft(tab.draft_fault, problem)
    if problem and problem.warnings:
        show.warnings(problem.warnings)
    is_changed = demos.is_changed()
    tab.crowded = bool(demo and demo.page == name and not is_changed and "demo.note" not in tab.values)
    if demo and is_changed:
        st.caption(f"You have changed the settings of the demo “{demo.title}”.")
    elif demo and tab.crowded:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.info(f"**What to look for.** {demo.note}", icon=":material/visibility:")
            st.button("Hide", key="hide_note", type="tertiary", on_click=state.write, args=({"demo.note": False},))
    elif demo:
        st.caption(f"The settings come from the demo “{demo.title}”.")
