"""The problems and the step counts on which the decay can be measured."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from trcv.errors import OptionError
from trcv.formulas.special import Positive, Select
from trcv.kernels.engine import Engine
from trcv.problems import Dynamics, Model, Problem
from trcv.problems.reading.keys import Wall
from trcv.schemes import SCHEMES
from trcv.schemes.clock import Clock
from trcv.schemes.grid import TimeGrid
from trcv.simulation.sampling import why_gaussian

MAX_STEPS = 2048
_FEWEST_BY_DEFAULT, _DEFAULT_COUNTS = 16, 5
_EXTREMES_AND_CONDITIONS = ("path_max", "path_min", "ever", "first_time")


class SchemeRefused(OptionError):
    """The scheme has no coefficients on this problem, and another one has."""


@lru_cache(maxsize=16)
def measured_model(problem: Problem) -> Model:
    """Return the problem's own model, or its dated version if it watches the path between the steps.

    Watching takes a Brownian bridge, and the terms are those of discrete increments, which have none. The dated version
    looks at the path at time 0 and at 16 or more dates, among them the payoff's own. Its walls absorb only the paths
    that end a step on them.
    """
    model = problem.model
    if reason := why_gaussian(model):
        instead = "give a horizon and use first_time in place of until" if model.stopping else "fix what is drawn"
        raise OptionError(
            f"{reason} The coefficients belong to discrete ones, so they cannot be measured. The other studies work. "
            f"For the coefficients of a similar problem, {instead}."
        )
    if not _is_bridged(model):
        return model
    grid = _grid_through_dates(model)
    dates = np.append(0.0, grid.with_steps(grid.steps << ((_FEWEST_BY_DEFAULT - 1) // grid.steps).bit_length()).ends)
    functions, all_dates = list(model.observables.path_functions), list(model.dates)
    for place, function in enumerate(functions):
        if function.kind in _EXTREMES_AND_CONDITIONS and not function.dated:
            functions[place], all_dates[place] = replace(function, dated=True), dates
    observables = replace(model.observables, path_functions=tuple(functions))
    return replace(model, dynamics=_absorbing_at_steps(model.dynamics), observables=observables, dates=tuple(all_dates))


def _absorbing_at_steps(dynamics: Dynamics) -> Dynamics:
    """Turn each absorbing wall into a bound at which the state's drift and noise vanish, so that the state stays."""
    drift, diffusion = list(dynamics.drift), list(dynamics.diffusion)
    for side, bounds, kinds in ((1, dynamics.lower, dynamics.at_lower), (-1, dynamics.upper, dynamics.at_upper)):
        for i in (i for i, kind in enumerate(kinds) if kind == "absorb"):
            is_free = Positive(side * (dynamics.states[i] - bounds[i]))
            drift[i], *row = (each and Select(is_free, each, 0) for each in (drift[i], *diffusion[i]))
            diffusion[i] = tuple(row)

    def clamping(kinds: tuple[Wall, ...]) -> tuple[Wall, ...]:
        return tuple("clamp" if kind == "absorb" else kind for kind in kinds)

    at_lower, at_upper = clamping(dynamics.at_lower), clamping(dynamics.at_upper)
    return replace(dynamics, drift=tuple(drift), diffusion=tuple(diffusion), at_lower=at_lower, at_upper=at_upper)


def added_dates(problem: Problem) -> int:
    """Return the number of dates after time 0 that the dated version has got, or 0 if the problem needs none."""
    pairs = zip(measured_model(problem).dates, problem.dates, strict=True)
    return max((len(dates) - 1 for dates, own in pairs if len(dates) > len(own)), default=0)


def _is_bridged(model: Model) -> bool:
    may_be = model.observables.path_functions or model.dynamics.has_walls
    return bool(may_be) and Engine(model, SCHEMES["euler"]).system.bridged


def _grid_through_dates(model: Model) -> TimeGrid:
    if not model.observables.path_functions:
        return TimeGrid.through(np.array([0.0, model.horizon]))
    return Clock(model, planned=False, scheme=SCHEMES["euler"]).coarsest


@lru_cache(maxsize=16)
def coarsest_grid(problem: Problem) -> TimeGrid:
    """The grid through the payoff's dates. On its multiples every step shrinks in proportion, as a slope needs."""
    return _grid_through_dates(measured_model(problem))


def require_measurable(problem: Problem, scheme: str) -> None:
    model = measured_model(problem)
    if _is_bridged(model):
        raise OptionError(
            "The coefficients cannot be measured on paths that must be watched between their steps. That takes "
            "Gaussian increments, and the coefficients belong to discrete ones. The multilevel diagnostics work."
        )
    fitted = SCHEMES[scheme].fitted_to(model)
    if fitted.needs_gaussian or fitted.order < SCHEMES[scheme].order:
        reason = fitted.needs_gaussian or "The tailored scheme mixes orders 1 and 2 here, as a coefficient has a kink."
        raise SchemeRefused(
            f"The coefficients belong to discrete increments and to one order, and cannot be measured here. {reason} "
            "Use the order-2 scheme, or Euler's."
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
