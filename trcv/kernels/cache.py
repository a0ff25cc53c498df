"""Machine code on disk, which any number of processes may share.

Numba's own cache numbers its files through an index, so processes that write at once can swap their code. Here each
entry is one file, named after all that decides its code and sealed with a checksum. Whatever goes wrong with a file,
the function is compiled again. This is the one module that uses Numba's private names for caching.
"""

import hashlib
import itertools
import os
import pickle
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from numbers import Number
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import bytecode, caching, compiler, serialize, sigutils
from numba.core.runtime import rtsys

from trcv import __version__

_MOST_ENTRIES = 1000  # each formula that is typed into the dashboard adds some

# A function takes in the code that it calls, so a change in any file of this folder outdates every entry.
_SOURCES = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))).digest()
_VERSIONS = (__version__, sys.version, numba.__version__, llvmlite.__version__, np.__version__)
_SETTINGS = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))


def cached(compiled: Any) -> Any:
    """Make a Numba dispatcher or C function use this cache. Its module and qualified name must identify its code."""
    compiled._cache = _Cache(f"{compiled.__wrapped__.__module__}.{compiled.__qualname__}", compiled.__wrapped__)
    return compiled


def _frozen_numbers(function: Callable[..., Any]) -> list[tuple[str, str, str]]:
    """The numeric constants of the function's module, and of the modules of this folder that it draws on.

    Numba compiles them in as constants, and those that are imported from another folder are not in ``_SOURCES``.
    """
    found, waiting, seen = [], [function.__module__], set()
    while waiting:
        if (module := waiting.pop()) in seen or module not in sys.modules:
            continue
        seen.add(module)
        for name, value in list(vars(sys.modules[module]).items()):
            parts = value if isinstance(value, tuple) else [value]
            if name.isupper() and all(isinstance(part, Number) for part in parts):
                found.append((module, name, repr(value)))
            elif isinstance(value, FunctionType | ModuleType):
                origin = value.__name__ if isinstance(value, ModuleType) else value.__module__
                if str(origin).startswith(f"{__package__}."):
                    waiting.append(origin)
    return sorted(found)


def _folder() -> Path | None:
    """Where the entries are kept; None for a user who has no home folder, such as a bare id in a container."""
    if given := os.environ.get("TRCV_CACHE_DIR"):
        return Path(given) / "compiled"
    try:
        folder = Path(platformdirs.user_cache_dir("trcv"))
    except (RuntimeError, KeyError, OSError):
        return None
    return folder / "compiled" if folder.is_absolute() else None  # older versions leave the ~ as it is


class _Cache(caching.NullCache):
    """The entries of one function, with the two methods that Numba calls around a compilation."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        self._name, self._function = name, function

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (path := self._path(signature, context)) and (payload := _read(path)):
            # Stored code needs Numba's runtime, but not the half second of imports with which it prepares to compile.
            rtsys.initialize(context)
            return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        # Numba is about to compile. It tells functions of one name apart by a counter, and the linker takes equal
        # symbols for equal code. Counting from a random start keeps the symbols of different processes distinct.
        bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(62))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        path = self._path(signature, result.target_context)
        if path and not result.library.has_dynamic_globals:  # addresses mean nothing in another process
            _write(path, serialize.dumps(result._reduce()))

    def _path(self, signature: Any, context: Any) -> Path | None:
        arguments = [str(argument) for argument in sigutils.normalize_signature(signature)[0]]
        processor = context.codegen().magic_tuple()
        key = repr((self._name, arguments, processor, _SOURCES, _frozen_numbers(self._function), _VERSIONS, _SETTINGS))
        folder = _folder()
        return folder and folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.numba"


def _checksum(path: Path, payload: bytes) -> bytes:
    """It covers the name too, so that a sound entry under another's name is refused."""
    return hashlib.sha256(path.name.encode() + payload).digest()


def _read(path: Path) -> bytes | None:
    with suppress(OSError):
        content = path.read_bytes()
        if content[:32] == _checksum(path, payload := content[32:]):
            with suppress(OSError):  # a cache that can only be read is still of use
                os.utime(path)
            return payload
    return None


def _write(path: Path, payload: bytes) -> None:
    """Put the entry in place at one stroke, and drop those that were unused for longest."""
    draft = path.with_stem(secrets.token_hex(8))
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(_checksum(path, payload) + payload)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        for unused in sorted(path.parent.glob("*.numba"), key=os.path.getmtime)[:-_MOST_ENTRIES]:
            unused.unlink(missing_ok=True)
