"""The way through the course, and the words of a step."""

from functools import cache
from pathlib import Path

import streamlit as st

from trcv.dashboard import link, state
from trcv.dashboard.learn import player
from trcv.dashboard.widgets import inputs
from trcv.reports.course import CHAPTERS, STEPS
from trcv.reports.course.step import Step

_STEP = "learn.step"
_NAMES = list(STEPS)
_FORMER_START = "errors"  # a link that moves its slider and names no step was made when the course opened on it


def current() -> Step:
    """The step that the link names."""
    if f"learn.{_FORMER_START}" in state.tab().unchecked and _STEP not in state.tab().values:
        state.write({_STEP: _FORMER_START})
    return STEPS[state.read(_STEP, lambda text: link.decode_choice(text, _NAMES), _NAMES[0])]


def neighbour(by: int) -> Step | None:
    """The step that is ``by`` places on from the current one, if there is one."""
    place = _NAMES.index(current().name) + by
    return STEPS[_NAMES[place]] if 0 <= place < len(_NAMES) else None


def navigation() -> None:
    """Draw Back and Next, the list of steps and the chapters, and set up the page's style and keys."""
    st.html(f"<style>{_source('page.css')}</style>")
    st.container(key="learn-keys").html(f"<script>{_source('keys.js')}</script>", unsafe_allow_javascript=True)
    step = current()
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.button("← Back", key="learn-back", disabled=not neighbour(-1), on_click=_turn, args=(-1,))
        st.button("Next →", key="learn-next", type="primary", disabled=not neighbour(1), on_click=_turn, args=(1,))
        labels = {name: f"{place}/{len(STEPS)} · {STEPS[name].topic}" for place, name in enumerate(STEPS, start=1)}
        inputs.choice(_STEP, "Step", labels, _NAMES[0], label_visibility="collapsed", on_change=_name_the_step)
        with st.container(key="learn-chapters", horizontal=True, vertical_alignment="center", width="content"):
            for title, steps in CHAPTERS.items():
                label = f":primary[**{title}**]" if step in steps else title
                st.button(label, key=f"chapter.{title}", type="tertiary", on_click=_go, args=(steps[0],))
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


def _turn(by: int) -> None:
    _go(neighbour(by) or current())


def _go(step: Step) -> None:
    state.write({_STEP: step.name})
    state.tab().notices.clear()


def _name_the_step() -> None:
    """Keep even the first step in the link, which could otherwise be taken for one from before it was the first."""
    state.write({_STEP: state.tab().values.get(_STEP, _NAMES[0])})


@cache
def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")
