"""The work of a study by budget: each method is planned once, and then run at every budget.

- Fitting known means' weights or a mixture of drifts counts as planning. A control variate is always fitted, with a
  quarter of what the smallest fit leaves of each run.
- The noise is scaled to the Var f that all plain paths on its grid measure together. The pilots' bias gives way where
  the runs' errors rule it out. With no exact value, ``auto`` computes a reference in twice the largest budget.
- A resumed study measures its plans again from the seed, once in each process that runs a part of it.
"""

import bisect
import functools
import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from trcv.errors import OptionError
from trcv.estimators import METHODS, Options, Result, estimate
from trcv.estimators.budgets import Ingredients, ingredients, run_at
from trcv.problems import Problem
from trcv.studies.repeated import tasks
from trcv.studies.repeated.reference import reference_from
from trcv.studies.running.progress import TaskProgress
from trcv.studies.running.runner import Runner, Task
from trcv.studies.seeds import run_seed
from trcv.studies.storage.records import Planning, Record, Reference, ReferenceRecord, Run, Skip

if TYPE_CHECKING:
    from trcv.studies.complexity import ComplexityStudy
    from trcv.studies.repeated.study import Cell

_REFERENCE = 2.0  # times the largest budget, for a value that is not known exactly
_ROUGH_SECONDS = 1.0  # of first runs that are kept together, so that the first result holds every method


def planned(study: "ComplexityStudy", method: str, workers: int | None = None, progress: Any = None) -> Ingredients:
    """The method's ingredients, measured for the study's largest budget."""
    return ingredients(*_arguments(study, method), workers, progress)


class BudgetAgenda:
    """The work left in ``study``. The budgets say how long it takes, so it needs no pilots to begin."""

    def __init__(self, study: "ComplexityStudy") -> None:
        self._study, self._largest = study, study.settings["budget"][-1]
        self._finished = {(run.method, run.point, run.repetition) for run in study.records if isinstance(run, Run)}
        self._ends = dict.fromkeys(study.cells, study.settings["repetitions"])
        self._ends |= {cell: skip.repetition or 0 for cell, skip in study.failures.items()}

    def work_through(self, runner: Runner) -> None:
        study, left = self._study, list(self._runs_left(range(self._study.settings["repetitions"])))
        unplanned = dict.fromkeys(cell[0] for cell, _ in left if cell[0] not in study.plannings)
        plans = [
            Task(f"Planning {METHODS[name].label}", functools.partial(_plan, *_arguments(study, name)), self._largest)
            for name in unplanned
        ]
        known, references = self._reference()
        seconds = sum(task.seconds for task in [*plans, *references]) + sum(self._budget(cell) for cell, _ in left)
        runner.begin(seconds, *known, tasks=len(left) + len(plans))
        first = list(self._runs(range(1)))
        count = bisect.bisect(list(itertools.accumulate(task.seconds for task in first)), _ROUGH_SECONDS)
        runner.perform([*plans, *first[:count]], self._heed, together=True)
        self._refuse_a_mistake(runner.study)
        rounds = range(1, study.settings["repetitions"])
        runner.perform(itertools.chain(first[count:], references, self._runs(rounds)), self._heed)

    def _refuse_a_mistake(self, study: "ComplexityStudy") -> None:
        """Options that no method can use are a mistake in the settings, and no finding of the study."""
        plannings = study.plannings.values()
        if len(plannings) == len(study.settings["methods"]) and all(each.mistake for each in plannings):
            raise OptionError(next(iter(plannings)).mistake)

    def _budget(self, cell: "Cell") -> float:
        return self._study.points[cell[1]]["budget"]

    def _heed(self, record: Record) -> float:
        """Drop the repetitions after one that failed, and return the seconds that this saves."""
        if not isinstance(record, Skip):
            return 0.0
        cell, failed = (record.method, record.point), record.repetition or 0
        dropped, self._ends[cell] = max(0, self._ends[cell] - failed - 1), min(self._ends[cell], failed)
        return dropped * self._budget(cell)

    def _runs_left(self, repetitions: range) -> Iterator[tuple["Cell", int]]:
        """A round of every cell, and then the next. The first begins with the smallest budget; the others end so."""
        for repetition in repetitions:
            for cell in sorted(self._study.cells, key=self._budget, reverse=repetition > 0):
                if repetition < self._ends[cell] and (*cell, repetition) not in self._finished:
                    yield cell, repetition

    def _runs(self, repetitions: range) -> Iterator[Task]:
        study = self._study
        for cell, repetition in self._runs_left(repetitions):
            place = {"point": cell[1], "repetition": repetition, "method": cell[0]}
            own = place, self._budget(cell), study.seed_of(cell, repetition)
            work = functools.partial(_run, *_arguments(study, cell[0]), *own)
            label = f"{study.cell_name(cell)}, repetition {repetition + 1} of {study.settings['repetitions']}"
            yield Task(label, work, self._budget(cell))

    def _reference(self) -> tuple[list[Record], list[Task]]:
        """The exact value as a record, or else the task that computes one; neither if the study has it."""
        study = self._study
        if study.settings["reference"] is not None or study.reference_records or study.complete:
            return [], []
        if study.problem.reference is not None:
            return [ReferenceRecord(point=0, reference=Reference(study.problem.reference))], []
        seconds = _REFERENCE * self._largest
        work = functools.partial(_reference, study.problem, seconds, study.settings["seed"])
        return [], [Task("Computing a reference value", work, seconds)]


def _arguments(study: "ComplexityStudy", method: str) -> tuple[Problem, str, Options, int]:
    """All that a method's plan depends on. Methods share the seed, and so a measurement of the bias."""
    options = Options(**study.options_at(len(study.points) - 1))
    return study.problem, method, options, run_seed(study.settings["seed"], "planning", {}, 0)


def _plan(problem: Problem, method: str, options: Options, seed: int, workers: int, progress: TaskProgress) -> Planning:
    try:
        found = ingredients(problem, method, options, seed, workers, progress)
    except tasks.REFUSALS as error:  # each of its runs meets the same refusal, and keeps the reason
        return Planning(method=method, mistake=str(error) if isinstance(error, OptionError) else "")
    return Planning(method=method, seconds=found.seconds, bias_seconds=found.bias.seconds)


def _run(
    problem: Problem,
    method: str,
    options: Options,
    planning_seed: int,
    place: dict[str, Any],
    budget: float,
    seed: int,
    workers: int,
    progress: TaskProgress,
) -> Run | Skip:
    def result() -> Result:
        found = ingredients(problem, method, options, planning_seed, workers, progress)
        return run_at(found, budget, seed, workers, progress)

    done = tasks.record(result, place, progress)
    # That the smallest budgets pay for no fit is in the nature of things, but a method must have some result.
    return Skip(**place, reason=done.reason) if isinstance(done, Skip) and budget == options.budget else done


def _reference(problem: Problem, seconds: float, seed: int, workers: int, progress: TaskProgress) -> ReferenceRecord:
    def compute() -> Reference:
        own = run_seed(seed, "reference", {}, 0)
        return reference_from(estimate(problem, "auto", budget=seconds, seed=own, workers=workers, progress=progress))

    return tasks.record_reference(compute, 0)
