"""Statistics that the kinds of study share: 95% intervals, and slopes on logarithmic axes."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from trcv.simulation.sampler import interval_around

NORMAL_QUANTILE = interval_around(0.0, 1.0, math.inf)[1]  # half the width of a 95% interval, in standard errors
RESAMPLES = 1000
# Of one run. Setting a run up takes about a millisecond, so a shorter time says little of the method.
BRIEF_SECONDS = 0.003


def student_quantile(count: int) -> float:
    """Half the width of a 95% interval for the mean of ``count`` values, in standard errors."""
    return float(special.stdtrit(count - 1, 0.975))


def relative_error(values: Sequence[float] | np.ndarray) -> float:
    """The standard error of the mean of two or more sizes, over that mean."""
    mean = math.fsum(values) / len(values)
    return float(np.std(np.array(values) / mean, ddof=1)) / math.sqrt(len(values)) if mean else 0.0


def slope_gains(x: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """The g for which Σ g·y, along the first axis, is the weighted least-squares slope on x. NaN for a constant x."""
    weights = np.broadcast_to(weights, x.shape)
    centred = x - np.average(x, axis=0, weights=weights)
    spread = np.sum(weights * centred**2, axis=0)
    return weights * centred / np.where(spread > 1e-12, spread, np.nan)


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


def fit_expected_slope(
    rmse: Sequence[float], spreads: Sequence[float], work: Sequence[np.ndarray], once: bool = False
) -> tuple[float, float, float, float]:
    """As ``fit_slope``, for RMSEs that come with ``spreads``, the standard errors of their logarithms.

    If each point is run only ``once``, the points' scatter about the line stands for how a fit or the work varies.
    """
    log_rmse, log_work = _log(rmse), _log([np.mean(point) for point in work])
    slope, margin = float(_slope(log_rmse, log_work)), math.nan
    if min(map(len, work)) > 1:
        scatter = np.hypot(slope * np.array(spreads), [relative_error(point) for point in work])
        freedom = sum(len(point) - 1 for point in work)
        margin = student_quantile(freedom + 1) * math.hypot(*slope_gains(log_rmse) * scatter)
    elif once and len(work) > 2:
        gains, residual = slope_gains(log_rmse), float(np.std(log_work + slope * log_rmse, ddof=2))
        by_scatter = student_quantile(len(work) - 1) * residual * math.hypot(*gains)
        margin = max(by_scatter, NORMAL_QUANTILE * math.hypot(*gains * slope * np.array(spreads)))
    return slope, slope - margin, slope + margin, float(np.mean(log_work + slope * log_rmse))


def fit_smooth_slope(rmse: Sequence[float], work: Sequence[float]) -> tuple[float, float, float, float]:
    """As ``fit_slope``, for points that lie on one curve. The interval comes from their scatter about the line.

    The work was set and the RMSE measured, so the RMSE is fitted on the work: the other way, its noise would flatten s.
    """
    log_rmse, log_work = _log(rmse), _log(work)
    fall, margin = float(_slope(log_work, log_rmse)), math.nan
    if not fall > 0:
        return math.nan, math.nan, math.nan, math.nan
    if len(log_rmse) > 2:
        scatter = float(np.std(log_rmse + fall * log_work, ddof=2))
        margin = student_quantile(len(log_rmse) - 1) * scatter * math.hypot(*slope_gains(log_work)) / fall**2
    return 1 / fall, 1 / fall - margin, 1 / fall + margin, float(np.mean(log_work + log_rmse / fall))


def _log(values: Sequence) -> np.ndarray:
    array = np.asarray(values)
    return np.log(np.where(array > 0, array, np.nan))


def _slope(log_rmse: np.ndarray, log_work: np.ndarray) -> np.ndarray:
    return -np.sum(slope_gains(log_rmse) * (log_work - log_work.mean(axis=0)), axis=0)
