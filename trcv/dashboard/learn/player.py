"""A step's slider, sentence and figure. All frames go to the browser at once, so they follow a drag without delay."""

import json
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import streamlit as st

from trcv.dashboard import internals, link, state
from trcv.dashboard.background import jobs
from trcv.dashboard.background.job_queue import Job
from trcv.reports import style
from trcv.reports.course.step import Step

_SAMPLE = "learn.sample"
_LAST_SAMPLE = 2**32 - 1
_HTML = """<div class="player">
  <div class="controls">
    <label><span class="name"></span> <output></output><input type="range" min="0"></label>
    <button class="play"></button><button class="resample">New sample</button>
  </div>
  <p class="sentence" aria-live="polite"></p>
  <div class="figure" role="img"></div>
  <p class="reading"></p>
</div>"""


@dataclass
class _Held:
    """The player that is now in the browser.

    Its data must not change when the server only hears of the reader's own move: the reader may have moved on since. So
    ``order`` changes only when a link, Back or a question moves the slider.
    """

    step: Step
    value: int  # as far as the server has heard
    order: tuple[int, int]  # a serial number, and the value to go to
    heard: Any = None  # the last report from the browser


def take_changes() -> None:
    """Write what the reader did in the player to the settings. Call it before anything reads them."""
    held: _Held | None = st.session_state.get("player")
    report = held and (st.session_state.get(_key(held.step)) or {}).get("report")
    if not (held and isinstance(report, dict)) or report == held.heard:
        return
    held.heard = report
    if report.get("value") in held.step.slider.values:
        held.value = report["value"]
        move(held.step, held.value)
    if report.get("resample"):
        state.write({_SAMPLE: seed(held.step) % _LAST_SAMPLE + 1})


def move(step: Step, to: int) -> None:
    """Put a step's slider at a value. The link leaves a default out."""
    state.write({_key(step): to})
    state.forget(lambda name: name == _key(step) and to == step.slider.default)
    state.tab().notices.clear()


def value(step: Step) -> int:
    """Where a step's slider stands."""
    return state.read(_key(step), lambda text: link.decode_choice(text, step.slider.values), step.slider.default)


def seed(step: Step) -> int:
    """The number of the sample that a step shows."""
    decode = partial(link.decode_number, low=1, high=_LAST_SAMPLE, whole=True)
    return state.read(_SAMPLE, decode, 1) if step.resamples else 1


def show(step: Step) -> bool:
    """Draw the player, and return whether its frames were ready."""
    now = value(step)
    frames = jobs.run(_key(step), seed(step), partial(_frames, step, seed(step)))
    if frames is None:
        return False
    held: _Held | None = st.session_state.get("player")
    if held is None or held.step is not step:
        held = st.session_state["player"] = _Held(step, now, (0, now))
    elif held.value != now:
        held.value, held.order = now, (held.order[0] + 1, now)
    data = {"slider": step.slider.label, "resamples": step.resamples, "order": held.order, "frames": frames}
    player = st.components.v2.component("trcv_player", html=_HTML, js=_script(), isolate_styles=False)
    player(key=_key(step), data=data | {"step": step.name}, on_report_change=take_changes)
    if not internals.chart_modules():  # Streamlit then loads Plotly only for a chart of its own
        st.container(key="learn-loader").plotly_chart({"data": [{}], "layout": {"height": 10}})
    return True


def prepare(step: Step) -> None:
    """Compute a step's frames in the background, while the reader is still on the step before."""
    jobs.start_ahead(_key(step), seed(step), partial(_frames, step, seed(step)))


def _frames(step: Step, sample: int, job: Job) -> list[dict[str, Any]]:
    frames = []
    for place, (each, label) in enumerate(step.slider.values.items()):
        figure, sentence = step.frame(each, sample)
        drawn = json.loads(style.for_display(figure, copy=False).to_json())
        frames.append({"value": each, "label": label, "sentence": sentence, "figure": drawn})
        job.report((place + 1) / len(step.slider.values), "Computing the figure for each place of the slider")
    return frames


def _key(step: Step) -> str:
    """The name of a step's slider in the link, and of its job and its player."""
    return f"learn.{step.name}"


@cache
def _script() -> str:
    return Path(__file__).with_name("player.js").read_text(encoding="utf-8")
