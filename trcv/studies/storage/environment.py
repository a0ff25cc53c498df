"""Where a study ran. It holds no path, user name or host name, so that a study file can be shared."""

import contextlib
import functools
import os
import platform
import subprocess
from collections.abc import Iterator
from contextvars import ContextVar
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from trcv import __version__
from trcv.studies.storage.records import Record, Text, Word

# The other packages whose version can change a number or a time.
PACKAGES = ("numpy", "scipy", "numba", "sympy")

_command: ContextVar[str] = ContextVar("command", default="")


class Environment(Record, tag="environment", frozen=True, kw_only=True):
    """A machine and its versions. ``command`` is empty unless the study was started from the shell."""

    date: Word
    command: Text
    hardware: Text
    versions: Annotated[dict[Word, Word], Meta(max_length=50)]

    @property
    def machine(self) -> str:
        """All that may change a result, in words."""
        return f"{self.hardware} ({', '.join(f'{name} {version}' for name, version in self.versions.items())})"


def current_environment() -> Environment:
    today = datetime.now(UTC).date().isoformat()
    return Environment(date=today, command=_command.get(), hardware=_hardware(), versions=dict(_versions()))


@contextlib.contextmanager
def started_by(command: str) -> Iterator[None]:
    """Record ``command`` in the studies that are planned inside this block."""
    token = _command.set(command)
    try:
        yield
    finally:
        _command.reset(token)


@functools.cache
def _versions() -> dict[str, str]:
    """Return the versions in use. That of trcv is read from its code, as an editable install's record goes stale."""
    versions = {"python": platform.python_version(), "trcv": __version__}
    for package in PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "not installed"
    return versions


@functools.cache
def _hardware() -> str:
    parts = [_processor(), f"{os.cpu_count()} cores", f"{platform.system()} {platform.machine()}"]
    return ", ".join(part for part in parts if part)


def _processor() -> str:
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        if platform.system() == "Darwin":
            return subprocess.check_output(["sysctl", "-n", "machdep.cpu.brand_string"], text=True, timeout=5).strip()
        for line in Path("/proc/cpuinfo").read_text(encoding="utf-8", errors="replace").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor()
