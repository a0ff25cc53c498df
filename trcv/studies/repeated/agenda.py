"""What is left to do in a study, how long it should take, and in which order to do it."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from trcv.errors import OptionError
from trcv.estimators import expected_seconds
from trcv.problems import Problem
from trcv.studies.repeated.reference import budget_for, precision_for
from trcv.studies.repeated.study import Cell, RepeatedStudy
from trcv.studies.repeated.tasks import REFUSALS, Job, ReferenceJob, RunJob
from trcv.studies.storage.records import Reference, Run, Skip, Yardstick


class Agenda:
    """The work left in ``study``. ``survey`` each of ``open_cells`` before asking for anything else."""

    def __init__(self, study: RepeatedStudy) -> None:
        self._study = study
        self._problems: dict[int, Problem] = {}  # by the first point that has each
        self._seconds: dict[Cell, float] = {}  # of one run
        self._refusals: dict[Cell, Exception] = {}
        self._finished = {(run.method, run.point, run.repetition) for run in study.records if isinstance(run, Run)}
        self._ends = dict.fromkeys(study.cells, study.settings["repetitions"])
        for skip in study.failures.values():
            self.give_up(skip)
        # A cell that failed in a later repetition stays open: an earlier one may fail too, and give the reason.
        refused = {cell for cell, skip in study.failures.items() if skip.repetition is None}
        self.open_cells = [] if study.complete else [cell for cell in study.cells if cell not in refused]

    def survey(self, cell: Cell) -> None:
        """Find how long a run of ``cell`` takes, or why it is refused. This may compile, and run a pilot."""
        method, point = cell
        try:
            self._seconds[cell] = expected_seconds(self._problem(point), method, **self._study.options_at(point))
        except REFUSALS as error:
            self._refusals[cell] = error

    def settled(self) -> list[Skip | Yardstick]:
        """The records that take no work: the cells refused, and the exact values."""
        errors = list(self._refusals.values())
        if len(errors) == len(self._study.cells) and all(isinstance(error, OptionError) for error in errors):
            raise errors[0]  # a mistake in the settings, and no finding of the study
        records: list[Skip | Yardstick] = [
            Skip(method=method, point=point, repetition=None, reason=str(error))
            for (method, point), error in self._refusals.items()
        ]
        for point in self._unjudged():
            if (exact := self._problem(point).reference) is not None:
                records.append(Yardstick(point=point, reference=Reference(exact)))
        return records

    def give_up(self, skip: Skip) -> None:
        """Drop the repetitions after one that failed."""
        cell = (skip.method, skip.point)
        self._ends[cell] = min(self._ends[cell], skip.repetition or 0)

    def runs(self, first: int = 0, end: int | None = None) -> Iterator[RunJob]:
        """A round of every cell, cheapest first, and then the next round.

        So every point has a result early, and a busy spell of the machine does not fall on one point alone.
        """
        cells = sorted(self._seconds, key=self._seconds.__getitem__)
        for repetition in range(first, end or self._study.settings["repetitions"]):
            for cell in cells:
                if repetition < self._ends[cell] and (*cell, repetition) not in self._finished:
                    method, point = cell
                    seed = self._study.seed_of(cell, repetition)
                    yield RunJob(self._problem(point), method, point, repetition, seed, self._study.options_at(point))

    def references(self, study: RepeatedStudy) -> Iterator[ReferenceJob]:
        """The references to compute, as precise as the first round of ``study`` shows that they must be."""
        first_round = defaultdict(list)
        for record in study.records:
            if isinstance(record, Run) and record.repetition == 0:
                first_round[study.first_alike(record.point)].append(record)
        for point, budget in self.budgets.items():
            if point in first_round:
                precision = precision_for(first_round[point])
                yield ReferenceJob(self._problem(point), point, precision, study.settings["seed"], budget)

    @cached_property
    def budgets(self) -> dict[int, float]:
        """The seconds allowed for each reference that must be computed."""
        seconds = {point: 0.0 for point in self._unjudged() if self._problem(point).reference is None}
        for (_, point), run_seconds in self._seconds.items():
            if (first := self._study.first_alike(point)) in seconds:
                seconds[first] += run_seconds * self._study.settings["repetitions"]
        return {point: budget_for(total) for point, total in seconds.items()}

    def runs_left(self) -> dict[Cell, int]:
        return {
            cell: sum((*cell, repetition) not in self._finished for repetition in range(self._ends[cell]))
            for cell in self._seconds
        }

    def seconds(self) -> float:
        """The modelled one-core seconds of all that was left at the start, with references at their allowance."""
        runs = sum(self._seconds[cell] * count for cell, count in self.runs_left().items())
        return runs + sum(self.budgets.values())

    def seconds_of(self, job: Job) -> float:
        return job.seconds if isinstance(job, ReferenceJob) else self._seconds[job.method, job.point]

    def _unjudged(self) -> list[int]:
        """The points that are to hold a reference, and have none yet."""
        if self._study.settings["reference"] is not None:
            return []
        return sorted({self._study.first_alike(point) for _, point in self._seconds} - self._study.yardsticks.keys())

    def _problem(self, point: int) -> Problem:
        first = self._study.first_alike(point)
        if first not in self._problems:
            self._problems[first] = self._study.problem_at(first)
        return self._problems[first]
