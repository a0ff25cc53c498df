"""A study's records as they come in: kept in memory, and appended to its file if it has one."""

import contextlib
import dataclasses
import io
import math
import os
import time
from collections.abc import Iterator
from typing import Any, Generic, Self, TypeVar

from trcv.checks import user_path
from trcv.errors import StudyFileError
from trcv.studies.storage import file_format
from trcv.studies.storage.environment import Environment, current_environment
from trcv.studies.storage.locking import open_locked, read_start, write_error
from trcv.studies.storage.migrations import FORMER_DEFAULTS
from trcv.studies.storage.records import Record
from trcv.studies.study import FilePath, Study

S = TypeVar("S", bound=Study)

# Every record reaches the system at once, which is enough against a kill. Waiting for the disk, against a power
# cut, takes longer than a short run.
SYNC_SECONDS = 2.0


class Journal(Generic[S]):
    """The records of a study. With a ``path``, they are appended to it while the journal is ``opened``."""

    def __init__(self, study: S, path: FilePath | None = None) -> None:
        self._study = study
        self._path = None if path is None else user_path(path)
        self._file: io.FileIO | None = None
        self._unwritten = b""  # held back until there is a record, so that a refused study leaves no file
        self._synced = time.monotonic()
        self.records: list[Any] = list(study.records)

    @contextlib.contextmanager
    def opened(self) -> Iterator[Self]:
        """Within this block the file is locked, and ``records`` also holds what it had."""
        if self._path is not None and self._path.suffix == ".gz":
            raise StudyFileError(f"Runs cannot be appended to a compressed file. Use {self._path.with_suffix('')}.")
        with contextlib.nullcontext() if self._path is None else open_locked(self._path) as self._file:
            if self._file is not None:
                self._resume(self._file)
            yield self
            self._write(b"", sync=True)

    def study(self) -> S:
        """The study so far."""
        return dataclasses.replace(self._study, records=tuple(self.records))

    def append(self, record: Record, environment: Environment | None = None) -> None:
        """Keep a record that was made in ``environment``; by default, on this machine."""
        environment = environment or current_environment()
        others = self._study.other_environments
        if all(environment.machine != known.machine for known in (self._study.environment, *others)):
            self._write(file_format.encode(environment))
            self._study = dataclasses.replace(self._study, other_environments=(*others, environment))
        self._write(file_format.encode(record))
        self.records.append(record)

    def _resume(self, file: io.FileIO) -> None:
        data = read_start(file, file_format.MAX_BYTES + 1)
        if file_format.holds_nothing_yet(data):
            file.truncate(0)
            self._unwritten = self._study.to_bytes()
            return
        try:
            if data.startswith(file_format.GZIP_SIGNATURE):
                raise StudyFileError("Runs cannot be appended to a compressed file. Decompress it first.")
            contents = file_format.read(data)
            if contents.header.kind != self._study.kind:
                raise _other_study([f"it is a {contents.header.kind} study"])
            saved = type(self._study).from_contents(contents)
            if found := differences(saved, self._study, contents.header.version):
                raise _other_study(found)
        except StudyFileError as error:
            raise StudyFileError(f"{self._path} was left as it is. {error}") from error
        views = {name: self._study.settings[name] for name in saved.views}
        self._study = dataclasses.replace(saved, problem=self._study.problem, settings=saved.settings | views)
        self.records = list(saved.records)
        file.truncate(contents.intact_bytes)
        self._unwritten = b"" if data[: contents.intact_bytes].endswith(b"\n") else b"\n"
        self._unwritten += b"" if saved.complete else contents.version_change()

    def _write(self, line: bytes, sync: bool = False) -> None:
        if self._file is None or self._path is None:
            return
        data, self._unwritten = self._unwritten + line, b""
        try:
            while data:  # a disk that is nearly full takes only a part
                data = data[os.write(self._file.fileno(), data) :]
            if sync or time.monotonic() - self._synced > SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            advice = "What finished before is intact: mend that, and run the same study again to resume."
            raise StudyFileError(f"{write_error(self._path, error)} {advice}") from error


def _other_study(found: list[str]) -> StudyFileError:
    return StudyFileError(
        f"It holds another study: {'; '.join(found)}. Use the same settings to resume it, or another file."
    )


def differences(saved: Study, asked: Study, version: int) -> list[str]:
    """What keeps a study that was saved under ``version`` from being the one that is asked for, in words."""
    there, here = file_format.equations_of(saved.problem), file_format.equations_of(asked.problem)
    found = [f"its problem differs in {key}" for key in here | there if there.get(key) != here.get(key)]
    old_value, new_value = saved.problem.reference, asked.problem.reference
    if old_value != new_value and (old_value is None or new_value is None or not math.isclose(old_value, new_value)):
        found.append("its problem differs in reference")
    for key in (key for key in asked.settings | saved.settings if key not in asked.views):
        if asked.settings.get(key) is None and saved.settings.get(key) == FORMER_DEFAULTS.get(version, {}).get(key):
            continue
        # Compared as written, since the order of a sweep's axes numbers its points.
        old, new = (file_format.encode(study.settings.get(key)).decode().strip() for study in (saved, asked))
        if old != new:
            found.append(f"{key} is {old} there and {new} here")
    return found
