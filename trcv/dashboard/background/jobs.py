"""A job as a page sees it: the expected time, a button if it is long, progress, Stop, and the result so far."""

import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

import streamlit as st

from trcv.dashboard import host, internals, state
from trcv.dashboard.background.job_queue import Job, JobQueue
from trcv.dashboard.background.part_cache import PartCache
from trcv.dashboard.background.previews import preview
from trcv.dashboard.widgets import show
from trcv.reports.words import counted, duration
from trcv.simulation.resources import memory
from trcv.studies import Study, StudyProgress
from trcv.studies.repeated import RepeatedStudy
from trcv.studies.running.progress import ResultCallback

T = TypeVar("T")
S = TypeVar("S", bound=Study)
_QUIET_SECONDS = 0.4  # work that has a result within this shows no progress bar
_POLL_SECONDS = 0.5
_SOON_SECONDS = 5.0
_PARTS = PartCache()
_MOST_CELLS_UNASKED = 200  # timing a cell may take a pilot run, so for more the forecast is itself long work


@dataclass
class _Slot:
    """A tab's hold on one job."""

    key: Hashable
    job: Job
    confirmed: bool  # Somebody has clicked Run in this tab.
    detached: bool  # The job ignores the sidebar, so a change there leaves it running.
    stopped: bool = False  # Somebody has clicked Stop in this tab. The job goes on if another tab wants it.
    kept: Any = None  # What had finished at the stop.
    shown: Any = None  # The result so far, as the page last drew it.
    bar: Any = None  # The progress bar above that. None until this run of the page has drawn it.


def run(name: str, key: Hashable, work: Callable[[Job], T], *, hold: bool = True) -> T | None:
    """The result of ``work``, or as much as has finished, or None. Draws the state of the work where it is called.

    ``name`` is the place on the page: new work there ends the old. ``key`` holds everything that the result
    depends on. Results are shared between tabs, so never change one. ``work`` runs on another thread.
    The rest of the page waits for the first result of short work, unless ``hold`` is False.
    """
    start_ahead(name, key, work)
    slot = _slots()[name]
    job = slot.job

    area = st.empty()
    if hold and not slot.stopped and not job.confirmed:
        _await_first_result(name, job, area)
    # The status is read first: a job sets it last, so a final status never comes with a partial value.
    status, value, slot.shown = job.status, job.value, None
    if slot.stopped or status == "unconfirmed":
        with _row(area):
            st.info(_why_waiting(slot))
            kind: Any = "secondary" if slot.stopped else "primary"
            st.button(
                "Run",
                key=f"{name}.run",
                icon=":material/play_arrow:",
                type=kind,
                on_click=_start,
                args=(name, key, work, True),
            )
    elif status == "failed":
        area.empty()  # a container in its place would inherit the Stop button that this run may have drawn
        show.error(job.error or "")
    elif status == "done":
        area.empty()
    else:
        with _row(area):
            slot.shown, slot.bar = value, None
            _progress(slot)
            st.button("Stop", key=f"{name}.stop", icon=":material/stop:", on_click=_stop, args=(name,))
    return slot.kept if slot.stopped else value


def start_ahead(name: str, key: Hashable, work: Callable[[Job], Any]) -> None:
    """Start the work of a later ``run`` with the same arguments, unless it has been started. Draws nothing."""
    slot = _slots().get(name)
    if slot is None or slot.key != (name, key):
        _start(name, key, work, confirmed=False)
    elif slot.job.status == "stopped" and not slot.stopped:  # the connection was lost for a while
        _start(name, key, work, slot.confirmed)


def _start(name: str, key: Hashable, work: Callable[[Job], Any], confirmed: bool) -> None:
    release(name)
    job = _queue().request((name, key), work, _watcher(name), internals.connection_test(), confirmed=confirmed)
    _slots()[name] = _Slot((name, key), job, confirmed, state.tab().detached)


def study(name: str, planned: S, on_result: ResultCallback | None = None) -> S | None:
    """``run`` for a planned study of any kind. Parts that any earlier study has finished are not repeated."""

    def work(job: Job) -> S:
        if isinstance(planned, RepeatedStudy) and len(planned.cells) > _MOST_CELLS_UNASKED:
            job.require_click()

        def follow(progress: StudyProgress) -> None:
            is_start = job.expected_seconds is None and progress.expected_seconds is not None
            job.follow(progress, planned.unit)  # which ends work that is too long to start unasked
            if (
                is_start
                and not (progress.done or job.has_queue)
                and (rough := preview(planned, _PARTS, job, on_result))
            ):
                job.show(rough)
                job.drawn.wait(_QUIET_SECONDS)  # planning holds the interpreter's lock, and would slow the charts

        return _PARTS.finish(planned, job.workers, follow, on_result)

    return run(name, key_of(planned), work)


def finish_if_soon(shown: Any) -> None:
    """If ``shown`` is the result so far of work that is nearly done, wait for the rest, and draw the page again.

    A chart costs the browser a tenth of a second or more, which short work should not lose twice to those that are off
    the screen. Whatever stood below this call stays up in the meantime, dimmed.
    """
    for slot in list(_slots().values()):
        job = slot.job
        if slot.shown is shown:
            job.drawn.set()
        if slot.shown is shown and not (job.confirmed or slot.stopped) and (job.remaining_seconds or 0) < _SOON_SECONDS:
            deadline = time.monotonic() + 2 * _SOON_SECONDS
            while not job.ended.wait(_POLL_SECONDS):
                if time.monotonic() > deadline:
                    return
                slot.bar.progress(job.fraction, _describe(job))
            st.rerun()


def has_failed(name: str) -> bool:
    """Whether the work at ``name`` ended with an error."""
    return name in _slots() and _slots()[name].job.status == "failed"


def key_of(study: Study) -> Hashable:
    """All that a study's numbers and its script depend on."""
    return study.kind, study.problem, repr((study.problem.origin, sorted(study.settings.items())))


def release(name: str) -> None:
    """Let go of the work at ``name``, which ends unless another tab wants it."""
    if slot := _slots().pop(name, None):
        slot.job.watchers.pop(_watcher(name), None)


def release_outdated() -> None:
    """After a change in the sidebar, let go of the work that followed it, on every page."""
    for name, slot in list(_slots().items()):
        if not slot.detached:
            release(name)


def _await_first_result(name: str, job: Job, area: Any) -> None:
    """Hold the page until short work has something to show: the last result stays up, dimmed, in the meantime."""
    if job.has_result.wait(_QUIET_SECONDS):
        return
    with _row(area):
        bar = st.progress(job.fraction, _describe(job))
        st.button("Stop", key=f"{name}.stop-early", icon=":material/stop:", on_click=_stop, args=(name,))
    while not job.has_result.wait(_POLL_SECONDS / 2):
        bar.progress(job.fraction, _describe(job))


@st.fragment(run_every=_POLL_SECONDS)
def _progress(slot: _Slot) -> None:
    job, is_poll = slot.job, slot.bar is not None
    slot.bar = st.progress(job.fraction, _describe(job))
    # Only a poll may redraw the page, or quick partial results would keep it from ever being drawn to the end.
    if is_poll and (job.value is not slot.shown or job.ended.wait(0.8 * _POLL_SECONDS)):
        st.rerun()


def _why_waiting(slot: _Slot) -> str:
    if slot.stopped:
        return "Stopped." + (" What had finished is shown below." if slot.kept is not None else "")
    seconds = slot.job.expected_seconds
    length = f"will take about {duration(seconds)}" if seconds else "has too many points to time beforehand"
    return f"This {length}. You can stop it midway."


def _describe(job: Job) -> str:
    if job.status == "queued":
        ahead = _queue().ahead_of(job)
        return f"Queued behind {counted(ahead, 'other job')}" if ahead else "Starting"
    words = show.worded(job.words)
    if job.compiling:
        return words  # the expected times leave compilation out
    if job.remaining_seconds is not None:
        return f"{words} · about {duration(max(job.remaining_seconds, 1))} left"
    if job.expected_seconds:
        return f"{words} · about {duration(job.expected_seconds)} in all"
    return words


def _row(area: Any) -> Any:
    return area.container(horizontal=True, vertical_alignment="center", wrap=False)


def _stop(name: str) -> None:
    slot = _slots().get(name)
    if slot and not slot.job.ended.is_set():
        slot.stopped = True
        slot.job.watchers.pop(_watcher(name), None)
        slot.job.ended.wait(_POLL_SECONDS)  # as it ends, it hands over the runs that were not yet shown
        slot.kept = slot.job.value


def _slots() -> dict[str, _Slot]:
    return st.session_state.setdefault("jobs", {})


def _watcher(name: str) -> tuple[int, str]:
    return id(_slots()), name


@st.cache_resource(show_spinner=False)
def _queue() -> JobQueue:
    memory.POOL.limit = host.memory_limit()
    return JobQueue(host.workers(), host.run_limit())
