"""The studies on problems that read the whole path, or have walls, tables and definitions."""

import math

import pytest

import trcv
from trcv.reports.script import script
from trcv.studies.decay.position import clearest_position

SIZES = {"steps": 8, "testing_paths": 256, "repetitions": 2}

pytestmark = pytest.mark.slow


def relaxing(payoff, **state):
    return trcv.Problem(equations="dx = -x dt + dW", states={"x": {"initial": 0.3} | state}, payoff=payoff)


def with_every_key():
    return trcv.Problem(
        equations="dx = (level - x)/tau dt + dW",
        states={"x": {"initial": 0.5, "lower": 0, "at_lower": "reflect"}},
        payoff="integral(level) + at(x, date)*ever(x > 1, dates=n)",
        parameters={"half_life": 1, "tau": "half_life/log(2)", "date": 0.37, "n": 2, "switch": 0.5},
        definitions={"level": "curve(t - switch)"},
        tables={"curve": {"x": [-1, 0], "y": [0, 1], "between": "steps"}},
    )


@pytest.mark.parametrize("payoff", ["path_max(x{})", "ever(x > 1{}) + at(x, 0.5)"])
def test_the_decay_under_a_bridge_is_that_of_the_dated_problem_and_says_so(payoff):
    dates = f", dates={[date / 16 for date in range(17)]}"
    watched, dated = (
        trcv.coefficient_decay(relaxing(payoff.format(text)), steps=[16], effort=0.1) for text in ("", dates)
    )
    assert list(watched.terms["size"]) == pytest.approx(list(dated.terms["size"]))
    assert {each.code for each in watched.warnings} - {each.code for each in dated.warnings} == {"dated-version"}
    assert "watched on 16 dates" in trcv.report(watched).subtitle


@pytest.mark.parametrize(
    ("payoff", "position"),
    [("x", 1), ("integral(x)", 1), ("at(x, 0.25)", 0.25), ("first_time(t + x/100 > 0.4)", 7 / 16)],
)
def test_the_last_step_that_often_changes_the_payoff_is_found(payoff, position):
    assert clearest_position(relaxing(payoff), "euler") == position


def test_the_decay_at_an_absorbing_wall_is_that_of_a_walk_which_stops_there():
    wall = {"initial": 1, "lower": 0, "at_lower": "absorb"}
    problem = trcv.Problem(equations="dx = dW", states={"x": wall}, payoff="x", horizon=16)
    decay = trcv.coefficient_decay(problem, scheme="euler", steps=[16], effort=0.5)
    # The last of 16 steps of ±1 has the coefficient 1 if the walk has not met the wall, and else 0.
    survival = math.comb(15, 7) / 2**15
    assert list(decay.terms["size"]) == pytest.approx([math.sqrt(survival)], rel=0.05)
    assert "only at the end of a step" in trcv.report(decay).subtitle


@pytest.mark.parametrize(
    ("dates", "steps"), [(1, [16, 32, 64, 128, 256]), (12, [24, 48, 96, 192, 384]), (365, [365, 730, 1460])]
)
def test_the_default_steps_of_the_decay_fit_the_dates(dates, steps):
    assert trcv.Decay.plan(trcv.preset("asian", n=dates)).settings["steps"] == steps


def test_steps_that_do_not_fit_the_dates_are_refused():
    with pytest.raises(trcv.OptionError, match="multiples of 12, such as 24, 48"):
        trcv.coefficient_decay(trcv.preset("asian"), steps=[24, 32])
    with pytest.raises(trcv.OptionError, match="fewer dates"):
        trcv.coefficient_decay(relaxing("average(x, dates=2520)"))


def test_the_last_step_moves_an_integral_by_one_more_power_of_the_step():
    decay = trcv.coefficient_decay(relaxing("cos(integral(x))"), steps=[32, 128], effort=0.1)
    assert decay.slopes["slope"][0] == pytest.approx(
        1.5, abs=3 * (decay.slopes["high"] - decay.slopes["slope"])[0] + 1 / 32
    )
    assert "upper bound" in str(trcv.report(decay))


def test_between_uneven_dates_the_measured_step_is_at_the_time_asked_for():
    decay = trcv.coefficient_decay(relaxing("cos(x + at(x, 0.37))"), steps=[16, 32], position=0.37, effort=0.1)
    assert set(decay.terms["time"]) == {0.37} and "uneven-steps" in [warning.code for warning in decay.warnings]


def test_a_slow_decay_is_put_down_to_the_wall_and_not_to_the_steps():
    decay = trcv.coefficient_decay(relaxing("x", lower=0, at_lower="reflect"), steps=[16, 64, 256], effort=0.1)
    assert "A wall puts a kink" in str(trcv.report(decay)) and not decay.warnings


def test_a_sweep_moves_the_dates_and_the_arguments_of_tables():
    problem = with_every_key().with_payoff("at(t, date) + 10*average(level, dates=4) + tau*log(2)")
    sweep = trcv.sweep(problem, vary={"date": [0.1, 0.5], "switch": [0.3, 0.6]}, methods=["smc"], **SIZES)
    assert sweep.summary["value"].tolist() == pytest.approx([8.6, 6.1, 9, 6.5])


def test_a_study_file_and_a_script_keep_every_key(tmp_path):
    study = trcv.sweep(with_every_key(), vary={"n": [2, 4]}, methods=["smc"], path=tmp_path / "s.jsonl", **SIZES)
    assert trcv.load_study(tmp_path / "s.jsonl").problem == with_every_key()
    exec(script(study), names := {})
    assert names["problem"] == with_every_key() and names["sweep"].runs["value"].equals(study.runs["value"])
