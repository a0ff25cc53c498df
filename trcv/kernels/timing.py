"""A thread's CPU time, and the part of it that went into compilation."""

import gc
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numba.core import event

_EVENT = "trcv:preparing"

# Windows counts a thread's CPU time in ticks of 16 ms, which is longer than many runs.
_thread_time = time.perf_counter if sys.platform == "win32" else time.thread_time


class _Stopwatch(threading.local):
    """Adds up this thread's spells of something; nested spells count once."""

    def __init__(self, read: Callable[[], float]) -> None:
        self._read, self._depth, self._started, self.seconds = read, 0, 0.0, 0.0

    def start(self) -> None:
        if self._depth == 0:
            self._started = self._read()
        self._depth += 1

    def stop(self) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += self._read() - self._started


def clock() -> float:
    """Without full garbage collections: one sweep of SymPy's and Numba's objects outweighs a hundred small runs."""
    return _thread_time() - _collecting.seconds


_collecting = _Stopwatch(_thread_time)
_compiling, _held_up = _Stopwatch(clock), _Stopwatch(time.perf_counter)


def _on_collection(phase: str, details: dict[str, int]) -> None:
    if details["generation"] == 2:
        (_collecting.start if phase == "start" else _collecting.stop)()


class _CompilerListener(event.Listener):
    def on_start(self, _: event.Event) -> None:
        _compiling.start()
        _held_up.start()

    def on_end(self, _: event.Event) -> None:
        _held_up.stop()
        _compiling.stop()


gc.callbacks.append(_on_collection)
event.register("numba:compiler_lock", _CompilerListener())
event.register(_EVENT, _CompilerListener())


@contextmanager
def compiling() -> Iterator[None]:
    """Count one-off preparation, such as deriving a step, as compilation."""
    with event.trigger_event(_EVENT):
        yield


def readings() -> np.ndarray:
    """This thread's CPU seconds so far, those of them in compilation, and the wall time that compilation held it up."""
    return np.array([clock(), _compiling.seconds, _held_up.seconds])
