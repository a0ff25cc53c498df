"""Read the bias off the differences between grids of J, J/2, J/4 and J/8 steps.

Two grids can agree by accident, since the bias need not be monotone in J. So every difference is scaled to the
finest grid by the rate of convergence, and the largest counts.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trcv.problems.regularity import Rates

_SLOWEST_RATE = 0.5
_SIGNIFICANT = 3  # standard errors
_RATE_TOLERANCE = 0.3  # relative, between the observed rate and the one that extrapolation relies on


@dataclass(frozen=True)
class Differences:
    """The differences between the estimator on a grid and on the next coarser one, the finest pair first."""

    values: np.ndarray
    errors: np.ndarray

    def is_significant(self, place: int) -> bool:
        return bool(abs(self.values[place]) > _SIGNIFICANT * self.errors[place])

    def observed_rate(self, place: int) -> float | None:
        """How fast the differences fall on the way to this one, if it stands clear of its noise."""
        if not self.is_significant(place):
            return None
        return math.log2(max(abs(self.values[place + 1] / self.values[place]), 1e-3))

    def rate(self, proved: float, order: float) -> float:
        """The rate nearest to the expected one that the finest clear difference allows, and at most ``order``."""
        # Where theory does not promise the scheme's order, a slower rate may set in below the noise.
        expected = (proved + order) / 2
        sizes = np.abs(self.values).clip(1e-300)
        for place in range(len(self.values) - 1):
            if (observed := self.observed_rate(place)) is not None:
                doubt = float(np.linalg.norm((self.errors / sizes)[place : place + 2].clip(max=1))) / math.log(2)
                rate = float(np.clip(expected, observed - doubt, observed + doubt))
                if place:  # to have sunk into the std_error, the finest difference must have fallen at least this fast
                    rate = min(expected, max(rate, math.log2(sizes[1] / (sizes[0] + self.errors[0]))))
                return min(order, max(_SLOWEST_RATE, rate))
        return expected

    def bias(self, rate: float, margin: float) -> float:
        """The bias on the finest grid, with ``margin`` standard errors added to each difference."""
        sizes = np.maximum(0, np.abs(self.values) + margin * self.errors)
        return float(np.max(sizes / 2 ** (rate * np.arange(len(sizes))))) / (2**rate - 1)


@dataclass(frozen=True)
class BiasEstimate:
    """What a ladder of grids up to ``top`` steps shows."""

    top: int
    plain: Differences
    extrapolated: Differences | None  # of the extrapolated estimator
    order: float  # the fastest rate to believe
    proved: float  # the rate that theory promises; one that cannot be observed is taken halfway to ``order``

    @staticmethod
    def at(top: int, plain: Differences, extrapolated: Differences | None, rates: Rates) -> "BiasEstimate":
        return BiasEstimate(top, plain, extrapolated if rates.may_extrapolate else None, rates.fastest, rates.proved)

    @cached_property
    def rate(self) -> float:
        """The rate at which the bias is taken to fall."""
        return self.plain.rate(self.proved, self.order)

    def steps_for(self, bias: float) -> float:
        """The steps at which the bias would fall to ``bias``, if its rate held."""
        return self.top * (self.bias(self.top, 1.0) / bias) ** (1 / self.rate)

    @property
    def supports_extrapolation(self) -> bool:
        """The two finest differences stand clear of their std_error, in the ratio that the scheme's order predicts."""
        return self.plain.is_significant(0) and self._shows_order(leeway=0)

    def _shows_order(self, leeway: float) -> bool:
        """Whether they are in that ratio, with each difference moved by up to ``leeway`` standard errors."""
        (fine, coarse), errors = self.plain.values[:2] * np.sign(self.plain.values[1]), leeway * self.plain.errors
        low, high = (2 ** (self.order * (1 + sign * _RATE_TOLERANCE)) for sign in (-1, 1))
        in_ratio = low * (fine - errors[0]) <= coarse + errors[1] and coarse - errors[1] <= high * (fine + errors[0])
        return self.extrapolated is not None and bool(in_ratio)

    def is_settled(self, eps: float) -> bool:
        """False while the differences matter and have not begun to fall: they then say nothing about the bias."""
        rate = self.plain.observed_rate(0)
        return rate is None or rate > _SLOWEST_RATE / 2 or abs(self.plain.values[0]) < eps / 50

    def bias(self, steps: int, margin: float, extrapolated: bool = False) -> float:
        """The size of the bias with ``steps`` steps; infinite where the ladder cannot say.

        A negative ``margin`` gives the best that a larger pilot could yet show.
        """
        if extrapolated:
            allowed = self.supports_extrapolation if margin > 0 else self._shows_order(leeway=1)
            if self.extrapolated is None or steps < self.top or not allowed:
                return math.inf
            rate = max(self.rate, self.extrapolated.rate(self.order + 0.5, self.order + 1))
            return self.extrapolated.bias(rate, margin) * (self.top / steps) ** rate
        at_top = self.plain.bias(self.rate, margin)
        if steps >= self.top:
            return at_top * (self.top / steps) ** self.rate
        below = math.log2(self.top / steps)
        if below > len(self.plain.values):
            return math.inf
        # Between two grids of the ladder, take the worse.
        return at_top + max(self._gap(rungs, margin) for rungs in (math.floor(below), math.ceil(below)))

    def _gap(self, rungs: int, margin: float) -> float:
        values, errors = self.plain.values[:rungs], self.plain.errors[:rungs]
        return max(0.0, abs(float(values.sum())) + margin * float(np.linalg.norm(errors)))
