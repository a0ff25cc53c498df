"""A study of repeated runs, of several methods at several points. Complexity studies and sweeps are such."""

import contextlib
import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import msgspec
import numpy as np
import pandas as pd

from trcv.errors import StudyFileError, TrcvError
from trcv.estimators import METHODS
from trcv.notices import Notice
from trcv.problems import Problem
from trcv.studies.repeated import summary
from trcv.studies.repeated.agenda import Agenda
from trcv.studies.running.runner import Runner
from trcv.studies.seeds import run_seed
from trcv.studies.storage.records import (
    Planning,
    Record,
    Reference,
    ReferenceRecord,
    Run,
    Sizing,
    Skip,
    Unaffordable,
    topic,
)
from trcv.studies.study import Study

Point = dict[str, float]
Cell = tuple[str, int]  # a method, and the index of a point

# The settings that are not options of estimate.
OWN_SETTINGS = ("methods", "vary", "repetitions", "seed", "reference", "error", "common_noise")
_RUN_FIELDS = tuple(name for name in Run.__struct_fields__ if name not in ("method", "point", "interval"))
_MISSED = {"constant-sample", "few-paths", "unseen-tail"}
RUN_COLUMNS = (*_RUN_FIELDS, "low", "high", "variance", "seconds", "error")


class RepeatedStudy(Study):
    """Subclasses say what the points are. The records give the tables, at any stage of the study."""

    unit = "runs"
    record_type = Run | Skip | Unaffordable | Sizing | Planning | ReferenceRecord

    @cached_property
    def points(self) -> list[Point]:
        raise NotImplementedError

    @cached_property
    def cells(self) -> list[Cell]:
        return [(method, point) for method in self.settings["methods"] for point in range(len(self.points))]

    def problem_at(self, point: int) -> Problem:
        return self.problem

    @cached_property
    def fixed_options(self) -> dict[str, Any]:
        """The settings that go to ``estimate``."""
        return {name: value for name, value in self.settings.items() if name not in OWN_SETTINGS}

    def options_at(self, point: int) -> dict[str, Any]:
        return self.fixed_options | self.points[point]

    def first_alike(self, point: int) -> int:
        """The first point with the same problem as ``point``. It holds the reference of them all."""
        return 0

    @cached_property
    def curves(self) -> list[list[Cell]]:
        """The sets of cells that share one plan, where each would else plan for itself."""
        return []

    @cached_property
    def sizings(self) -> dict[Cell, Sizing]:
        return {(record.method, record.point): record for record in self.records if isinstance(record, Sizing)}

    @cached_property
    def plannings(self) -> dict[str, Planning]:
        """By method, the planning of a study by budget."""
        return {record.method: record for record in self.records if isinstance(record, Planning)}

    def seed_of(self, cell: Cell, repetition: int) -> int:
        return run_seed(self.settings["seed"], cell[0], self.points[cell[1]], repetition)

    def place(self, point: int) -> str:
        """A point in words."""
        return ", ".join(f"{name} = {value:.6g}" for name, value in self.points[point].items())

    def cell_name(self, cell: Cell) -> str:
        return f"{METHODS[cell[0]].label} at {self.place(cell[1])}"

    def run_remaining(self, runner: Runner) -> None:
        Agenda(self).work_through(runner)

    def reusable_parts(self) -> dict[Hashable, Record]:
        runs = [record for record in self.records if isinstance(record, Run)]
        parts: dict[Hashable, Record] = {(self._point_keys[run.point], run.method, run.seed): run for run in runs}
        parts |= {self._planning_key(method): planning for method, planning in self.plannings.items()}
        return parts | {(self._whole_key, point): stored for point, stored in self.reference_records.items()}

    def reusing(self, find: Callable[[Hashable], Any]) -> Self:
        runs = [
            msgspec.structs.replace(run, point=point)
            for (method, point), repetition in itertools.product(self.cells, range(self.settings["repetitions"]))
            if (run := find((self._point_keys.get(point), method, self.seed_of((method, point), repetition))))
        ]
        others = [find(self._planning_key(method)) for method in self.settings["methods"]]
        others += [find((self._whole_key, point)) for point in range(len(self.points))]
        return replace(self, records=(*filter(None, others), *runs))

    @cached_property
    def _whole_key(self) -> Hashable:
        """All that a computed reference depends on: it is as precise as this very study needs."""
        return self.problem, repr(sorted(each for each in self.settings.items() if each[0] not in self.views))

    def _planning_key(self, method: str) -> Hashable:
        return self._point_keys.get(len(self.points) - 1), method, "planning", self.settings["seed"]

    def _shared_by_points(self) -> Hashable:
        """What a run depends on beyond its own point: a plan that points share depends on them all."""
        return (self.problem, repr(self.points)) if self.curves else None

    @cached_property
    def _point_keys(self) -> dict[int, Hashable]:
        """For each point, all that its runs depend on but the method and the seed."""
        keys: dict[int, Hashable] = {}
        others = self._shared_by_points()
        for point in range(len(self.points)):
            with contextlib.suppress(TrcvError):  # Running the study marks such a point as skipped, with the reason.
                keys[point] = (self.problem_at(point), repr(sorted(self.options_at(point).items())), others)
        return keys

    @cached_property
    def failures(self) -> dict[Cell, Skip]:
        """The skipped cells, each with its earliest failure: that does not depend on the order in which runs end."""
        skips = [record for record in self.records if isinstance(record, Skip)]
        skips.sort(key=lambda skip: skip.repetition or 0, reverse=True)
        earliest = {(skip.method, skip.point): skip for skip in skips}
        return {cell: earliest[cell] for cell in self.cells if cell in earliest}

    @cached_property
    def finished(self) -> dict[Cell, list[Run]]:
        """The runs by cell. A skipped cell has none: the runs that survive an explosion are a biased sample."""
        runs: dict[Cell, list[Run]] = {cell: [] for cell in self.cells if cell not in self.failures}
        for run in sorted((run for run in self.records if isinstance(run, Run)), key=lambda run: run.repetition):
            runs.get((run.method, run.point), []).append(run)
        return {cell: found for cell, found in runs.items() if found}

    @cached_property
    def reference_records(self) -> dict[int, ReferenceRecord]:
        return {record.point: record for record in self.records if isinstance(record, ReferenceRecord)}

    def reference_at(self, point: int) -> Reference | None:
        """The value that errors at ``point`` are measured against; None until it is known."""
        if (given := self.settings["reference"]) is not None:
            return msgspec.convert(given, Reference) if isinstance(given, dict) else Reference(given)
        stored = self.reference_records.get(self.first_alike(point))
        return None if stored is None else stored.reference

    @property
    def total(self) -> int:
        return len(self.cells) * self.settings["repetitions"]

    @property
    def done(self) -> int:
        """The runs that are finished or skipped."""
        return sum(map(len, self.finished.values())) + len(self.failures) * self.settings["repetitions"]

    @property
    def complete(self) -> bool:
        judged = all(self.first_alike(point) in self.reference_records for _, point in self.finished)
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
        expected = self._expected_errors()
        return {
            cell: summary.summarise(
                runs, self.reference_at(cell[1]) or self._why_no_reference(cell[1]), expected.get(cell)
            )
            for cell, runs in self.finished.items()
        }

    @cached_property
    def blind(self) -> np.ndarray:
        """For each row of the summary, whether some run missed what matters. Its error is then no scheme's bias."""
        codes = [{warning.code for run in runs for warning in run.warnings} for runs in self.finished.values()]
        return np.array([bool(each & _MISSED) for each in codes], dtype=bool)

    @cached_property
    def mostly_bias(self) -> pd.DataFrame:
        """The rows of the summary whose error is mostly bias, beyond chance and round-off, by a confirmed reference."""
        rows, references = self.summary, [self.reference_at(point) for _, point in self.finished]
        confirmed = np.array([bool(reference and reference.converged) for reference in references], dtype=bool)
        size = rows["bias"].abs()
        # The bound is the bias itself where that shows.
        clear = (rows["bias_bound"] == size) & (size > 1e-12 * rows["value"].abs())
        return rows[clear & (rows["bias_share"] > 0.5) & confirmed & ~self.blind]

    def _expected_errors(self) -> dict[Cell, dict[str, Any]]:
        """By cell, the columns that take the place of the observed errors."""
        return {}

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each method and point that has runs."""
        rows = [(cell, [row[name] for name in summary.COLUMNS]) for cell, row in self.statistics.items()]
        return self._table(summary.COLUMNS, rows).astype({"resolved": bool})

    @cached_property
    def skipped(self) -> pd.DataFrame:
        """A row for each method and point that has no result, with the reason."""
        return self._table(["reason"], [(cell, [skip.reason]) for cell, skip in self.failures.items()])

    def _own_warnings(self) -> Iterable[Notice]:
        for stored in self.reference_records.values():
            if stored.reason:
                yield Notice("no-reference", stored.reason)
            if stored.reference is not None and not stored.reference.converged:
                sentence = "The precision of a computed reference is not confirmed, so the RMSE is uncertain."
                yield Notice("reference-not-converged", sentence)
        runs = list(itertools.chain.from_iterable(self.finished.values()))
        counts, warned = Counter(run.method for run in runs), defaultdict(list)
        for run in runs:
            for subject, warning in {topic(warning): warning for warning in run.warnings}.items():
                warned[subject].append((run, warning))
        for (first, warning), *others in warned.values():
            methods = Counter([first.method, *(run.method for run, _ in others)])
            tally = ", ".join(
                f"{METHODS[name].label} in {methods[name]:,} of {counts[name]:,} runs" for name in methods
            )
            yield Notice(
                warning.code, f"{warning} ({tally}; first from {self.cell_name((first.method, first.point))}.)"
            )

    def check_records(self) -> None:
        cells, shared, seen = set(self.cells), set(itertools.chain.from_iterable(self.curves)), set()
        for record in self.records:
            if isinstance(record, ReferenceRecord):
                name = f"the reference of point {record.point}"
                belongs = record.point < len(self.points) and self.first_alike(record.point) == record.point
            elif isinstance(record, Planning):
                name, belongs = f"the planning of {record.method!r}", (record.method, 0) in cells
            elif isinstance(record, Sizing):
                name = f"the sizing of {record.method!r} at point {record.point}"
                belongs = (record.method, record.point) in shared and record.steps > 0 and record.testing_paths > 1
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

    def _outline(self) -> str:
        values = {name: len({point[name] for point in self.points}) for name in self.points[0]}
        axes = " × ".join(f"{count} value{'s' * (count > 1)} of {name}" for name, count in values.items())
        return f"{', '.join(self.settings['methods'])} at {axes}"

    def _why_no_reference(self, point: int) -> str:
        stored = self.reference_records.get(self.first_alike(point))
        return (stored and stored.reason) or "The reference is not computed yet, so there is no RMSE."

    def _table(self, columns: Any, rows: list[tuple[Cell, list[Any]]]) -> pd.DataFrame:
        axes = list(self.points[0])
        # A column gives way to an axis of its name. A sweep over steps has those asked for, and MLMC uses others.
        names = ["method", *axes]
        for name in columns:
            names.append(next(spelling for n in range(4) if (spelling := name + "_used" * n) not in names))
        data = [[method, *self.points[point].values(), *values] for (method, point), values in rows]
        return pd.DataFrame(data, columns=names)
