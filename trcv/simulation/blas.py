"""BLAS is held to one thread during runs. Its threads would compete with ours, hide CPU time, and reorder sums."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from trcv.kernels.timing import compiling

_lock = threading.Lock()
_limits: list[Any] = []  # one entry a run; the first holds the limits to go back to
_controller = cache(ThreadpoolController)


def _on_a_passing_thread(action: Callable[[], Any]) -> Any:
    """threadpoolctl obeys only the first thread that called it, for as long as that thread lives."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(action).result()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    with compiling(), _lock:
        _limits.append(
            None if _limits else _on_a_passing_thread(lambda: _controller().limit(limits=1, user_api="blas"))
        )
    try:
        yield
    finally:
        with _lock:
            if (original := _limits.pop()) is not None:
                _on_a_passing_thread(original.restore_original_limits)
