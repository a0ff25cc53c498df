"""How every loop is compiled, and where it is cached."""

import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs

# Paths advance in blocks of this many lanes, one contiguous row a coordinate. The constant stride lets LLVM
# vectorise, and a block's state and basis fit in the first-level cache.
LANES = 64

# Only contraction to fused multiply-adds. The other fast-math flags would remove the checks for NaN and
# infinity, and undo the rounding tricks in vector_math.
# Without Numba's memory runtime, taking a row of an array costs no atomic reference count.
OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}

_KEPT_SECONDS = 30 * 86400  # for the folder of a version that nobody has used since


@cache
def cache_folder() -> Path:
    """Where compiled code is kept: a folder for this version of the kernels.

    Numba notices a change in a function's own file but not in the files that it calls into.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    version = hashlib.sha256(sources + numba.__version__.encode()).hexdigest()[:16]
    folder = Path(os.environ.get("TRCV_CACHE_DIR") or platformdirs.user_cache_dir("trcv")) / f"kernels-{version}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder)
        tempfile.TemporaryFile(dir=folder).close()
        for other in folder.parent.glob("kernels-" + "[0-9a-f]" * 16):
            if time.time() - other.stat().st_mtime > _KEPT_SECONDS:
                shutil.rmtree(other, ignore_errors=True)
    except OSError:  # a read-only home costs a compilation at each start, and nothing else
        return Path(tempfile.mkdtemp(prefix="trcv-"))
    return folder


@contextmanager
def caching() -> Iterator[None]:
    """Functions that are decorated within this are cached in our folder; other users of Numba keep theirs."""
    with numba.core.compiler_lock.global_compiler_lock:
        theirs = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(cache_folder())
        try:
            yield
        finally:
            numba.config.CACHE_DIR = theirs


def kernel(function: Callable[..., Any]) -> Any:
    """A loop that Python calls. It releases the GIL, so a pool of threads uses every core. It cannot allocate."""
    with caching():
        return numba.njit(function, cache=True, nogil=True, no_cfunc_wrapper=True, **OPTIONS)


def inlined(function: Callable[..., Any]) -> Any:
    """A part that only compiled code calls. It has no wrapper for Python, which saves compilation."""
    return numba.extending.register_jitable(forceinline=True, **OPTIONS)(function)
