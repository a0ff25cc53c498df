"""Correlated Black-Scholes assets, with an option on their geometric mean."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from trcv.problems.presets.definition import Preset, PresetOption, diagonal, horizon_option, normal_expectation

# Each payoff as a formula of the geometric mean G, and in LaTeX.
_PAYOFFS = {
    "smooth": (
        "exp(-r*T)*({G} - K + sqrt(({G} - K)^2 + (K/10)^2))/2",
        r"\tfrac12 e^{-rT} \left(G - K + \sqrt{(G - K)^2 + (K/10)^2}\right)",
    ),
    "call": ("exp(-r*T)*max({G} - K, 0)", r"e^{-rT} \max(G - K, 0)"),
    "digital": ("100*exp(-r*T)*heaviside({G} - K)", r"100\, e^{-rT} \operatorname{H}(G - K)"),
}


def equations(dimension: int, payoff: str) -> dict[str, Any]:
    assets = range(1, dimension + 1)
    # A coarse step can take a price below 0, where the root has no value. One asset needs no root.
    bound = {"lower": 0} if dimension > 1 else {}
    states = {
        f"S{i}": {"initial": "S0", "drift": f"r*S{i}", "diffusion": diagonal(f"sigma*S{i}", i, dimension), **bound}
        for i in assets
    }
    mean = f"({'*'.join(states)})^(1/{dimension})" if dimension > 1 else "S1"
    return {
        "states": states,
        "payoff": _PAYOFFS[payoff][0].format(G=mean),
        "horizon": "T",
        "correlation": [[1 if i == j else "rho" for j in assets] for i in assets] if dimension > 1 else None,
    }


def exact_value(
    dimension: int, payoff: str, S0: float, K: float, r: float, sigma: float, rho: float, T: float
) -> float:
    """The geometric mean of lognormal prices is lognormal."""
    centre = math.log(S0) + (r - sigma**2 / 2) * T
    spread = sigma * math.sqrt(T * (1 + (dimension - 1) * rho) / dimension)
    distance = (centre - math.log(K)) / spread
    normal = NormalDist().cdf

    def smooth_call(z: np.ndarray) -> np.ndarray:
        gain = np.exp(centre + spread * z) - K
        return (gain + np.hypot(gain, K / 10)) / 2

    if payoff == "smooth":
        value = float(normal_expectation(smooth_call, 1 / 256))
    elif payoff == "call":
        value = math.exp(centre + spread**2 / 2) * normal(distance + spread) - K * normal(distance)
    else:
        value = 100 * normal(distance)
    return math.exp(-r * T) * value


def indexed_latex(dimension: int, payoff: str) -> tuple[list[str], str]:
    lines = [
        rf"\mathrm{{d}}S_i &= r S_i \,\mathrm{{d}}t + \sigma S_i \,\mathrm{{d}}W_i, \quad i \le {dimension}",
        r"\mathrm{d}W_i \,\mathrm{d}W_j &= \rho \,\mathrm{d}t, \quad i \ne j",
        rf"S_i(0) &= S_0, \quad G = (S_1 \cdots S_{{{dimension}}})^{{1/{dimension}}}",
    ]
    return lines, _PAYOFFS[payoff][1]


PRESET = Preset(
    title="Black-Scholes basket",
    description=(
        "Correlated assets, with an option on their geometric mean. The smooth payoff is a call with its corner "
        "rounded; the call has a kink and the digital a jump, which the theory of the coefficients does not cover."
    ),
    dimensions=range(1, 11),
    default_dimension=3,
    options=(
        PresetOption(
            "payoff", "Payoff", "A rounded call, a call, or 100 above the strike.", "smooth", choices=(*_PAYOFFS,)
        ),
        PresetOption("S0", "Initial price S₀", "Where every asset begins.", 100.0, 10.0, 300.0, 1.0),
        PresetOption(
            "K", "Strike K", "The level of the geometric mean above which the option pays.", 100.0, 10.0, 300.0, 1.0
        ),
        PresetOption("r", "Interest rate r", "The assets' drift, and the rate of discounting.", 0.05, -0.05, 0.2, 0.01),
        PresetOption("sigma", "Volatility σ", "The volatility of every asset.", 0.2, 0.01, 1.0, 0.01),
        PresetOption("rho", "Correlation ρ", "The correlation between any two assets.", 0.3, -0.1, 1.0, 0.05),
        horizon_option(5.0),
    ),
    equations=equations,
    exact_value=exact_value,
    trusted={"S0": (0, math.inf), "K": (0, math.inf), "sigma": (0, 1.5), "T": (0, 10)},
    indexed_latex=indexed_latex,
)
