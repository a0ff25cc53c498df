"""Where a run's time went."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from trcv.kernels.timing import readings


class Ledger:
    """CPU seconds by phase, over all threads. Only the thread that made it may use it."""

    def __init__(self) -> None:
        self.phase = "compiling"
        self.seconds = dict.fromkeys(("compiling", "planning", "training", "testing"), 0.0)
        self._started, self._mark = time.perf_counter(), readings()

    def settle(self) -> None:
        """Book this thread's time so far."""
        before, self._mark = self._mark, readings()
        self.book(self._mark - before)

    def book(self, spell: np.ndarray) -> None:
        """Book the difference of two ``readings``, of any thread."""
        seconds, of_which_compiling, held_up = spell.tolist()
        self.seconds[self.phase] += max(0.0, seconds - of_which_compiling)
        self.seconds["compiling"] += of_which_compiling
        self._started += held_up

    def elapsed(self) -> float:
        """Wall time, without compilation."""
        self.settle()
        return time.perf_counter() - self._started

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.settle()
        yield
        self._mark = readings()
