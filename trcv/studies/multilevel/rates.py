"""The rate at which the levels' means or variances fall, and whether it has settled."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from trcv.studies.statistics import NORMAL_QUANTILE

_RATES = np.arange(-200, 801) / 100
_SCATTER = 0.03  # relative: a rate is a limit, so even exact values lie a little off its line
_WIDEST = 0.25  # of half a settled rate's interval


@dataclass(frozen=True)
class Rate:
    """The r for which a quantity falls as J^−r on the finest levels.

    Attributes:
        value, margin: The rate, and half the width of its 95% interval.
        first: The coarsest level that it is fitted on.
        settled: Whether three levels or more follow it, and fix it to ±0.25.
        finest: The fitted quantity on the finest level.
    """

    value: float
    margin: float
    first: int
    settled: bool
    finest: float


def fit_rate(values: np.ndarray, errors: np.ndarray, factor: int) -> Rate | None:
    """From the signed ``values`` of the levels from 1 up; None unless two stand three ``errors`` clear of 0.

    The fit begins at the largest value, and drops coarse levels while the others contradict them. It is of the values
    and not of their logarithms, so that one which is mostly noise counts for what it is worth.
    """
    clear = np.abs(values) > 3 * errors
    if clear.sum() < 2:
        return None
    spread = np.hypot(errors, _SCATTER * values).clip(1e-9 * np.abs(values).max())
    latest = np.flatnonzero(clear)[-2]
    peak = int(np.argmax(np.abs(values) * clear))
    for first in range(peak if peak <= latest else 0, latest + 1):
        scaled = values[first:] / spread[first:]
        shapes = float(factor) ** -np.outer(_RATES, np.arange(len(scaled))) / spread[first:]
        sizes = shapes @ scaled / np.sum(shapes**2, axis=1)
        misfits = np.sum((scaled - sizes[:, None] * shapes) ** 2, axis=1)
        best = int(np.argmin(misfits))
        if straight := misfits[best] <= special.chdtri(max(len(scaled) - 2, 1), 0.01):
            break
    inside = _RATES[misfits <= misfits[best] + NORMAL_QUANTILE**2]
    if inside[0] == _RATES[0] or inside[-1] == _RATES[-1]:
        return None
    rate, margin = float(_RATES[best]), max(float(np.ptp(inside)) / 2, 0.01)
    settled = bool(straight and clear[first:].sum() > 2 and margin <= _WIDEST)
    return Rate(rate, margin, first + 1, settled, float(sizes[best] * factor ** (-rate * (len(scaled) - 1))))
