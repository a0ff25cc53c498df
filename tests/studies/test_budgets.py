"""Complexity studies by budget."""

import pickle
from dataclasses import replace

import msgspec
import numpy as np
import pytest
from click.testing import CliRunner

import trcv
from tests.dashboard.apps import typed_problem
from trcv.cli import main
from trcv.estimators import METHODS, Options, budgets
from trcv.estimators.budgets.bias import BiasCurve
from trcv.estimators.planning.bias import Differences, Reading
from trcv.problems.regularity import Rates
from trcv.studies import ComplexityStudy, run_study
from trcv.studies.repeated.expected import with_shared_payoff_variance
from trcv.studies.storage.records import Run

HESTON = trcv.preset("heston")
SMALL = {"methods": ["smc", "trcv"], "budget": [0.0002, 0.005, 0.02], "repetitions": 2}
NUMBERS = ["method", "budget", "repetition", "value", "std_error", "bias", "steps", "training_paths", "cost"]


@pytest.fixture(scope="module")
def study():
    return trcv.complexity_study(HESTON, **SMALL)


def test_a_number_gives_budgets_that_rise_to_it_and_a_list_exactly_those():
    def settings(budget):
        return ComplexityStudy.plan(HESTON, methods="smc", budget=budget).settings

    assert settings(0.5)["budget"] == [0.5 / 2**power for power in range(10, -1, -1)]
    assert settings([0.5, 0.1, 0.5])["budget"] == [0.1, 0.5] and settings(np.array([0.5]))["budget"] == [0.5]
    assert [settings(0.5)[name] for name in ("eps", "schedule", "error")] == [None, "adaptive", "expected"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "either eps"),
        ({"eps": 0.1, "budget": 1}, "either eps"),
        ({"budget": 0}, "budget must be"),
        ({"budget": "long"}, "budget must be"),
        ({"budget": []}, "empty"),
        ({"budget": 1, "schedule": "paper"}, "adaptive"),
        ({"budget": 1, "testing_paths": 100}, "decides the testing paths"),
        ({"budget": [0.01], "extrapolate": True, "increments": "discrete"}, "needs Gaussian"),
    ],
)
def test_a_mistake_is_refused(settings, message):
    with pytest.raises(trcv.OptionError, match=message):
        trcv.complexity_study(HESTON, methods="smc", **settings)


def test_planning_is_apart_from_the_runs_and_the_bias_is_measured_once(study):
    assert (study.runs["planning_seconds"] == 0).all()
    assert sorted(study.planning["method"]) == ["smc", "trcv"] and study.planning["bias_seconds"].nunique() == 1
    assert "Planning was done once" in str(trcv.report(study))


def test_a_budget_too_small_for_a_fit_is_left_out_quietly_unless_it_is_the_largest(study):
    assert study.complete and study.skipped[["method", "budget"]].to_numpy().tolist() == [["trcv", 0.0002]]
    assert not any(warning.code == "skipped" for warning in trcv.report(study).warnings)
    report = trcv.report(trcv.complexity_study(HESTON, methods=["smc", "rcv", "trcv"], budget=[0.0002]))
    assert report.warnings[0].startswith("RCV and TRCV have no result. The smallest run takes more than the budget")


def test_a_plan_spends_its_budget_and_its_bias_is_near_the_true_one():
    found = budgets.ingredients(HESTON, "smc", Options(budget=0.05), seed=1)
    assert [found.plan(budget).seconds for budget in (0.001, 0.05)] == pytest.approx([0.001, 0.05], rel=0.01)
    for steps in (2, 3):
        run = trcv.estimate(HESTON, "rqmc", scheme="tailored", steps=steps, testing_paths=2**15, seed=1)
        assert found.bias.at(steps) == pytest.approx(abs(run.value - HESTON.reference), rel=0.25)


def test_a_bias_that_falls_faster_than_its_rate_is_not_overstated():
    problem = trcv.preset("exit-time")
    curve = budgets.ingredients(problem, "smc", Options(budget=0.2), seed=1).bias
    run = trcv.estimate(problem, "rqmc", steps=4, testing_paths=2**16, seed=1)
    assert curve.at(4) == pytest.approx(abs(run.value - problem.reference), rel=0.3) and curve.at(8) < curve.at(4) / 3


def test_a_steady_fall_sets_the_bias_by_its_finest_difference_and_an_accident_does_not():
    def bias(*values):
        reading = Reading(64, Differences(np.array(values), np.full(3, 0.01)), Rates(1.0, 1.0, False))
        return BiasCurve(reading, None, 64).at(64)

    assert [bias(1, 8, 96), bias(1, 40, 96), bias(-1, 8, 96)] == pytest.approx([1, 24, 24])


def test_a_gap_that_finer_pilots_have_closed_is_no_doubt():
    problem = trcv.Problem(states={"x": {"initial": 1, "drift": "3*x", "diffusion": ["0.1*x"]}}, payoff="x")
    found = budgets.ingredients(problem, "smc", Options(budget=0.05, scheme="euler"), seed=1)
    assert found.bias.ladder.top > found.bias.first and budgets.run_at(found, 0.05, seed=1).converged


def test_training_paths_grow_with_every_budget():
    found = budgets.ingredients(HESTON, "tsrcv", Options(budget=0.05, steps=8, basis="monomial"), seed=1)
    paths = [found.plan(budget).parts[0].training_paths for budget in (0.01, 0.02, 0.04)]
    assert 1024 < paths[0] < paths[1] < paths[2]


def test_a_file_resumes_in_a_fresh_process_to_the_same_numbers(study, tmp_path):
    path = tmp_path / "study.jsonl"
    pickle.loads(pickle.dumps(replace(study, records=study.records[:5]))).save(path)
    budgets.measuring._KNOWN.clear()
    resumed = trcv.complexity_study(HESTON, **SMALL, path=path, workers=1)
    assert resumed.runs[NUMBERS].equals(study.runs[NUMBERS])
    assert trcv.load_study(path).skipped.equals(study.skipped)


def test_the_script_and_a_single_run_repeat_the_study(study, capsys):
    names = {}
    exec(trcv.report(study).python, names)
    assert names["study"].runs[NUMBERS].equals(study.runs[NUMBERS])
    run = study.finished["trcv", 2][0]
    assert study.repeat(run).value == run.value


def test_a_stopped_study_keeps_its_reference_and_shares_runs_only_under_one_plan(study):
    parts = replace(study, records=study.records[:-1]).reusable_parts()
    assert ComplexityStudy.plan(HESTON, **SMALL).reusing(parts.get).reference == study.reference
    same, other = (ComplexityStudy.plan(HESTON, methods="smc", budget=[each]) for each in (0.02, 0.005))
    assert same.reusing(parts.get).done == 1 and other.reusing(parts.get).done == 0


def test_the_first_result_holds_every_method():
    seen = []
    planned = ComplexityStudy.plan(HESTON, methods=["smc", "antithetic", "rqmc"], budget=[0.01], repetitions=2)
    run_study(planned, progress=lambda state: seen.append(state.done))
    assert min(filter(None, seen)) >= 3


def test_the_runs_errors_overrule_pilots_that_were_wrong(study):
    off = trcv.complexity_study(HESTON, **SMALL, reference=HESTON.reference + 5)
    assert off.summary["rmse"].to_numpy() == pytest.approx(5, rel=0.1) and study.summary["rmse"].max() < 0.5


def test_a_slope_rests_neither_on_a_failed_run_nor_on_budgets_that_are_all_bias(study):
    planned = ComplexityStudy.plan(HESTON, methods="smc", budget=[1, 4, 16, 64, 256])
    figures = [(50, 1), (0, 1 / 2), (0, 9), (0, 1 / 8), (0, 1 / 16)]
    runs = [
        msgspec.structs.replace(study.finished["smc", 0][0], point=k, bias=bias, std_error=noise, cost=4.0**k)
        for k, (bias, noise) in enumerate(figures)
    ]
    made = replace(planned, records=tuple(runs))
    assert [point for _, point in made.line("smc")] == [0, 1, 3, 4]
    assert made.slopes[["cost_slope", "points"]].to_numpy().tolist() == [pytest.approx([2, 3])]


def test_runs_on_one_grid_share_their_measure_of_the_payoffs_variance(study):
    def run(method, paths, payoff_variance, steps=4):
        sizes = {"testing_paths": paths, "payoff_variance": payoff_variance, "steps": steps}
        return [msgspec.structs.replace(study.finished["smc", 0][0], method=method, std_error=1.0, **sizes)]

    runs = [run("smc", 100, 1.0), run("trcv", 300, 5.0), run("smc", 100, 9.0, steps=8), run("mlmc", 100, 9.0)]
    shared = with_shared_payoff_variance(dict(enumerate(runs)))
    assert [each.std_error**2 for (each,) in shared.values()] == pytest.approx([4, 4 / 5, 1, 1])


def test_the_shell_takes_a_budget(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    said = CliRunner().invoke(main, ["study", "heston", "-m", "smc", "--budget", "0.02"]).output
    assert "Halving the error takes" in said and len(trcv.load_study(next(tmp_path.iterdir())).points) == 11


@pytest.mark.slow
def test_every_method_runs_and_errs_by_about_what_it_claims():
    problem = trcv.preset("asian", n=4)
    methods = [name for name in METHODS if name != "conditional"]
    for study in (
        trcv.complexity_study(problem, methods=methods, budget=[0.03]),
        trcv.complexity_study(HESTON, methods=["conditional", "mlmc", "auto"], budget=[0.03]),
    ):
        runs = study.runs
        assert study.skipped.empty and (runs["error"].abs() < 2 * runs["bias"] + 4 * runs["std_error"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["trcv", "tsrcv"])
def test_a_fit_survives_the_rare_path_that_exits_early(method):
    options = Options(budget=0.03, steps=24, degree=2, training_paths=8000)
    found = budgets.ingredients(trcv.preset("exit-time"), method, options, seed=1)
    runs = [budgets.run_at(found, 0.035, seed) for seed in range(30)]
    ratios = [run.variance / run.payoff_variance for run in runs]
    assert np.quantile(ratios, 0.75) < 1 and max(ratios) < 10


@pytest.mark.slow
def test_a_problem_without_an_exact_value_has_errors_before_its_reference():
    study = trcv.complexity_study(typed_problem(), methods=["smc", "auto"], budget=[0.02])
    early = replace(study, records=tuple(record for record in study.records if isinstance(record, Run)))
    assert study.reference.value == pytest.approx(np.exp(0.1), abs=1e-3) and early.reference is None
    assert early.summary["rmse"].notna().all() and early.comparison.by_error().leaders == ("auto",)
