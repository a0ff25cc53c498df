"""The exponent s in work ∝ RMSE^-s, with a bootstrap interval."""

import math
from collections.abc import Sequence

import numpy as np

from trcv.studies.repeated.summary import NORMAL_QUANTILE, student_quantile

RESAMPLES = 1000


def fit_slope(errors: Sequence[np.ndarray], work: Sequence[np.ndarray]) -> tuple[float, float, float, float]:
    """Fit ln work = intercept - s ln RMSE to points, each given by its repetitions' errors and work.

    Returns s, the ends of its 95% interval, and the intercept. The ends are NaN if a point has one repetition,
    and all four are if the points' RMSEs are equal or a point's RMSE or work is zero.
    """
    log_rmse = _log([np.mean(point**2) for point in errors]) / 2
    log_work = _log([np.mean(point) for point in work])
    slope = float(_slope(log_rmse, log_work))
    if math.isnan(slope):
        return math.nan, math.nan, math.nan, math.nan
    intercept = float(np.mean(log_work + slope * log_rmse))
    fewest = min(len(point) for point in errors)
    if fewest == 1:
        return slope, math.nan, math.nan, intercept

    generator = np.random.default_rng(0)  # so that a file shows the same interval whenever it is opened
    squares, means = [], []
    for point_errors, point_work in zip(errors, work, strict=True):
        draws = generator.integers(len(point_errors), size=(RESAMPLES, len(point_errors)), dtype=np.int32)
        squares.append(np.mean((point_errors**2)[draws], axis=1))
        means.append(np.mean(point_work[draws], axis=1))
    resampled = _slope(_log(squares) / 2, _log(means))
    low, high = np.nanquantile(np.append(resampled, slope), [0.025, 0.975])
    # A bootstrap of few values is too narrow, by the factor between a plain interval and Student's.
    widening = math.sqrt(fewest / (fewest - 1)) * student_quantile(fewest) / NORMAL_QUANTILE
    return slope, slope - widening * max(slope - low, 0), slope + widening * max(high - slope, 0), intercept


def _log(values: Sequence) -> np.ndarray:
    array = np.asarray(values)
    return np.log(np.where(array > 0, array, np.nan))


def _slope(log_rmse: np.ndarray, log_work: np.ndarray) -> np.ndarray:
    """Least squares along the first axis."""
    centred = log_rmse - log_rmse.mean(axis=0)
    spread = np.sum(centred**2, axis=0)
    return -np.sum(centred * (log_work - log_work.mean(axis=0)), axis=0) / np.where(spread > 1e-12, spread, np.nan)
