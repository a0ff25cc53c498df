"""The classical control variate and importance sampling add no bias, alone or with other parts."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import trcv
from benchmarks.traps import traps
from tests.equations import codes, lognormal, plane, scalar
from trcv.errors import OptionError, ProblemError
from trcv.schemes.known_means import less_known_means
from trcv.simulation.tree import Tree

RARE = scalar("0", "1", 0, "heaviside(x - 5)")
PARTS = [{}, {"sobol": True, "antithetic": True}, {"method": "trcv", "training_paths": 500, "degree": 1}]

pytestmark = pytest.mark.slow


def with_known(problem, **known):
    tables = {name: {"formula": formula, "mean": mean} for name, (formula, mean) in known.items()}
    return trcv.Problem.from_dict(problem.to_dict() | {"known": tables})


def assert_covers(problem, exact, runs, method="smc", **options):
    results = [trcv.estimate(problem, method, seed=seed, workers=1, **options) for seed in range(runs)]
    assert stats.binomtest(sum(r.interval[0] <= exact <= r.interval[1] for r in results), runs, 0.95).pvalue > 1e-3
    assert stats.ttest_1samp([result.value for result in results], exact).pvalue > 1e-3


@pytest.mark.parametrize("parts", PARTS)
def test_importance_sampling_has_the_schemes_expectation(parts):
    assert_covers(RARE, ndtr(-5), 40, importance=True, steps=3, testing_paths=4096, **parts)


@pytest.mark.parametrize("parts", [*PARTS, {"importance": True}])
def test_a_known_mean_adds_no_bias(parts):
    problem = with_known(scalar("0", "1", 0, "exp(x)"), line=("x", 0), square=("x^2", "T"))
    assert_covers(problem, math.exp(0.5), 40, known=True, steps=2, testing_paths=4096, increments="gaussian", **parts)


def test_on_the_tree_a_known_mean_changes_the_expectation_by_beta_times_its_own_bias():
    problem = with_known(lognormal("max(x - 100, 0)"), price=("x", "100*exp(r*T)"))
    plain, price = (trcv.scheme_expectation(problem.with_payoff(f), scheme="euler") for f in (problem.payoff, "x"))
    tree = Tree(less_known_means(problem.model, [0.7]), "euler", 3)
    found = tree.values(tree.engine.starts(1), 0)[0]
    assert found == pytest.approx(plain - 0.7 * (price - 100 * math.exp(0.05)), abs=1e-10)


def test_the_geometric_average_cuts_the_asian_calls_variance_a_thousandfold():
    asian, sizes = trcv.preset("asian"), {"steps": 12, "testing_paths": 50_000, "increments": "gaussian", "seed": 1}
    known, plain = (trcv.estimate(asian, method, **sizes) for method in ("known", "smc"))
    assert known.variance < plain.variance / 1000
    assert known.payoff_variance == pytest.approx(plain.variance, rel=0.15)
    assert "geometric (β = 1.0" in known.description
    assert "geometric" in trcv.estimate(asian, "auto", eps=0.001, seed=1).description


def test_a_wrong_mean_is_not_confirmed():
    result = trcv.estimate(with_known(lognormal("max(x - 100, 0)"), price=("x", 104)), "known", eps=0.05, seed=1)
    assert (result.converged, codes(result)) == (False, {"wrong-mean"})
    assert "known.price.mean" in result.warnings[0]


def test_a_users_names_do_not_clash_with_the_controls():
    problem = scalar("0", "payoff", 0, "x^2 + beta_x", parameters={"payoff": 1, "beta_x": 2})
    result = trcv.estimate(with_known(problem, x=("x^2", 1), again=("2*x^2", 2)), "known", eps=0.01, seed=1)
    assert result.value == pytest.approx(3, abs=1e-6)


@pytest.mark.parametrize(
    ("table", "field"),
    [({"formula": "x"}, "mean"), ({"formula": "y", "mean": 0}, "formula"), ({"formula": "x", "mean": "x"}, "mean")],
)
def test_a_faulty_table_names_its_field(table, field):
    with pytest.raises(ProblemError) as caught:
        trcv.Problem.from_dict(RARE.to_dict() | {"known": {"g": table}})
    assert caught.value.field == f"known.g.{field}"


def test_a_part_that_does_not_apply_says_why():
    with pytest.raises(OptionError, match=r"\[known.NAME\]"):
        trcv.estimate(RARE, "known", eps=0.1)
    with pytest.raises(OptionError, match="Gaussian increments"):
        trcv.estimate(RARE, "importance", eps=0.1, increments="discrete")
    assert codes(trcv.estimate(scalar("1", "0", 0, "x"), "importance", eps=0.1)) == {"no-importance"}


def test_importance_sampling_reports_the_variance_of_the_payoff_itself():
    result = trcv.estimate(RARE, "importance", steps=2, testing_paths=10_000, seed=1)
    assert result.payoff_variance == pytest.approx(ndtr(-5), rel=0.2)
    assert result.variance < 10 * ndtr(-5) ** 2
    assert not result.payoff_sample.any()


@pytest.mark.parametrize("method", ["importance", "auto"])
@pytest.mark.parametrize(
    ("problem", "exact"),
    [
        (trcv.preset("rare-event"), trcv.preset("rare-event").reference),
        (scalar("0", "1", 0, "(x > 5.5) + 3*(x < -5.7)"), ndtr(-5.5) + 3 * ndtr(-5.7)),
        (plane(["1", "0"], ["0", "1"], "x^2 + y^2 > 30", start=(0, 0)), math.exp(-15)),
        (plane(["1", "0"], ["0", "1"], "x > 4 and y < -4", start=(0, 0)), ndtr(-4) ** 2),
        (scalar("0", "1", 0, "ever(x > 6)"), 2 * ndtr(-6)),
    ],
)
def test_a_rare_event_is_met_to_three_percent(problem, exact, method):
    result = trcv.estimate(problem, method, eps=0.03 * exact, seed=1)
    assert result.converged
    assert result.value == pytest.approx(exact, rel=0.1)


def test_auto_goes_on_with_importance_sampling_where_the_probe_finds_a_tail():
    problem, eps = traps()["two tails of opposite sign"]
    result = trcv.estimate(problem, "auto", eps=eps, seed=1)
    assert result.converged and "importance sampling" in result.description
    assert result.value == pytest.approx(problem.reference, abs=3.5 * eps)


def test_heavy_weights_keep_a_result_from_being_confirmed():
    """The time of an escape over a barrier is loose, which no fixed drift covers."""
    escape = scalar("x - x^3", "0.2", -1, "x > 0", horizon=12)
    result = trcv.estimate(escape, "importance", eps=1e-6, steps=96, testing_paths=4096, seed=1)
    assert not result.converged and "heavy-weights" in codes(result)
    assert np.isfinite(result.value)
