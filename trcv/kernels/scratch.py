"""Working memory that each thread keeps. Fresh memory is mapped page by page, which costs more than filling it."""

import math
import threading
from itertools import accumulate

import numpy as np

from trcv.kernels.jit import LANES

_rooms = threading.local()
_LARGEST_KEPT = 2**21


def borrow(purpose: str, shape: tuple[int, ...]) -> np.ndarray:
    """An array that this thread may use until it borrows for the same purpose again. It holds leftovers."""
    size = math.prod(shape)
    return _room(purpose, size)[:size].reshape(shape)


def _room(purpose: str, size: int) -> np.ndarray:
    """This thread's memory for one purpose, with at least ``size`` numbers."""
    room = vars(_rooms).get(purpose)
    if room is None or room.size < size:
        # Start on a cache line: NumPy aligns to 16 bytes, which splits every other vector load.
        room = np.zeros(size + 8)
        room = room[-room.ctypes.data % 64 // 8 :]
        if size <= _LARGEST_KEPT:
            vars(_rooms)[purpose] = room
    return room


def borrow_rows(purpose: str, *counts: int) -> list[np.ndarray]:
    """Several blocks of lanes, with ``counts`` rows each."""
    rows = borrow(purpose, (sum(counts), LANES))
    return [rows[end - count : end] for count, end in zip(counts, accumulate(counts), strict=True)]
