"""The units of a study's work. Each is a pure function of plain data, so it gives the same record anywhere."""

import threading
from dataclasses import dataclass
from typing import Any

from trcv.errors import OptionError, OutOfReachError, ProblemError, SimulationError
from trcv.estimators import Progress, estimate
from trcv.problems import Problem
from trcv.studies.repeated.reference import reference_for
from trcv.studies.storage.environment import Environment, current_environment
from trcv.studies.storage.records import LARGEST, Run, Skip, Yardstick

# What ends one point of a study, and not the whole.
REFUSALS = (OutOfReachError, SimulationError, OptionError, ProblemError)

# Roughly the share of a run that lies before each phase, and in it.
_PHASES = {"training": (0.0, 0.4), "testing": (0.4, 0.6)}


class Stopped(Exception):
    """Ends a run whose study has stopped."""


class Watch:
    """The line between a study and one of its runs: how far the run is, and whether it should stop."""

    def __init__(self, stop: threading.Event | None = None) -> None:
        self._stop = stop or threading.Event()
        self.phase = ""
        self.fraction = 0.0

    def __call__(self, progress: Progress) -> None:
        if self._stop.is_set():
            raise Stopped
        before, share = _PHASES.get(progress.phase, (0.0, 0.0))
        self.phase, self.fraction = progress.phase, max(self.fraction, before + share * progress.fraction)

    def __reduce__(self) -> tuple[Any, ...]:
        return Watch, ()  # the line does not reach another process, where a run that has begun goes on to its end


@dataclass(frozen=True)
class RunJob:
    problem: Problem
    method: str
    point: int
    repetition: int
    seed: int
    options: dict[str, Any]

    def record(self, workers: int, watch: Watch) -> Run | Skip:
        place: dict[str, Any] = {"method": self.method, "point": self.point, "repetition": self.repetition}
        try:
            result = estimate(
                self.problem, self.method, **self.options, seed=self.seed, workers=workers, progress=watch
            )
            _check_range(*result.interval, result.std_error, result.payoff_variance, result.bias or 0.0)
        except REFUSALS as error:
            return Skip(**place, reason=str(error))
        return Run.of(result, **place)


@dataclass(frozen=True)
class ReferenceJob:
    problem: Problem
    point: int
    precision: float
    seed: int
    seconds: float

    def record(self, workers: int, watch: Watch) -> Yardstick:
        try:
            reference = reference_for(
                self.problem,
                self.precision,
                seed=self.seed,
                seconds=self.seconds,
                workers=workers,
                progress=watch,
            )
            _check_range(reference.value, reference.error)
        except REFUSALS as error:
            reason = f"No reference could be computed, so there is no RMSE. {error}"
            return Yardstick(point=self.point, reference=None, reason=reason)
        return Yardstick(point=self.point, reference=reference)


Job = RunJob | ReferenceJob


def perform(job: Job, workers: int, watch: Watch) -> tuple[Run | Skip | Yardstick, Environment]:
    """What an executor is handed."""
    return job.record(workers, watch), current_environment()


def _check_range(*numbers: float) -> None:
    if not all(abs(number) <= LARGEST for number in numbers):
        raise SimulationError(
            f"The estimate or its variance is above {LARGEST:g}. "
            "Take more steps if the paths explode, or rescale the payoff."
        )
