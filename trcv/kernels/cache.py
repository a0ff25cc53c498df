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
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import bytecode, caching, compiler, serialize, sigutils
from numba.core.runtime import rtsys

_MOST_ENTRIES = 1000  # each formula that is typed into the dashboard adds some

# A function takes in the code that it calls, so a change in any file of this folder outdates every entry.
_SOURCES = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))).digest()
_VERSIONS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
_SETTINGS = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))


def cached(compiled: Any) -> Any:
    """Make a Numba dispatcher or C function use this cache. Its module and qualified name must identify its code."""
    compiled._cache = _Cache(f"{compiled.__wrapped__.__module__}.{compiled.__qualname__}")
    return compiled


class _Cache(caching.NullCache):
    """The entries of one function, with the two methods that Numba calls around a compilation."""

    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, signature: Any, context: Any) -> Any:
        if payload := _read(self._path(signature, context)):
            # Stored code needs Numba's runtime, but not the half second of imports with which it prepares to compile.
            rtsys.initialize(context)
            return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        # Numba is about to compile. It tells functions of one name apart by a counter, and the linker takes equal
        # symbols for equal code. Counting from a random start keeps the symbols of different processes distinct.
        bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(62))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # addresses mean nothing in another process
            _write(self._path(signature, result.target_context), serialize.dumps(result._reduce()))

    def _path(self, signature: Any, context: Any) -> Path:
        arguments = [str(argument) for argument in sigutils.normalize_signature(signature)[0]]
        processor = context.codegen().magic_tuple()
        key = repr((self._name, arguments, processor, _SOURCES, _VERSIONS, _SETTINGS))
        folder = Path(os.environ.get("TRCV_CACHE_DIR") or platformdirs.user_cache_dir("trcv"))
        return folder / "compiled" / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.numba"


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
