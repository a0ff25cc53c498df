"""A Black-Scholes option whose strike is the best price of the whole path."""

import math
from typing import Any

import numpy as np

from trcv.problems.presets.definition import ASSET, ASSET_OPTIONS, ASSET_TRUSTED, Preset, PresetOption

_PAYOFFS = {"put": "exp(-r*T)*(path_max(S) - S)", "call": "exp(-r*T)*(S - path_min(S))"}


def equations(dimension: int, payoff: str) -> dict[str, Any]:
    return ASSET | {"payoff": _PAYOFFS[payoff]}


def exact_value(dimension: int, payoff: str, S0: float, r: float, sigma: float, T: float) -> float:
    """Integrates the reflection principle's P(extreme beyond b) over b. The closed form would divide by r."""
    from scipy.special import log_ndtr, ndtr  # slow to import, and only some presets need it

    side = 1 if payoff == "put" else -1
    drift, spread = side * (r - sigma**2 / 2), sigma * math.sqrt(T)
    end = abs(drift) * T + spread**2 + 10 * spread
    nodes, weights = np.polynomial.legendre.leggauss(200)
    b = end * (nodes + 1) / 2
    beyond = ndtr((drift * T - b) / spread) + np.exp(2 * drift * b / sigma**2 + log_ndtr((-drift * T - b) / spread))
    extreme = 1 + side * end / 2 * (np.exp(side * b) * beyond) @ weights
    return float(side * S0 * (math.exp(-r * T) * extreme - 1))


PRESET = Preset(
    title="Lookback option",
    description=(
        "The right to sell a Black-Scholes asset at its highest price, or to buy it at its lowest. "
        "The extreme falls between the steps, where the Brownian bridge finds it."
    ),
    options=(
        PresetOption(
            "payoff", "Payoff", "A put sells at the maximum; a call buys at the minimum.", "put", choices=(*_PAYOFFS,)
        ),
        *ASSET_OPTIONS,
    ),
    equations=equations,
    exact_value=exact_value,
    trusted=ASSET_TRUSTED,
)
