"""A Langevin equation in a potential with two wells."""

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from trcv.problems.presets.definition import Preset, PresetOption, horizon_option, settled


def equations(dimension: int) -> dict[str, Any]:
    states = {"x": {"initial": "start", "drift": "a*(x - x^3)", "diffusion": ["sigma"]}}
    return {"states": states, "payoff": "tanh(2*x)", "horizon": "T"}


def exact_value(dimension: int, a: float, sigma: float, start: float, T: float) -> float:
    return settled(lambda degree: _solve_backward(a, sigma, start, T, degree))


def _solve_backward(a: float, sigma: float, start: float, horizon: float, degree: int) -> float:
    """u(horizon, start), where ∂u/∂t = a(x - x³)u' + σ²u''/2 and u(0, x) is the payoff."""
    from scipy.linalg import expm  # slow to import, and only some presets need it

    # Reflecting walls, where the stationary density is e^-30 of that at the start, or ten standard deviations away.
    uphill = math.sqrt(1 + math.sqrt(max(start**2 - 1, 0) ** 2 + 60 * sigma**2 / a))
    wall = min(uphill, max(abs(start), 1) + 10 * sigma * math.sqrt(horizon))
    nodes = chebyshev.chebpts2(degree + 1)
    to_coefficients = np.linalg.inv(chebyshev.chebvander(nodes, degree))
    slope = chebyshev.chebvander(nodes, degree - 1) @ chebyshev.chebder(to_coefficients) / wall
    x = wall * nodes
    generator = (a * (x - x**3))[:, None] * slope + sigma**2 / 2 * slope @ slope

    # u' = 0 at the walls gives the two end values from the inner ones.
    ends = [0, degree]
    extend = np.eye(degree + 1)[:, 1:-1]
    extend[ends] = -np.linalg.solve(slope[np.ix_(ends, ends)], slope[ends, 1:-1])
    inner = expm(horizon * generator[1:-1] @ extend) @ np.tanh(2 * x[1:-1])
    return float(chebyshev.chebval(start / wall, to_coefficients @ extend @ inner))


PRESET = Preset(
    title="Double well",
    description=(
        "A particle that is pulled toward -1 or 1, its two wells; the payoff tells which it ends in. "
        "The pull is strong far out, so with a large a or much noise, too few steps make the paths explode."
    ),
    options=(
        PresetOption("a", "Barrier a", "The barrier between the wells has height a/4.", 0.5, 0.1, 3.0, 0.1),
        PresetOption("sigma", "Noise σ", "The size of the noise, which drives the crossings.", 0.5, 0.3, 1.5, 0.05),
        PresetOption("start", "Start", "Where the particle begins; 0 is the top of the barrier.", 0.2, -2.0, 2.0, 0.1),
        horizon_option(5.0),
    ),
    equations=equations,
    exact_value=exact_value,
    trusted={"a": (0.05, 4), "sigma": (0.2, 2), "start": (-2.5, 2.5), "T": (0.05, 10)},
)
