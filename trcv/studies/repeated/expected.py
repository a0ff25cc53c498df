"""The expected RMSE of a method: RMSE² = bias² + the mean of its runs' squared standard errors.

An RMSE that is observed from 10 runs is uncertain by 22%, while a single run knows its own standard error to about 1%.
That leaves the bias, which all runs on one scheme, grid and law of increments share, so the most precise tell it.

- The pooled bias is the runs' mean error, weighted by precision, and its square is taken less its own noise. A method
  that changes more than the noise, such as ``mlmc`` or ``auto``, pools only its own runs. Runs that are four standard
  errors from the pooled mean are not pooled.
- Where a converged run estimated its own bias, that caps the pooled one until the errors show it clearly.
- The slopes' intervals are propagated from the bias's error and the spread of the repetitions; after one run, from the
  scatter of three points or more about the line, if that is wider.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeVar

import msgspec
import numpy as np

from trcv.studies.repeated.summary import significance, unresolved
from trcv.studies.statistics import NORMAL_QUANTILE, relative_error, student_quantile
from trcv.studies.storage.records import Reference, Run

Key = TypeVar("Key", bound=Hashable)

_PLAIN_PATHS = {"smc", "rcv", "trcv", "srcv", "tsrcv", "vcv"}
# These change only the noise of a scheme's estimate. Any other method shares its bias with its own runs alone.
_SAME_MEAN = {*_PLAIN_PATHS, "antithetic", "rqmc", "lhs"}
_PILOT_DOUBT = 1.5  # the factor within which the pilots of a study by budget are taken to know a bias
_DISCORD = 4  # standard errors from the pooled mean, beyond which some run's standard error cannot be right


def expected_errors(cells: Mapping[Key, Sequence[Run]], reference: Reference) -> dict[Key, dict[str, Any]]:
    """For independent runs of one problem, the columns of the summary that differ from the observed ones."""
    found = {}
    for cell, measured in _mean_errors(cells, reference).items():
        columns = _columns(cells[cell], np.array([_bias(*each) for each in measured]))
        found[cell] = unresolved(columns["rmse"], reference) or columns
    return found


def planned_errors(cells: Mapping[Key, Sequence[Run]], reference: Reference | None) -> dict[Key, dict[str, Any]]:
    """The same for runs whose bias was measured by pilots, so that they need no reference.

    A confirmed reference checks the pilots: where the runs' own errors rule their figure out, it gives way.
    """
    if reference and reference.converged:
        errors = _mean_errors(cells, reference)
    else:
        errors = {cell: [(run, math.nan, math.nan) for run in runs] for cell, runs in cells.items()}
    found: dict[Key, dict[str, Any]] = {}
    for cell, measured in errors.items():
        if all(run.bias is not None for run in cells[cell]):
            biases = np.array([_planned_bias(*each) for each in measured])
            found[cell] = _columns(cells[cell], biases) | {"bias_bound": math.sqrt(biases[:, 2].mean())}
    return found


def with_shared_payoff_variance(cells: Mapping[Key, Sequence[Run]]) -> dict[Key, list[Run]]:
    """The runs, each with its standard error scaled to the Var f that all runs on its grid measure together.

    Under a heavy tail a short run's variance is off by a factor of two or more, and Var f on the same paths is off
    with it. This is for runs that measured Var f on their own testing paths, and whose paths are independent.
    """
    groups: dict[Hashable, list[Run]] = defaultdict(list)
    for run in itertools.chain.from_iterable(cells.values()):
        if run.method in _PLAIN_PATHS:
            groups[_grid(run)].append(run)
    shared = {
        grid: np.average([run.payoff_variance for run in runs], weights=[run.testing_paths for run in runs])
        for grid, runs in groups.items()
    }

    def scaled(run: Run) -> Run:
        if run.method not in _PLAIN_PATHS or not run.payoff_variance:
            return run
        return msgspec.structs.replace(
            run, std_error=run.std_error * math.sqrt(shared[_grid(run)] / run.payoff_variance)
        )

    return {cell: [*map(scaled, runs)] for cell, runs in cells.items()}


def _grid(run: Run) -> Hashable:
    return run.scheme, run.steps, run.increments, run.extrapolated


def _mean_errors(cells: Mapping[Key, Sequence[Run]], reference: Reference) -> dict[Key, list[tuple[Run, float, float]]]:
    """Each run, with the mean error of all that share its bias, and the standard error of that."""
    groups: dict[Hashable, dict[Key, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for cell, runs in cells.items():
        for run in runs:
            family = "" if run.method in _SAME_MEAN else run.method
            groups[family, _grid(run)][cell].append(run)
    found: dict[Key, list[tuple[Run, float, float]]] = {cell: [] for cell in cells}
    for group in groups.values():
        for (cell, runs), (mean, error) in zip(group.items(), _pooled_means(list(group.values())), strict=True):
            found[cell] += [(run, mean - reference.value, math.hypot(error, reference.error)) for run in runs]
    return found


def _pooled_means(samples: list[list[Run]]) -> list[tuple[float, float]]:
    """For each sample, the mean of all by precision and its standard error; or its own, if the samples disagree."""
    means = np.array([np.mean([run.value for run in runs]) for runs in samples])
    errors = np.array([math.hypot(*(run.std_error for run in runs)) / len(runs) for runs in samples])
    weights = (errors.min() / errors) ** 2 if errors.all() else 1.0 * (errors == 0)
    mean = float(np.average(means, weights=weights))
    if (np.abs(means - mean) > _DISCORD * errors + 1e-12 * abs(mean)).any():
        return list(zip(means.tolist(), errors.tolist(), strict=True))
    return [(mean, float(errors.min() / math.sqrt(weights.sum())))] * len(samples)


def _bias(run: Run, mean: float, error: float) -> tuple[float, ...]:
    """The mean error, its standard error, and the squared bias with the ends of its 95% interval."""
    margin = NORMAL_QUANTILE * error
    squares = max(mean**2 - error**2, 0), max(abs(mean) - margin, 0) ** 2, (abs(mean) + margin) ** 2
    # A few runs of MLMC say little of a bias that is under their noise. The run's own bound holds until they show it.
    unseen = run.converged and abs(mean) <= significance(run) * error
    cap = run.bias**2 if unseen and run.bias is not None else math.inf
    return mean, error, *(min(square, cap) for square in squares)


def _planned_bias(run: Run, mean: float, error: float) -> tuple[float, ...]:
    """As ``_bias``, from the pilots' figure, moved into the range that the mean error allows. That may be NaN."""
    own, margin = run.bias or 0.0, _DISCORD * error
    sizes = np.array([own, own / _PILOT_DOUBT, own * _PILOT_DOUBT])
    if not math.isnan(mean):
        least = abs(mean) - error if abs(mean) - margin > own else 0.0
        sizes = np.clip(sizes, least, abs(mean) + NORMAL_QUANTILE * error)
    return mean, error, *(sizes**2)


def _columns(runs: Sequence[Run], biases: np.ndarray) -> dict[str, Any]:
    bias, bias_error, square, low, high = biases.mean(axis=0).tolist()
    variances = [run.std_error**2 for run in runs]
    variance, spread = float(np.mean(variances)), relative_error(variances) if len(runs) > 1 else 0.0
    factor = math.exp(student_quantile(max(len(runs), 2)) * spread)
    total = square + variance
    return {
        "resolved": True,
        "rmse": math.sqrt(total),
        "rmse_low": math.sqrt(low + variance / factor),
        "rmse_high": math.sqrt(high + variance * factor),
        # This one is for the slopes, and is no column: the standard error of the logarithm of the RMSE.
        "rmse_spread": math.hypot((high - low) / (2 * NORMAL_QUANTILE), variance * spread) / (2 * total or 1),
        "bias": bias,
        "bias_error": bias_error,
        "bias_share": square / (total or 1),
        "noise": math.sqrt(variance),
        "note": "",
    }
