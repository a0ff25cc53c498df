"""Whole paths, with the state after every step: for training, and for looking at."""

from dataclasses import dataclass

import numpy as np

from trcv.checks import whole_number
from trcv.kernels.engine import Engine
from trcv.kernels.scratch import borrow
from trcv.problems import Problem
from trcv.schemes import usable_scheme
from trcv.simulation.context import RunContext
from trcv.simulation.costs import require_memory
from trcv.simulation.failures import checked_advance, checked_payoff, require_stable
from trcv.simulation.increments import IncrementStream, as_columns


@dataclass(frozen=True)
class Paths:
    states: np.ndarray  # (steps + 1, d, paths)
    noise: np.ndarray  # (steps, rows, paths)
    payoffs: np.ndarray


def draw_paths(engine: Engine, noise: IncrementStream, first: int, count: int) -> Paths:
    """The paths from number ``first`` on. This thread's next call overwrites the states."""
    outcomes = as_columns(noise.draw(first, count), count)
    states = _states(engine, outcomes)
    if first == 0:
        require_stable(engine, states[-1, :, :64], len(outcomes))
    return Paths(states, outcomes, checked_payoff(engine, states[-1], len(outcomes)))


def _states(engine: Engine, outcomes: np.ndarray) -> np.ndarray:
    steps = len(outcomes)
    states = borrow("paths", (steps + 1, len(engine.start), outcomes.shape[2]))
    states[0] = engine.start[:, None]
    for step in range(steps):
        checked_advance(engine, states[step], outcomes[step], step, steps, out=states[step + 1])
    return states


def sample_paths(problem: Problem, *, scheme: str, steps: int, paths: int, seed: int) -> np.ndarray:
    """A few paths with Gaussian increments, as (steps + 1, d, paths)."""
    steps, paths = whole_number("steps", steps, 1), whole_number("paths", paths, 1)
    engine = Engine(problem, usable_scheme(problem, scheme)[0])
    require_memory(
        3 * steps * max(paths, 64) * (problem.dimension + engine.outcomes.rows), "The paths", "Ask for fewer."
    )
    with RunContext(seed) as context:
        noise = IncrementStream(context, engine.outcomes, steps, gaussian=True)
        return _states(engine, as_columns(noise.draw(0, paths), paths)).copy()
