"""Where a run's time went."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from trcv.kernels.timing import readings


class Ledger:
    """CPU seconds by phase, over all threads. Only the thread that made it may add to it."""

    def __init__(self) -> None:
        self.phase = "compiling"
        self.seconds = dict.fromkeys(("compiling", "planning", "training", "testing"), 0.0)
        self._started, self._last_readings = time.perf_counter(), readings()

    def update(self) -> None:
        """Add this thread's time since the last update to the current phase."""
        before, self._last_readings = self._last_readings, readings()
        self.add(self._last_readings - before)

    def add(self, interval: np.ndarray) -> None:
        """Add the difference of two ``readings``, which may be another thread's."""
        seconds, of_which_compiling, wall_compiling = interval.tolist()
        self.seconds[self.phase] += max(0.0, seconds - of_which_compiling)
        self.seconds["compiling"] += of_which_compiling
        self._started += wall_compiling

    def elapsed(self) -> float:
        """Wall time, without compilation."""
        self.update()
        return time.perf_counter() - self._started

    def elapsed_on_a_worker(self) -> float:
        """At most the same, for another thread, whose own compilation may not have been added yet."""
        return time.perf_counter() - self._started - readings()[2]

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave out this thread's CPU time, as while it waits for workers or reports progress."""
        self.update()
        yield
        self._last_readings = readings()
