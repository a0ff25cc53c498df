"""Compiled code on disk."""

import hashlib
import importlib.util
import sys
import uuid
from contextlib import suppress
from typing import Any

import numba

from trcv.kernels.intrinsics import BLOCK_FUNCTION
from trcv.kernels.jit import OPTIONS, cache_folder, caching

_compiled: dict[str, Any] = {}  # LLVM never frees machine code, so dropping an entry would save nothing
_MOST_ON_DISK = 1000


def address_of(source: str) -> int:
    name = "trcv_generated_" + hashlib.sha256(source.encode()).hexdigest()[:24]
    with caching():
        if name not in _compiled:
            # Numba caches only functions that have a file, and finds their module again by name.
            path = cache_folder() / f"{name}.py"
            if not path.exists() or path.read_text() != source:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft = path.with_suffix(f".{uuid.uuid4().hex}")
                draft.write_text(source)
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
