"""The problems and the step counts on which the decay can be measured."""

from functools import lru_cache

import numpy as np

from trcv.errors import OptionError
from trcv.kernels.engine import Engine
from trcv.problems import Problem
from trcv.schemes import SCHEMES
from trcv.schemes.clock import Clock
from trcv.schemes.grid import TimeGrid
from trcv.simulation.sampling import NEEDS_GAUSSIAN

MAX_STEPS = 2048
_FEWEST_BY_DEFAULT, _DEFAULT_COUNTS = 16, 5


@lru_cache(maxsize=16)
def coarsest_grid(problem: Problem) -> TimeGrid:
    """The grid through the payoff's dates. On its multiples every step shrinks in proportion, as a slope needs."""
    if not problem.observables.path_functions:
        return TimeGrid.through(np.array([0.0, problem.horizon]))
    return Clock(problem.model, planned=False, scheme=SCHEMES["euler"]).coarsest


def require_measurable(problem: Problem, scheme: str) -> None:
    fitted = SCHEMES[scheme].fitted_to(problem.model)
    if fitted.needs_gaussian or fitted.order < SCHEMES[scheme].order:
        reason = fitted.needs_gaussian or "The tailored scheme mixes orders 1 and 2 here, as a coefficient has a kink."
        raise OptionError(
            f"The coefficients belong to discrete increments and to one order, and cannot be measured here. {reason} "
            "Use the order-2 scheme, or Euler's."
        )
    may_bridge = problem.observables.path_functions or problem.dynamics.has_walls
    if may_bridge and Engine(problem.model, SCHEMES["euler"]).system.bridged:
        raise OptionError(
            f"The coefficients belong to discrete increments, and cannot be measured here. {NEEDS_GAUSSIAN} They can "
            "be measured where the path is read on dates (add dates=16 to a path function), for integrals, and with "
            "reflecting walls. The multilevel diagnostics have no such limit."
        )
    if 2 * (unit := coarsest_grid(problem).steps) > MAX_STEPS:
        raise OptionError(
            f"The payoff's dates take {unit:,} steps. A slope needs twice as many too, and the limit is {MAX_STEPS:,}. "
            "Measure the decay with fewer dates."
        )


def doublings(problem: Problem) -> list[int]:
    """The steps of the coarsest grid, twice as many, and so on up to the limit."""
    unit = coarsest_grid(problem).steps
    return [unit << power for power in range((MAX_STEPS // unit).bit_length())]


def default_steps(problem: Problem) -> list[int]:
    return [steps for steps in doublings(problem) if steps >= _FEWEST_BY_DEFAULT][:_DEFAULT_COUNTS]


def require_fitting(problem: Problem, counts: list[int]) -> None:
    unit = coarsest_grid(problem).steps
    if unfit := [steps for steps in counts if steps % unit]:
        raise OptionError(
            f"{unfit[0]:,} steps cannot be shared out between the payoff's dates so that all shrink alike, which a "
            f"slope needs. Use multiples of {unit:,}, such as {', '.join(map(str, default_steps(problem)))}, or leave "
            "the steps out."
        )


def step_at(problem: Problem, steps: int, position: float) -> int:
    """The step, counted from 1, that ends nearest to a share of the horizon."""
    if is_even(problem):
        return min(steps, max(1, round(position * steps)))
    return 1 + int(np.abs(coarsest_grid(problem).with_steps(steps).ends - position * problem.horizon).argmin())


def end_of(problem: Problem, steps: int, step: int) -> float:
    if is_even(problem):
        return step / steps * problem.horizon
    return float(coarsest_grid(problem).with_steps(steps).ends[step - 1])


@lru_cache(maxsize=16)
def is_even(problem: Problem) -> bool:
    lengths = coarsest_grid(problem).lengths
    return bool(np.ptp(lengths) <= 1e-9 * lengths.max())
