"""How often paths lie beyond their bounds, where they are clamped."""

import numpy as np

from trcv.formulas.arrays import evaluate
from trcv.kernels.engine import Engine
from trcv.problems.regularity import values_at
from trcv.simulation.context import RunContext
from trcv.simulation.paths import glimpse


def beyond_bounds(engine: Engine, states: np.ndarray) -> np.ndarray:
    """For states shaped (d, ...): −1 below the lower bound, 1 above the upper one, and 0 between."""
    clamped = values_at(engine.model, states, 0.0)
    return np.nan_to_num(
        np.sign([row - clamped[x] for x, row in zip(engine.model.dynamics.states, states, strict=False)])
    )


def share_at_a_bound(context: RunContext, engine: Engine, steps: int, gaussian: bool) -> float:
    states = glimpse(context, engine, steps, gaussian)[1]
    values = values_at(engine.model, states, 0.0)
    on_edges = [evaluate(edge, values) <= 0 for edge in engine.scheme.edges]
    return float(np.any([*beyond_bounds(engine, states), *on_edges], axis=0).mean())
