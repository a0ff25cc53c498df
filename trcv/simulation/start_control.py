"""The share of a control variate that removes the variance of starts and parameters that are drawn.

The steps' terms leave f − M close to q_0, the payoff's mean given the draws. So f − M is regressed on functions of the
draws whose means are exactly 0, and the fit is subtracted too. A poor fit costs variance and never adds bias.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.polynomial import hermite_e, laguerre, legendre

from trcv.kernels.control_variates import Control
from trcv.kernels.jit import LANES
from trcv.kernels.timing import compiling
from trcv.simulation.context import RunContext
from trcv.simulation.failures import checked_walk
from trcv.simulation.increments import IncrementStream
from trcv.simulation.resources import costs
from trcv.simulation.resources.costs import Cost
from trcv.simulation.sampling import Sampling

_FEW_DRAWS, _MANY_DRAWS = 3, 20  # up to which the functions are the richer ones, and include products of two draws
_PATHS_A_FUNCTION, _FEWEST_PATHS = 64, 2048  # the fit's own noise then adds about 1/64 to the variance that is left
_FUNCTION, _QUANTILE = 10 * costs.ROW, 20.0  # nanoseconds in NumPy, for one function and for one draw's quantile


def _functions(laws: Sequence[str], normals: np.ndarray) -> np.ndarray:
    """A row for each function, from the normal numbers behind the draws.

    Each law has its own orthogonal polynomials, which are exact for a polynomial q_0. Those of the draw's quantile are
    added, since they follow a kink or a jump and stay bounded.
    """
    from scipy.special import log_ndtr, ndtr

    is_rich, rows, lowest = len(laws) <= _FEW_DRAWS, [], []
    for law, normal in zip(laws, normals, strict=True):
        own = bounded = legendre.legvander(2 * ndtr(normal) - 1, 6 if is_rich else 2).T[1:]
        if law == "exponential":
            own = laguerre.lagvander(-log_ndtr(-normal), 2).T[1:]
        elif law != "uniform":
            own = hermite_e.hermevander(normal, 3 if is_rich else 2).T[1:]
        rows += [bounded] if own is bounded else [own, bounded]
        lowest.append(own[: 2 if is_rich else 1])
    if len(laws) <= _MANY_DRAWS:
        rows += [(one[:, None] * other).reshape(-1, normals.shape[1]) for one, other in combinations(lowest, 2)]
    return np.vstack(rows)


def _count(laws: Sequence[str]) -> int:
    with compiling():  # the first call imports SciPy's functions
        return len(_functions(laws, np.zeros((len(laws), 1))))


def start_control_cost(sampling: Sampling) -> Cost:
    """The cost of it for one draw of a sampling with a control variate."""
    laws = sampling.engine.model.dynamics.draws
    count = _count(laws) if laws else 0
    return Cost(_FUNCTION * count + _QUANTILE * len(laws), count) * sampling.paths_per_draw


@dataclass(frozen=True)
class StartControl:
    """Call it with blocks of noise, for its value on each of their paths."""

    sampling: Sampling
    weights: np.ndarray

    @staticmethod
    def fitted(context: RunContext, sampling: Sampling, steps: int, control: Control) -> "StartControl":
        """Fit it on paths of its own, to what ``control`` leaves."""
        engine, laws = sampling.engine, sampling.engine.model.dynamics.draws
        paths = LANES * -(-max(_FEWEST_PATHS, _PATHS_A_FUNCTION * _count(laws)) // LANES)
        stream, normals, left = IncrementStream(context, engine.layout, steps, gaussian=True), [], []
        for first, count in stream.batches(paths):
            noise = stream.draw(first, count)
            walk = checked_walk(engine, noise, count, control)
            normals.append(engine.layout.drawn(noise).reshape(len(laws), -1))
            left.append(walk.payoffs - walk.controls)
            context.charge(sampling.draw_cost((steps,)) * (count / sampling.paths_per_draw))
        functions, responses = _functions(laws, np.hstack(normals)), np.concatenate(left)
        centred = functions - functions.mean(axis=1, keepdims=True)
        return StartControl(sampling, np.linalg.lstsq(centred.T, responses - responses[0], rcond=1e-6)[0])

    def __call__(self, noise: np.ndarray) -> np.ndarray:
        engine = self.sampling.engine
        laws = engine.model.dynamics.draws
        return self.weights @ _functions(laws, engine.layout.drawn(noise).reshape(len(laws), -1))
