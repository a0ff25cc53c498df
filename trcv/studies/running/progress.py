"""What a study reports while it runs, and how it hears from its tasks."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from trcv.estimators import Progress, Result

_TRAINING_SHARE = 0.4  # of a short run that fits a control variate; of a long one it is far less
_FASTEST = 2  # the most modelled seconds that a thread is believed to work off in a second


@dataclass(frozen=True, kw_only=True)
class StudyProgress:
    """How far a study has come. A study's ``progress`` callback gets one several times a second.

    Attributes:
        done: The runs or measurements that are finished or skipped, those from before a resume included.
        total: All of them.
        fraction: The share of the expected time that has been worked off, from 0 to 1.
        expected_seconds: The modelled wall-clock time of all that was left at the start; None while planning.
        remaining_seconds: The time still to go, at the pace so far; None while planning.
        current: What is running, in words.
        compiling: Whether that is waiting for a compilation.
        partial: A function that returns the study so far.

    Example:
        >>> reports = []
        >>> problem = trcv.preset("arctan", dimension=2)
        >>> study = trcv.complexity_study(problem, methods=["smc"], eps=0.5, repetitions=3, progress=reports.append)
        >>> reports[-1].done, reports[-1].fraction
        (3, 1.0)
    """

    done: int
    total: int
    fraction: float
    expected_seconds: float | None
    remaining_seconds: float | None
    current: str
    compiling: bool = False
    partial: Callable[[], Any] = field(repr=False)


ProgressCallback = Callable[[StudyProgress], object]
ResultCallback = Callable[[Result], object]


class Stopped(Exception):
    """Ends a task whose study has stopped."""


class TaskProgress:
    """The ``progress`` callback of one task. It notes how far the task is, and ends it once ``stop`` is set."""

    def __init__(self, stop: threading.Event | None = None, on_result: ResultCallback | None = None) -> None:
        self.on_result = on_result or (lambda result: None)
        self._stop = stop or threading.Event()
        self._training_share = 0.0
        self.phase = ""
        self.fraction = 0.0
        self._began: float | None = None

    def spent(self, seconds: float, workers: int) -> float:
        """How many of the task's modelled ``seconds`` are done. The clock bounds that, as ``fraction`` is a guess."""
        elapsed = 0.0 if self._began is None else time.monotonic() - self._began
        return min(seconds * self.fraction, _FASTEST * workers * elapsed)

    def __call__(self, progress: Progress) -> None:
        if self._stop.is_set():
            raise Stopped
        self.phase = progress.phase
        if self._began is None and progress.phase != "compiling":
            self._began = time.monotonic()
        if progress.phase == "training":
            self._training_share = _TRAINING_SHARE
            self.fraction = max(self.fraction, _TRAINING_SHARE * progress.fraction)
        elif progress.phase == "testing":
            self.fraction = max(self.fraction, self._training_share + (1 - self._training_share) * progress.fraction)

    def __reduce__(self) -> tuple[Any, ...]:
        """An event cannot reach another process, so a task that has begun there runs to its end."""
        return TaskProgress, ()
