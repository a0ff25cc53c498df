"""A thread's CPU time, and the part of it that went into compilation."""

import ctypes
import gc
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numba.core import event


def _cycle_clock(kernel32: Any) -> Callable[[], float]:
    """A thread's CPU seconds on Windows, where ``time.thread_time`` ticks only every 16 ms, longer than many runs."""

    def cycles() -> int:
        count, this_thread = ctypes.c_uint64(), ctypes.c_void_p(-2)
        kernel32.QueryThreadCycleTime(this_thread, ctypes.pointer(count))
        return count.value

    def cycles_per_second() -> float:
        started, first = time.perf_counter(), cycles()
        while time.perf_counter() < started + 0.001:
            pass
        return (cycles() - first) / (time.perf_counter() - started)

    rate = max(cycles_per_second() for _ in range(10))  # an interruption can only lower a measurement
    return lambda: cycles() / rate


if sys.platform == "win32":
    _thread_time = _cycle_clock(ctypes.WinDLL("kernel32"))
else:
    _thread_time = time.thread_time


class _ThisThread(threading.local):
    """Running totals of seconds, and where the collection or compilation under way began."""

    collecting = collection_start = 0.0
    compiling = compilation_start = np.zeros(2)  # CPU and wall seconds
    depth = 0  # compilations nest, and only the outermost counts


_thread = _ThisThread()


def _cpu_and_wall() -> np.ndarray:
    return np.array([_thread_time() - _thread.collecting, time.perf_counter()])


def _on_collection(phase: str, details: dict[str, int]) -> None:
    """Each run under way registers this, so a repeated call must add nothing."""
    if details["generation"] == 2:
        now = _thread_time()
        if phase == "stop":
            _thread.collecting += now - _thread.collection_start
        _thread.collection_start = now


@contextmanager
def ignoring_garbage_collection() -> Iterator[None]:
    """Leave full collections out of CPU time: one sweep of SymPy's and Numba's objects outweighs many small runs."""
    gc.callbacks.append(_on_collection)
    try:
        yield
    finally:
        gc.callbacks.remove(_on_collection)


class _CompilerListener(event.Listener):
    def on_start(self, _: object = None) -> None:
        if _thread.depth == 0:
            _thread.compilation_start = _cpu_and_wall()
        _thread.depth += 1

    def on_end(self, _: object = None) -> None:
        _thread.depth -= 1
        if _thread.depth == 0:
            _thread.compiling = _thread.compiling + (_cpu_and_wall() - _thread.compilation_start)


_listener = _CompilerListener()
event.register("numba:compiler_lock", _listener)


@contextmanager
def compiling() -> Iterator[None]:
    """Count one-off preparation, such as deriving a step, as compilation."""
    _listener.on_start()
    try:
        yield
    finally:
        _listener.on_end()


def readings() -> np.ndarray:
    """This thread's CPU seconds so far, the CPU seconds that it spent compiling, and the wall seconds of that."""
    return np.array([_thread_time() - _thread.collecting, *_thread.compiling])
