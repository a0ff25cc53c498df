"""eps as a target."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, stats

import trcv
from tests.equations import for_method, lognormal, scalar
from trcv.estimators import METHODS
from trcv.estimators.control_variates.basis import Basis
from trcv.estimators.control_variates.value_function import ValueFunctionControl
from trcv.kernels.engine import Engine
from trcv.schemes import SCHEMES

CALL = lognormal("exp(-r*T)*max(x - 100, 0)", reference=10.45058357)
SHIFTED = trcv.preset("arctan", start=0.5)
PLANE = trcv.preset("arctan", dimension=2, start=0.5)
SEASONAL = scalar("0", "1 + sin(2*pi*t)", 0, "x^2", horizon=16, reference=24)

pytestmark = pytest.mark.slow


def assert_rmse_within(eps, problem, method, runs=30, **options):
    results = [trcv.estimate(problem, method, eps=eps, seed=seed, workers=1, **options) for seed in range(runs)]
    assert all(result.converged and math.hypot(result.bias, result.std_error) <= 1.001 * eps for result in results)
    squares = sum((result.value - problem.reference) ** 2 for result in results)
    assert squares < eps**2 * stats.chi2.ppf(0.999, runs)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_meets_eps(method):
    """With 60 runs, an RMSE over 1.3 eps fails."""
    assert_rmse_within(0.04, for_method(PLANE, method), method, runs=60)


@pytest.mark.parametrize("method", ["trcv", "mlmc", "auto"])
@pytest.mark.parametrize(("problem", "eps"), [(CALL, 0.03), (trcv.preset("heston"), 0.1), (SEASONAL, 1.0)])
def test_eps_is_met_with_a_kink_a_bound_or_a_period_that_fools_coarse_grids(problem, eps, method):
    assert_rmse_within(eps, problem, method)


def test_eps_is_met_with_discrete_increments_whose_bias_is_not_monotone():
    assert_rmse_within(0.02, PLANE, "tsrcv", increments="discrete")


def test_a_pilot_with_no_path_near_a_jump_does_not_prove_that_there_is_no_bias():
    digital = lognormal("100*exp(-r*T)*heaviside(x - 100)")
    assert all(trcv.estimate(digital, "auto", eps=0.02, scheme="taylor2", seed=seed).steps > 1 for seed in range(10))


@pytest.mark.parametrize("method", ["trcv", "auto"])
def test_a_variance_that_often_sits_at_zero_meets_eps_or_says_that_it_did_not(method):
    """Up to 128 steps the bias falls as Δ², and then far more slowly."""
    hard = trcv.preset("heston", r=0, K=200, kappa=1, theta=0.16, V0=0.16, xi=2, rho=-0.8, T=10)
    result = trcv.estimate(hard, method, eps=0.025, seed=0, max_seconds=6)
    error = abs(result.value - hard.reference)
    assert not result.extrapolated
    assert error < 3 * (0.025 if result.converged else math.hypot(result.bias, result.std_error))


def test_extrapolation_removes_the_leading_bias():
    problem, sizes = lognormal("x", r=1, initial=1), {"scheme": "euler", "steps": 32, "testing_paths": 2**14, "seed": 1}
    result = trcv.estimate(problem, "rqmc", extrapolate=True, **sizes)
    assert result.extrapolated
    assert result.value == pytest.approx(2 * (1 + 1 / 32) ** 32 - (1 + 1 / 16) ** 16, abs=4 * result.std_error)


@pytest.mark.parametrize(
    "sizes", [{"eps": 0.01}, {"steps": 8, "testing_paths": 5000}, {"steps": 3, "testing_paths": 99}]
)
def test_extrapolation_is_left_out_where_no_rate_shows(sizes):
    result = trcv.estimate(scalar("0", "1", 1, "tanh(x)"), "smc", extrapolate=True, seed=1, **sizes)
    assert not result.extrapolated
    assert "Extrapolation was left out" in result.warnings[0]


def test_a_kink_gets_gaussian_increments_unless_the_steps_are_given():
    assert trcv.estimate(CALL, "rcv", eps=0.2, seed=1).increments == "gaussian"
    assert trcv.estimate(CALL, "rcv", eps=0.2, steps=4, seed=1).increments == "discrete"


def test_given_sizes_are_kept_and_judged():
    coarse = trcv.estimate(SHIFTED, "trcv", eps=0.1, steps=2, seed=1)
    assert (coarse.steps, coarse.converged) == (2, False)
    assert coarse.bias >= 2.6
    assert "more steps" in coarse.warnings[0]
    assert trcv.estimate(PLANE, "trcv", eps=0.1, steps=16, seed=1).converged
    few = trcv.estimate(PLANE, "trcv", eps=0.02, training_paths=777, testing_paths=100, seed=1)
    assert (few.training_paths, few.testing_paths, few.converged) == (777, 100, False)
    assert "more testing paths" in few.warnings[0]
    unchecked = trcv.estimate(PLANE, "smc", eps=1e-6, steps=2, testing_paths=100)
    assert not unchecked.converged
    assert "eps was not checked" in unchecked.warnings[0]


def test_mlmc_adds_no_levels_for_noise():
    """The bias is under eps/10 from 8 steps on."""
    assert max(trcv.estimate(trcv.preset("arctan"), "mlmc", eps=0.25, seed=seed).steps for seed in range(10)) <= 32


@pytest.mark.parametrize("method", METHODS)
def test_an_exhausted_budget_returns_the_best_result_and_says_why(method, clock):
    result = trcv.estimate(for_method(PLANE, method), method, eps=1e-7, max_seconds=0.3, seed=1)
    assert not result.converged
    assert "max_seconds" in " ".join(result.warnings)
    assert abs(result.value - PLANE.reference) < 4 * math.hypot(result.bias, result.std_error)


SECOND_MOMENT = scalar("x/20", "x/5", 1, "x^2", reference=math.exp(0.14))


def test_what_an_exact_control_variate_leaves_falls_as_the_planner_expects():
    sizes = {"increments": "gaussian", "powers": 0, "training_paths": 4096, "testing_paths": 2**15, "seed": 1}
    coarse, fine = (trcv.estimate(SECOND_MOMENT, "vcv", steps=steps, **sizes) for steps in (8, 32))
    engine = Engine(SECOND_MOMENT.model, SCHEMES["taylor2"])
    control = ValueFunctionControl(engine, True, Basis(1, 2, include_payoff=True), highest=1)
    assert round(math.log(coarse.std_error / fine.std_error, 4), 1) == control.residual_order == 1
    # Clipping, fewer terms or a basis without q_j leave more than the dropped terms.
    others = {"clip": 5.0}, {"highest": 0.5}, {"basis": Basis(1, 1, include_payoff=False)}
    assert [replace(control, **change).residual_order for change in others] == [0, 0, 0]


def test_a_finer_grid_than_the_bias_needs_is_taken_where_it_is_cheaper(monkeypatch):
    problem, eps = scalar("0", "x/2", 1, "x^2", reference=math.exp(0.25)), 1e-5
    options = {"scheme": "taylor2", "degree": 2, "powers": 0, "increments": "gaussian", "eps": eps, "seed": 1}
    options["training_paths"] = 1024
    aware = trcv.estimate(problem, "vcv", **options)
    monkeypatch.setattr(ValueFunctionControl, "residual_order", 0)
    unaware = trcv.estimate(problem, "vcv", **options)
    assert aware.converged and abs(aware.value - problem.reference) < 3 * eps
    assert aware.steps > unaware.steps and aware.cost < unaware.cost


@pytest.mark.parametrize("seed", [1, 2])
def test_auto_goes_on_to_importance_sampling_where_an_exact_control_variate_leaves_a_tail(seed):
    """The drifts carry paths far, which is no explosion. The moments of a linear equation solve a linear system."""
    powers = np.arange(5)
    generator = np.diag(0.81 * powers * (powers - 1) / 2 - powers) + np.diag(powers[1:], -1)
    problem = scalar("1 - x", "0.9*x", 0, "x^4", horizon=3)
    result = trcv.estimate(problem, "auto", eps=2, seed=seed, increments="gaussian")
    assert result.converged and "importance sampling" in result.description
    assert abs(result.value - linalg.expm(3 * generator)[4, 0]) < 3 * 2


def test_auto_says_what_it_chose():
    assert "Sobol" in trcv.estimate(CALL, "auto", eps=0.002, seed=1).description
    heavy_tailed = trcv.estimate(trcv.preset("noncommutative"), "auto", eps=0.02, seed=1)
    assert "value-function control variate" in heavy_tailed.description
