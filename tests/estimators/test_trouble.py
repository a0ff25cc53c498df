"""Equations that go wrong: each gets the right value, or a message that names the cause."""

import math

import numpy as np
import pytest

import trcv
from tests.equations import lognormal, scalar
from trcv.errors import SimulationError
from trcv.kernels.engine import Engine
from trcv.schemes import SCHEMES

SIZES = {"training_paths": 2000, "testing_paths": 20000, "seed": 1}
LOG = lognormal("log(x)", sigma=1.5, r=0, initial=1)
CUBIC = scalar("-x^3", "1", 5, "x^2")

pytestmark = pytest.mark.slow


def square_root(initial=0.04, **bounds):
    return scalar("0.5*(0.04 - x)", "sqrt(x)", initial, "x", bounds)


@pytest.mark.parametrize("scheme", ["euler", "taylor2"])
@pytest.mark.parametrize("xi", [0.15, 0.5], ids=["Feller's condition met", "violated"])
@pytest.mark.parametrize("method", ["smc", "trcv", "tsrcv", "vcv", "mlmc", "auto"])
def test_a_square_root_with_its_bound_gives_its_laplace_transform(method, xi, scheme):
    """X_T is a scaled noncentral chi-square. A state without noise would give 0.466, and one at rest 0.368."""
    start, scale, eps = 0.1, xi**2 * (1 - math.exp(-0.5)) / 2, 0.002
    exact = (1 + 20 * scale) ** (-0.04 / xi**2) * math.exp(-10 * start * math.exp(-0.5) / (1 + 20 * scale))
    problem = scalar("0.5*(0.04 - x)", "xi*sqrt(x)", start, "exp(-10*x)", {"lower": 0}, parameters={"xi": xi})
    result = trcv.estimate(problem, method, eps=eps, scheme=scheme, seed=1)
    assert result.converged
    assert result.value == pytest.approx(exact, abs=3 * eps)


def test_a_path_within_half_a_deviation_of_its_bound_takes_eulers_step():
    """With Δ = 1/4, half a deviation of the step is √x/4, which x passes at 1/16."""
    states, noise = np.array([[0.06, 0.065]]), np.full((1, 2), 0.3)
    euler, taylor = (
        Engine(square_root(lower=0).model, SCHEMES[name]).advance(states, noise, 0, 4)[0]
        for name in ("euler", "taylor2")
    )
    assert taylor[0] == pytest.approx(euler[0], rel=1e-14)
    assert taylor[1] != pytest.approx(euler[1], rel=0.1)


def test_an_upper_bound_works_as_a_lower_one_does():
    mirrored = scalar("0.5*(-0.04 - x)", "sqrt(-x)", -0.04, "-x", {"upper": 0})
    assert trcv.scheme_expectation(mirrored, steps=6) == pytest.approx(
        trcv.scheme_expectation(square_root(lower=0), steps=6)
    )


@pytest.mark.parametrize("scheme", ["euler", "taylor2"])
@pytest.mark.parametrize("options", [{"steps": 8, **SIZES}, {"eps": 0.01}, {"eps": 0.01, "method": "mlmc"}])
def test_a_square_root_without_its_bound_is_explained(options, scheme):
    with pytest.raises(SimulationError, match=r"step \d+ of.*diffusion of x, 'sqrt\(x\)'.*x = -.*lower = 0"):
        trcv.estimate(square_root(), scheme=scheme, **options)


def test_a_singular_derivative_is_told_from_a_singular_coefficient():
    with pytest.raises(SimulationError, match=r"step 1 of 2.*no finite derivative at x = 0.*lower = 0.*euler"):
        trcv.scheme_expectation(square_root(initial=0), steps=2)


@pytest.mark.parametrize("method", ["smc", "trcv", "tsrcv", "vcv", "rqmc"])
def test_leaving_the_payoffs_domain_is_explained(method):
    with pytest.raises(SimulationError, match=r"left the payoff's domain.*'log\(x\)'.*x = -.*more steps") as caught:
        trcv.estimate(LOG, method, scheme="euler", steps=2, **SIZES)
    assert "lower = 0" not in str(caught.value)  # log 0 would be no better


@pytest.mark.parametrize("method", ["smc", "trcv", "tsrcv", "vcv"])
@pytest.mark.parametrize("scheme", ["euler", "taylor2"])
@pytest.mark.parametrize("steps", [2, 4, 8])  # with 2 and 4 steps the numbers stay finite
def test_an_explosion_is_explained(steps, scheme, method):
    with pytest.raises(SimulationError, match=r"explodes: the state x reached.*more steps"):
        trcv.estimate(CUBIC, method, scheme=scheme, steps=steps, **SIZES)


def test_honest_growth_is_no_explosion():
    result = trcv.estimate(lognormal("x", r=10, initial=1), "smc", steps=64, **SIZES)
    assert result.value == pytest.approx(math.exp(10), rel=0.05)


@pytest.mark.parametrize("method", ["trcv", "mlmc", "auto"])
@pytest.mark.parametrize("scheme", ["euler", "taylor2"])
def test_the_adaptive_schedule_takes_more_steps(scheme, method):
    result = trcv.estimate(LOG, method, eps=0.03, scheme=scheme, seed=1)
    assert result.converged
    assert result.value == pytest.approx(-1.125, abs=0.09)
    fine = trcv.estimate(CUBIC, "rqmc", steps=512, testing_paths=4096, seed=2)
    result = trcv.estimate(CUBIC, method, eps=0.02, scheme=scheme, seed=1)
    assert result.converged
    assert result.value == pytest.approx(fine.value, abs=0.06)


@pytest.mark.parametrize("method", ["smc", "mlmc"])
def test_a_solution_that_blows_up_ends_in_a_message(method):
    with pytest.raises(SimulationError, match=r"blows up\. It did so on every grid"):
        trcv.estimate(scalar("x^2", "1", 5, "x^2"), method, eps=0.1, seed=1)


def test_a_kink_in_a_coefficient_falls_back_to_euler_and_says_so():
    problem = scalar("-abs(x)", "1", 1, "x^2")
    result = trcv.estimate(problem, "trcv", steps=4, **SIZES)
    assert result.scheme == "euler"
    assert "drift of x, '-abs(x)', has no derivative" in result.warnings[0]
    assert result.value == pytest.approx(
        trcv.scheme_expectation(problem, scheme="euler", steps=4), abs=4 * result.std_error
    )


def rare(level):
    return scalar("0", "1", 0, "1e6*heaviside(x - level)", parameters={"level": level})


@pytest.mark.parametrize(
    "options",
    [{"method": method, "eps": 1.0} for method in ("trcv", "mlmc")] + [{"eps": 0.25, "schedule": "paper"}],
)
def test_a_payoff_that_no_path_meets_is_not_reported_as_zero(options):
    result = trcv.estimate(rare(9), seed=1, max_seconds=1, **options)
    assert not result.converged
    assert "too rare" in " ".join(result.warnings)


def test_auto_measures_a_payoff_that_no_plain_path_meets():
    result = trcv.estimate(rare(9), "auto", eps=1.0, seed=1, max_seconds=1)
    assert result.converged
    assert result.value == pytest.approx(1e6 * math.erfc(9 / math.sqrt(2)) / 2, rel=0.15, abs=0)


@pytest.mark.parametrize("method", ["trcv", "mlmc", "auto"])
def test_a_payoff_that_the_first_pilot_misses_is_found(method):
    result = trcv.estimate(rare(4), method, eps=8, seed=1)
    assert result.converged
    assert result.value == pytest.approx(31.67, abs=24)
