"""The coarsest grid that is worth running, for a ladder of pilots and for the levels of multilevel Monte Carlo."""

import math

from trcv.errors import SimulationError
from trcv.kernels.engine import Engine
from trcv.problems.regularity import regularity
from trcv.simulation.failures import despite_more_steps

_STABLE = 1.6  # |λ|Δ, a little inside the edge of stability at 2


def steps_to_resolve(engine: Engine) -> int:
    """The fewest steps that pass through the engine's knots and see how the coefficients vary in time."""
    return _multiple(engine, regularity(engine.model).time.steps_to_resolve)


def steps_to_be_stable(engine: Engine) -> int:
    """The fewest steps that are stable where the paths begin. Later on, the rates may be faster or slower."""
    grid = engine.coarsest
    if engine.is_exact:
        return grid.steps
    multiple = round(regularity(engine.model).fastest_rate * grid.lengths.max() / _STABLE)
    return grid.steps * max(1, min(multiple, 2**60))


def _multiple(engine: Engine, steps: int) -> int:
    return engine.coarsest.steps * math.ceil(steps / engine.coarsest.steps)


def out_of_steps(error: SimulationError, engine: Engine, tried: int, most: int) -> SimulationError:
    """The failure of the finest grid that was tried, with the steps that it would take where that is known."""
    needed = steps_to_be_stable(engine)
    if needed < tried:
        return SimulationError(f"{despite_more_steps(error)} The finest had {tried:,} steps.")
    remedy = "Use a larger max_seconds" if needed <= most else f"The limit is {most:,}. Use a shorter horizon"
    return SimulationError(
        f"The equation is stiff: its fastest rate is {regularity(engine.model).fastest_rate:.3g}, so the scheme is "
        f"stable only from about {needed:,} steps on, and it exploded on {tried:,}. {remedy}, or replace the fast "
        "state by its equilibrium."
    )
