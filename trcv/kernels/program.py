"""Compile the generated source of a problem, once for all values of its parameters."""

import hashlib
import importlib.util
import sys
import threading
import uuid
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

import numba

from trcv.kernels.codegen import GeneratedCode, payoff_source, step_source
from trcv.kernels.intrinsics import BLOCK_FUNCTION
from trcv.kernels.jit import OPTIONS, cache_folder, caching
from trcv.kernels.timing import compiling
from trcv.problems import Dynamics
from trcv.problems.observables import Observables
from trcv.schemes import Scheme, derive_step

_compiled: dict[str, Any] = {}  # LLVM never frees machine code, so dropping an entry would save nothing
_MOST_ON_DISK = 1000


class Program:
    """The step and the payoff of one structure of problem. They are derived at once, and compiled on first use."""

    def __init__(self, dynamics: Dynamics, observables: Observables, scheme: Scheme, libm: bool) -> None:
        step = derive_step(dynamics, scheme)
        self.factor_entries = list(step.factor)
        self.step = step_source(dynamics, step, libm)
        self.payoff = payoff_source(dynamics, observables, libm)

    @cached_property
    def addresses(self) -> tuple[int, int]:
        return _address(self.step), _address(self.payoff)

    @property
    def limits_angles(self) -> bool:
        """Whether a NaN could be the fast sine's refusal of a huge angle."""
        return any(call in source.text for source in (self.step, self.payoff) for call in ("vector.sin", "vector.cos"))


_programs = lru_cache(maxsize=64)(Program)


@lru_cache(maxsize=64)
def _lock_for(dynamics: Dynamics) -> threading.Lock:
    """Keeps a class that opens one page from deriving it twenty times, and holds up no other problem."""
    return threading.Lock()


def program_for(dynamics: Dynamics, observables: Observables, scheme: Scheme, libm: bool = False) -> Program:
    with compiling(), _lock_for(dynamics):
        return _programs(dynamics, observables, scheme, libm)


def _address(source: GeneratedCode) -> int:
    name = "trcv_generated_" + hashlib.sha256(source.text.encode()).hexdigest()[:24]
    with caching():
        if name not in _compiled:
            # Numba caches only functions that have a file, and finds their module again by name.
            path = cache_folder() / f"{name}.py"
            if not path.exists() or path.read_text() != source.text:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft = path.with_suffix(f".{uuid.uuid4().hex}")
                draft.write_text(source.text)
                draft.replace(path)
                _forget_oldest()
            spec = importlib.util.spec_from_file_location(name, path)
            assert spec is not None and spec.loader is not None
            sys.modules[name] = module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            _compiled[name] = numba.cfunc(BLOCK_FUNCTION, cache=True, **OPTIONS)(module.block)
        return _compiled[name].address


def _forget_oldest() -> None:
    """Every formula that is typed into the dashboard leaves files, so their number is bounded."""
    with suppress(OSError):  # another process may be doing the same
        sources = sorted(cache_folder().glob("trcv_generated_*.py"), key=lambda path: path.stat().st_mtime)
        for source in sources[:-_MOST_ON_DISK]:
            for path in list(cache_folder().rglob(f"{source.stem}.*")):
                path.unlink()
