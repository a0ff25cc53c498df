import math

import numpy as np
import pytest

from trcv.errors import OptionError, OutOfReachError
from trcv.estimators import estimate
from trcv.problems import Problem, preset
from trcv.studies import Sweep, complexity_study, load_study, parse_study, reference_for, sweep, sweeps
from trcv.studies.repeated import summary

SIZES = {"scheme": "euler", "steps": 8, "testing_paths": 2000}


@pytest.fixture(scope="module")
def cubic():
    """Has no exact value. With a = 0 it is X_1 = start + steps·W_1; from start = 5 and a = 1 its paths explode."""
    state = {"initial": "start", "drift": "-a*X^3", "diffusion": ["steps"]}
    return Problem(states={"X": state}, payoff="X^2", parameters={"start": 1, "a": 0, "steps": 1, "cost": 0})


def test_each_point_of_a_grid_has_its_own_settings_and_exact_value(arctan):
    result = sweep(arctan, vary={"degree": np.arange(1, 3), "start": [0.5, 0]}, eps=0.25, repetitions=2)
    summary = result.summary
    assert summary[["degree", "start"]].to_numpy().tolist() == [[1, 0], [1, 0.5], [2, 0], [2, 0.5]]
    assert list(summary.reference) == pytest.approx([0.146587088467, -5.824395939766] * 2)
    assert list(summary.basis_size) == [4, 4, 7, 7]
    run = result.runs.iloc[3]
    problem = preset("arctan", dimension=2, start=0.5)
    assert estimate(problem, "trcv", eps=0.25, schedule="paper", degree=1, seed=run.seed).value == run.value
    assert parse_study(result.to_bytes()).summary.equals(summary)


def test_points_out_of_reach_are_marked_and_the_rest_go_on(arctan):
    result = sweep(arctan, vary={"dimension": [2, 15, 99]}, methods=["rcv"], eps=0.5, repetitions=2)
    assert list(result.summary.dimension) == [2] and result.complete
    assert list(result.skipped.dimension) == [15, 99]
    assert "terms" in result.skipped.reason[0] and "from 1 to 20" in result.skipped.reason[1]


def test_a_mistake_at_every_point_is_an_error(arctan):
    with pytest.raises(OptionError, match="eps"):
        sweep(arctan, vary={"degree": [1, 2]})


def test_exploding_paths_are_marked(cubic):
    problem = cubic.with_parameters(start=5, a=1)
    result = sweep(problem, vary={"setting.steps": [8, 64]}, methods="smc", repetitions=2, reference=0.7, **SIZES)
    assert list(result.skipped.steps) == [8] and "step" in result.skipped.reason[0]
    assert list(result.summary.steps) == list(result.summary.steps_used) == [64]


def test_each_problem_gets_a_computed_reference_which_the_file_keeps(cubic, tmp_path, stopped):
    settings = {"vary": {"start": [1, 2]}, "methods": ["smc"], "repetitions": 8, **SIZES}
    result = sweep(cubic, **settings)
    for point, exact in enumerate([2, 5]):
        reference = result.reference_at(point)
        assert not reference.exact and reference.label.startswith("computed reference")
        assert abs(reference.value - exact) <= 4 * reference.error + 1e-9
    assert result.summary.resolved.all()

    path = tmp_path / "sweep.jsonl"
    early = stopped(1, sweep, cubic, **settings, path=path, workers=1)
    assert math.isnan(early.summary.rmse[0]) and "not computed yet" in early.summary.note[0]
    sweep(cubic, **settings, path=path)
    assert load_study(path).reference_records == result.reference_records


def test_a_reference_out_of_reach_says_that_its_precision_is_not_confirmed(cubic):
    reference = reference_for(cubic.with_parameters(a=1), 1e-12, seconds=0.2)
    assert reference.error > 1e-12 and not reference.converged and "not confirmed" in reference.label


def test_an_exact_value_needs_no_computing(arctan):
    assert reference_for(arctan, 1e-12).label == "exact value 0.1465870885"


def test_a_problem_without_noise_has_zero_rmse_and_no_slope(cubic):
    still = cubic.with_parameters(steps=0)
    study = complexity_study(still, methods=["smc"], eps=[0.5, 0.25], scheme="euler", repetitions=2, reference=1)
    assert list(study.summary.rmse) == list(study.summary.variance) == [0, 0]
    assert not study.summary.isna().any().any()
    assert study.slopes.empty and any("SMC has no slope" in warning for warning in study.warnings)


def test_a_parameter_may_share_a_name_with_a_setting_or_a_column(cubic):
    with pytest.raises(OptionError, match=r"setting\.steps or parameter\.steps"):
        Sweep.plan(cubic, vary={"steps": [1, 2]})
    planned = Sweep.plan(cubic, vary={"parameter.steps": [3], "cost": [4]}, steps=8)
    assert planned.points == [{"parameter.steps": 3, "parameter.cost": 4}]
    assert (planned.problem_at(0).parameters["steps"], planned.options_at(0)["steps"]) == (3, 8)
    assert Sweep.plan(cubic, **planned.settings).settings == planned.settings


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"vary": {}}, OptionError, "one or two names"),
        ({"vary": {"a": [1], "start": [1], "degree": [1]}}, OptionError, "one or two names"),
        ({"vary": {"strat": [1]}}, OptionError, "Did you mean 'start'"),
        ({"vary": {"dimension": [1]}}, OptionError, "equations fix its dimension"),
        ({"vary": {"degree": [1.5]}}, OptionError, "degree must be a whole number"),
        ({"vary": {"degree": [1, 9]}}, OptionError, "degree"),
        ({"vary": {"a": [math.inf]}}, OptionError, "a must be a finite number"),
        ({"vary": {"a": [1]}, "reference": 1}, OptionError, "One reference cannot serve"),
        ({"vary": {"a": range(100), "start": range(100)}}, OutOfReachError, "10,000 pairs"),
        ({"vary": {"a": range(10**12)}}, OutOfReachError, "more than the 2,000 values"),
    ],
)
def test_bad_sweeps_are_refused(cubic, settings, error, message):
    with pytest.raises(error, match=message):
        Sweep.plan(cubic, **settings)


def test_a_new_column_or_setting_does_not_shut_out_a_saved_sweep_of_its_name(monkeypatch):
    state = {"initial": "skew", "drift": "0", "diffusion": ["pieces"]}
    problem = Problem(states={"X": state}, payoff="X", parameters={"skew": 0, "pieces": 1})
    saved = sweep(problem, vary={"skew": [1, 2], "pieces": [0.5]}, methods="smc", repetitions=1, **SIZES)
    summarise = summary.summarise
    monkeypatch.setattr(summary, "summarise", lambda *given: summarise(*given) | {"skew": -1})
    monkeypatch.setattr(summary, "COLUMNS", (*summary.COLUMNS, "skew"))
    monkeypatch.setitem(sweeps.SETTINGS, "pieces", True)
    loaded = parse_study(saved.to_bytes())
    assert loaded.summary[["skew", "pieces", "skew_used"]].to_numpy().tolist() == [[1, 0.5, -1], [2, 0.5, -1]]
    both = Sweep.plan(problem, vary={"pieces": [0.5], "setting.pieces": [3]})
    assert (both.problem_at(0).parameters["pieces"], both.options_at(0)["pieces"]) == (0.5, 3)
