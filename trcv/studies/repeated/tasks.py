"""The work of a repeated study: one run, and one computed reference."""

from collections.abc import Callable
from typing import Any

from trcv.errors import OptionError, OutOfReachError, ProblemError, SimulationError
from trcv.estimators import Result, estimate
from trcv.estimators.budgets import TooSmallError
from trcv.problems import Problem
from trcv.simulation.resources.memory import MemoryLimitError
from trcv.studies.repeated.reference import reference_for
from trcv.studies.running.progress import TaskProgress
from trcv.studies.storage.records import LARGEST, Reference, ReferenceRecord, Run, Skip, Unaffordable

# What ends one point of a study, and not the whole.
REFUSALS = (OutOfReachError, SimulationError, OptionError, ProblemError, MemoryLimitError)


def run(
    problem: Problem,
    place: dict[str, Any],
    options: dict[str, Any],
    workers: int,
    progress: TaskProgress,
    method: str | None = None,
) -> Run | Skip:
    """``place`` holds the point, the repetition and the method, unless that is given. ``options`` has the seed."""
    name = method or place["method"]
    return record(lambda: estimate(problem, name, **options, workers=workers, progress=progress), place, progress)


def record(compute: Callable[[], Result], place: dict[str, Any], progress: TaskProgress) -> Run | Skip:
    """The record of a run, or of why it was refused."""
    try:
        result = compute()
        _check_range(*result.interval, result.std_error, result.payoff_variance, result.bias or 0.0)
    except REFUSALS as error:
        return (Unaffordable if isinstance(error, TooSmallError) else Skip)(**place, reason=str(error))
    progress.on_result(result)
    return Run.of(result, **place)


def compute_reference(
    problem: Problem, point: int, precision: float, seed: int, seconds: float, workers: int, progress: TaskProgress
) -> ReferenceRecord:
    return record_reference(
        lambda: reference_for(problem, precision, seed=seed, seconds=seconds, workers=workers, progress=progress), point
    )


def record_reference(compute: Callable[[], Reference], point: int) -> ReferenceRecord:
    """The record of a reference, or of why there is none."""
    try:
        reference = compute()
        _check_range(reference.value, reference.error)
    except REFUSALS as error:
        reason = f"No reference could be computed, so there is no RMSE to observe. {error}"
        return ReferenceRecord(point=point, reference=None, reason=reason)
    return ReferenceRecord(point=point, reference=reference)


def _check_range(*numbers: float) -> None:
    if not all(abs(number) <= LARGEST for number in numbers):
        raise SimulationError(
            f"The estimate or its variance is above {LARGEST:g}. "
            "Take more steps if the paths explode, or rescale the payoff."
        )
