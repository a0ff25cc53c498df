"""BLAS is held to one thread during runs. Its threads would compete with ours, hide CPU time, and reorder sums.

Some builds have one limit for the process, and others (MKL, OpenBLAS with OpenMP) one for each calling thread. Both
are set: the first from the start of the first run to the end of the last, the second on each thread that works.
"""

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


def limit_this_thread() -> Any:
    """Set the limit. As a context manager, the result puts the earlier one back."""
    return _controller().limit(limits=1, user_api="blas")


def _on_a_new_thread(action: Callable[[], Any]) -> Any:
    """threadpoolctl lets only one living thread set the process's limit, and runs start and end on different ones."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(action).result()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    with compiling(), _lock:
        _limits.append(None if _limits else _on_a_new_thread(limit_this_thread))
    try:
        with limit_this_thread():
            yield
    finally:
        with _lock:
            if (original := _limits.pop()) is not None:
                _on_a_new_thread(original.restore_original_limits)
