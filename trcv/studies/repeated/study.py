"""A study of repeated runs, of several methods at several points. Complexity studies and sweeps are such."""

from collections import Counter
from functools import cached_property
from typing import Any

import msgspec
import pandas as pd

from trcv.errors import StudyFileError
from trcv.estimators import METHODS
from trcv.problems import Problem
from trcv.studies.repeated import summary
from trcv.studies.seeds import run_seed
from trcv.studies.storage.records import Reference, Run, Skip, Yardstick
from trcv.studies.study import Study

Point = dict[str, float]
Cell = tuple[str, int]  # a method, and the index of a point

# The settings that are not options of estimate.
OWN_SETTINGS = ("methods", "vary", "repetitions", "seed", "reference")
_RUN_FIELDS = tuple(name for name in Run.__struct_fields__ if name not in ("method", "point", "interval"))
RUN_COLUMNS = (*_RUN_FIELDS, "low", "high", "variance", "seconds", "error")


class RepeatedStudy(Study):
    """Subclasses say what the points are. The records give the tables, at any stage of the study."""

    record_type = Run | Skip | Yardstick

    @cached_property
    def points(self) -> list[Point]:
        raise NotImplementedError

    @cached_property
    def cells(self) -> list[Cell]:
        return [(method, point) for method in self.settings["methods"] for point in range(len(self.points))]

    def problem_at(self, point: int) -> Problem:
        return self.problem

    def options_at(self, point: int) -> dict[str, Any]:
        return {name: value for name, value in self.settings.items() if name not in OWN_SETTINGS} | self.points[point]

    def first_alike(self, point: int) -> int:
        """The first point with the same problem as ``point``. It holds the reference of them all."""
        return 0

    def seed_of(self, cell: Cell, repetition: int) -> int:
        return run_seed(self.settings["seed"], cell[0], self.points[cell[1]], repetition)

    def place(self, point: int) -> str:
        """A point in words."""
        return ", ".join(f"{name} = {value:.6g}" for name, value in self.points[point].items())

    @cached_property
    def failures(self) -> dict[Cell, Skip]:
        """The skipped cells, each with its earliest failure: that does not depend on the order in which runs end."""
        skips = [record for record in self.records if isinstance(record, Skip)]
        skips.sort(key=lambda skip: skip.repetition or 0, reverse=True)
        return {(skip.method, skip.point): skip for skip in skips}

    @cached_property
    def finished(self) -> dict[Cell, list[Run]]:
        """The runs by cell. A skipped cell has none: the runs that survive an explosion are a biased sample."""
        runs: dict[Cell, list[Run]] = {cell: [] for cell in self.cells if cell not in self.failures}
        for run in sorted((run for run in self.records if isinstance(run, Run)), key=lambda run: run.repetition):
            runs.get((run.method, run.point), []).append(run)
        return {cell: found for cell, found in runs.items() if found}

    @cached_property
    def yardsticks(self) -> dict[int, Yardstick]:
        return {record.point: record for record in self.records if isinstance(record, Yardstick)}

    def reference_at(self, point: int) -> Reference | None:
        """The value that errors at ``point`` are measured against; None until it is known."""
        if (given := self.settings["reference"]) is not None:
            return msgspec.convert(given, Reference) if isinstance(given, dict) else Reference(given)
        yardstick = self.yardsticks.get(self.first_alike(point))
        return None if yardstick is None else yardstick.reference

    @cached_property
    def references(self) -> set[Reference]:
        """Those of the points that have runs."""
        return {reference for _, point in self.finished if (reference := self.reference_at(point))}

    def describe_references(self) -> list[str]:
        """A sentence on what the errors are measured against; none until that is known."""
        if not self.references:
            return []
        if len({self.reference_at(point) for _, point in self.finished}) == 1:
            against = f"the {next(iter(self.references)).label}"
        elif all(reference.exact for reference in self.references):
            against = "each point's own exact value"
        else:
            worst = max(reference.error for reference in self.references)
            against = f"each point's own computed reference, good to ± {worst:.2g} or better"
        return [f"Errors are measured against {against}."]

    @property
    def total(self) -> int:
        return len(self.cells) * self.settings["repetitions"]

    @property
    def done(self) -> int:
        """The runs that are finished or skipped."""
        return sum(map(len, self.finished.values())) + len(self.failures) * self.settings["repetitions"]

    @property
    def complete(self) -> bool:
        judged = all(self.first_alike(point) in self.yardsticks for _, point in self.finished)
        return self.done == self.total and (judged or self.settings["reference"] is not None)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row a run. ``estimate`` with the row's seed repeats it."""
        rows = []
        for cell, runs in self.finished.items():
            reference = self.reference_at(cell[1])
            for run in runs:
                error = float("nan") if reference is None else run.value - reference.value
                fields = [getattr(run, name) for name in _RUN_FIELDS]
                rows.append((cell, [*fields, *run.interval, run.variance, run.seconds, error]))
        return self._table(RUN_COLUMNS, rows)

    @cached_property
    def statistics(self) -> dict[Cell, dict[str, Any]]:
        return {
            cell: summary.summarise(runs, self.reference_at(cell[1]) or self._why_no_reference(cell[1]))
            for cell, runs in self.finished.items()
        }

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each method and point that has runs."""
        rows = [(cell, [row[name] for name in summary.COLUMNS]) for cell, row in self.statistics.items()]
        return self._table(summary.COLUMNS, rows).astype({"resolved": bool})

    @cached_property
    def skipped(self) -> pd.DataFrame:
        """A row for each method and point that has no result, with the reason."""
        return self._table(
            ["reason"], [(cell, [self.failures[cell].reason]) for cell in self.cells if cell in self.failures]
        )

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on what limits the figures."""
        sentences = (
            [] if self.complete else [f"The study is not finished: {self.done:,} of {self.total:,} runs are in."]
        )
        if self.other_environments:
            others = " and ".join(environment.machine for environment in self.other_environments[:3])
            sentences.append(f"It was started on {self.environment.machine} and has runs from {others}.")
        references = [yardstick.reference for yardstick in self.yardsticks.values()]
        sentences += dict.fromkeys(yardstick.reason for yardstick in self.yardsticks.values() if yardstick.reason)
        if any(reference is not None and not reference.converged for reference in references):
            sentences.append("The precision of a computed reference is not confirmed, so the RMSE is uncertain.")
        runs = [run for found in self.finished.values() for run in found]
        counts = Counter(run.method for run in runs)
        for method, warned in Counter(run.method for run in runs if run.warnings).items():
            first = next(run for run in runs if run.method == method and run.warnings)
            sentences.append(
                f"{METHODS[method].label} gave warnings in {warned:,} of {counts[method]:,} runs, first at "
                f"{self.place(first.point)}: {first.warnings[0]}"
            )
        return tuple(sentences)

    def check_records(self) -> None:
        cells, seen = set(self.cells), set()
        for record in self.records:
            if isinstance(record, Yardstick):
                name = f"the reference of point {record.point}"
                belongs = record.point < len(self.points) and self.first_alike(record.point) == record.point
            else:
                cell = (record.method, record.point)
                name = f"repetition {record.repetition} of {record.method!r} at point {record.point}"
                belongs = cell in cells and (record.repetition or 0) < self.settings["repetitions"]
                belongs = belongs and (isinstance(record, Skip) or record.seed == self.seed_of(cell, record.repetition))
            if not belongs:
                raise StudyFileError(f"{name} does not belong to these settings")
            if name in seen:
                raise StudyFileError(f"{name} is there twice")
            seen.add(name)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.problem.name!r}: {self.done:,} of {self.total:,} runs>"

    def _why_no_reference(self, point: int) -> str:
        yardstick = self.yardsticks.get(self.first_alike(point))
        return (yardstick and yardstick.reason) or "The reference is not computed yet, so there is no RMSE."

    def _table(self, columns: Any, rows: list[tuple[Cell, list[Any]]]) -> pd.DataFrame:
        axes = list(self.points[0])
        # A sweep over steps has the steps asked for; MLMC, for one, uses others.
        names = ["method", *axes, *(f"{name}_used" if name in axes else name for name in columns)]
        data = [[method, *self.points[point].values(), *values] for (method, point), values in rows]
        return pd.DataFrame(data, columns=names)
