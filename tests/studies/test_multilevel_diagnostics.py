"""The diagnostics of multilevel Monte Carlo."""

from dataclasses import replace

import numpy as np
import pytest

import trcv
from trcv.errors import OptionError, OutOfReachError
from trcv.studies import parse_study
from trcv.studies.multilevel import driver
from trcv.studies.multilevel.rates import fit_rate
from trcv.studies.multilevel.records import Levels

pytestmark = pytest.mark.slow


def black_scholes(payoff):
    return trcv.preset("basket", dimension=1, payoff=payoff, S0=100, K=100, r=0.05, sigma=0.2, T=1)


def cubic(**changes):
    states = {"x": {"initial": "x0", "drift": "-k*x^3", "diffusion": ["s"]}}
    parameters = {"x0": 0.1, "k": 0, "s": 1, "a": 1} | changes
    return trcv.Problem(states=states, payoff="3 + a*x", parameters=parameters, horizon=1)


@pytest.fixture(scope="module")
def call():
    return trcv.multilevel_diagnostics(black_scholes("call"), scheme="euler", paths=100_000, eps=[0.01, 0.04, 0.02])


def test_a_call_has_the_known_level_variances_and_rates(call):
    levels = call.levels
    assert list(levels["steps"]) == [1, 4, 16, 64, 256]
    errors = ((levels["correction_kurtosis"] - 1) / levels["paths"]) ** 0.5  # relative, of a sample variance
    assert (abs(levels["correction_variance"][:4] / [161.8, 4.44, 1.06, 0.272] - 1) < 4 * errors[:4]).all()
    assert call.rates["beta"] == pytest.approx(1, abs=0.05)
    assert call.rates["gamma"] == pytest.approx(1)
    assert call.rates["alpha"] == pytest.approx(1, abs=0.4)
    assert levels["consistency"].max() < 1 and call.warnings == ()


def test_the_costs_are_those_of_runs_that_can_be_repeated(call):
    row = call.costs.iloc[-1]
    result = trcv.estimate(call.problem, "mlmc", eps=0.01, schedule="paper", scheme="euler", seed=int(row["seed"]))
    assert list(call.costs["eps"]) == [0.04, 0.02, 0.01] and row["value"] == result.value
    assert list(call.allocation.query("eps == 0.01")["paths"]) == [level.paths for level in result.levels]
    assert row["cost"] == sum(level.paths * level.steps * (1.25 if level.steps > 1 else 1) for level in result.levels)
    assert row["plain_cost"] == pytest.approx(216.7 * result.steps / (0.75 * 0.01**2), rel=0.05)


def test_the_precise_means_agree_with_the_plain_ones_and_with_less_noise(call):
    upper = call.levels[1:]
    gap = (upper["precise_mean"] - upper["correction_mean"]).abs()
    assert (gap < 4 * np.hypot(upper["precise_error"], upper["correction_error"])).all()
    assert upper["precise_error"][1] < upper["correction_error"][1]


def test_the_papers_example_has_a_measured_alpha_and_a_steady_cost():
    study = trcv.multilevel_diagnostics(trcv.preset("arctan"))
    alpha, costs = study.finest_rates["alpha"], study.costs
    assert not study.levels["correction_resolved"].any()  # the plain samples show nothing of it
    assert abs(alpha.value - 1) < 1.5 * alpha.margin < 0.6
    assert f"α = {study.rates['alpha']:.2f} ± " in trcv.report(study).findings[0]
    assert (costs["eps"] ** 2 * costs["expected_cost"]).round().nunique() == 1


def test_the_expected_costs_follow_giless_rule(call):
    row = call.costs.iloc[-1]
    used = call.levels[call.levels["steps"] <= row["expected_steps"]]
    effort = np.sqrt(used["correction_variance"] * used["cost"]).sum()
    assert row["expected_cost"] == pytest.approx(effort**2 / (0.75 * 0.01**2))
    finer = call.levels["precise_mean"][len(used) - 1 :]
    assert abs(finer[1:].sum()) < 0.01 / 2 < abs(finer.sum())
    assert call.costs["expected_steps"].is_monotonic_increasing


def test_a_rate_is_fitted_where_the_levels_follow_one():
    exact = np.zeros(6)
    rate = fit_rate(np.array([0.1, 40, 30, 8, 2, 0.5]), exact, 2)
    assert (rate.value, rate.first, rate.settled) == (pytest.approx(2, abs=0.05), 3, True)
    assert not fit_rate(np.array([64, 60, 50, 35, 15, 3.0]), exact, 2).settled
    assert not fit_rate(np.array([4.0, 1.0]), exact[:2], 2).settled
    assert fit_rate(np.array([4.0, 1.0, 0.3]), np.ones(3), 2) is None


def test_no_law_is_drawn_from_a_rate_that_has_not_settled(call):
    levels = [
        replace(level, correction_variance=size) for level, size in zip(call.sampled, (9, 8, 7, 4, 0.1), strict=True)
    ]
    bent = replace(call, records=(call.pilot, Levels(levels=tuple(levels)), *call.records[2:]))
    assert call.law.case == "evenly" and "a little over 4 times the work" in trcv.report(call).headline
    assert bent.law is None and "times the work" not in trcv.report(bent).headline


def test_milstein_doubles_the_rate_of_the_variance():
    study = trcv.multilevel_diagnostics(black_scholes("call"), levels=6, paths=20_000, eps=[1])
    assert study.scheme.name == "milstein" and study.rates["beta"] == pytest.approx(2, abs=0.2)


def test_a_digital_payoff_is_warned_of_its_kurtosis():
    study = trcv.multilevel_diagnostics(black_scholes("digital"), scheme="euler", eps=[1])
    assert "kurtosis is above 100" in study.warnings[0]
    assert study.rates["beta"] == pytest.approx(0.5, abs=0.15)


def test_a_broken_coupling_fails_the_telescoping_check(call):
    first, second, *others = call.sampled
    levels = Levels(levels=(first, replace(second, correction_mean=1.0), *others))
    broken = replace(call, records=(call.pilot, levels, *call.records[2:]))
    assert list(broken.levels["consistency"] > 1) == [False, True, False, False, False]
    assert "telescoping check fails on level 1:" in broken.warnings[0]


@pytest.mark.parametrize("changes", [{}, {"a": 0}, {"s": 0}])
def test_an_exact_scheme_has_no_corrections_and_no_rates(changes):
    study = trcv.multilevel_diagnostics(cubic(**changes), scheme="euler", paths=2000, eps=None if changes else [0.1])
    assert not study.levels[1:][["correction_mean", "correction_variance", "correction_kurtosis"]].any(axis=None)
    assert study.rates["alpha"] is study.rates["beta"] is None
    assert study.warnings == ()
    assert study.levels.notna().all(axis=None) and study.costs.notna().all(axis=None)


def test_the_coarsest_level_moves_up_when_paths_explode():
    study = trcv.multilevel_diagnostics(cubic(x0=5, k=1), scheme="euler", levels=3, paths=2000, eps=[0.1])
    base = study.allocation["steps"][0]
    assert base > 12.5 and list(study.levels["steps"]) == [base, 4 * base, 16 * base]  # Euler needs Δ·x0² < 2
    assert f"Level 0 has {base} steps" in study.warnings[0]


def test_only_the_default_eps_end_after_a_long_run(monkeypatch):
    monkeypatch.setattr(driver, "_LONG_RUN", 0)
    options = {"scheme": "euler", "levels": 3, "paths": 1000}
    study = trcv.multilevel_diagnostics(black_scholes("call"), **options)
    assert list(study.costs["eps"]) == [0.125] and "The runs end at eps = 0.125" in study.warnings[0]
    assert len(trcv.multilevel_diagnostics(black_scholes("call"), eps=[0.5, 0.25], **options).costs) == 2


def test_the_pilot_reports_progress_and_so_can_be_stopped(monkeypatch):
    monkeypatch.setattr("trcv.studies.running.runner.TICK_SECONDS", 0)
    seen = []
    trcv.multilevel_diagnostics(cubic(), scheme="euler", levels=3, paths=100, eps=[1], progress=seen.append)
    assert sum(each.expected_seconds is None for each in seen) > 1


def test_progress_comes_first_and_workers_change_nothing():
    seen, options = [], {"scheme": "euler", "levels": 3, "paths": 40_000, "eps": [0.2, 0.1]}
    study = trcv.multilevel_diagnostics(black_scholes("call"), workers=2, progress=seen.append, **options)
    alone = trcv.multilevel_diagnostics(black_scholes("call"), workers=1, **options)
    assert (study.sampled, study.results) == (alone.sampled, alone.results)
    assert next(each for each in seen if each.expected_seconds).fraction == 0
    assert [each.fraction for each in seen] == sorted(each.fraction for each in seen)
    assert (seen[-1].done, seen[-1].total, seen[-1].fraction) == (4, 4, 1)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"levels": 2}, OptionError),
        ({"paths": 3}, OptionError),
        ({"eps": [0.1, 0]}, OptionError),
        ({"eps": []}, OptionError),
        ({"budget": 0}, OptionError),
        ({"scheme": "milstein"}, OptionError),
        ({"levels": 12}, OutOfReachError),
        ({"paths": 10**15}, OutOfReachError),
    ],
)
def test_bad_arguments_are_refused(options, error):
    with pytest.raises(error):
        trcv.multilevel_diagnostics(black_scholes("call"), **({"scheme": "euler"} | options))


def test_a_rare_event_gets_accuracies_of_its_own_size_and_no_expected_costs():
    problem = trcv.preset("rare-event")
    pilot = driver._pilot(trcv.Multilevel.plan(problem), 1, lambda progress: None)
    assert min(pilot.default_eps) < problem.reference < max(pilot.default_eps)
    study = trcv.multilevel_diagnostics(problem, levels=3, paths=1000, eps=[0.01])
    assert study.costs["expected_cost"].isna().all() and "takes a finest grid" not in str(trcv.report(study))


def test_a_budget_sets_the_samples_and_the_rule_stands_in_for_the_runs():
    small, large = (trcv.multilevel_diagnostics(black_scholes("call"), budget=budget) for budget in (0.05, 0.2))
    assert large.sampled[0].paths == pytest.approx(4 * small.sampled[0].paths, rel=0.1)
    assert large.complete and not large.results and not large.warnings
    for row in large.forecast.itertuples():
        levels = large.allocation[large.allocation["eps"] == row.eps].merge(large.levels[["level", "cost"]])
        assert (levels["paths"] * levels["cost"]).sum() == pytest.approx(row.cost, rel=0.02)
    assert parse_study(large.to_bytes()).forecast.equals(large.forecast) and len(large.forecast) == 5


def test_levels_that_reach_none_of_the_usual_eps_still_give_the_work_at_larger_ones():
    study = trcv.multilevel_diagnostics(trcv.preset("noncommutative"), scheme="euler", levels=3, budget=0.05)
    assert len(study.forecast) == 5 and study.forecast["eps"].min() > min(study.pilot.default_eps)
    assert study.forecast["steps"].max() == study.levels["steps"].max()


def test_under_a_budget_the_levels_of_a_rare_event_add_up_to_its_probability():
    problem = trcv.preset("rare-event")
    study = trcv.multilevel_diagnostics(problem, budget=0.2)
    levels = study.levels
    error = np.hypot.reduce(levels["precise_error"]) + abs(levels["precise_mean"].iloc[-1])
    assert abs(levels["precise_mean"].sum() - problem.reference) < 4 * error < problem.reference / 5
    assert "importance sampling" in trcv.report(study).subtitle
