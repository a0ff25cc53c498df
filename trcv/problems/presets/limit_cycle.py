"""A noisy oscillator that is drawn to a circle: the normal form of a Hopf bifurcation."""

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from trcv.problems.presets.definition import Preset, PresetOption, horizon_option, settled


def equations(dimension: int) -> dict[str, Any]:
    states = {
        "x": {"initial": "start", "drift": "a*(1 - x^2 - y^2)*x - omega*y", "diffusion": ["sigma", "0"]},
        "y": {"initial": 0, "drift": "a*(1 - x^2 - y^2)*y + omega*x", "diffusion": ["0", "sigma"]},
    }
    return {"states": states, "payoff": "x", "horizon": "T"}


def exact_value(dimension: int, a: float, omega: float, sigma: float, start: float, T: float) -> float:
    """With z = x + iy and s = |z|², symmetry gives E z_T = z·exp(iωT)·g(T, s), and leaves an equation for g alone."""
    damping = settled(lambda degree: _solve_backward(a, sigma, start**2, T, degree))
    return start * math.cos(omega * T) * damping


def _solve_backward(a: float, sigma: float, square: float, horizon: float, degree: int) -> float:
    """g(horizon, square), where ∂g/∂t = a(1 − s)(g + 2s·g') + 2σ²(2g' + s·g'') and g(0, s) = 1."""
    from scipy.linalg import expm  # slow to import, and only some presets need it

    # A reflecting wall, where the stationary density is e^-30 of that at the start. At s = 0 no condition is needed.
    wall = 1 + math.sqrt(max(square - 1, 0) ** 2 + 60 * sigma**2 / a)
    nodes = chebyshev.chebpts2(degree + 1)
    to_coefficients = np.linalg.inv(chebyshev.chebvander(nodes, degree))
    slope = chebyshev.chebvander(nodes, degree - 1) @ chebyshev.chebder(to_coefficients) * 2 / wall
    s = wall * (nodes[:, None] + 1) / 2
    generator = a * (1 - s) * (np.eye(degree + 1) + 2 * s * slope) + 2 * sigma**2 * (2 * slope + s * slope @ slope)

    extend = np.eye(degree + 1)[:, :-1]  # g' = 0 at the wall gives the last value from the others
    extend[-1] = -slope[-1, :-1] / slope[-1, -1]
    inner = expm(horizon * generator[:-1] @ extend).sum(axis=1)
    return float(chebyshev.chebval(2 * square / wall - 1, to_coefficients @ extend @ inner))


PRESET = Preset(
    title="Limit cycle",
    description=(
        "A point that circles the origin and is drawn to the radius 1, while noise blurs its phase. "
        "It is smooth and nonlinear, so a basis that grows removes nearly all the variance."
    ),
    dimensions=range(2, 3),
    default_dimension=2,
    options=(
        PresetOption("a", "Attraction a", "How fast the point is drawn to the circle.", 0.5, 0.1, 2.0, 0.1),
        PresetOption("omega", "Angular speed ω", "The angle that it turns in one unit of time.", 2.0, 0.0, 6.0, 0.1),
        PresetOption("sigma", "Noise σ", "The size of the noise on each state.", 0.3, 0.2, 1.0, 0.05),
        PresetOption("start", "Start", "Where x begins; y begins at 0.", 0.8, -1.5, 1.5, 0.1),
        horizon_option(5.0),
    ),
    equations=equations,
    exact_value=exact_value,
    trusted={"a": (0.05, 2.5), "sigma": (0.15, 1.5), "start": (-1.8, 1.8), "T": (0.05, 10)},
)
