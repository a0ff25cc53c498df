"""What the host of a server can set, how the server takes memory, and where the app's files are."""

import contextlib
import ctypes
import functools
import math
import os
import sys
from pathlib import Path

from trcv.errors import OptionError
from trcv.simulation.resources.cores import core_count

RUN_LIMIT = "TRCV_RUN_LIMIT"
MEMORY_LIMIT = "TRCV_MEMORY_LIMIT"
WORKERS = "TRCV_WORKERS"

_M_ARENA_MAX = -8  # the number of that setting in malloc.h

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries app.py, pages/ and .streamlit/ inside the package; a checkout has them beside it.
APP_FOLDER = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent


def run_limit() -> float:
    """The most seconds that one job may take."""
    return _positive(RUN_LIMIT, float, "a number of seconds above 0", math.inf)


def memory_limit() -> float:
    """The most bytes that all jobs may hold together."""
    return 1e6 * _positive(MEMORY_LIMIT, float, "a number of megabytes above 0, such as 500", math.inf)


def workers() -> int:
    """How many cores the jobs share."""
    return int(_positive(WORKERS, int, "a whole number from 1 up", core_count()))


def _positive(variable: str, kind: type[float] | type[int], wanted: str, default: float) -> float:
    text = os.environ.get(variable, "").strip()
    with contextlib.suppress(ValueError):
        if (value := kind(text or default)) > 0:
            return value
    raise OptionError(f"{variable} must be {wanted}, not {text!r}.")


@functools.cache
def share_freed_memory() -> None:
    """Let all threads allocate from two pools, so that what one tab's thread frees serves the next.

    By default the GNU C library keeps eight pools for each core, and 30 tabs then take 300 MB more.
    """
    if sys.platform == "linux" and "MALLOC_ARENA_MAX" not in os.environ:
        with contextlib.suppress(OSError, AttributeError):  # another C library may lack the function
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)
