"""A budget in place of eps, multilevel plans with other parts, and the limit on a run's time."""

import math

import pytest
from click.testing import CliRunner
from scipy import stats

import trcv
from tests.equations import codes, for_method, scalar
from trcv.cli import main
from trcv.estimators import METHODS

pytestmark = pytest.mark.slow

PLANE, EXIT = trcv.preset("arctan", dimension=2, start=0.5), trcv.preset("exit-time")


@pytest.mark.parametrize("method", METHODS)
def test_a_run_spends_its_budget_and_knows_its_error(method, clock):
    problem, runs = for_method(PLANE, method), 4
    results = [trcv.estimate(problem, method, budget=0.1, seed=seed, workers=1) for seed in range(runs)]
    assert clock.context.spent.seconds == pytest.approx(0.1, rel=0.25)
    assert all(result.rmse == math.hypot(result.bias, result.std_error) for result in results)
    assert sum(((each.value - problem.reference) / each.rmse) ** 2 for each in results) < stats.chi2.ppf(0.999, runs)
    assert trcv.estimate(problem, method, budget=0.1, seed=0, workers=2) == results[0]


def test_a_larger_budget_buys_a_smaller_error():
    small, large = (trcv.estimate(PLANE, "smc", budget=budget, seed=1) for budget in (0.02, 0.5))
    assert large.rmse < small.rmse / 2 and (large.budget, large.eps) == (0.5, None)


def test_an_event_that_the_budget_cannot_reach_counts_in_the_error():
    rare = trcv.preset("rare-event")
    result = trcv.estimate(rare, "smc", budget=0.002, seed=1)
    assert not result.converged and abs(result.value - rare.reference) < 3 * result.rmse


def test_a_bias_that_was_not_measured_leaves_no_rmse():
    assert trcv.estimate(PLANE, "smc", steps=4, testing_paths=100).rmse is None


@pytest.mark.parametrize(("more", "words"), [({"eps": 0.1}, "not both"), ({"schedule": "paper"}, "adaptive")])
def test_a_budget_that_cannot_apply_says_why(more, words):
    with pytest.raises(trcv.OptionError, match=words):
        trcv.estimate(PLANE, budget=1, **more)


def test_the_shell_takes_a_budget():
    ran = CliRunner().invoke(main, ["run", "heston", "-m", "auto", "--budget", "0.05", "--seed", "1", "--json"])
    assert f'"rmse": {trcv.estimate(trcv.preset("heston"), "auto", budget=0.05, seed=1).rmse!r}' in ran.output


@pytest.mark.parametrize("part", ["sobol", "antithetic", "importance", "extrapolate"])
def test_mlmc_takes_the_other_parts(part):
    result = trcv.estimate(PLANE, "mlmc", eps=0.02, seed=1, **{part: True})
    words = {"sobol": "Sobol", "antithetic": "pairs", "importance": "importance", "extrapolate": "extrapolation"}
    assert result.converged and len(result.levels) >= 3 and words[part] in result.description
    assert result.value == pytest.approx(PLANE.reference, abs=0.07)


def test_sobol_points_make_mlmc_cheaper_and_auto_takes_both_where_they_win():
    plain, sobol = (trcv.estimate(PLANE, "mlmc", eps=0.005, seed=1, sobol=each) for each in (False, True))
    assert sobol.cost < plain.cost / 2
    auto = trcv.estimate(EXIT, "auto", eps=2e-4, seed=1)
    assert auto.converged and len(auto.levels) > 2 and "Sobol" in auto.description
    assert auto.value == pytest.approx(EXIT.reference, abs=7e-4)


def test_a_tighter_limit_that_is_not_reached_changes_nothing(clock):
    problem = trcv.preset("noncommutative")
    roomy, tight = (trcv.estimate(problem, "auto", eps=0.01, seed=1, max_seconds=limit) for limit in (60, 8))
    assert tight.converged and tight.cost == roomy.cost


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("smc", {"steps": 64, "testing_paths": 10**9, "extrapolate": True}),
        ("trcv", {"steps": 64, "training_paths": 10**7, "testing_paths": 10**9}),
        ("rqmc", {"steps": 4096, "testing_paths": 10**7}),
        ("mlmc", {"eps": 1e-6, "schedule": "paper"}),
        *((method, {"eps": 1e-6}) for method in ("auto", "mlmc", "tsrcv", "importance")),
    ],
)
def test_on_a_slow_machine_the_clock_ends_every_phase(method, options, clock):
    clock.pace = 8
    result = trcv.estimate(PLANE, method, max_seconds=2, seed=1, workers=1, **options)
    assert "cut-short" in codes(result) and clock.pace * clock.context.spent.seconds < 1.25 * 2
    assert result.value == pytest.approx(PLANE.reference, abs=5 * result.std_error + (result.bias or 0) + 0.2)


def test_an_answer_that_is_right_to_rounding_is_confirmed():
    assert trcv.estimate(scalar("-x", "1", 1, "x^2"), "auto", budget=0.2, seed=1).converged


@pytest.mark.parametrize(
    ("limits", "named"), [({"budget": 1e-3}, "budget"), ({"budget": 9, "max_seconds": 1e-3}, "max_seconds")]
)
def test_a_warning_names_the_limit_that_held(limits, named, clock):
    result = trcv.estimate(trcv.preset("rare-event"), "smc", seed=1, **limits)
    assert f"a larger {named}" in result.warnings[0]
