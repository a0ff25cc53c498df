"""The step of a path at which the decay shows most clearly."""

import numpy as np

from trcv.errors import SimulationError
from trcv.kernels.engine import Engine
from trcv.problems import Problem
from trcv.schemes import usable_scheme
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream
from trcv.simulation.paths import draw_paths
from trcv.studies.decay import grids

_PATHS = 512
_OFTEN = 0.05  # of the paths


def needs_search(problem: Problem) -> bool:
    """Return whether the payoff reads the path only on dates, so that it may be settled long before the horizon."""
    model = grids.measured_model(problem)
    functions = model.observables.path_functions
    reads_the_end = model.observables.payoff.has(*model.dynamics.states)
    return bool(functions) and all(function.dated for function in functions) and not reads_the_end


def clearest_position(problem: Problem, scheme: str) -> float:
    """Return the last time at which a step often changes the payoff, as a share of the horizon.

    The later the step, the less later noise blurs its coefficients. But once nearly all paths have passed their
    maximum, or met their condition, there is nothing left to measure.
    """
    if not needs_search(problem):
        return 1.0
    model, counts = grids.measured_model(problem), grids.default_steps(problem)
    engine, steps = Engine(model, usable_scheme(model, scheme)[0]), counts[len(counts) // 2]
    with RunContext(0, 1) as context:
        try:
            paths = draw_paths(engine, IncrementStream(context, engine.layout, steps, gaussian=False), 0, _PATHS)
        except SimulationError:  # the study meets the same failure, and reports it
            return 1.0
        so_far = np.nan_to_num([engine.payoff(states).copy() for states in paths.states])
    shares = np.mean(so_far[1:] != so_far[:-1], axis=1)
    last = np.flatnonzero(shares >= min(_OFTEN, shares.max()))[-1]
    return grids.end_of(problem, steps, int(last) + 1) / problem.horizon
