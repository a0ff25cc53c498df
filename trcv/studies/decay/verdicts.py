"""Slopes against Δ, and what may be concluded from them.

An order's slope is fitted to the root mean square over its terms, on the resolved points. The prediction is a limit, so
where the curve bends significantly only its three finest points count; ``from_steps`` and ``to_steps`` say which.
"""

import math
from dataclasses import dataclass

import numpy as np

from trcv.studies.statistics import NORMAL_QUANTILE, slope_gains

AS_PREDICTED, FASTER, SLOWER = "as predicted", "faster", "slower"
VANISHES, TOO_SMALL = "vanishes", "too small to measure"
TOLERANCE = 0.2  # of a slope: the prediction is a limit, which finite steps only approach
_SIGNIFICANT = 3.0  # standard errors
_WIDEST = 0.25  # half the distance between two orders
_BEND = 0.05  # a change of slope that is worth noticing
_FINEST_POINTS = 3
_SCATTER = 0.03  # in logarithm: how far a precise point may lie off the line, which bounds its weight
_CLEAR_OF_ROUND_OFF = 1e3


@dataclass(frozen=True)
class Estimates:
    """Estimates of mean squares, with their standard errors and the round-off of their roots."""

    squares: np.ndarray
    errors: np.ndarray
    round_off: np.ndarray

    @property
    def size(self) -> np.ndarray:
        return np.sqrt(np.maximum(self.squares, 0))

    @property
    def uncertainty(self) -> np.ndarray:
        """Of the squares, round-off included."""
        return np.hypot(self.errors, self.round_off * (self.size + self.round_off))

    @property
    def resolved(self) -> np.ndarray:
        return self.squares > _SIGNIFICANT * self.uncertainty

    @property
    def low(self) -> np.ndarray:
        """With ``high``, the 95% interval of the size."""
        return np.sqrt(np.maximum(self.squares - NORMAL_QUANTILE * self.uncertainty, 0))

    @property
    def high(self) -> np.ndarray:
        return np.sqrt(self.size**2 + NORMAL_QUANTILE * self.uncertainty)

    @property
    def at_round_off(self) -> np.ndarray:
        """Zero on every state that was sampled, as far as arithmetic can tell."""
        return np.sqrt(np.abs(self.squares) + self.errors) <= 2 * self.round_off


@dataclass(frozen=True)
class Slope:
    """Of log size against log Δ. NaN with fewer than two resolved points."""

    value: float = math.nan
    error: float = math.nan
    steps: tuple[int, ...] = ()  # those it is fitted to

    @staticmethod
    def fit(steps: np.ndarray, estimates: Estimates) -> "Slope":
        """``steps`` rise. The prediction is a limit, so where the curve clearly bends, only its finest points count."""
        used = estimates.resolved
        if used.sum() < 2:
            return Slope()
        x, y = -np.log(steps[used]), np.log(estimates.size[used])
        errors = estimates.uncertainty[used] / estimates.squares[used] / 2

        def gains(count: int) -> np.ndarray:
            """The slope of the last ``count`` points is their product with y."""
            return slope_gains(x, (np.arange(len(x)) >= len(x) - count) / (errors**2 + _SCATTER**2))

        bend = gains(_FINEST_POINTS) - gains(len(x))
        count = _FINEST_POINTS if abs(bend @ y) > max(_BEND, NORMAL_QUANTILE * math.hypot(*bend * errors)) else len(x)
        error = math.hypot(*gains(count) * errors)
        return Slope(float(gains(count) @ y), error, tuple(steps[used][-count:].tolist()))

    def verdict(self, predicted: float) -> str:
        # A jump gives the slope 1/4 to every order, which must not pass for 1/2.
        gap, tolerance = self.value - predicted, min(TOLERANCE, predicted / 3)
        if abs(gap) <= tolerance and NORMAL_QUANTILE * self.error <= _WIDEST:
            return AS_PREDICTED
        if abs(gap) > max(tolerance, _SIGNIFICANT * self.error):
            return FASTER if gap > 0 else SLOWER
        return TOO_SMALL


def vanishing(by_order: list[Estimates], spread: float, steps: int) -> list[bool]:
    """Which orders are zero, and have not just sunk below round-off. The first entries belong to ``steps`` steps.

    An order vanishes if it is at round-off for every step, though the orders before it put it far above that.
    The payoff's standard deviation, ``spread``, stands for order 0.
    """
    answers: list[bool] = []
    before, ratio = spread, steps**-0.5
    for estimates in by_order:
        expected = before * ratio
        visible = expected > _CLEAR_OF_ROUND_OFF * estimates.round_off[0] or (bool(answers) and answers[-1])
        answers.append(bool(estimates.at_round_off.all() and visible))
        size = float(estimates.size[0])
        before, ratio = size, min(1.0, size / before) if before else 0.0
    return answers
