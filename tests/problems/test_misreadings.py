"""Valid text that probably means something else."""

import pickle

import pytest

from tests.equations import plane, scalar
from trcv.problems import PRESETS, Problem, dump_problem, parse_problem, preset
from trcv.studies.storage.file_format import equations_of


def codes(problem):
    return [warning.code for warning in problem.warnings]


@pytest.mark.parametrize("drift", ["x(t - 1)", "1 - x (t-1)^2", "-x[t - 1]", "x(t/2)", "sin(x(t - abs(sin(t))))"])
def test_a_delay_is_still_a_product_and_says_so(drift):
    (warning,) = scalar(drift, 1, 1, "x").warnings
    assert warning.code == "delay-read-as-product"
    assert warning.startswith("state.x.drift: ") and "write x*" in warning


@pytest.mark.parametrize(
    "drift", ["x(1 - x)", "x*(T - t)", "x(t - x)", "x(1 + cos(t))", "(t - 1)x", "x(1 - 1/(1 + t))"]
)
def test_a_sound_product_is_silent(drift):
    assert codes(scalar(drift, 1, 1, "x")) == []


def test_a_payoff_that_asks_for_an_earlier_value_is_told_how():
    assert "at(x, T/2)" in scalar(0, 1, 1, "x - x(T/2)").warnings[0]


def test_one_formula_for_each_of_several_noisy_states_warns_wherever_the_problem_goes():
    bare, listed = plane("0.1", 0.2), plane(["0.1"], [0.2])
    for problem, expected in ((bare, ["shared-motion"]), (listed, [])):
        copies = [parse_problem(dump_problem(problem)), pickle.loads(pickle.dumps(problem)), problem.with_payoff("x")]
        copies.append(Problem(states=problem.states, payoff="y"))
        assert [codes(copy) for copy in (problem, *copies)] == [expected] * 5
    assert bare == listed
    assert equations_of(bare) == equations_of(listed)
    assert b'"diffusion":["0.1"]' in equations_of(bare)["state"]
    assert codes(plane("0.1", "0")) == []


def test_parameters_that_do_nothing_or_hide_the_horizon():
    assert codes(scalar("λ", 1, 1, "x", parameters={"lambda": 1, "r": 2})) == ["unused-parameter"]
    assert codes(scalar(0, 1, 1, "x*T", parameters={"T": 2})) == ["hidden-horizon"]
    assert codes(scalar(0, 1, 1, "x*T", parameters={"T": 2}, horizon=2)) == []
    assert codes(scalar(0, 1, 1, "x", parameters={"T": 2}, horizon="3*T")) == []


@pytest.mark.parametrize("name", PRESETS)
def test_no_preset_warns(name):
    assert preset(name, dimension=PRESETS[name].dimensions[0]).warnings == ()
    assert Problem.from_dict(preset(name).to_dict()).warnings == ()
