"""The summary and the slopes, on runs made up so that the truth is known."""

import math

import numpy as np
import pytest

from trcv.studies import Reference, run_seed
from trcv.studies.repeated.reference import budget_for, precision_for
from trcv.studies.repeated.summary import COLUMNS, summarise
from trcv.studies.statistics import fit_slope
from trcv.studies.storage.records import Run

EXACT = Reference(10.0)


def runs_of(values, std_error=1.0):
    fixed = dict.fromkeys(["point", "seed", "steps", "training_paths", "basis_size", "terms"], 0)
    fixed |= dict.fromkeys(["method", "scheme", "increments", "description"], "")
    fixed |= dict.fromkeys(["planning_seconds", "training_seconds", "testing_seconds", "compile_seconds"], 0.0)
    fixed |= {"bias": None, "converged": True, "extrapolated": False, "warnings": (), "cost": 1.0}
    fixed |= {"std_error": std_error, "testing_paths": 100, "payoff_variance": 0.0}
    margin = 1.96 * std_error
    return [
        Run(**fixed, repetition=index, value=value, interval=(value - margin, value + margin))
        for index, value in enumerate(values)
    ]


def test_the_rmse_splits_into_bias_and_noise():
    row = summarise(runs_of([11, 12, 13, 14, 15]), EXACT)
    assert set(row) == set(COLUMNS)
    assert (row["value"], row["bias"], row["variance"]) == (13, 3, 100)
    assert row["rmse"] == pytest.approx(math.sqrt(11))
    assert row["noise"] == pytest.approx(math.sqrt(2.5))
    assert row["bias_share"] * row["rmse"] ** 2 + row["noise"] ** 2 == pytest.approx(row["rmse"] ** 2)
    assert row["value_high"] == pytest.approx(13 + 2.776445 * math.sqrt(0.5))


def test_one_repetition_does_not_call_its_noise_bias():
    row = summarise(runs_of([10.5]), EXACT)
    assert (row["rmse"], row["noise"], row["bias_share"], row["bias_error"]) == (0.5, 1, 0, 1)
    assert (row["value_low"], row["value_high"]) == pytest.approx((8.54, 12.46))
    assert math.isnan(row["seconds_low"]) and "One repetition" in row["note"]


@pytest.mark.parametrize("count", [2, 7])
@pytest.mark.parametrize(("value", "share"), [(10.0, 0), (10.1, 1)])
def test_runs_without_noise_give_no_nan(count, value, share):
    row = summarise(runs_of([value] * count, std_error=0.0), EXACT)
    assert not any(isinstance(entry, float) and math.isnan(entry) for entry in row.values())
    assert (row["noise"], row["bias_share"]) == (0, share)
    assert row["rmse_low"] == row["rmse"] == row["rmse_high"] == pytest.approx(value - 10)


@pytest.mark.parametrize("count", [1, 2, 5, 20])
@pytest.mark.parametrize("bias", [0.0, 3.0])
def test_the_intervals_cover_the_truth(count, bias):
    trials, generator = 400, np.random.default_rng(1)
    rows = [summarise(runs_of(10 + bias + generator.standard_normal(count)), EXACT) for _ in range(trials)]
    lowest = 0.95 - 4 * math.sqrt(0.95 * 0.05 / trials)
    assert np.mean([row["value_low"] < 10 + bias < row["value_high"] for row in rows]) > lowest
    assert np.mean([row["rmse_low"] < math.hypot(bias, 1) < row["rmse_high"] for row in rows]) > lowest


def test_an_rmse_finer_than_the_reference_resolves_is_withheld():
    reference = Reference(10.0, error=0.1, exact=False)
    fine, coarse = (summarise(runs_of([10 - error, 10 + error]), reference) for error in (0.29, 0.31))
    assert not fine["resolved"] and math.isnan(fine["rmse"]) and "below 0.3" in fine["note"]
    assert coarse["resolved"] and coarse["rmse"] == pytest.approx(0.31)
    assert reference.label == "computed reference 10 ± 0.1"


def test_a_reference_is_sharper_than_the_sharpest_run_and_its_time_is_bounded():
    assert precision_for(runs_of([1.0], 0.5) + runs_of([1.0], 0.1)) == pytest.approx(0.02)
    assert precision_for(runs_of([0.0], 0.0)) > 0
    assert [budget_for(seconds) for seconds in (0, 5, 1e6)] == [2, 8, 256]


def test_a_power_law_gives_its_exponent():
    rmse = [0.5, 0.1, 0.02]
    fit = fit_slope([np.array([error, -error]) for error in rmse], [np.full(2, 3 * error**-2.5) for error in rmse])
    assert fit == pytest.approx((2.5, 2.5, 2.5, math.log(3)))


@pytest.mark.parametrize("count", [3, 20])
def test_the_slope_interval_covers_the_exponent(count):
    trials, generator = 150, np.random.default_rng(2)
    rmse = 2.0 ** -np.arange(2, 7)
    work = [np.full(count, error**-2) for error in rmse]
    fits = [fit_slope([error * generator.standard_normal(count) for error in rmse], work) for _ in range(trials)]
    assert np.mean([low < 2 < high for _, low, high, _ in fits]) > 0.95 - 4 * math.sqrt(0.95 * 0.05 / trials)


def test_degenerate_points_give_no_slope_or_no_interval():
    one, two = np.ones(1), np.full(1, 2.0)
    assert np.isnan(fit_slope([one, one], [one, two])).all()
    assert np.isnan(fit_slope([one, two], [0 * one, two])).all()
    assert fit_slope([two, one], [one, two])[:3] == pytest.approx((1, math.nan, math.nan), nan_ok=True)


def test_every_run_has_its_own_seed():
    seeds = {run_seed(s, m, e, r) for s in (1, 2) for m in ("smc", "trcv") for e in (0.5, 0.25) for r in range(50)}
    assert len(seeds) == 400
    assert run_seed(1, "smc", 0.25, 0) == run_seed(1, "smc", {"eps": 0.25}, 0)
    assert run_seed(1, "smc", {"a": 1, "b": -0.0}, 0) == run_seed(1, "smc", {"b": 0, "a": 1.0}, 0)
