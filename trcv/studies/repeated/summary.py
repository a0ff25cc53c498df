"""Statistics of the repetitions of one method at one point.

``bias_bound`` is the size of the bias where it is three standard errors clear of 0. Otherwise it is what the
reference's error could hide, or with no reference the runs' own estimate. ``bias_share`` is taken after the noise in
the mean error is taken out. A size that a sweep varies is reported in ``steps_used`` and so on.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from trcv.studies.repeated.reference import RESOLUTION
from trcv.studies.statistics import NORMAL_QUANTILE, relative_error, student_quantile
from trcv.studies.storage.records import Reference, Run

# With fewer repetitions than this, their spread says less about the noise than their own standard errors do.
FEW = 5
SIGNIFICANT = 3  # standard errors, beyond which a mean error is taken for bias
_DESPITE_EXACT_STEPS = 5  # and for runs that are known to have none, where only a wrong reference can show any

MEANS = ("payoff_variance", "planning_seconds", "training_seconds", "testing_seconds", "cost")
SIZES = ("steps", "training_paths", "testing_paths", "basis_size", "terms")
_ERRORS = ("rmse", "rmse_low", "rmse_high", "bias", "bias_error", "bias_share")
_NO_ERRORS: dict[str, Any] = {"resolved": False, **dict.fromkeys(_ERRORS, math.nan)}
COLUMNS = (
    *("repetitions", "value", "value_low", "value_high", "reference", "reference_error", "resolution", "resolved"),
    *_ERRORS,
    *("noise", "std_error", "variance", "variance_low", "variance_high", "seconds", "seconds_low", "seconds_high"),
    *MEANS,
    *SIZES,
    *("converged", "note", "bias_bound"),
)


def summarise(
    runs: Sequence[Run], reference: Reference | str, expected: dict[str, Any] | None = None
) -> dict[str, Any]:
    """A row of the summary. ``reference`` may be a sentence on why there is none. ``note`` explains every NaN.

    The columns in ``expected`` take the place of the observed errors.
    """
    count = len(runs)
    values = np.array([run.value for run in runs])
    std_error = math.sqrt(np.mean([run.std_error**2 for run in runs]))
    if count < FEW:
        noise = std_error
        margin = math.hypot(*(run.interval[1] - run.interval[0] for run in runs)) / (2 * count)
    else:
        noise = float(np.std(values - values[0], ddof=1))  # exactly 0 for equal values
        margin = student_quantile(count) * noise / math.sqrt(count)
    value = float(values[0] + np.mean(values - values[0]))
    row = {
        "repetitions": count,
        "value": value,
        "value_low": value - margin,
        "value_high": value + margin,
        "noise": noise,
        **_errors(values, noise, reference),
        "std_error": std_error,
        **_positive_mean("variance", [run.variance for run in runs]),
        **_positive_mean("seconds", [run.seconds for run in runs]),
        **{name: math.fsum(getattr(run, name) for run in runs) / count for name in MEANS},
        **{name: sum(getattr(run, name) for run in runs) // count for name in SIZES},
        "converged": sum(run.converged for run in runs) / count,
    } | (expected or {})
    if count == 1:
        row["note"] = f"{row['note']} One repetition gives no interval for the variance or the time.".strip()
    # A few runs often lie close together by chance, and their mean error would then pass for bias.
    doubt = row["bias_error"] if expected else max(row["bias_error"], std_error / math.sqrt(count))
    return {"bias_bound": _bias_bound(row, runs, doubt)} | row


def significance(run: Run) -> float:
    """The standard errors beyond which a mean error is taken for this run's bias."""
    return _DESPITE_EXACT_STEPS if run.converged and run.bias == 0 else SIGNIFICANT


def unresolved(rmse: float, reference: Reference) -> dict[str, Any] | None:
    """The error columns of an RMSE that is too fine for the reference; None if it is not."""
    resolution = RESOLUTION * reference.error
    note = f"The RMSE is below {resolution:.2g}, the finest that the reference resolves."
    return _NO_ERRORS | {"note": note} if rmse < resolution else None


def _errors(values: np.ndarray, noise: float, reference: Reference | str) -> dict[str, Any]:
    if isinstance(reference, str):
        unknown = dict.fromkeys(("reference", "reference_error", "resolution"), math.nan)
        return _NO_ERRORS | unknown | {"note": reference}
    resolution = RESOLUTION * reference.error
    known = {"reference": reference.value, "reference_error": reference.error, "resolution": resolution}
    errors = values - reference.value
    rmse, bias = math.sqrt(np.mean(errors**2)), float(np.mean(errors))
    if too_fine := unresolved(rmse, reference):
        return known | too_fine
    # The mean error holds noise too: left in, it would show as bias in an unbiased method.
    squared_bias = max(bias**2 - noise**2 / len(values), 0.0)
    share = squared_bias / (squared_bias + noise**2) if squared_bias else 0.0
    low, high = _rmse_factors(len(values), share)
    return known | {
        "resolved": True,
        "rmse": rmse,
        "rmse_low": max(rmse * low - reference.error, 0.0),
        "rmse_high": rmse * high + reference.error,
        "bias": bias,
        "bias_error": math.hypot(noise / math.sqrt(len(values)), reference.error),
        "bias_share": share,
        "note": "",
    }


def _bias_bound(row: dict[str, Any], runs: Sequence[Run], doubt: float) -> float:
    """The size of the bias where it shows above ``doubt``, and else how much the reference or the pilots could miss."""
    if abs(row["bias"]) > min(map(significance, runs)) * doubt:
        return abs(row["bias"])
    own = [run.bias if run.bias or (run.converged and run.bias is not None) else math.nan for run in runs]
    hidden = NORMAL_QUANTILE * row["reference_error"] if row["resolved"] else row["resolution"]
    return float(np.max(own)) if math.isnan(hidden) else hidden


def _rmse_factors(count: int, bias_share: float) -> tuple[float, float]:
    """A 95% interval for an RMSE, as factors. Patnaik's: squared errors sum to nearly a scaled chi-square."""
    if bias_share > 1 - 1e-9:
        return 1.0, 1.0
    freedom = count / (1 - bias_share**2)
    return math.sqrt(freedom / special.chdtri(freedom, 0.025)), math.sqrt(freedom / special.chdtri(freedom, 0.975))


def _positive_mean(name: str, values: Sequence[float]) -> dict[str, float]:
    """A mean with its 95% interval, taken on the log scale so that it stays positive."""
    mean = math.fsum(values) / len(values)
    factor = math.exp(student_quantile(len(values)) * relative_error(values)) if len(values) > 1 else math.nan
    return {name: mean, f"{name}_low": mean / factor, f"{name}_high": mean * factor}
