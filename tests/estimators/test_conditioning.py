import math

import numpy as np
import pytest
from scipy import integrate, stats

import trcv
from tests.equations import lognormal, plane, scalar
from trcv.errors import OptionError
from trcv.formulas.arrays import evaluate
from trcv.kernels.engine import Engine
from trcv.problems.regularity import values_at
from trcv.schemes.conditioning import conditioned, conditioning_pays
from trcv.schemes.tailored import TAILORED

HESTON = trcv.preset("heston")

pytestmark = pytest.mark.slow


def payoff_at(model, *state):
    return evaluate(model.observables.payoff, values_at(model, state, 1.0))


def by_integration(problem, state_at):
    """The mean of the payoff at ``state_at(z)`` over a standard normal z, on a grid fine enough for its jumps."""
    z = np.linspace(-12, 12, 2_000_001)
    return integrate.trapezoid(payoff_at(problem.model, state_at(z)) * stats.norm.pdf(z), z)


PAYOFFS = [
    "max(x - 1, 0)",
    "min(max(x, 0.5), 2)^2 + x^3",
    "x*(0.5 < x < 1.5) - abs(2 - 3*x)",
    "heaviside(k*x - 1) + sign(k*x) + heaviside(zero*x)",
    "max(max(x, k, -1) - 1, 0)*(x > 0.8 or x < -0.3)",
    "(x > -5) + (zero*x >= 0) + 2*(zero*x > 0)",
]


@pytest.mark.parametrize(
    "payoff", [*PAYOFFS, "max(exp(x) - 2, 0)*x", "max(k*exp(-2*x) + 3, 0)", "sin(k*x + 1) - 2*cos(x)"]
)
def test_the_closed_form_for_a_gaussian_state(payoff):
    problem = scalar("0", "1", 0, payoff, parameters={"k": -1.5, "zero": 0})
    assert conditioned(problem.model).conditioning.in_closed_form
    expected = by_integration(problem, lambda z: 0.3 + 0.8 * z)
    assert payoff_at(conditioned(problem.model), 0.3, 0.64) == pytest.approx(expected, abs=3e-5)
    assert payoff_at(conditioned(problem.model), 0.3, 0.0) == payoff_at(problem.model, 0.3)


@pytest.mark.parametrize(
    ("payoff", "sign"),
    [*((payoff, sign) for payoff in PAYOFFS for sign in (1, -1)), ("max(log(x), 0)^2 + x^k + max(sqrt(x) - 1, 0)", 1)],
)
def test_the_closed_form_for_a_lognormal_state(payoff, sign):
    problem = scalar("0", "x", sign, payoff, parameters={"k": -1.5, "zero": 0})
    assert conditioned(problem.model).conditioning.in_closed_form
    expected = by_integration(problem, lambda z: sign * np.exp(0.1 + 0.6 * z))
    assert payoff_at(conditioned(problem.model), 0.1, 0.36) == pytest.approx(expected, abs=3e-5)


def test_a_far_tail_keeps_its_digits():
    band = conditioned(scalar("0", "1", 0, "20 < x < 21").model)
    assert payoff_at(band, 0.0, 1.0) == pytest.approx(stats.norm.sf(20) - stats.norm.sf(21), rel=1e-11, abs=0)


@pytest.mark.parametrize("payoff", ["exp(cos(x/4))", "tanh(30*(x - 0.3))", "sin(x) > 0.5"])
def test_the_quadrature_has_no_bias_whether_or_not_it_resolves_the_payoff(payoff):
    problem, z = scalar("0", "1", 0, payoff), np.linspace(-12, 12, 400_001)
    assert not conditioned(problem.model).conditioning.in_closed_form
    values = payoff_at(conditioned(problem.model), 0.2, 1.0, z)
    mean = integrate.trapezoid(values * stats.norm.pdf(z), z)
    assert mean == pytest.approx(by_integration(problem, lambda z: 0.2 + z), abs=3e-5)
    assert (np.abs(values - mean)[np.abs(z) < 7].max() < 1e-5) == (payoff == "exp(cos(x/4))")


@pytest.mark.parametrize("rho", [-0.7, 0, 1])
def test_on_heston_it_is_the_tailored_steps_mean_over_the_prices_own_noise(rho):
    """Path by path, for a variance that lands on 0, and however the correlation is written."""
    by_matrix = HESTON.with_parameters(rho=rho, xi=1.5).with_payoff("S^2/100 + V")
    data = {key: value for key, value in by_matrix.to_dict().items() if key != "correlation"}
    data["state"]["V"]["diffusion"] = ["rho*xi*sqrt(V)", "xi*sqrt(1 - rho^2)*sqrt(V)"]
    own = np.linspace(-10, 10, 201)
    weights, rest = stats.norm.pdf(own) / stats.norm.pdf(own).sum(), math.sqrt(1 - rho**2)
    for problem in (by_matrix, trcv.Problem.from_dict(data)):
        whole, reduced = Engine(problem.model, TAILORED), Engine(conditioned(problem.model), TAILORED)
        assert reduced.layout.rows == 1
        for y in (-1.0, 0.5, 2.0):
            moved = whole.advance(whole.starts(len(own)), np.array([rho * y + rest * own, rest * y - rho * own]), 0, 1)
            mean = reduced.payoff(reduced.advance(reduced.starts(1), np.array([[y]]), 0, 1))[0]
            assert mean == pytest.approx(weights @ whole.payoff(moved), rel=1e-9)


EXCHANGE = plane(
    ["0.3*x", "0"],
    ["0", "0.2*y"],
    "max(x - y, 0)",
    correlation=[[1, 0.4], [0.4, 1]],
    known={"gap": {"formula": "x - y", "mean": 0}},
)
MARGRABE = 2 * stats.norm.cdf(math.sqrt(0.09 + 0.04 - 0.8 * 0.06) / 2) - 1


@pytest.mark.parametrize(
    "parts",
    [
        {},
        {"sobol": True, "antithetic": True},
        {"method": "trcv", "training_paths": 500, "degree": 1},
        {"known": True, "importance": True},
    ],
)
def test_it_adds_no_bias_alone_or_with_other_parts(parts):
    options = {"method": "smc", "conditional": True, "scheme": "tailored", "steps": 2, "testing_paths": 2048} | parts
    results = [trcv.estimate(EXCHANGE, seed=seed, workers=1, **options) for seed in range(30)]
    assert stats.binomtest(sum(r.interval[0] <= MARGRABE <= r.interval[1] for r in results), 30, 0.95).pvalue > 1e-3
    assert stats.ttest_1samp([result.value for result in results], MARGRABE).pvalue > 1e-3


def test_a_state_that_reads_itself_linearly_keeps_its_law():
    result = trcv.estimate(scalar("1 - 2*x", "3", 1, "x^2"), "conditional", eps=0.01)
    assert result.value == pytest.approx((0.5 + 0.5 * math.exp(-2)) ** 2 + 2.25 * (1 - math.exp(-4)), rel=1e-12)
    assert (result.converged, result.std_error, result.warnings) == (True, 0, ())


def test_the_result_speaks_of_the_problem_as_it_was_given():
    sizes = {"steps": 8, "testing_paths": 20_000, "seed": 1}
    plain, result = (trcv.estimate(HESTON, method, **sizes) for method in ("smc", "conditional"))
    assert (result.dimension, result.noises) == (2, 2)
    assert "S is lognormal given the other states, and is integrated out in closed form." in result.description
    assert result.payoff_variance == pytest.approx(plain.payoff_variance, rel=0.1)  # 4 standard errors
    assert result.payoff_sample.min() == 0 < result.controlled_sample.min()
    assert result.variance < plain.variance / 2


def test_a_rare_payoff_keeps_its_own_variance():
    result = trcv.estimate(scalar("0", "1", 0, "x > 5"), "conditional", steps=2, testing_paths=100, seed=1)
    assert result.value == pytest.approx(stats.norm.sf(5), rel=1e-9)
    assert result.payoff_variance == pytest.approx(stats.norm.sf(5), rel=0.25)  # 5 standard errors


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (HESTON.with_payoff("V"), "V is read by S"),
        (lognormal("x - average(x)"), "x is read along the path"),
        (lognormal("average(x)"), "the payoff reads no state at the horizon"),
        (scalar("-x^3", "1", 0, "x"), "x is neither linear"),
        (scalar("0", "1", 1, "x", {"lower": 0}), "x has a bound"),
        (plane(["x"], ["1"], "x"), "x has no noise of its own"),
        (lognormal("x", initial=0), "x starts at 0"),
    ],
)
def test_it_says_why_it_does_not_apply(problem, reason):
    with pytest.raises(OptionError, match=reason):
        trcv.estimate(problem, "conditional", eps=0.1)
    assert not conditioning_pays(problem.model)


def test_auto_integrates_out_the_wild_asset_and_leaves_a_broad_basket_alone():
    wild = plane(["0.1*x", "0"], ["0", "2*y"], "max(x + y - 2, 0)")
    assert conditioning_pays(wild.model)
    assert conditioned(wild.model).conditioning.sentence.startswith("y is lognormal")
    assert not conditioning_pays(trcv.preset("basket", dimension=10, payoff="call").model)
