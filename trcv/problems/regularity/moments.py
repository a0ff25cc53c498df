"""Whether a moment of the payoff explodes before the horizon, as in Heston's model (Andersen and Piterbarg 2007).

Let the payoff grow as exp(p z), where z is a state or its logarithm, and let the drifts and the covariances of z and
of another state v be affine in v. Then E exp(q z) = exp(q z_0 + A + B v_0), where B(0) = 0 and

    B' = q m + q² a/2 + (b + q c) B + s B²/2.

Here m, a, b, s and c are the slopes in v of z's drift and variance, of v's drift and variance, and of their covariance.
The moment is infinite from the time at which B is. No sample can show that, as it never meets the paths at fault.
"""

import math
from functools import lru_cache

import numpy as np

from trcv.formulas.arrays import evaluate
from trcv.problems.model import Model
from trcv.problems.regularity.formulas import is_proportional, values_at

_LEVELS = np.array([1.0, 2.0, 4.0])  # of v, at which the coefficients must lie on a line
_FAR = np.array([20.0, 40.0])  # of z beyond its start, between which the payoff's growth is read


@lru_cache(maxsize=256)
def explosion_time(model: Model, power: float) -> float:
    """The time from which E |f|^power is infinite; infinity if there is none, or no such pair of states."""
    dynamics, times = model.dynamics, [math.inf]
    if model.stopping:  # the paths at fault may stop first
        return math.inf
    with np.errstate(all="ignore"):
        for z, row in enumerate(dynamics.diffusion):
            read = (v for v, state in enumerate(dynamics.states) if v != z and any(each.has(state) for each in row))
            for v in (v for v in read if dynamics.upper[v] is None and dynamics.upper[z] is None):
                in_logarithm = is_proportional(dynamics, z)
                if (q := power * _growth(model, z, in_logarithm)) > 0 and (
                    slopes := _slopes(model, z, v, in_logarithm)
                ):
                    m, a, b, s, c = slopes
                    times.append(_riccati_time(q * m + q**2 * a / 2, b + q * c, s))
    return min(times)


def _growth(model: Model, z: int, in_logarithm: bool) -> float:
    """The p for which the payoff grows as exp(p z). A path function that reads z is taken to grow with it."""
    states, start = np.repeat(model.initial_state[:, None], len(_FAR), axis=1), model.initial_state[z]
    states[z] = start * np.exp(_FAR) if in_logarithm else start + _FAR
    values = values_at(model, states, model.horizon)
    for function in model.observables.path_functions:
        at_start = function.kind in ("at", "path_min")  # which need not follow the final state
        values[function.symbol] = evaluate(
            function.formula, values_at(model, model.initial_state, 0.0) if at_start else values
        )
    near, far = np.log(np.abs(np.broadcast_to(evaluate(model.observables.payoff, values), _FAR.shape)))
    return float(np.nan_to_num((far - near) / np.ptp(_FAR), posinf=0, neginf=0))


def _slopes(model: Model, z: int, v: int, in_logarithm: bool) -> list[float] | None:
    """m, a, b, s and c at half the horizon; or None unless all five coefficients are affine in v."""
    states = np.repeat(model.initial_state[:, None], len(_LEVELS), axis=1)
    states[v] = _LEVELS
    values, dynamics = values_at(model, states, model.horizon / 2), model.dynamics
    own, other = (
        np.array([evaluate(each, values) + 0 * _LEVELS for each in (dynamics.drift[i], *dynamics.diffusion[i])])
        for i in (z, v)
    )
    own = own / states[z] if in_logarithm else own
    a, s, c = (
        np.einsum("ak,ab,bk->k", one[1:], model.correlation_matrix, two[1:])
        for one, two in ((own, own), (other, other), (own, other))
    )
    first, second = (np.diff([own[0] - a / 2 if in_logarithm else own[0], a, other[0], s, c]) / np.diff(_LEVELS)).T
    return first.tolist() if np.allclose(first, second) else None


def _riccati_time(constant: float, linear: float, square: float) -> float:
    """When B reaches infinity, if B' = constant + linear·B + square·B²/2 and B(0) = 0."""
    discriminant = linear**2 - 2 * constant * square
    if constant <= 0 or square <= 0 or (discriminant >= 0 and linear <= 0):
        return math.inf
    root = math.sqrt(abs(discriminant))
    if discriminant < 0:
        return 2 * math.atan2(root, linear) / root
    return 2 * math.atanh(root / linear) / root if root else 2 / linear
