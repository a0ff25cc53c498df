"""What is left to do in a repeated study, how long it should take, and in which order to do it."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from trcv.errors import OptionError
from trcv.estimators import expected_seconds
from trcv.problems import Problem
from trcv.studies.repeated import sharing, tasks
from trcv.studies.repeated.reference import budget_for, precision_for
from trcv.studies.running.runner import Runner, Task
from trcv.studies.seeds import run_seed
from trcv.studies.storage.records import Record, Reference, ReferenceRecord, Run, Sizing, Skip

if TYPE_CHECKING:
    from trcv.studies.repeated.study import Cell, RepeatedStudy


class Agenda:
    """The work left in ``study``."""

    def __init__(self, study: "RepeatedStudy") -> None:
        self._study, self._repetitions = study, study.settings["repetitions"]
        self._problem_at = functools.cache(study.problem_at)
        self._seconds: dict[Cell, float] = {}  # of one run
        self._refusals: dict[Cell, Exception] = {}
        self._finished = {(run.method, run.point, run.repetition) for run in study.records if isinstance(run, Run)}
        self._shared: dict[Cell, tuple[dict[str, Any], Sizing]] = {}  # the options of its curve, and its own sizing
        # A cell that failed goes on with its earlier repetitions: one of them may fail too, and give the reason.
        self._ends = dict.fromkeys(study.cells, self._repetitions)
        self._ends |= {cell: skip.repetition or 0 for cell, skip in study.failures.items()}

    def work_through(self, runner: Runner) -> None:
        study = self._study
        for cell in [] if study.complete else study.cells:
            if cell not in study.failures or study.failures[cell].repetition is not None:
                runner.prepare(Task(f"Planning {study.cell_name(cell)}", functools.partial(self.survey, cell)))
        left = [cell for cell, _ in self._runs_left(range(self._repetitions))]
        sizings = self._sizings(left)
        for curve in study.curves:  # all its runs take the largest sizes
            cells = [cell for cell in curve if cell in self._seconds]
            self._seconds |= dict.fromkeys(cells, max(map(self._seconds.__getitem__, cells), default=0.0))
        budgets = self._reference_budgets()
        seconds = sum(map(self._seconds.__getitem__, left)) + sum(task.seconds for task in sizings)
        runner.begin(seconds + sum(budgets.values()), *self._known(), tasks=len(left))
        runner.perform(sizings, self._heed)
        self._share(runner.study)
        first_rounds = 1 if budgets else 0  # The first round shows how precise the references must be.
        runner.perform(self._runs(range(first_rounds)), self._heed)
        later = self._runs(range(first_rounds, self._repetitions))
        runner.perform(itertools.chain(self._references(runner.study, budgets), later), self._heed)

    def survey(self, cell: "Cell", *_: object) -> None:
        """Find how long a run of ``cell`` takes, or why it is refused. This may compile, and run a pilot."""
        method, point = cell
        try:
            self._seconds[cell] = expected_seconds(self._problem(point), method, **self._study.options_at(point))
        except tasks.REFUSALS as error:
            self._refusals[cell] = error

    def _known(self) -> list[Record]:
        """The records that take no work: the cells refused, and the exact values."""
        errors = list(self._refusals.values())
        if len(errors) == len(self._study.cells) and all(isinstance(error, OptionError) for error in errors):
            raise errors[0]  # This is a mistake in the settings, and no finding of the study.
        records: list[Record] = [
            Skip(method=method, point=point, repetition=None, reason=str(error))
            for (method, point), error in self._refusals.items()
        ]
        for point in self._points_without_reference():
            if (exact := self._problem(point).reference) is not None:
                records.append(ReferenceRecord(point=point, reference=Reference(exact)))
        return records

    def _heed(self, record: Record) -> float:
        """Drop the repetitions after one that failed, and return the seconds that this saves."""
        if not isinstance(record, Skip):
            return 0.0
        cell, failed = (record.method, record.point), record.repetition or 0
        dropped = max(0, self._ends[cell] - failed - (record.repetition is not None))
        self._ends[cell] = min(self._ends[cell], failed)
        return dropped * self._seconds[cell]

    def _sizings(self, left: list["Cell"]) -> list[Task]:
        """The runs that must size a curve before any of those ``left`` on it can begin."""
        study, waiting, found = self._study, set(left), []
        for cell in itertools.chain.from_iterable(curve for curve in study.curves if waiting.intersection(curve)):
            if cell in self._seconds and cell not in study.sizings:
                seed = run_seed(study.settings["seed"], f"sizing {cell[0]}", study.points[cell[1]], 0)
                options = study.options_at(cell[1]) | {"seed": seed}
                work = functools.partial(sharing.size, self._problem(cell[1]), *cell, options)
                found.append(Task(f"Sizing {study.cell_name(cell)}", work, self._seconds[cell]))
        return found

    def _share(self, study: "RepeatedStudy") -> None:
        for curve in study.curves:
            if sizings := {cell: study.sizings[cell] for cell in curve if cell in study.sizings}:
                options = sharing.shared_options(study.options_at(curve[0][1]), list(sizings.values()))
                self._shared |= {cell: (options, own) for cell, own in sizings.items()}

    def _runs_left(self, repetitions: range) -> Iterator[tuple["Cell", int]]:
        """A round of every cell, and then the next round.

        So every point has a result early, and a busy spell of the machine does not fall on one point alone. The first
        round begins with the cheapest. The others end with it, so that no long run is left to one core at the end.
        """
        for repetition in repetitions:
            for cell in sorted(self._seconds, key=self._seconds.__getitem__, reverse=repetition > 0):
                if repetition < self._ends[cell] and (*cell, repetition) not in self._finished:
                    yield cell, repetition

    def _runs(self, repetitions: range) -> Iterator[Task]:
        for cell, repetition in self._runs_left(repetitions):
            place = {"method": cell[0], "point": cell[1], "repetition": repetition}
            options, seed = self._study.options_at(cell[1]), {"seed": self._study.seed_of(cell, repetition)}
            work = functools.partial(tasks.run, self._problem(cell[1]), place, options | seed)
            if cell in self._shared:
                shared, own = self._shared[cell]
                work = functools.partial(sharing.run, self._problem(cell[1]), place, shared | seed, own, options["eps"])
            label = f"{self._study.cell_name(cell)}, repetition {repetition + 1} of {self._repetitions}"
            yield Task(label, work, self._seconds[cell])

    def _references(self, study: "RepeatedStudy", budgets: dict[int, float]) -> Iterator[Task]:
        """The references to compute, as precise as the first round of ``study`` shows that they must be."""
        first_round = defaultdict(list)
        for record in study.records:
            if isinstance(record, Run) and record.repetition == 0:
                first_round[study.first_alike(record.point)].append(record)
        for point, budget in budgets.items():
            if point in first_round:
                asked = precision_for(first_round[point]), study.settings["seed"], budget
                work = functools.partial(tasks.compute_reference, self._problem(point), point, *asked)
                yield Task("Computing a reference value", work, budget)

    def _reference_budgets(self) -> dict[int, float]:
        """The seconds allowed for each reference that must be computed."""
        seconds = {point: 0.0 for point in self._points_without_reference() if self._problem(point).reference is None}
        for (_, point), run_seconds in self._seconds.items():
            if (first := self._study.first_alike(point)) in seconds:
                seconds[first] += run_seconds * self._repetitions
        return {point: budget_for(total) for point, total in seconds.items()}

    def _points_without_reference(self) -> list[int]:
        if self._study.settings["reference"] is not None:
            return []
        return sorted({self._study.first_alike(point) for _, point in self._seconds} - {*self._study.reference_records})

    def _problem(self, point: int) -> Problem:
        return self._problem_at(self._study.first_alike(point))
