"""The slope of a sweep's estimate along a parameter, by differences between the points of each repetition.

Repetitions are independent, so their spread gives the slope's noise however the points of one are correlated.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from trcv.studies.repeated.summary import SIGNIFICANT
from trcv.studies.statistics import NORMAL_QUANTILE, student_quantile
from trcv.studies.storage.records import Reference

COLUMNS = ("slope", "slope_low", "slope_high", "slope_bias_bound", "slope_points")
_WIDEST, _COARSER = 5, 3  # points of the difference formula, and of the one that it is checked against


def along(
    x: Sequence[float], values: Sequence[Mapping[int, float]], references: Sequence[Reference | None]
) -> dict[int, list[float]]:
    """``COLUMNS`` by place on a line of rising ``x``. ``values`` holds each place's estimates by their repetition.

    The interval covers the noise, and the gap to a formula on fewer points, which stands for the error of the spacing.
    With two points there is no such formula, and the slope is the chord's. The scheme's bias is given apart.
    """
    rows, count = {}, min(len(x), _WIDEST)
    for place in range(len(x) if count > 1 else 0):
        weights = _weights(np.array(x), place, count)
        gap = weights - _weights(np.array(x), place, max(2, min(count - 1, _COARSER)))
        used = list(_window(len(x), place, count))
        if not (repetitions := sorted(set.intersection(*(set(values[each]) for each in used)))):
            continue
        table = np.array([[values[each][repetition] for each in used] for repetition in repetitions])
        table -= table[:, :1]  # a constant then has the slope 0 exactly
        slopes, noise = table @ weights[used], math.nan
        if len(slopes) > 1:
            noise = student_quantile(len(slopes)) * float(np.std(slopes, ddof=1)) / math.sqrt(len(slopes))
        slope, margin = float(slopes.mean()), noise + abs(float(np.mean(table @ gap[used])))
        bias = _bias_bound(slope, noise, weights[used], [references[each] for each in used])
        rows[place] = [slope, slope - margin, slope + margin, bias, count]
    return rows


def _window(length: int, place: int, count: int) -> range:
    first = min(max(place - count // 2, 0), length - count)
    return range(first, first + count)


def _weights(x: np.ndarray, place: int, count: int) -> np.ndarray:
    """The w for which w·y is the derivative at ``place`` of the polynomial through the nearest ``count`` points."""
    others, weights = [each for each in _window(len(x), place, count) if each != place], np.zeros(len(x))
    for each in others:
        rest = x[[other for other in others if other != each]]
        weights[each] = np.prod((x[place] - rest) / (x[each] - rest)) / (x[each] - x[place])
    weights[place] = -weights.sum()
    return weights


def _bias_bound(slope: float, noise: float, weights: np.ndarray, references: Sequence[Reference | None]) -> float:
    """The gap to the references' own slope where it shows, and else how much their errors could hide; or NaN."""
    if len(known := [each for each in references if each]) < len(references):
        return math.nan
    gap = abs(slope - float(weights @ [each.value - known[0].value for each in known]))
    hidden = NORMAL_QUANTILE * math.hypot(*weights * [each.error for each in known])
    return hidden if gap <= SIGNIFICANT / NORMAL_QUANTILE * math.hypot(noise, hidden) else max(gap, hidden)
