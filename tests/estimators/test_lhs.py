"""Latin hypercube sampling has no bias, knows its error, and removes the variance that theory says."""

import math

import numpy as np
import pytest
from scipy import stats

import trcv
from tests.equations import lognormal, scalar

pytestmark = pytest.mark.slow

SIZES = {"steps": 4, "testing_paths": 2048, "scheme": "euler", "workers": 1}
CUBE = lognormal("x^3", initial=1)


@pytest.mark.parametrize(
    ("problem", "exact", "options"),
    [
        (CUBE, (1.0125**3 + 3 * 1.0125 * 0.01) ** 4, {}),  # each Euler step multiplies E x³ by (1 + rΔ)³ + 3(1 + rΔ)σ²Δ
        (CUBE, (1.0125**3 + 3 * 1.0125 * 0.01) ** 4, {"antithetic": True, "testing_paths": 5000}),
    ],
)
def test_the_mean_is_unbiased_and_the_standard_error_is_the_spread_over_seeds(problem, exact, options):
    results = [trcv.estimate(problem, "lhs", seed=seed, **SIZES | options) for seed in range(200)]
    errors = np.array([result.value - exact for result in results])
    assert abs(errors.mean()) < 3.5 * stats.sem(errors)
    claimed = np.mean([result.std_error**2 for result in results])
    assert np.mean(errors**2) / claimed == pytest.approx(1, abs=3.5 * math.sqrt(2 / len(errors)))
    covered = sum(low <= exact <= high for low, high in (result.interval for result in results))
    assert stats.binomtest(covered, len(results), 0.95).pvalue > 1e-3


@pytest.mark.parametrize("method", ["lhs", "rqmc"])
@pytest.mark.parametrize("level", [0.3, 1.0])
def test_intervals_cover_where_one_stratum_holds_all_the_variance(method, level):
    """Then the replicates take just two values, and often all the same one."""
    digital = scalar("0", "1", 0, "x > level", parameters={"level": level})
    results = [trcv.estimate(digital, method, seed=seed, **SIZES) for seed in range(100)]
    assert all(result.std_error > 0 for result in results)
    assert np.mean([low <= stats.norm.sf(level) <= high for low, high in (each.interval for each in results)]) >= 0.9


def test_it_removes_what_single_coordinates_explain_and_leaves_their_interaction():
    """Of the variance 9 + 9 + 1 of 3x + 3y + xy, the product's 1 is left (Stein, 1987)."""
    states = {
        "x": {"initial": 0, "drift": "0", "diffusion": ["1", "0"]},
        "y": {"initial": 0, "drift": "0", "diffusion": ["0", "1"]},
    }
    problem = trcv.Problem(states=states, payoff="3*x + 3*y + x*y")
    variances = [trcv.estimate(problem, "lhs", seed=seed, **SIZES).variance for seed in range(60)]
    assert np.mean(variances) == pytest.approx(1, abs=0.2)


def test_a_planned_run_reaches_eps_and_says_what_it_did():
    problem = trcv.preset("arctan", dimension=2, start=0.5)
    results = [trcv.estimate(problem, "lhs", eps=5e-3, seed=seed, workers=1) for seed in range(20)]
    assert all(result.converged and "a Latin hypercube" in result.description for result in results)
    assert math.sqrt(np.mean([(result.value - problem.reference) ** 2 for result in results])) < 1.25 * 5e-3


def test_sobol_points_take_its_place_when_they_are_asked_for():
    both, sobol = (trcv.estimate(CUBE, method, sobol=True, seed=1, **SIZES) for method in ("lhs", "rqmc"))
    assert (both.value, both.description) == (sobol.value, sobol.description)
