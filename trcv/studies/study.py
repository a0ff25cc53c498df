"""What every kind of study has: a problem, settings, records, and a file to hold them."""

import gzip
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

from trcv.errors import StudyFileError
from trcv.problems import Problem
from trcv.studies.storage import file_format
from trcv.studies.storage.environment import Environment, current_environment
from trcv.studies.storage.locking import open_locked, read_start, write_error

FilePath = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A study, finished or not. ``settings`` holds the keywords that repeat it, as plain data."""

    kind: ClassVar[str]
    record_type: ClassVar[Any]  # a Record subclass, or a union of them

    problem: Problem
    settings: dict[str, Any]
    records: tuple[Any, ...] = ()
    environment: Environment = field(default_factory=current_environment)  # where it was started
    other_environments: tuple[Environment, ...] = ()  # where else its runs ran: a cluster, or after a resume

    @classmethod
    def plan(cls, problem: Problem, *args: Any, **settings: Any) -> Self:
        """The study with these settings, checked, and with nothing run yet."""
        raise NotImplementedError

    def check_records(self) -> None:
        """Raise StudyFileError unless running the settings could have given the records."""
        raise NotImplementedError

    @classmethod
    def from_contents(cls, contents: file_format.Contents) -> Self:
        """The study that a file holds."""
        header = contents.header
        with file_format.damaged("line 1"):
            planned = cls.plan(file_format.restore_problem(header), **header.settings)
        lines = contents.records(cls.record_type | Environment)
        study = cls(
            planned.problem,
            planned.settings,
            tuple(line for line in lines if not isinstance(line, Environment)),
            header.environment,
            tuple(line for line in lines if isinstance(line, Environment)),
        )
        with file_format.damaged("its records"):
            study.check_records()
        return study

    def _repr_html_(self) -> str:
        # The one import that points up the layers: a notebook asks the study itself how to show it.
        from trcv.reports.display import report

        return report(self).brief_html()

    def to_bytes(self) -> bytes:
        """The study as a study file."""
        header = file_format.header_for(self.kind, self.problem, self.settings, self.environment)
        return b"".join(map(file_format.encode, (header, *self.other_environments, *self.records)))

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write the study file, compressed if ``path`` ends in .gz. Only ``overwrite`` replaces another file."""
        path = Path(path).expanduser()
        data = gzip.compress(self.to_bytes(), mtime=0) if path.suffix == ".gz" else self.to_bytes()
        with open_locked(path) as file:
            present = read_start(file, len(data) + 1)
            if present == data:
                return
            if present and not overwrite:
                raise StudyFileError(f"{path} already holds something else. Choose another name, or overwrite=True.")
        # Written aside and then moved, so that a full disk costs neither the old file nor half of the new one.
        draft = path.with_name(f"{path.name}.{os.getpid()}.part")
        try:
            draft.write_bytes(data)
            draft.replace(path)
        except OSError as error:
            draft.unlink(missing_ok=True)
            raise write_error(path, error) from error
