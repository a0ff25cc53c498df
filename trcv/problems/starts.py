"""The states at time 0 of a model whose starts or parameters are drawn."""

import numpy as np

from trcv.formulas.arrays import TABLES, evaluate
from trcv.problems.dynamics import draw_symbols
from trcv.problems.model import Model

_FAR = 5.0  # standard deviations: one path in three million goes further


def starts_of(model: Model, normals: np.ndarray) -> np.ndarray:
    """The states, as (d, ...), for the standard normal number behind each draw, as (draws, ...)."""
    dynamics = model.dynamics
    values = dict(zip(dynamics.parameters, model.parameter_values, strict=True))
    values |= {dynamics.horizon: model.final_time, TABLES: model.tables}
    values |= zip(draw_symbols(len(dynamics.draws)), normals, strict=True)
    states = np.multiply.outer(model.initial_state, np.ones(normals.shape[1:]))
    for state, formula in dynamics.starts:
        states[state] = evaluate(formula, values)
    return states


def far_starts(model: Model) -> np.ndarray:
    """Starts that span the range of all but the rarest paths, as (d, points). A fixed start is the only point."""
    count = len(model.dynamics.draws)
    if not count:
        return model.initial_state[:, None]
    alone = _FAR * np.hstack([np.eye(count), -np.eye(count)])
    together = np.random.default_rng(0).standard_normal((count, 64))
    return starts_of(model, np.hstack([alone, _FAR * together / np.linalg.norm(together, axis=0), together]))
