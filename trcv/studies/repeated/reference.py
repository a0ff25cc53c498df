"""The value that a study measures its errors against."""

import math
from collections.abc import Callable, Iterable

from trcv.estimators import Progress, Result, estimate, expected_seconds
from trcv.problems import Problem
from trcv.studies.seeds import run_seed
from trcv.studies.storage.records import Reference, Run

# An RMSE is given only if it is at least this many times the reference's error.
RESOLUTION = 3
# A reference is asked to be this many times as precise as the most precise run, which leaves a margin over RESOLUTION.
SHARPNESS = 5
# A study spends as much on a reference as on the runs that it judges, within these seconds of one core.
LEAST_SECONDS, MOST_SECONDS = 2.0, 256.0
# A reference that is expected to fit its seconds gets this factor of slack: if the clock cut it short on a busy
# machine, the study would not give the same numbers twice.
_SLACK = 8


def reference_for(
    problem: Problem,
    precision: float,
    *,
    seed: int = 1,
    seconds: float = 60.0,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Reference:
    """The exact value, or else one computed to an RMSE of ``precision``, or as near as about ``seconds`` allow."""
    if problem.reference is not None:
        return Reference(problem.reference)
    fits = expected_seconds(problem, "auto", eps=precision, max_seconds=_SLACK * seconds) <= seconds
    result = estimate(
        problem,
        "auto",
        eps=precision,
        max_seconds=_SLACK * seconds if fits else seconds,
        seed=run_seed(seed, "reference", {}, 0),
        workers=workers,
        progress=progress,
    )
    return reference_from(result, precision)


def reference_from(result: Result, precision: float = 0.0) -> Reference:
    """A run's estimate as a reference. ``precision`` is the RMSE that it was asked for, if any."""
    error = math.hypot(result.std_error, result.bias or 0.0)
    # An unconfirmed run may have seen too little to know its own error.
    return Reference(result.value, error if result.converged else max(error, precision), False, result.converged)


def precision_for(runs: Iterable[Run]) -> float:
    """The precision at which a reference resolves these runs' errors, as no RMSE is below the noise."""
    floors = []
    for run in runs:
        scale = max(abs(run.value), math.sqrt(run.payoff_variance)) or 1.0
        # A run without noise has only its bias, of unknown size.
        floors.append(run.std_error if run.std_error > 1e-12 * scale else 1e-4 * scale)
    return min(floors) / SHARPNESS


def budget_for(run_seconds: float) -> float:
    """The seconds for the reference of runs that are expected to take ``run_seconds``."""
    return 2.0 ** math.ceil(math.log2(min(max(run_seconds, LEAST_SECONDS), MOST_SECONDS)))
