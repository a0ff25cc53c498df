"""Starts and parameters that are drawn for each path, against closed forms."""

import math
from statistics import NormalDist

import numpy as np
import pytest

import trcv
from trcv import OptionError, Problem
from trcv.problems.regularity import is_plain_diffusion, regularity
from trcv.problems.starts import starts_of
from trcv.schemes.tailored import TAILORED
from trcv.schemes.tailored.recognition import recognise

RELAXING = Problem(equations="dx = -x dt + 0.3 dW\nx(0) ~ normal(1, s)\ns = 0.5\nf = x^2")
EXACT = 1.25 * math.exp(-2) - 0.045 * math.expm1(-2)


def run(problem, method, **options):
    return trcv.estimate(problem, method, seed=1, max_seconds=20, **options)


@pytest.mark.parametrize(
    ("law", "quantile"),
    [
        ("normal(1, 0.5)", NormalDist(1, 0.5).inv_cdf(0.9)),
        ("uniform(2, 4)", 3.8),
        ("lognormal(1, 0.5)", math.exp(NormalDist(1, 0.5).inv_cdf(0.9))),
        ("exponential(4)", math.log(10) / 4),
    ],
)
def test_each_law_has_its_quantiles(law, quantile):
    model = Problem(states={"x": {"initial": law, "drift": 0, "diffusion": [1]}}, payoff="x").model
    assert starts_of(model, np.array([NormalDist().inv_cdf(0.9)])) == pytest.approx([quantile])


@pytest.mark.parametrize("method", ["auto", "smc", "mlmc", "lhs", "importance"])
def test_a_random_start_is_estimated_to_eps(method):
    result = run(RELAXING, method, eps=0.002)
    assert result.converged
    assert result.value == pytest.approx(EXACT, abs=0.006)


@pytest.mark.parametrize(
    ("method", "gain"),
    [
        ("antithetic", 2),
        ("rqmc", 100),
        ("lhs", 3),
        pytest.param("trcv", 50, marks=pytest.mark.slow),
        pytest.param("tsrcv", 1000, marks=pytest.mark.slow),
    ],
)
def test_the_variance_that_the_start_causes_is_reduced_too(method, gain):
    """The start causes 44% of the variance, so a method that left it alone could gain a factor of 2.3 at most.

    Pairs that shared their start would gain half of that.
    """
    result = run(RELAXING, method, steps=16, training_paths=2**15, testing_paths=2**15, scheme="tailored")
    assert result.payoff_variance / result.variance > gain
    assert result.value == pytest.approx(EXACT, abs=4 * result.std_error)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "exact", "eps"),
    [
        ("dx = s dW\nx(0) ~ normal(2, 1)\ns ~ uniform(1, 2)\nv = s^2\nf = (x - x(0))^2 + v", 14 / 3, 0.02),
        ("dx[i] = k[i] dt for i = 1..2\nk[i] ~ exponential(i)\nx[i](0) = k[i]\nf = x[1] x[2]", 2, 0.01),
        ("dx = dW1\ndy = x dW2\nx(0) ~ normal(1, 1)\ny(0) = 0\nf = y^2 + sin(y)", 2.5, 0.02),
        ("dx = 0.1 dW\nx(0) ~ normal(0, 1)\nf = x > 5", NormalDist().cdf(-5 / math.sqrt(1.01)), 2e-8),
    ],
    ids=["a start that the payoff reads", "a family", "noise that does not commute", "a rare start"],
)
def test_other_draws(lines, exact, eps):
    result = run(Problem(equations=lines), "auto", eps=eps)
    assert result.converged
    assert result.value == pytest.approx(exact, abs=3 * eps)


def test_the_proofs_fail_closed():
    model = RELAXING.model
    assert not is_plain_diffusion(model) and not TAILORED.fitted_to(model).is_exact(model)
    with pytest.raises(OptionError, match="drawn"):
        run(RELAXING, "conditional", eps=0.1)
    assert regularity(Problem(equations="dx = -x dt\nx(0) ~ normal(0, 1)\nf = x").model).payoff_is_random
    # A guard and a root's own step are right only if every path starts on one side.
    for law, is_positive in (("lognormal(0, 1)", True), ("normal(1, 1)", False)):
        guarded = Problem(equations=f"dx = x dW\ndy = abs(x) dt\nx(0) ~ {law}\ny(0) = 0\nf = y").model
        assert bool(recognise(guarded).rough) != is_positive
        rooted = Problem(equations=f"dx = dt + sqrt(x) dW\nx(0) ~ {law}\nf = x").model
        assert bool(recognise(rooted).roots) == is_positive


def test_simulate_draws_the_start():
    summary = trcv.simulate(RELAXING, times=[0, 1], paths=20_000, seed=1).summary
    assert summary["mean"].tolist() == pytest.approx([1, math.exp(-1)], abs=0.015)
    assert summary["std"][0] == pytest.approx(0.5, abs=0.01)
