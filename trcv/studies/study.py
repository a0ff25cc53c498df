"""What every kind of study has: a problem, settings, records, and a file to hold them."""

import gzip
import os
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

from trcv.checks import user_path
from trcv.errors import StudyFileError
from trcv.notices import Notice
from trcv.problems import Problem
from trcv.problems.problem import checked_problem
from trcv.studies.storage import file_format
from trcv.studies.storage.environment import Environment, current_environment
from trcv.studies.storage.locking import open_locked, read_start, write_error
from trcv.studies.storage.records import Record

if TYPE_CHECKING:
    from trcv.studies.running.runner import Runner

FilePath = str | os.PathLike[str]
Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A study of any kind, finished or not. Its tables follow from its records, at any stage.

    Attributes:
        kind: "complexity", "sweep", "decay" or "multilevel".
        problem: What is studied.
        settings: The keywords with which the kind's function repeats the study, as plain data.
        complete: Whether it is finished. Of ``total`` runs or measurements, ``done`` are.
        warnings: Sentences on what limits the figures, each with a ``code``.
        records: The finished parts, as the lines of the study file.
        environment: The date, command, hardware and versions with which it was started.
        other_environments: Where else its parts ran: on a cluster, or after a resume.
    """

    kind: ClassVar[str]
    unit: ClassVar[str] = "measurements"  # what ``done`` and ``total`` count
    views: ClassVar[tuple[str, ...]] = ()  # the settings that change the tables, and no record
    record_type: ClassVar[Any]  # a Record subclass, or a union of them
    function: ClassVar[Any]  # ``function(study.problem, **study.settings)`` repeats a study
    defaults: ClassVar[dict[str, Any]]

    problem: Problem
    settings: dict[str, Any]
    records: tuple[Any, ...] = ()
    environment: Environment = field(default_factory=current_environment)
    other_environments: tuple[Environment, ...] = ()

    @classmethod
    def run_by(cls, function: Function) -> Function:
        """A decorator for the kind's public function, whose signature is the one place for the settings' defaults."""
        cls.function, keywords = staticmethod(function), function.__kwdefaults__ or {}
        cls.defaults = {name: keywords[name] for name in keywords.keys() - {"path", "executor", "workers", "progress"}}
        return function

    @classmethod
    def plan(cls, problem: Problem, **settings: Any) -> Self:
        """The study with these settings, checked, and with nothing run yet. They are as for the kind's function."""
        return cls(problem, cls._checked(checked_problem(problem), cls.defaults | settings))

    @classmethod
    def _checked(cls, problem: Problem, given: dict[str, Any]) -> dict[str, Any]:
        """The settings as plain data. ``given`` may hold anything, as it also comes from files."""
        raise NotImplementedError

    @property
    def usual_settings(self) -> dict[str, Any]:
        """The values that settings have when they are not given."""
        return self.defaults

    @property
    def total(self) -> int:
        raise NotImplementedError

    @property
    def done(self) -> int:
        raise NotImplementedError

    @property
    def complete(self) -> bool:
        return self.done == self.total

    @property
    def progress_text(self) -> str:
        return f"{self.done:,} of {self.total:,} {self.unit}"

    @cached_property
    def warnings(self) -> tuple[Notice, ...]:
        notices = []
        if not self.complete:
            notices.append(Notice("unfinished", f"The study is not finished: {self.progress_text} are in."))
        if self.other_environments:
            others = " and ".join(environment.machine for environment in self.other_environments[:3])
            sentence = f"It was started on {self.environment.machine} and has {self.unit} from {others}."
            notices.append(Notice("other-machines", sentence))
        return tuple(dict.fromkeys([*notices, *self._own_warnings()]))

    def _own_warnings(self) -> Iterable[Notice]:
        raise NotImplementedError

    def run_remaining(self, runner: "Runner") -> None:
        """Have ``runner`` do what is left. This is for ``run_study`` to call."""
        raise NotImplementedError

    def reusable_parts(self) -> dict[Hashable, Record]:
        """The finished parts, each under a key that holds all that its numbers depend on."""
        raise NotImplementedError

    def reusing(self, find: Callable[[Hashable], Any]) -> Self:
        """This planned study with the parts that other studies have finished, so that it need not run them.

        ``find`` takes a key of their ``reusable_parts``, and returns the part or None.
        """
        raise NotImplementedError

    def __repr__(self) -> str:
        warned = len(self.warnings) - (not self.complete)
        warnings = f", {warned} warning{'s' * (warned > 1)}" if warned else ""
        return f"<{type(self).__name__} of {self.problem.name!r}: {self._outline()}; {self.progress_text}{warnings}>"

    def _outline(self) -> str:
        """The main settings in a few words."""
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
        path = user_path(path)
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
