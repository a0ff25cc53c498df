"""The study file: JSON Lines, a header and then one record a line. See docs/study-files.md."""

import codecs
import contextlib
import gzip
import io
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import msgspec

from trcv.checks import whole_number
from trcv.errors import StudyFileError, TrcvError
from trcv.notices import Notice
from trcv.problems import Problem, preset
from trcv.problems.problem import mathematics
from trcv.studies.storage import migrations
from trcv.studies.storage.environment import Environment
from trcv.studies.storage.records import Record, StoredNotice, Word

FORMAT = "trcv-study"
MAX_BYTES = 100_000_000
MAX_LINE_BYTES = 8_000_000
MAX_LINES = 100_000

SIGNATURE = b'{"format":"trcv-study"'  # how every file that trcv writes begins
GZIP_SIGNATURE = b"\x1f\x8b"


class Origin(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The preset that the problem was made from."""

    name: Word
    options: dict[Word, int | float | Word]


class Header(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    format: Word
    version: int
    kind: Word
    problem: dict[str, Any]
    preset: Origin | None
    settings: dict[str, Any]
    environment: Environment


class VersionChange(Record, tag="version", frozen=True):
    """The lines below this one are of ``version``. It is written when a newer trcv resumes an older file."""

    version: int


class _Stamp(msgspec.Struct):
    """All that the headers of every version have in common."""

    format: str
    version: Any = None


@dataclass(frozen=True)
class Contents:
    """A study file's header and whole lines. ``intact_bytes`` stops short of a torn last line."""

    header: Header
    lines: list[bytes]
    intact_bytes: int

    def records(self, record_type: Any) -> list[Any]:
        """The lines after the header, in the present version."""
        records, version = [], self.header.version
        for number, line in enumerate(self.lines, start=2):
            if line.strip():
                with damaged(f"line {number}"):
                    record = _decode(line, version, record_type | VersionChange)
                if isinstance(record, VersionChange):
                    version = _readable_version(record.version, f"line {number}")
                else:
                    records.append(record)
        return records

    def version_change(self) -> bytes:
        """The line that must come before any that this version appends; empty if none is needed."""
        line = encode(VersionChange(version=migrations.VERSION))
        return b"" if self.header.version == migrations.VERSION or line.strip() in self.lines else line


def encode(line: object) -> bytes:
    return msgspec.json.encode(line, enc_hook=lambda notice: StoredNotice(notice.code, str(notice))) + b"\n"


def _decode(line: bytes, version: int, line_type: Any) -> Any:
    def notice(_: type, stored: Any) -> Notice:
        return Notice(*msgspec.structs.astuple(msgspec.convert(stored, StoredNotice)))

    plain = migrations.migrated(msgspec.json.decode(line, type=dict), version)
    return msgspec.convert(plain, line_type, dec_hook=notice)


def header_for(kind: str, problem: Problem, settings: dict[str, Any], environment: Environment) -> Header:
    origin = None if problem.origin is None else Origin(problem.origin[0], dict(problem.origin[1]))
    return Header(FORMAT, migrations.VERSION, kind, problem.to_dict(), origin, settings, environment)


def equations_of(problem: Problem) -> dict[str, bytes]:
    """What decides a problem's runs. An exact value's last digits vary between machines, and titles may be edited."""
    return {key: encode(value) for key, value in mathematics(problem).items()}  # order matters


def restore_problem(header: Header) -> Problem:
    """The file's problem: the preset that it names, if that still has the equations in the file."""
    problem = Problem.from_dict(header.problem)
    if header.preset is not None:
        with contextlib.suppress(TrcvError, TypeError):
            named = preset(header.preset.name, **header.preset.options)
            if equations_of(named) == equations_of(problem):
                return named
    return problem


@contextlib.contextmanager
def damaged(place: str) -> Iterator[None]:
    """Report any fault in the data read inside this block as damage at ``place``."""
    try:
        yield
    except (TrcvError, msgspec.MsgspecError, ValueError, TypeError, OverflowError, RecursionError) as error:
        fault = str(error)[:400].rstrip(".")
        fix = "Use a copy, or run the study again" if place == "line 1" else "Use a copy, or delete the lines at fault"
        raise StudyFileError(f"The study file is damaged in {place}: {fault}. {fix}.") from error


def read(data: bytes) -> Contents:
    """Check a file's size, format and version, and split it into lines."""
    data = _decompressed(data) if data.startswith(GZIP_SIGNATURE) else data
    if len(data) > MAX_BYTES or data.count(b"\n") > MAX_LINES:
        limit = f"{MAX_BYTES // 10**6} MB and {MAX_LINES:,} lines"
        raise StudyFileError(f"This is too large for a study file, which holds at most {limit}.")
    first, *lines = data.removeprefix(codecs.BOM_UTF8).split(b"\n")
    header = _header(first)
    torn = lines.pop() if lines and not _is_json(lines[-1]) else b""
    if any(len(line) > MAX_LINE_BYTES for line in lines):
        raise StudyFileError(f"The study file is damaged: it has a line of over {MAX_LINE_BYTES // 10**6} MB.")
    return Contents(header, lines, len(data) - len(torn))


def holds_nothing_yet(data: bytes) -> bool:
    """Whether ``data`` is what remains of a study that was cut off before its header was written in full."""
    return data.startswith(SIGNATURE[: len(data)]) and b"\n" not in data and not _is_json(data)


def _header(line: bytes) -> Header:
    if len(line) > MAX_LINE_BYTES or not (line.startswith(SIGNATURE) or _is_stamped(line)):
        raise StudyFileError(
            "This is not a trcv study file. Those are written by trcv study, sweep, decay and multilevel."
        )
    with damaged("line 1"):
        version = msgspec.json.decode(line, type=_Stamp).version
    version = _readable_version(version, "line 1")
    with damaged("line 1"):
        return _decode(line, version, Header)


def _readable_version(version: Any, place: str) -> int:
    if isinstance(version, int) and version > migrations.VERSION:
        raise StudyFileError(
            f"This study file has version {version}, and this trcv reads up to {migrations.VERSION}. Upgrade trcv."
        )
    with damaged(place):
        return whole_number("version", version, 1, migrations.VERSION)


def _is_stamped(line: bytes) -> bool:
    try:
        return msgspec.json.decode(line, type=_Stamp).format == FORMAT
    except (msgspec.MsgspecError, ValueError, RecursionError):
        return False


def _is_json(line: bytes) -> bool:
    try:
        msgspec.json.decode(line, type=msgspec.Raw)
    except (msgspec.MsgspecError, ValueError, RecursionError):
        return False
    return True


def _decompressed(data: bytes) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise StudyFileError(f"The compressed study file is damaged: {error}. Use a copy.") from error
