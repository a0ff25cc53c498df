"""``result.trace``: the running estimate of the run's own paths."""

import pickle

import numpy as np
import pytest

import trcv
from trcv.estimators import METHODS
from trcv.simulation.moments import Moments
from trcv.simulation.running import RunningSums

LINE = trcv.preset("arctan", dimension=1, start=0.5)
SIZES = {"steps": 4, "training_paths": 1024, "testing_paths": 3000}


def fed(replicates, ends):
    sums = RunningSums(0, replicated=len(replicates) > 1)
    for start, end in zip([0, *ends], ends, strict=False):
        for number, values in enumerate(replicates):
            sums.add(number, values[None, start:end], Moments.of(values[None, start:end]))
    return sums.history(np.ptp(replicates))


def test_running_sums_are_those_of_the_first_draws_however_the_batches_fall():
    values = 1e8 + np.random.default_rng(1).normal(size=5000)
    draws, means, errors = fed([values], [7, 64, 1000, 1010, 1024, 4100, 4200, 5000])
    firsts = [values[:count] - 1e8 for count in draws.astype(int)]
    assert (draws[0], draws[-1], len(draws)) == (32, 4608, 58)
    assert means - 1e8 == pytest.approx([each.mean() for each in firsts], abs=1e-7)
    assert errors == pytest.approx([each.std(ddof=1) / np.sqrt(len(each)) for each in firsts], rel=1e-6)


def test_replicates_grow_in_step_and_their_spread_gives_the_error():
    values = np.random.default_rng(1).normal(size=(16, 256))
    draws, means, errors = fed(values, [64, 256])
    each = np.array([values[:, :count].mean(axis=1) for count in draws.astype(int) // 16])
    assert (draws[0], draws[-1]) == (32, 16 * 192)
    assert means == pytest.approx(each.mean(axis=1)) and errors == pytest.approx(each.std(axis=1, ddof=1) / 4)


def test_the_trace_is_of_the_runs_own_paths_on_any_number_of_workers():
    one, two = (trcv.estimate(LINE, "trcv", **SIZES | {"testing_paths": 200_000}, seed=1, workers=n) for n in (1, 2))
    early = one.trace[one.trace["paths"] <= len(one.controlled_sample)]
    assert list(early["value"]) == pytest.approx([one.controlled_sample[:count].mean() for count in early["paths"]])
    assert one.trace.drop(columns="seconds").equals(two.trace.drop(columns="seconds"))
    assert pickle.loads(pickle.dumps(one)).trace.equals(one.trace)


@pytest.mark.slow
@pytest.mark.parametrize("method", [name for name in METHODS if name not in ("known", "conditional")])
def test_every_method_has_a_trace_that_ends_in_its_result(method):
    result = trcv.estimate(LINE, method, eps=0.004, seed=1)
    trace = result.trace
    assert list(trace) == ["paths", "seconds", "value", "std_error"] and len(trace) >= 10
    assert list(trace.iloc[-1]) == [result.testing_paths, result.seconds, result.value, result.std_error]
    assert (trace["paths"].diff()[1:] > 0).all() and trace["seconds"].is_monotonic_increasing
    assert (abs(trace["value"] - result.value) < 6 * trace["std_error"]).all()


def test_a_sample_too_small_to_have_a_past_has_one_row():
    assert len(trcv.estimate(LINE, "smc", steps=4, testing_paths=10, seed=1).trace) == 1


@pytest.mark.slow
@pytest.mark.parametrize("method", ["smc", "trcv", "rqmc", "lhs", "mlmc"])
def test_the_band_holds_the_schemes_expectation(method):
    """``benchmarks/trace.py`` measures the same on 200 seeds."""
    options = {"eps": 0.02, "schedule": "paper"} if method == "mlmc" else SIZES | {"increments": "discrete"}
    held = []
    for seed in range(60):
        result = trcv.estimate(LINE, method, **options, seed=seed, workers=1)
        # The levels' bias is far below the noise of so short a run.
        truth = LINE.reference if method == "mlmc" else trcv.scheme_expectation(LINE, steps=4)
        held.append(np.mean(abs(result.trace["value"] - truth) <= 1.96 * result.trace["std_error"]))
    assert 0.88 < np.mean(held) < 0.99
