"""Read the bias of a grid off the differences between ever finer grids. Nothing here simulates.

Let D_0 be the estimator's mean on J steps less that on J/2, D_1 the same for J/2 and J/4, and so on. If the bias falls
as Δ^r, then on J steps it is D_k / (2^(rk) (2^r − 1)) for every k. But it need not be monotone, so two grids can agree
by accident. The largest of these figures for the finest differences therefore counts (Giles 2015, section 3.1).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from trcv.estimators import tuning
from trcv.problems.regularity import Rates


@dataclass(frozen=True)
class Differences:
    """The differences D_k and their standard errors, the finest pair of grids first."""

    values: np.ndarray
    errors: np.ndarray

    def finest(self) -> "Differences":
        """Those on which the rate and the bias are read."""
        return Differences(self.values[: tuning.DIFFERENCES], self.errors[: tuning.DIFFERENCES])

    def extrapolated(self, order: float) -> "Differences":
        """The differences between Richardson's estimates for a bias of this order, if ours are independent."""
        gain, values, errors = 1 / (2**order - 1), self.values, self.errors
        return Differences(
            (1 + gain) * values[:-1] - gain * values[1:], np.hypot((1 + gain) * errors[:-1], gain * errors[1:])
        )

    def is_significant(self, place: int) -> bool:
        return bool(abs(self.values[place]) > tuning.SIGNIFICANT * self.errors[place])

    def rate(self, expected: float) -> float:
        """The rate nearest to ``expected`` that the finest significant difference and the one above it allow."""
        sizes = np.abs(self.values) + np.finfo(float).tiny
        for place in filter(self.is_significant, range(len(sizes) - 1)):
            observed = math.log2(sizes[place + 1]) - math.log2(sizes[place])
            doubt = math.hypot(*np.minimum(self.errors, sizes)[place : place + 2] / sizes[place : place + 2])
            rate = min(max(expected, observed - doubt / math.log(2)), observed + doubt / math.log(2))
            if place:  # to have sunk into its noise, the finest difference must have fallen at least this fast
                return min(expected, max(rate, math.log2(sizes[1] / (sizes[0] + self.errors[0]))))
            return rate
        return expected

    def bias(self, rate: float, margin: float) -> float:
        """The bias on the finest grid by the largest difference, with ``margin`` standard errors added.

        Where all the differences agree with the rate, they share that allowance: it is added to their weighted mean.
        """
        scales = 2 ** (rate * np.arange(len(self.values))) * (2**rate - 1)
        values, errors = self.values / scales, self.errors / scales
        if margin > 0 and errors.all():
            weights = (errors.min() / errors) ** 2
            mean = weights @ values / weights.sum()
            if (np.abs(values - mean) < -tuning.HOPEFUL * errors).all():
                return float(max(*np.abs(values), abs(mean) + margin * errors.min() / math.sqrt(weights.sum())))
        return max(0.0, float(np.max(np.abs(values) + margin * errors)))

    def total(self, count: int, margin: float) -> float:
        """How far the grid that is ``count`` halvings below the finest lies from it."""
        return max(0.0, abs(math.fsum(self.values[:count])) + margin * math.hypot(*self.errors[:count]))


@dataclass(frozen=True)
class Reading:
    """What the pilots on grids of up to ``top`` steps show. Single-level runs, MLMC and ``simulate`` all use it.

    Attributes:
        rates: What theory says of the rate r.
        resolved: Whether one step of each of the finest grids lands near many short ones.
        witnessed: The least by which a far finer grid differs from ``top``, or None while that has not been run.
        independent: Whether each grid ran alone, precisely enough to cancel several terms of the bias in turn.
    """

    top: int
    differences: Differences
    rates: Rates
    resolved: bool = True
    witnessed: float | None = None
    independent: bool = False

    @cached_property
    def rate(self) -> float:
        """The rate at which the bias is taken to fall.

        Where theory does not promise the scheme's order, a slower rate may set in below the noise. So a rate that
        cannot be observed is taken halfway between the two. Where theory promises none, none that is seen is believed.
        """
        proved, fastest = self.rates.proved, self.rates.fastest
        if not proved:
            return tuning.UNPROVED_RATE
        return min(fastest, max(tuning.SLOWEST_RATE, self.differences.finest().rate(expected=(proved + fastest) / 2)))

    def shows_order(self, margin: float = tuning.CAUTIOUS) -> bool:
        """Whether the differences allow any extrapolation."""
        return self.terms_shown(margin) > 0

    def terms_shown(self, margin: float = tuning.CAUTIOUS) -> int:
        """How many leading terms of the bias the differences confirm, each once those before it are cancelled.

        A term is confirmed if the two finest differences are in its ratio. With a negative ``margin``: if they could
        still turn out so, when each moves by its standard error. Two differences must be left to read the rest from.
        """
        most = len(self.differences.values) - 2 if self.independent else 1
        for count in range(most if self.rates.may_extrapolate else 0):
            left, order = self._without(count), self.rates.fastest + count
            fine, coarse = left.values[:2] * np.sign(left.values[1])
            on_fine, on_coarse = left.errors[:2] if margin < 0 else (0, 0)
            low, high = (2 ** (order * (1 + sign * tuning.RATE_TOLERANCE)) for sign in (-1, 1))
            in_ratio = low * (fine - on_fine) <= coarse + on_coarse and coarse - on_coarse <= high * (fine + on_fine)
            if not in_ratio or (margin > 0 and not left.is_significant(0)):
                return count
        return most if self.rates.may_extrapolate else 0

    def _without(self, terms: int) -> Differences:
        """The differences that the bias is read on, once its first ``terms`` are cancelled: three, or else two."""
        count = max(tuning.DIFFERENCES, terms + 2)
        left = Differences(self.differences.values[:count], self.differences.errors[:count])
        for term in range(terms):
            left = left.extrapolated(self.rates.fastest + term)
        return left

    def bias(self, steps: int, margin: float = tuning.CAUTIOUS, extrapolated: int = 0) -> float:
        """The size of the bias on ``steps`` steps with ``extrapolated`` terms cancelled, or infinity if it is unknown.

        A negative ``margin`` gives the best that larger pilots could yet show. No fall is claimed beyond their reach.
        """
        at_top, rate = self._at_top(margin, extrapolated)
        if steps > self.top and self.independent and margin > 0:
            return math.inf  # the run would need a fit on that grid, and with the fit the bias is cheap to measure
        if steps >= self.top:
            return at_top * max(self.top / steps, 1 / tuning.REACH) ** rate
        below = math.log2(self.top / steps)
        if extrapolated or below > len(self.differences.values):
            return math.inf
        # Between two of the pilots' grids, the worse one counts.
        return at_top + max(self.differences.total(count, margin) for count in (math.floor(below), math.ceil(below)))

    def steps_for(self, bias: float) -> float:
        """The steps on which the bias would fall to ``bias``, if its rate held."""
        return self.top * (self.bias(self.top) / bias) ** (1 / self.rate)

    def objection(self, error: float) -> str | None:
        """Why the differences say nothing about a bias of the size of ``error``, as a clause; None if they do."""
        negligible, (fine, coarse, *_) = tuning.NEGLIGIBLE_BIAS * error, np.abs(self.differences.values)
        finest = self.differences.finest()
        # A grid on which a rare path nearly explodes passes the test of single steps, but its noise dwarfs the others'.
        noise = float(np.max(finest.errors / 2 ** (self.rate * np.arange(len(finest.errors)))))
        if not self.resolved or noise > max(negligible, tuning.AMPLE * (fine + finest.errors[0])):
            return "the steps are too long to follow the equation"
        # The witness has Gaussian increments. Their bias has the same order as that of discrete ones, but not its size.
        foreseen = self.bias(self.top) * (tuning.GROWTH if self.independent else 1)
        if self.witnessed and self.witnessed > foreseen + negligible:
            return f"a far finer grid differs by {self.witnessed:.2g} or more, which the pilots did not foresee"
        if self.differences.is_significant(0) and fine > max(negligible, coarse / 2 ** (tuning.SLOWEST_RATE / 2)):
            return "the differences between the pilot grids had not begun to fall"
        return None

    @cached_property
    def _at_top(self) -> Callable[[float, int], tuple[float, float]]:
        return cache(self._read)  # a plan asks once for each J that it weighs

    def _read(self, margin: float, extrapolated: int) -> tuple[float, float]:
        """The bias on ``top`` steps, and the rate at which it falls."""
        differences, order, rate = self._without(extrapolated), self.rates.fastest + extrapolated, self.rate
        if extrapolated and extrapolated > self.terms_shown(margin):
            return math.inf, rate
        if extrapolated:  # what is left has the next order, which is half an order or a whole one higher
            rate = max(rate, min(order, differences.rate(expected=order - tuning.SLOWEST_RATE)))
        return differences.bias(rate, margin), rate
