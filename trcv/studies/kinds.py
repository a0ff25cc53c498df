"""Opens a study file of any kind."""

from pathlib import Path
from typing import Any

from trcv.errors import StudyFileError
from trcv.studies.complexity import ComplexityStudy
from trcv.studies.decay import Decay
from trcv.studies.storage import file_format
from trcv.studies.study import FilePath, Study
from trcv.studies.sweeps import Sweep

KINDS: tuple[type[Study], ...] = (ComplexityStudy, Sweep, Decay)


def parse_study(data: bytes) -> Any:
    """The study in the bytes of a study file, compressed or not. Its ``kind`` says which it is."""
    contents = file_format.read(data)
    for kind in KINDS:
        if kind.kind == contents.header.kind:
            return kind.from_contents(contents)
    raise StudyFileError(f"This trcv knows no study of the kind {contents.header.kind!r}. A newer one may.")


def load_study(path: FilePath) -> Any:
    """The study in a study file, finished or not. The file may be one that a study is still writing."""
    try:
        with Path(path).expanduser().open("rb") as file:
            return parse_study(file.read(file_format.MAX_BYTES + 1))
    except OSError as error:
        raise StudyFileError(f"Cannot read {path}: {error.strerror}.") from error
    except StudyFileError as error:
        raise StudyFileError(f"Cannot open {path}. {error}") from error
