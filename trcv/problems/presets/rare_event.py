"""A digital option so far out of the money that plain sampling never sees it pay."""

import math
from typing import Any

from trcv.problems.presets.definition import ASSET, ASSET_OPTIONS, ASSET_TRUSTED, Preset, PresetOption


def equations(dimension: int) -> dict[str, Any]:
    return ASSET | {"payoff": "S > K"}


def exact_value(dimension: int, K: float, S0: float, r: float, sigma: float, T: float) -> float:
    distance = (math.log(K / S0) - (r - sigma**2 / 2) * T) / (sigma * math.sqrt(T))
    return math.erfc(distance / math.sqrt(2)) / 2


PRESET = Preset(
    title="Rare event",
    description=(
        "The probability that a Black-Scholes price ends above a distant level. "
        "At the default level that is one path in 200,000, which calls for importance sampling."
    ),
    options=(
        PresetOption("K", "Level K", "The price that the asset has to end above.", 250.0, 50.0, 600.0, 10.0),
        *ASSET_OPTIONS,
    ),
    equations=equations,
    exact_value=exact_value,
    trusted=ASSET_TRUSTED | {"K": (0, math.inf)},
)
