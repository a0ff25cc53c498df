"""The kinds of study, and opening a study file of any of them. A new kind is a class, a function and a name here."""

from typing import get_args

from trcv.checks import user_path
from trcv.errors import StudyFileError
from trcv.studies.complexity import ComplexityStudy
from trcv.studies.decay import Decay
from trcv.studies.multilevel import Multilevel
from trcv.studies.storage import file_format
from trcv.studies.study import FilePath
from trcv.studies.sweeps import Sweep

AnyStudy = ComplexityStudy | Sweep | Decay | Multilevel


KINDS: dict[str, type[AnyStudy]] = {kind.kind: kind for kind in get_args(AnyStudy)}


def parse_study(data: bytes) -> AnyStudy:
    """The study in the bytes of a study file, compressed or not."""
    contents = file_format.read(data)
    if contents.header.kind not in KINDS:
        raise StudyFileError(f"This trcv knows no study of the kind {contents.header.kind!r}. A newer one may.")
    return KINDS[contents.header.kind].from_contents(contents)


def load_study(path: FilePath) -> AnyStudy:
    """Open a study file, finished or not. Reading one never runs code.

    Args:
        path: The file, plain or compressed with gzip. A study may still be writing it.

    Returns:
        A ``ComplexityStudy``, ``Sweep``, ``Decay`` or ``Multilevel``. Its ``kind`` says which, and ``complete``
        whether it is finished.

    Raises:
        StudyFileError: The file cannot be read, is damaged, is no study file, or comes from a newer trcv.

    Example:
        >>> import tempfile
        >>> problem = trcv.preset("arctan", dimension=2)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = f"{folder}/study.jsonl"
        ...     study = trcv.complexity_study(problem, methods=["smc"], eps=0.5, repetitions=3, path=path)
        ...     saved = trcv.load_study(path)
        >>> saved.kind, saved.complete, saved.runs.equals(study.runs)
        ('complexity', True, True)
    """
    try:
        with user_path(path).open("rb") as file:
            return parse_study(file.read(file_format.MAX_BYTES + 1))
    except OSError as error:
        raise StudyFileError(f"Cannot read {path}: {error.strerror}.") from error
    except StudyFileError as error:
        raise StudyFileError(f"Cannot open {path}. {error}") from error
