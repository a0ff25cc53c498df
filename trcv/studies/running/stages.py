"""Reports the progress of a study whose parts run one after another, each on all workers."""

import time
from collections.abc import Callable
from typing import Any

from trcv.estimators import Progress
from trcv.simulation.cores import core_count, worker_count
from trcv.studies.running.progress import ProgressCallback, StudyProgress, remaining_seconds


class Stages:
    """Of ``total`` parts, ``done`` were finished before. Seconds are modelled ones, on one core."""

    def __init__(
        self, partial: Callable[[], Any], callback: ProgressCallback | None, workers: Any, total: int, done: int = 0
    ) -> None:
        self.workers = worker_count(workers)
        self._partial, self._callback, self._total, self._done = partial, callback, total, done
        self._seconds: float | None = None
        self._before = self._length = self._within = self._began = 0.0
        self._current, self._entered = "", False

    def begin(self, seconds: float) -> None:
        self._seconds, self._began = seconds, time.monotonic()
        self.report("Starting")

    def enter(self, words: str, seconds: float) -> None:
        """The part before has finished, and one of ``seconds`` begins."""
        self._done += self._entered
        self._before, self._length, self._within, self._entered = self._before + self._length, seconds, 0.0, True
        self.report(words)

    def follow(self, progress: Progress) -> None:
        """The ``progress`` of the run or the ``Work`` that does the present part."""
        if progress.phase == "testing":
            self._within = max(self._within, progress.fraction)
        self.report(self._current)

    def end(self) -> None:
        self._done = self._total
        self._seconds = self._before = self._seconds or 0.0
        self.report("Finished")

    def report(self, current: str) -> None:
        self._current = current
        if self._callback is None:
            return
        fraction, expected, remaining = 0.0, None, None
        if self._seconds is not None:
            fraction = min(1.0, (self._before + self._within * self._length) / self._seconds) if self._seconds else 1.0
            expected = self._seconds / min(self.workers, core_count())
            remaining = remaining_seconds(time.monotonic() - self._began, fraction * expected, expected)
        self._callback(
            StudyProgress(
                done=min(self._done, self._total),
                total=self._total,
                fraction=fraction,
                expected_seconds=expected,
                remaining_seconds=remaining,
                current=current,
                partial=self._partial,
            )
        )
