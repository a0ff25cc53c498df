"""A call in Heston's model of stochastic volatility."""

import math
from typing import Any

import numpy as np

from trcv.problems.presets.definition import Preset, PresetOption, horizon_option

_TAIL = 1e-13  # size of the integrand, times u, at which the integral is cut off


def equations(dimension: int) -> dict[str, Any]:
    states = {
        "S": {"initial": "S0", "drift": "(r - q)*S", "diffusion": ["sqrt(V)*S", "0"]},
        "V": {"initial": "V0", "drift": "kappa*(theta - V)", "diffusion": ["0", "xi*sqrt(V)"], "lower": 0},
    }
    correlation = [[1, "rho"], ["rho", 1]]
    return {"states": states, "payoff": "exp(-r*T)*max(S - K, 0)", "horizon": "T", "correlation": correlation}


def exact_value(
    dimension: int,
    *,
    S0: float,
    K: float,
    r: float,
    q: float,
    V0: float,
    kappa: float,
    theta: float,
    xi: float,
    rho: float,
    T: float,
) -> float:
    """Lewis's Fourier integral, along the line Im u = -1/2."""
    forward = S0 * math.exp((r - q) * T)

    def integrand(u: np.ndarray) -> np.ndarray:
        # The characteristic function in the form whose logarithm never crosses its branch cut.
        square = u * u + 0.25
        pull = kappa - rho * xi * (0.5 + 1j * u)
        root = np.sqrt(pull * pull + xi**2 * square)
        ratio, decay = (pull - root) / (pull + root), np.exp(-root * T)
        level = kappa * theta * ((pull - root) * T - 2 * np.log((1 - ratio * decay) / (1 - ratio)))
        exponent = (level + V0 * (pull - root) * (1 - decay) / (1 - ratio * decay)) / xi**2
        return np.exp(exponent + 1j * u * math.log(forward / K)) / square

    ends = 2.0 ** np.arange(3, 20)
    end = ends[np.argmax(np.abs(integrand(ends)) * ends < _TAIL)]
    # Gauss-Legendre panels: narrow ones beside the poles at ±i/2, then ones that hold a few oscillations.
    edges = np.concatenate([[0, 0.5, 1, 2, 4], np.arange(8, end + 1, 4)])
    nodes, weights = np.polynomial.legendre.leggauss(20)
    halves = np.diff(edges)[:, None] / 2
    integral = np.sum(halves * weights * integrand(edges[:-1, None] + halves * (nodes + 1)).real)
    return max(0.0, float(math.exp(-r * T) * (forward - math.sqrt(forward * K) * integral / math.pi)))


PRESET = Preset(
    title="Heston call",
    description=(
        "A call on an asset whose variance V follows a square-root diffusion. "
        "When ξ² exceeds 2κθ the variance reaches 0, and every scheme converges more slowly."
    ),
    dimensions=range(2, 3),
    default_dimension=2,
    options=(
        PresetOption("S0", "Initial price S₀", "Where the asset begins.", 100.0, 10.0, 300.0, 1.0),
        PresetOption("K", "Strike K", "The price above which the call pays.", 100.0, 10.0, 300.0, 1.0),
        PresetOption("r", "Interest rate r", "The rate of discounting.", 0.05, -0.05, 0.2, 0.01),
        PresetOption("q", "Dividend yield q", "The asset grows at the rate r - q.", 0.0, 0.0, 0.2, 0.01),
        PresetOption("V0", "Initial variance V₀", "The square of the volatility at the start.", 0.04, 0.01, 1.0, 0.01),
        PresetOption("kappa", "Mean reversion κ", "How fast the variance returns to θ.", 2.0, 0.1, 10.0, 0.1),
        PresetOption("theta", "Long-run variance θ", "The level that the variance returns to.", 0.04, 0.01, 1.0, 0.01),
        PresetOption("xi", "Volatility of variance ξ", "The size of the variance's noise.", 0.3, 0.05, 2.0, 0.05),
        PresetOption(
            "rho", "Correlation ρ", "The correlation of the asset with its variance.", -0.7, -0.95, 0.95, 0.05
        ),
        horizon_option(10.0),
    ),
    equations=equations,
    exact_value=exact_value,
    trusted=dict.fromkeys(("S0", "K"), (6.0, 360.0))
    | dict.fromkeys(("r", "q"), (-0.08, 0.25))
    | dict.fromkeys(("V0", "theta"), (0.005, 2))
    | {"kappa": (0.05, 20), "xi": (0.02, 2.5), "rho": (-0.97, 0.97), "T": (0.05, 12)},
)
