"""The way through the course, and the words of a step."""

from functools import cache
from pathlib import Path

import streamlit as st

from trcv.dashboard import link, state
from trcv.dashboard.learn import player
from trcv.dashboard.widgets import inputs
from trcv.reports.course import CHAPTERS, STEPS, recap
from trcv.reports.course.step import Step

_STEP = "learn.step"
_RECAP = "recap"
_NAMES = [*STEPS, _RECAP]
_FORMER_START = "errors"  # a link that moves its slider and names no step was made when the course opened on it


def current() -> Step | None:
    """The step that the link names; None for the recap."""
    return STEPS.get(_name())


def following() -> Step | None:
    """The step after the current one, if there is one."""
    return STEPS.get(_neighbour(1) or "")


def navigation() -> None:
    """Draw Back and Next, the list of steps and the chapters, and set up the page's style and keys."""
    st.html(f"<style>{_source('page.css')}</style>")
    st.container(key="learn-keys").html(f"<script>{_source('keys.js')}</script>", unsafe_allow_javascript=True)
    step = current()
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.button("← Back", key="learn-back", disabled=not _neighbour(-1), on_click=_turn, args=(-1,))
        st.button("Next →", key="learn-next", type="primary", disabled=not _neighbour(1), on_click=_turn, args=(1,))
        labels = {name: f"{place}/{len(STEPS)} · {STEPS[name].topic}" for place, name in enumerate(STEPS, start=1)}
        labels[_RECAP] = recap.TITLE
        inputs.choice(_STEP, "Step", labels, _NAMES[0], label_visibility="collapsed", on_change=_name_the_step)
        with st.container(key="learn-chapters", horizontal=True, vertical_alignment="center", width="content"):
            for title, steps in CHAPTERS.items():
                label = f":primary[**{title}**]" if step in steps else title
                st.button(label, key=f"chapter.{title}", type="tertiary", on_click=_go, args=(steps[0].name,))
            st.markdown("[Demos ↓](#demos)", width="content")


def question(step: Step) -> None:
    """Ask for a prediction. Once one is made, give the answer, and move the slider to where the figure shows it."""
    asked, key = step.question, f"prediction.{step.name}"
    with st.container(key="learn-question", gap="xsmall"):
        st.markdown(f"**Predict.** {asked.asks}")
        chosen = st.pills(
            "Your prediction",
            asked.options,
            key=key,
            label_visibility="collapsed",
            wrap=True,
            on_change=player.move,
            args=(step, asked.shown_at),
        )
        if chosen:
            right = asked.options[asked.right]
            verdict = ":green[**Right.**]" if chosen == right else f"**The answer is “{right}”.**"
            st.markdown(f"{verdict} {asked.because}")


def close() -> None:
    """Draw the recap."""
    st.subheader(recap.TITLE, anchor=False)
    for column, text in zip(st.columns(2, gap="large"), recap.COLUMNS, strict=True):
        column.markdown(text)
    player.hide()


def _name() -> str:
    if f"learn.{_FORMER_START}" in state.tab().unchecked and _STEP not in state.tab().values:
        state.write({_STEP: _FORMER_START})
    return state.read(_STEP, lambda text: link.decode_choice(text, _NAMES), _NAMES[0])


def _neighbour(by: int) -> str | None:
    place = _NAMES.index(_name()) + by
    return _NAMES[place] if 0 <= place < len(_NAMES) else None


def _turn(by: int) -> None:
    _go(_neighbour(by) or _name())


def _go(name: str) -> None:
    state.write({_STEP: name})
    state.tab().notices.clear()


def _name_the_step() -> None:
    """Keep even the first step in the link, which could otherwise be taken for one from before it was the first."""
    state.write({_STEP: state.tab().values.get(_STEP, _NAMES[0])})


@cache
def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")
