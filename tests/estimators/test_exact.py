"""The mathematics of the control variates, summed exactly over small trees."""

import itertools
import math

import numpy as np
import pytest

import trcv
from tests.equations import lognormal
from trcv.estimators.control_variates.basis import Basis
from trcv.estimators.control_variates.chebyshev import ChebyshevBasis
from trcv.estimators.control_variates.every_outcome import EveryOutcomeControl
from trcv.estimators.control_variates.regression import RegressionControl
from trcv.estimators.control_variates.stratified import StratifiedControl
from trcv.estimators.control_variates.value_function import ValueFunctionControl
from trcv.kernels.jit import LANES
from trcv.schemes import list_terms
from trcv.simulation.context import RunContext
from trcv.simulation.tree import Tree

PLANE = trcv.preset("arctan", dimension=2)
LINEAR = trcv.preset("noncommutative")


def variance_left(problem, scheme, steps, highest):
    """Of f − M over every path, where M has the exact coefficients of the terms up to ``highest``."""
    tree = Tree(problem.model, scheme, steps)
    terms = np.array([term(tree.outcomes) for term in list_terms(tree.engine.outcomes, highest)])
    states, control, weights = problem.initial_state[:, None], np.zeros(1), np.ones(1)
    for step in range(steps):
        states = tree.children(states, step)
        coefficients = tree.values(states, step + 1).reshape(len(weights), -1) * tree.probabilities @ terms.T
        control = (control[:, None] + coefficients @ terms).ravel()
        weights = np.outer(weights, tree.probabilities).ravel()
    rest = tree.values(states, steps) - control
    return weights @ (rest - weights @ rest) ** 2


def over_all_paths(engine, steps, control):
    """The compiled testing loop's f and M on every path of the tree, and the paths' probabilities."""
    outcomes, probabilities = engine.outcomes.listed()
    paths = np.array(list(itertools.product(range(len(probabilities)), repeat=steps)))
    padded = np.resize(paths, (math.ceil(len(paths) / LANES), LANES, steps))
    noise = np.ascontiguousarray(outcomes[:, padded].transpose(1, 3, 0, 2))
    walk = engine.walk(noise, control)
    return walk.payoffs[: len(paths)], walk.controls[: len(paths)], probabilities[paths].prod(axis=1)


@pytest.mark.parametrize("scheme", ["euler", "taylor2"])
@pytest.mark.parametrize("problem", [PLANE, LINEAR])
def test_the_complete_control_variate_leaves_no_variance(problem, scheme):
    assert variance_left(problem, scheme, 3, math.inf) < 1e-24


@pytest.mark.parametrize(
    ("scheme", "highest", "variances"),
    [("euler", 0.5, [0.194725191, 0.096401663, 0.064207878]), ("taylor2", 1, [0.068401256, 0.027108914, 0.012989724])],
)
def test_the_variance_that_truncation_leaves(scheme, highest, variances):
    found = [variance_left(PLANE, scheme, steps, highest) for steps in (2, 4, 6)]
    np.testing.assert_allclose(found, variances, rtol=0, atol=1e-9)


@pytest.mark.parametrize("scheme", ["euler", "taylor2"])
@pytest.mark.parametrize("clip", [None, 0.3])
@pytest.mark.parametrize(
    ("fit", "highest"),
    [(RegressionControl, math.inf), (RegressionControl, 1), (StratifiedControl, 1), (ValueFunctionControl, 1)],
)
def test_any_coefficients_give_mean_zero(fit, highest, clip, scheme):
    engine = Tree(LINEAR.model, scheme, 3).engine
    with RunContext(seed=1) as context:  # so few paths that the coefficients are as good as arbitrary
        control = fit(engine, False, Basis(2, 1, True, powers=3, pieces=2), highest, clip).fit(context, 3, 40)
    payoffs, controls, weights = over_all_paths(engine, 3, control)
    assert weights @ controls**2 > 0.01
    assert abs(weights @ controls) < 1e-13 * np.abs(controls).max()
    assert weights @ payoffs == pytest.approx(trcv.scheme_expectation(LINEAR, scheme=scheme, steps=3), abs=1e-12)


@pytest.mark.parametrize("fit", [RegressionControl, StratifiedControl, EveryOutcomeControl, ValueFunctionControl])
def test_a_chebyshev_basis_gives_mean_zero_too(fit):
    engine = Tree(LINEAR.model, "taylor2", 3).engine
    with RunContext(seed=1) as context:
        control = fit(engine, False, ChebyshevBasis(2, 7, True), 1).fit(context, 3, 40)
    _, controls, weights = over_all_paths(engine, 3, control)
    assert weights @ controls**2 > 0.01
    assert abs(weights @ controls) < 1e-13 * np.abs(controls).max()


def test_every_outcome_from_every_state_leaves_what_truncation_does():
    cycle = trcv.preset("limit-cycle")
    engine = Tree(cycle.model, "taylor2", 4).engine
    with RunContext(seed=1) as context:
        control = EveryOutcomeControl(engine, False, ChebyshevBasis(2, 16, True), 1).fit(context, 4, 1232)
    payoffs, controls, weights = over_all_paths(engine, 4, control)
    rest = payoffs - controls
    assert weights @ (rest - weights @ rest) ** 2 == pytest.approx(variance_left(cycle, "taylor2", 4, 1), rel=0.01)


@pytest.mark.parametrize("scheme", ["euler", "taylor2"])
def test_srcv_is_perfect_where_the_basis_holds_the_value_function(scheme):
    result = trcv.estimate(LINEAR, "srcv", scheme=scheme, steps=3, training_paths=20000, testing_paths=5000, seed=1)
    assert result.variance < 1e-12 * result.payoff_variance
    assert result.value == pytest.approx(trcv.scheme_expectation(LINEAR, scheme=scheme, steps=3), abs=1e-6)


def test_tsrcv_then_leaves_exactly_what_truncation_does():
    engine = Tree(LINEAR.model, "taylor2", 3).engine
    with RunContext(seed=1) as context:
        control = StratifiedControl(engine, False, Basis(2, 2, True), 1).fit(context, 3, 20000)
    payoffs, controls, weights = over_all_paths(engine, 3, control)
    rest = payoffs - controls
    assert weights @ (rest - weights @ rest) ** 2 == pytest.approx(variance_left(LINEAR, "taylor2", 3, 1), rel=1e-6)


@pytest.mark.parametrize("scheme", ["euler", "taylor2"])
def test_vcv_is_perfect_in_one_dimension_where_the_basis_holds_the_value_function(scheme):
    result = trcv.estimate(
        lognormal("x^2"), "vcv", scheme=scheme, steps=6, training_paths=500, testing_paths=500, seed=1
    )
    assert result.variance < 1e-12 * result.payoff_variance


def test_a_table_by_outcome_equals_the_sum_over_the_terms():
    sizes = {"steps": 3, "training_paths": 3000, "testing_paths": 3000, "seed": 1}
    tabled, summed = (trcv.estimate(LINEAR, "rcv", clip=clip, **sizes) for clip in (None, 1e30))
    np.testing.assert_allclose(tabled.controlled_sample, summed.controlled_sample, rtol=1e-7, atol=1e-7)


def test_clipping_holds_a_coefficient_at_its_limit():
    """On one Euler step of f = x the only coefficient is σ·x = 20."""
    sizes = {"scheme": "euler", "steps": 1, "training_paths": 1000, "testing_paths": 1000, "seed": 1}
    result = trcv.estimate(lognormal("x"), "trcv", clip=3, **sizes)
    np.testing.assert_allclose(np.abs(result.payoff_sample - result.controlled_sample), 3)
