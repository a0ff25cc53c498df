"""How every loop is compiled."""

import hashlib
from collections.abc import Callable
from functools import cache
from typing import Any, NoReturn

import numba
from numba.core import ccallback, compiler_lock, sigutils

from trcv.errors import TrcvError
from trcv.kernels.cache import cached

# Paths advance in blocks of this many lanes, one contiguous row a coordinate. The constant stride lets LLVM
# vectorise, and a block's state and basis fit in the first-level cache.
LANES = 64

# Only contraction to fused multiply-adds. The other fast-math flags would remove the checks for NaN and
# infinity, and undo the rounding tricks in vector_math.
# Without Numba's memory runtime, taking a row of an array costs no atomic reference count.
OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}


def kernel(function: Callable[..., Any]) -> Any:
    """A loop that Python calls. It releases the GIL, so a pool of threads uses every core. It cannot allocate."""
    if numba.config.DISABLE_JIT:
        return _refuse
    return cached(numba.njit(function, nogil=True, no_cfunc_wrapper=True, **OPTIONS))


def _refuse(*_: object) -> NoReturn:
    """Stands in for compiled code when Numba is switched off. Importing trcv and reading its files still work."""
    raise TrcvError("trcv cannot simulate without compiling, and NUMBA_DISABLE_JIT is set. Unset it, or set it to 0.")


def inlined(function: Callable[..., Any]) -> Any:
    """A part that only compiled code calls. It has no wrapper for Python, which saves compilation."""
    return numba.extending.register_jitable(forceinline=True, **OPTIONS)(function)


def address_of(source: str, build: Callable[[str], Callable[..., None]], signature: Any) -> int:
    """Compile the function that ``build`` makes of ``source``, and give the address at which a kernel can call it."""
    if numba.config.DISABLE_JIT:
        _refuse()
    with compiler_lock.global_compiler_lock:
        return _compile(source, build, signature).address


@cache  # LLVM never frees machine code, so dropping an entry would save nothing
def _compile(source: str, build: Callable[[str], Callable[..., None]], signature: Any) -> Any:
    block = build(source)
    block.__qualname__ = f"block_{hashlib.sha256(source.encode()).hexdigest()[:32]}"
    options = OPTIONS | {"fastmath": False}  # generated source says itself which operations may be fused
    function = cached(ccallback.CFunc(block, sigutils.normalize_signature(signature), {}, options))
    function.compile()
    return function
