"""What every method promises."""

import dataclasses
import inspect
import pickle
import tracemalloc
from typing import get_args

import numpy as np
import pytest
from scipy import stats

import trcv
from tests.equations import codes, for_method, lognormal, scalar
from trcv.errors import OptionError, OutOfReachError
from trcv.estimators import METHODS, expected_seconds
from trcv.estimators.methods import MethodName
from trcv.estimators.options import OPTIONS, MethodOptions, SchemeName

PLANE = trcv.preset("arctan", dimension=2, start=0.5)
SINGLE_LEVEL = [
    name for name in METHODS if name not in ("mlmc", "known", "importance", "conditional")
]  # the last two: see test_toolbox

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("schedule", ["paper", "adaptive"])
def test_one_seed_gives_one_result_for_any_number_of_workers(method, schedule):
    one, two, other = (
        trcv.estimate(for_method(PLANE, method), method, eps=0.05, schedule=schedule, seed=seed, workers=workers)
        for seed, workers in ((1, 1), (1, 2), (2, 2))
    )
    assert one == two
    assert one.value != other.value


@pytest.mark.parametrize("method", SINGLE_LEVEL)
def test_intervals_cover_the_schemes_expectation(method):
    exact, runs = trcv.scheme_expectation(PLANE, steps=3), 300
    sizes = {"steps": 3, "training_paths": 1000, "testing_paths": 2048, "increments": "discrete", "workers": 1}
    intervals = [trcv.estimate(PLANE, method, seed=seed, **sizes).interval for seed in range(runs)]
    assert stats.binomtest(sum(low <= exact <= high for low, high in intervals), runs, 0.95).pvalue > 1e-3


@pytest.mark.parametrize(
    "parts", [{"method": "rqmc"}, {"method": "trcv"}, {"method": "vcv", "sobol": True, "antithetic": True}]
)
def test_intervals_cover_with_gaussian_increments(parts):
    """Each Euler step multiplies E x³ by (1 + rΔ)³ + 3(1 + rΔ)σ²Δ."""
    problem, runs = lognormal("x^3", initial=1), 300
    exact = (1.0125**3 + 3 * 1.0125 * 0.01) ** 4
    sizes = {"steps": 4, "training_paths": 500, "testing_paths": 2048, "scheme": "euler", "increments": "gaussian"}
    intervals = [trcv.estimate(problem, seed=seed, workers=1, **sizes, **parts).interval for seed in range(runs)]
    assert stats.binomtest(sum(low <= exact <= high for low, high in intervals), runs, 0.95).pvalue > 1e-3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("problem", "value"), [(scalar("-x", "1", 1, "0.1"), 0.1), (lognormal("exp(-r*T)*max(x - 100, 0)", sigma=0), 4.877)]
)
def test_without_randomness_the_variance_is_zero(problem, value, method):
    if method == "conditional" and problem.payoff == "0.1":  # it needs a payoff that reads a state
        problem = scalar("0", "sigma", 0.1, "x", parameters={"sigma": 0})
    result = trcv.estimate(for_method(problem, method), method, eps=0.01, seed=1)
    assert result.value == pytest.approx(value, abs=0.01)
    assert (result.variance, result.converged, codes(result) - {"no-importance"}) == (0, True, set())


@pytest.mark.parametrize("method", ["trcv", "mlmc", "auto"])
def test_estimators_never_read_the_reference(method):
    blind = trcv.Problem.from_dict(PLANE.to_dict())  # presets are shared, so not PLANE itself
    vars(blind)["reference"] = object()
    assert trcv.estimate(blind, method, eps=0.05, seed=1) == trcv.estimate(PLANE, method, eps=0.05, seed=1)


def test_a_result_reports_the_seed_that_repeats_it():
    result = trcv.estimate(PLANE, "smc", steps=2, testing_paths=101)
    assert result.testing_paths == len(result.payoff_sample) == 101
    assert result.variance == pytest.approx(np.var(result.payoff_sample, ddof=1))
    assert trcv.estimate(PLANE, "smc", steps=2, testing_paths=101, seed=result.seed) == result
    assert str(result.seed) in str(result)


def test_the_testing_phase_streams():
    def peak(paths):
        tracemalloc.start()
        trcv.estimate(PLANE, "trcv", steps=2, training_paths=1000, testing_paths=paths, workers=1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(200_000)
    assert peak(4_000_000) < 1.2 * peak(200_000)


@pytest.mark.parametrize("workers", [1, 2])
def test_progress_names_the_phases_and_can_stop_a_run(workers):
    phases = []

    def stop_midway(progress):
        phases.append(progress.phase)
        if progress.phase == "testing" and progress.fraction > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        trcv.estimate(PLANE, steps=4, training_paths=9000, testing_paths=10**10, workers=workers, progress=stop_midway)
    assert list(dict.fromkeys(phases)) == ["compiling", "planning", "training", "testing"]


def test_a_payoff_that_is_not_defined_before_the_horizon_may_be_in_the_basis():
    problem = scalar("2", "0.1", -1, "log(x)")
    result = trcv.estimate(problem, steps=4, training_paths=4000, testing_paths=4000, seed=1)
    assert result.value == pytest.approx(trcv.scheme_expectation(problem, steps=4), abs=4 * result.std_error)


def test_a_polynomial_payoff_in_the_basis_does_no_harm_in_the_tails():
    sizes = {"steps": 64, "training_paths": 16384, "testing_paths": 50000, "increments": "gaussian", "seed": 1}
    result = trcv.estimate(scalar("0", "1", 0, "x^2"), **sizes)
    assert result.variance < result.payoff_variance / 2


def test_the_clock_cuts_a_run_short_and_says_so():
    result = trcv.estimate(PLANE, "smc", steps=4, testing_paths=10**10, max_seconds=0.05)
    assert result.testing_paths < 10**10
    assert "cut this run short" in result.warnings[0]


@pytest.mark.parametrize(
    ("dimension", "method", "options", "message"),
    [
        (15, "rcv", {}, r"14,348,906 terms.*trcv, which keeps 135"),
        (15, "tsrcv", {}, r"14,348,907 outcomes.*vcv"),
        (9, "tsrcv", {}, r"19,683 outcomes.*12,288"),
        (20, "trcv", {"degree": 5}, r"53,131 functions.*lower degree"),
        (5, "trcv", {"pieces": 8}, r"fewer pieces"),
        (5, "smc", {"eps": 1e-6}, r"hours.*larger eps"),
        (5, "smc", {"steps": 10**9}, r"1,000,000,000 steps"),
        (5, "vcv", {"training_paths": 10**9}, r"GB"),
    ],
)
def test_work_out_of_reach_is_refused_with_the_count(dimension, method, options, message):
    problem = trcv.preset("arctan", dimension=dimension)
    for call in (trcv.estimate, expected_seconds):
        with pytest.raises(OutOfReachError, match=message):
            call(problem, method, **{"eps": 0.25, "schedule": "paper"} | options)


@pytest.mark.parametrize(("method", "terms"), [("trcv", 135), ("vcv", 30)])
def test_the_truncated_methods_run_at_fifteen_noises(method, terms):
    problem = trcv.preset("ornstein-uhlenbeck", dimension=15)
    result = trcv.estimate(problem, method, eps=0.25, schedule="paper", seed=1)
    assert result.terms == terms
    on_the_same_grid = trcv.estimate(problem, "rqmc", steps=2, testing_paths=2**16, increments="discrete", seed=2)
    error = np.hypot(result.std_error, on_the_same_grid.std_error)
    assert result.value == pytest.approx(on_the_same_grid.value, abs=4 * error)
    assert result.value == pytest.approx(problem.reference, rel=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "trvc"}, "Did you mean 'trcv'"),
        ({"eps": None}, "needs eps.*steps, training_paths and testing_paths"),
        ({"eps": None, "method": "mlmc", "steps": 2, "testing_paths": 10}, "mlmc needs eps"),
        ({"eps": 0}, "eps must be a positive number"),
        ({"eps": float("nan")}, "eps must be a positive number"),
        ({"eps": "0.1"}, "eps must be a positive number"),
        ({"degree": 6}, "degree must be at most 5 with monomials.*basis='chebyshev'"),
        ({"steps": 2.5}, "steps must be a whole number"),
        ({"steps": True}, "steps must be a whole number"),
        ({"testing_paths": 1}, "testing_paths"),
        ({"scheme": "Euler"}, "Did you mean 'euler'"),
        ({"truncation": 0.7}, "multiple of 0.5"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"extrapolate": True, "increments": "discrete"}, "needs Gaussian increments"),
        ({"method": "auto", "extrapolate": True, "increments": "discrete", "steps": 8}, "needs Gaussian increments"),
        ({"problem": "arctan"}, "trcv.preset"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(OptionError, match=message):
        trcv.estimate(**{"problem": PLANE, "eps": 0.1} | options)


@pytest.mark.parametrize("method", METHODS)
def test_the_expected_time_grows_as_eps_shrinks(method):
    problem = for_method(PLANE, method)
    assert 0 < expected_seconds(problem, method, eps=0.1) < expected_seconds(problem, method, eps=0.002)


def test_a_wild_first_fit_does_not_set_the_expected_time():
    problem = trcv.preset("exit-time")
    assert expected_seconds(problem, "tsrcv", eps=3e-4) < 10 * expected_seconds(problem, "smc", eps=3e-4)


def test_the_interval_of_mlmc_covers_the_expectation_of_its_finest_level():
    """Each Euler step multiplies E x by 1 + rΔ."""
    problem, runs, covered = lognormal("x", r=0.5, initial=1), 200, 0
    for seed in range(runs):
        result = trcv.estimate(problem, "mlmc", eps=0.005, scheme="euler", seed=seed, workers=1)
        covered += result.interval[0] <= (1 + 0.5 / result.steps) ** result.steps <= result.interval[1]
    assert stats.binomtest(covered, runs, 0.95).pvalue > 1e-3


def test_the_signatures_that_editors_read_agree_with_the_tables():
    keywords = inspect.signature(trcv.estimate).parameters
    assert {name: keywords[name].default for name in OPTIONS} == {name: spec.default for name, spec in OPTIONS.items()}
    assert set(MethodOptions.__annotations__) == set(OPTIONS) - {"eps", "schedule"}
    assert get_args(MethodName) == tuple(METHODS)
    assert get_args(SchemeName) == OPTIONS["scheme"].choices
    assert all(f"{name}: " in trcv.estimate.__doc__ for name in OPTIONS)


def test_a_warning_is_text_with_a_code_that_survives_pickling():
    (warning,) = pickle.loads(pickle.dumps(trcv.estimate(PLANE, "smc", eps=1, steps=2, testing_paths=100))).warnings
    assert isinstance(warning, str)
    assert warning.code == "eps-unchecked"


def test_a_result_shows_a_users_formula_as_text_in_a_notebook():
    result = trcv.estimate(PLANE, "smc", steps=2, testing_paths=100, seed=1)
    assert "&lt;b&gt;" in dataclasses.replace(result, warnings=("<b>",))._repr_html_()
    assert len(repr(result)) < 80


def test_an_interval_keeps_its_ends_apart_under_a_large_bias():
    result = trcv.estimate(PLANE, "smc", steps=2, testing_paths=100, seed=1)
    text = str(dataclasses.replace(result, value=9.81234, std_error=0.001, interval=(9.81038, 9.8143), bias=2.0))
    assert "9.8 ± 0.001" in text and "9.8104 to 9.8143" in text
