"""A call on the arithmetic average of a Black-Scholes price over its fixing dates."""

import math
from typing import Any

import numpy as np

from trcv.problems.presets.definition import ASSET, ASSET_OPTIONS, ASSET_TRUSTED, STRIKE, Preset, PresetOption

_REACH = 8  # of one return, in standard deviations
_NEGLIGIBLE = 1e-16  # a probability


def equations(dimension: int) -> dict[str, Any]:
    """The geometric average is lognormal, so a call on it has Black's formula (Kemna and Vorst 1990)."""
    centre, variance = "(log(S0/K) + (r - sigma^2/2)*T*(n + 1)/(2*n))", "(sigma^2*T*(n + 1)*(2*n + 1)/(6*n^2))"
    geometric = {
        "formula": "exp(-r*T)*max(exp(average(log(S), dates=n)) - K, 0)",
        "mean": f"exp(-r*T)*K*(exp({centre} + {variance}/2)*normcdf(({centre} + {variance})/sqrt{variance})"
        f" - normcdf({centre}/sqrt{variance}))",
    }
    return ASSET | {"payoff": "exp(-r*T)*max(average(S, dates=n) - K, 0)", "known": {"geometric": geometric}}


def exact_value(dimension: int, K: float, n: float, S0: float, r: float, sigma: float, T: float) -> float:
    """Carverhill and Clewlow's recursion for the density of the sum, from the last fixing back.

    The sum is S0 e^R (1 + e^Y), where R is the first log return and e^Y is a sum of the same kind with one fixing
    less. Each density is analytic, so the trapezoidal rule converges geometrically. The put is bounded and needs no
    far tail, so that is what is computed; parity then gives the call.
    """
    from scipy.special import ndtr  # slow to import, and only some presets need it

    count = round(n)
    mean, spread = (r - sigma**2 / 2) * T / count, sigma * math.sqrt(T / count)
    spacing = min(0.6 * spread, 0.3)  # a return sets the first scale, and the poles of log(1 + e^y) the second
    logs, weights = np.zeros(1), np.ones(1)  # the values of log(1 + e^Y), and their probabilities
    for _ in range(count - 1):
        y = mean + np.arange(logs[0] - _REACH * spread, logs[-1] + _REACH * spread, spacing)
        weights = np.exp(-(((y[:, None] - mean - logs) / spread) ** 2) / 2) @ weights
        weights /= weights.sum()
        logs, weights = np.logaddexp(0, y[weights > _NEGLIGIBLE]), weights[weights > _NEGLIGIBLE]
    centres = math.log(S0 / count) + mean + logs
    distance = (math.log(K) - centres) / spread
    put = (K * ndtr(distance) - np.exp(centres + spread**2 / 2) * ndtr(distance - spread)) @ weights
    forward = S0 * np.exp(r * T * np.arange(1, count + 1) / count).mean()
    return max(0.0, float(math.exp(-r * T) * (put + forward - K)))


PRESET = Preset(
    title="Asian call",
    description=(
        "A call on the arithmetic average of a Black-Scholes price over evenly spaced fixing dates. "
        "It has no closed form, and is the classic example for a control variate."
    ),
    options=(
        STRIKE,
        PresetOption(
            "n", "Fixings n", "The average is over the times T/n, 2T/n, ..., T.", 12.0, 1.0, 365.0, 1.0, whole=True
        ),
        *ASSET_OPTIONS,
    ),
    equations=equations,
    exact_value=exact_value,
    trusted=ASSET_TRUSTED | {"K": (0, math.inf), "n": (0, 1000)},
)
