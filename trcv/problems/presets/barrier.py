"""A Black-Scholes option that a barrier, watched at all times, knocks out or in."""

import math
from typing import Any

from trcv.problems.presets.definition import ASSET, ASSET_OPTIONS, ASSET_TRUSTED, STRIKE, Preset, PresetOption

_KINDS = {
    "up-and-out": "(1 - ever(S >= B))",
    "up-and-in": "ever(S >= B)",
    "down-and-out": "(1 - ever(S <= B))",
    "down-and-in": "ever(S <= B)",
}
_PAYOFFS = {"call": "max(S - K, 0)", "put": "max(K - S, 0)"}


def equations(dimension: int, kind: str, payoff: str) -> dict[str, Any]:
    return ASSET | {"payoff": f"exp(-r*T)*{_PAYOFFS[payoff]}*{_KINDS[kind]}"}


def exact_value(
    dimension: int, kind: str, payoff: str, B: float, K: float, S0: float, r: float, sigma: float, T: float
) -> float:
    """The method of images: the log return of the paths that survive has a normal density less its mirror image."""
    drift, spread = r - sigma**2 / 2, sigma * math.sqrt(T)
    barrier, strike = math.log(B / S0), math.log(K / S0)
    paying = (strike, math.inf) if payoff == "call" else (-math.inf, strike)
    alive = (-math.inf, barrier) if kind.startswith("up") else (barrier, math.inf)
    both = max(paying[0], alive[0]), min(paying[1], alive[1])

    def mean_payoff(low: float, high: float, centre: float, log_weight: float = 0.0) -> float:
        a, b = (low - centre) / spread, (high - centre) / spread
        asset = S0 * _normal_mass(a - spread, b - spread, log_weight + centre + spread**2 / 2)
        return (asset - K * _normal_mass(a, b, log_weight)) * (1 if payoff == "call" else -1)

    survivors = 0.0
    if alive[0] < 0 < alive[1] and both[0] < both[1]:
        image = mean_payoff(*both, drift * T + 2 * barrier, 2 * drift * barrier / sigma**2)
        survivors = mean_payoff(*both, drift * T) - image
    value = survivors if kind.endswith("out") else mean_payoff(*paying, drift * T) - survivors
    return max(0.0, math.exp(-r * T) * value)


def _normal_mass(low: float, high: float, log_weight: float) -> float:
    """A weight times P(low < Z < high), in logarithms, since a huge weight can meet a far tail."""
    from scipy.special import log_ndtr  # slow to import, and only some presets need it

    low, high = (-high, -low) if low > 0 else (low, high)
    return math.exp(log_weight + log_ndtr(high)) - math.exp(log_weight + log_ndtr(low))


PRESET = Preset(
    title="Barrier option",
    description=(
        "A Black-Scholes option that dies, or comes to life, when the price first reaches a barrier. "
        "A path can cross and come back between two steps, which the Brownian bridge accounts for."
    ),
    options=(
        PresetOption("kind", "Kind", "Where the barrier lies, and what it does.", "up-and-out", choices=(*_KINDS,)),
        PresetOption("payoff", "Payoff", "The option that the barrier acts on.", "call", choices=(*_PAYOFFS,)),
        PresetOption(
            "B",
            "Barrier B",
            "Set it above S₀ for up and below for down, or it is reached at once.",
            130.0,
            10.0,
            400.0,
            1.0,
        ),
        STRIKE,
        *ASSET_OPTIONS,
    ),
    equations=equations,
    exact_value=exact_value,
    trusted=ASSET_TRUSTED | {"B": (0, math.inf), "K": (0, math.inf)},
)
