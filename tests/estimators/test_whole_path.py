"""Path functions, walls, tables and conditions, against values that are known."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import trcv
from tests.equations import codes, for_method, lognormal, plane, scalar
from trcv.errors import OptionError, SimulationError
from trcv.estimators import METHODS
from trcv.kernels.engine import Engine
from trcv.schemes import SCHEMES
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream
from trcv.simulation.sampler import Sampler
from trcv.simulation.sampling import Sampling

ABOVE = 2 * ndtr(-1)  # the chance that a Brownian motion reaches 1 by time 1
MEAN_MAXIMUM = math.sqrt(2 / math.pi)

pytestmark = pytest.mark.slow


def brownian(payoff, bounds=None, **more):
    return scalar("0", "1", 0, payoff, bounds, **more)


def assert_mean(problem, exact, steps):
    result = trcv.estimate(problem, "rqmc", steps=steps, testing_paths=2**16, seed=1)
    assert result.value == pytest.approx(exact, abs=4.5 * result.std_error + 1e-9)


@pytest.mark.parametrize(
    ("payoff", "exact"),
    [
        ("at(x, 0.25)^2", 0.25),
        ("at(x + t, 0)", 0),
        ("average(x, dates=[0, 0.5, 1])^2", (0.5 + 1 + 2 * 0.5) / 9),
        ("average(t, dates=4)", 0.625),
        ("path_max(t - 2, dates=[0.25, 0.5]) + path_min(t + 2, dates=[0.25, 0.5])", -1.5 + 2.25),
        ("first_time(t >= 0.5, dates=4) + first_time(t > 2, dates=4)", 0.5 + 1),
        ("ever(x > 0, dates=[0.25, 0.5])", 1 / 2),
        ("integral(x^2) + average(t)", 0.5 + 0.5),
    ],
)
def test_dated_functions_and_integrals_on_the_exact_tree(payoff, exact):
    """The trapezoidal rule is exact in the last case, whose integrands have means that are linear in time."""
    assert trcv.scheme_expectation(brownian(payoff), scheme="euler", steps=4) == pytest.approx(exact, abs=1e-12)


@pytest.mark.parametrize(
    ("problem", "exact"),
    [
        (brownian("path_max(x)"), MEAN_MAXIMUM),
        (brownian("path_max(3 - 2*x) - path_min(x)"), 3 + 3 * MEAN_MAXIMUM),
        (brownian("path_max(min(x, 1)) >= 1"), ABOVE),
        (brownian("ever(x >= 1)"), ABOVE),
        (brownian("ever(x <= -1)*(x > -1)"), ABOVE / 2),
        (brownian("ever(x >= 0)"), 1),
        (brownian("ever(x > 1)*(path_max(x) > 1)"), ABOVE),  # both read one bridge
        (brownian("ever(x > 0.5) - ever(x > 1)*ever(x > 0.5)"), 2 * ndtr(-0.5) - ABOVE),
        (brownian("ever(x > 1 + t)"), ndtr(-2) + math.exp(-2) * ndtr(0)),
        (brownian("x >= 1", {"upper": 1, "at_upper": "absorb"}), ABOVE),
        (brownian("path_max(x) >= 1", {"upper": 1, "at_upper": "absorb"}), ABOVE),
        (brownian("x", {"lower": 0, "at_lower": "reflect"}), MEAN_MAXIMUM),
        (brownian("ever(x <= -1)", {"lower": -1, "at_lower": "reflect"}), ABOVE),
        (plane(["1", "0"], ["0", "1"], "ever(x - y > sqrt(2))", start=(0, 0)), ABOVE),
        (plane(["1", "0"], ["0", "1"], "path_max(x)*path_min(y)", start=(0, 0)), -(MEAN_MAXIMUM**2)),
    ],
)
def test_the_bridge_is_exact_for_constant_coefficients(problem, exact):
    assert_mean(problem, exact, steps=3)


def test_a_barrier_that_is_watched_in_a_window_of_time():
    """Half of the paths are above 0 when the window opens, and half of the others get there by the arcsine law."""
    result = trcv.estimate(brownian("ever(x > 0 and t > 0.5)"), "auto", eps=0.001, seed=1)
    assert result.converged and result.value == pytest.approx(0.75, abs=0.0035)


def test_a_payoff_that_is_not_linear_in_the_first_time_draws_the_crossing():
    """The Laplace transform of a hitting time is exp(−√(2r)·level); by T = 6 the rest is under 1e-5."""
    result = trcv.estimate(brownian("exp(-2*first_time(x >= 1))", horizon=6), "auto", eps=0.001, seed=1)
    assert result.converged and result.value == pytest.approx(math.exp(-2), abs=0.0035)


def sinh_of_brownian(payoff, bounds=None, **more):
    """x = sinh W, whose noise depends on the state."""
    return scalar("x/2", "sqrt(1 + x^2)", 0, payoff, bounds, **more)


def exit_time_up_to_one():
    """E min(τ, 1) for W to leave (−1, 1), by its cosine series."""
    odd = 2 * np.arange(200) + 1
    rates = (odd * math.pi) ** 2 / 8
    return float(np.sum(4 / math.pi * (-1) ** np.arange(200) / odd * -np.expm1(-rates) / rates))


@pytest.mark.parametrize(
    ("problem", "exact"),
    [
        (sinh_of_brownian("ever(x >= sinh(1))"), ABOVE),
        (sinh_of_brownian("first_time(abs(x) >= sinh(1))"), exit_time_up_to_one()),
        (
            scalar("x/2", "sqrt(1 + x^2)", "sinh(1)", "x", {"lower": "sinh(1)", "at_lower": "reflect"}),
            math.exp(0.5) * (math.e * ndtr(1) - ndtr(-1) / math.e),
        ),
    ],
    ids=["barrier", "exit time", "reflecting wall"],
)
def test_the_bias_is_of_order_one_with_noise_that_depends_on_the_state(problem, exact):
    """Reading the grid alone, or stopping at the wall, would give ½."""
    runs = [
        trcv.estimate(problem, "rqmc", scheme="euler", steps=steps, testing_paths=2**21, seed=1) for steps in (4, 16)
    ]
    errors = np.array([run.value - exact for run in runs])
    doubt = np.linalg.norm([run.std_error for run in runs] / errors) / math.log(4)
    assert doubt < 0.1
    assert math.log(errors[0] / errors[1], 4) == pytest.approx(1, abs=0.2 + 2 * doubt)


def test_the_corrections_of_mlmc_on_the_barrier_preset_fall_faster_than_their_cost_grows():
    study = trcv.multilevel_diagnostics(trcv.preset("barrier"), levels=8, paths=40_000, eps=[0.1])
    assert study.rates["beta"] > 1.1
    assert study.levels["consistency"].max() < 1


@pytest.mark.parametrize(
    "payoff",
    ["ever(abs(x) > 0.6)*x^2", "first_time(x > 1 or x < -0.5)", "path_max(x)*path_min(x)", "ever(x > 1)*path_min(x)"],
)
def test_a_coarse_grid_has_the_same_expectation_whether_it_is_coupled_or_not(payoff):
    """Otherwise the levels of MLMC would not telescope. One long step is where a difference would be largest."""
    sampling = Sampling(Engine(sinh_of_brownian(payoff).model, SCHEMES["euler"]), gaussian=True, antithetic=True)
    with RunContext(seed=1) as context:
        pair, alone = Sampler(context, sampling, (4, 1)), Sampler(context, sampling, (1,))
        pair.draw(2**19), alone.draw(2**19)
    coupled = pair.estimator.moments.mean - pair.differences.moments.mean[0]
    error = pair.estimator.std_error + pair.differences.std_error[0] + alone.estimator.std_error
    assert coupled == pytest.approx(alone.estimator.moments.mean, abs=3 * error)


def test_a_coarse_steps_uniform_is_uniform_and_gives_the_fine_steps_maximum():
    engine = Engine(brownian("path_min(x)").model, SCHEMES["euler"])
    fine = IncrementStream(RunContext(seed=1), engine.layout, 4, gaussian=True).draw(0, 2**14)
    coarse = np.empty((len(fine), 1, 2, 64))
    engine.coarsen(fine, coarse)
    assert stats.kstest(coarse[:, 0, 1].ravel() + 0.5, "uniform").pvalue > 1e-3
    np.testing.assert_allclose(engine.walk(coarse).payoffs, engine.walk(fine).payoffs, atol=1e-7)


@pytest.mark.parametrize("method", [name for name in METHODS if name != "conditional"])
@pytest.mark.parametrize(("name", "eps"), [("asian", 0.05), ("barrier", 0.05), ("lookback", 0.1), ("exit-time", 0.01)])
def test_every_method_prices_the_presets_that_read_the_path(name, eps, method):
    problem = trcv.preset(name)
    result = trcv.estimate(problem if problem.known else for_method(problem, method), method, eps=eps, seed=1)
    assert result.converged
    assert result.value == pytest.approx(problem.reference, abs=3.5 * eps)


def test_dates_lie_on_every_grid():
    problem = lognormal("average(x, dates=12)")
    assert trcv.estimate(problem, "smc", eps=2**-4, schedule="paper", testing_paths=100).steps == 12
    assert all(level.steps % 12 == 0 for level in trcv.estimate(problem, "mlmc", eps=0.2, seed=1).levels)
    few = trcv.estimate(problem, "smc", steps=5, testing_paths=100, seed=1)
    assert (few.steps, codes(few)) == (12, {"more-steps"})


def test_daily_dates_and_a_daily_table_over_ten_years():
    days = np.arange(3651) / 365
    table = {"rate": {"x": days, "y": np.cos(days), "between": "steps"}}
    problem = scalar("rate(t)", "0.1", 0, "average(x, dates=3650)", horizon=10, tables=table)
    result = trcv.estimate(problem, "auto", eps=0.01, seed=1)
    assert result.converged and result.steps % 3650 == 0
    assert result.value == pytest.approx(np.mean(np.cumsum(np.cos(days[:-1])) / 365), abs=0.035)


@pytest.mark.parametrize("between", ["linear", "steps"])
def test_compiled_tables_and_conditions_agree_with_numpy(between):
    tables = {"other": {"x": [0, 1], "y": [9, 9]}, "g": {"x": [-1, 0, 0.5, 2], "y": [3, 1, 4, -2], "between": between}}
    problem = brownian("g(x) + if(x > 0, log(x), mod(x, 0.3)) + (-1 <= x < 0.5) + normcdf(x) + floor(x)", tables=tables)
    x = np.array([-5, -1, -0.4, 0, 0.25, 0.5, 1, 2, 7])
    expected = problem.tables[1](x) + np.where(x > 0, np.log(np.abs(x) + (x == 0)), x % 0.3) + ((x >= -1) & (x < 0.5))
    found = Engine(problem.model, SCHEMES["euler"]).payoff(np.append(x, np.nan)[None])
    np.testing.assert_allclose(found, np.append(expected + ndtr(x) + np.floor(x), np.nan), atol=1e-14)


def test_two_reflecting_walls_fold_a_step_of_any_length():
    walls = {"lower": -1, "upper": 2, "at_lower": "reflect", "at_upper": "reflect"}
    noise = np.array([[0.5, 2.5, -1.5, 5.5, -7.25, 12]])
    moved = Engine(brownian("x", walls).model, SCHEMES["euler"]).advance(np.zeros((1, 6)), noise, 0, 1)
    np.testing.assert_allclose(moved[0], [0.5, 1.5, -0.5, -0.5, -0.75, 0], atol=1e-14)


def test_an_absorbed_state_stays_at_its_wall():
    engine = Engine(scalar("1/x", "1", 1, "x", {"lower": 0, "at_lower": "absorb"}).model, SCHEMES["taylor2"])
    for increment, uniform in itertools.product((-3, 3), (-0.49, 0.49)):
        assert engine.advance(np.zeros((1, 1)), np.array([[increment], [uniform]]), 0, 4) == 0


def test_what_cannot_work_under_a_bridge_says_why_and_what_would():
    with pytest.raises(OptionError, match=r"Brownian bridge.*no tree.*dates="):
        trcv.scheme_expectation(trcv.preset("barrier"))
    with pytest.raises(OptionError, match=r"Gaussian increments.*dates="):
        trcv.estimate(trcv.preset("lookback"), eps=0.1, increments="discrete")
    with pytest.raises(OptionError, match="at least 12 steps"):
        trcv.scheme_expectation(trcv.preset("asian"), steps=3)


def test_a_path_function_that_leaves_its_domain_is_named():
    with pytest.raises(SimulationError, match=r"in its average is not finite at x = -"):
        trcv.estimate(scalar("0", "1", 1, "average(log(x))"), "smc", steps=4, testing_paths=1000, seed=1)
