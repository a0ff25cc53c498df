"""What the formulas say of the grids that are worth running."""

import math

from trcv.errors import SimulationError
from trcv.estimators import tuning
from trcv.kernels.engine import Engine
from trcv.problems.regularity import regularity
from trcv.simulation.failures import despite_more_steps
from trcv.simulation.sampling import Sampling


def steps_to_resolve(engine: Engine) -> int:
    """The fewest steps that pass through the engine's knots and see how the coefficients vary in time."""
    unit = engine.coarsest.steps
    return unit * math.ceil(regularity(engine.model).time.steps_to_resolve / unit)


def steps_to_be_stable(engine: Engine) -> int:
    """The fewest steps that are stable where the paths begin. Later on, the rates may be faster or slower."""
    grid = engine.coarsest
    if engine.is_exact:
        return grid.steps
    return grid.steps * max(1, round(regularity(engine.model).fastest_rate * grid.lengths.max() / tuning.STABLE))


def witness_steps(sampling: Sampling, top: int) -> int:
    """A grid far finer than ``top``, within the limit on steps.

    It cuts each step into twice an odd number, so that it shares no period with grids that only double.
    """
    # A coefficient that jumps with a state may do so for a moment only, as a pulse that another state times.
    least = tuning.WITNESS_STEPS * (tuning.WITNESS_FINER if regularity(sampling.engine.model).coefficient_jumps else 1)
    wanted = max(tuning.WITNESS_FINER * top, least, 2 * steps_to_resolve(sampling.engine))
    pairs = min(math.ceil(wanted / top / 2) | 1, sampling.most_steps // top // 2)
    return top * max(1, 2 * pairs)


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
