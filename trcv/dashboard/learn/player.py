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
from trcv.reports.course import STEPS
from trcv.reports.course.step import Step

_PLAYER, _SAMPLE = "learn-player", "learn.sample"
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
    """What the server knows of the player in the browser.

    The player is told to move only when a step opens, or when a link, Back or a question moves its slider. An echo of
    the reader's own move would pull the slider back if they have moved on since.
    """

    shows: tuple[int, str, int] | None = None  # the visit to the page, the step's name and the slider's value
    order: tuple[int, int] = (0, 0)  # a serial number, and the value to go to
    heard: Any = None  # the last report from the browser


def take_changes() -> None:
    """Write what the reader did in the player to the settings. Call it before anything reads them."""
    held, report = _held(), (st.session_state.get(_PLAYER) or {}).get("report")
    if not report or report == held.heard:
        return
    held.heard, step = report, STEPS[report["step"]]
    move(step, report["value"])
    if held.shows and held.shows[1] == step.name:
        held.shows = (*held.shows[:2], report["value"])
    if report.get("resample"):
        state.write({_SAMPLE: seed(step) % _LAST_SAMPLE + 1})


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
    held, now = _held(), value(step)
    frames = jobs.run(_key(step), seed(step), partial(_frames, step, seed(step)))
    if frames is None:
        hide()
        return False
    if held.shows != (shows := (state.tab().visits, step.name, now)):
        held.shows, held.order = shows, (held.order[0] + 1, now)
    data = {"step": step.name, "slider": step.slider.label, "resamples": step.resamples, "order": held.order}
    player = st.components.v2.component("trcv_player", html=_HTML, js=_script(), isolate_styles=False)
    player(key=_PLAYER, data=data | {"frames": frames}, on_report_change=take_changes)
    if not internals.chart_modules():  # Streamlit then loads Plotly only for a chart of its own
        st.container(key="learn-loader").plotly_chart({"data": [{}], "layout": {"height": 10}})
    return True


def hide() -> None:
    """Note that the browser has no player now, so that the next one is told where its slider stands."""
    _held().shows = None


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


def _held() -> _Held:
    return st.session_state.setdefault("player", _Held())


def _key(step: Step) -> str:
    """The name of a step's slider in the link, and of its job."""
    return f"learn.{step.name}"


@cache
def _script() -> str:
    return Path(__file__).with_name("player.js").read_text(encoding="utf-8")
