"""The text of ``until``, and of starts and parameters that are drawn."""

import math
import pickle

import pytest

from trcv import Problem, ProblemError
from trcv.problems import dump_problem, parse_problem, typeset

WALK = "dx = dW\nx(0) = 0\nf = t\n"


def test_until_is_a_line_or_a_key_and_needs_no_horizon():
    keyed = Problem(equations=WALK, until="x >= 1", horizon=math.inf)
    for lines in (f"{WALK}until x >= 1", f"{WALK}until = x >= 1", WALK.replace("dW", "dW until x >= 1")):
        problem = Problem(equations=lines)
        assert (problem.until, problem.horizon, problem.model) == ("x >= 1", math.inf, keyed.model)
    assert Problem(equations=f"{WALK}until x >= 1\nT = 3").horizon == 3


def test_a_law_is_a_line_or_a_value():
    stated = Problem(equations="dx = k dW\nx(0) ~ normal(1, 0.5)\nk ~ uniform(1, 3)\nf = x")
    states = {"x": {"initial": "normal(1, 0.5)", "drift": 0, "diffusion": ["k"]}}
    assert Problem(states=states, payoff="x", parameters={"k": "uniform(1, 3)"}).dynamics == stated.dynamics
    assert (stated.dimension, stated.initial_state.tolist(), stated.parameters["k"]) == (1, [1], 2)
    with pytest.raises(ProblemError, match="drawn from uniform"):
        stated.with_parameters(k=1)


def test_a_name_of_the_users_wins_over_a_law():
    problem = Problem(equations="dx = dW\nx(0) = normal(3)\nnormal(z) = 2 z\nf = x")
    assert (problem.initial_state.tolist(), problem.dynamics.draws) == ([6], ())


def test_each_member_of_a_family_draws_for_itself():
    problem = Problem(equations="dx[i] = dW[i] for i = 1..3\nx[i](0) ~ normal(i, 1)\nf = x[1]")
    assert (problem.dynamics.draws, problem.initial_state.tolist()) == (("normal",) * 3, [1, 2, 3])


def test_both_are_saved_and_typeset():
    problem = Problem(equations="dx = k dW\nx(0) ~ normal(1, 0.5)\nk ~ exponential(2)\nf = t", until="x <= 0")
    assert parse_problem(dump_problem(problem)) == pickle.loads(pickle.dumps(problem)) == problem
    assert problem.with_payoff("x").until == "x <= 0"
    shown = typeset.markdown(problem)
    assert r"\text{standard deviation } 0.5" in shown and r"\text{until}" in shown
    assert "inf" not in shown and "0.34" not in shown  # neither a horizon, nor the median of k


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("x(0) = 0\nuntil x\nf = t", "until takes a condition"),
        ("x(0) = 0\nuntil integral(x) > 1\nf = t", "only the payoff can use it"),
        ("x(0) = 0\nuntil x > 1\nf = exp(-T)", "write t in the payoff"),
        ("x(0) = 0\nuntil x > 1\nf = average(x, dates=4)", "list the times"),
        ("x(0) = 0\nuntil x > 1\nuntil x < -1\nf = t", "given twice"),
        ("x(0) ~ N(0, 4)\nf = x", r"write normal\(m, sqrt\(v\)\)"),
        ("x(0) ~ normal(1)\nf = x", "takes its mean and its standard deviation"),
        ("x(0) ~ normal(1, -1)\nf = x", "must be positive"),
        ("x(0) ~ uniform(2, 1)\nf = x", "Swap them"),
        ("x(0) ~ normal(0, 1) + 1\nf = x", "A law stands alone"),
        ("x(0) ~ normal(x, 1)\nf = x", "cannot depend on 'x'"),
        ("x(0) = 0\nf = x + normal(0, 1)", "can be drawn once for each path"),
        ("x(0) = sqrt(k)\nk ~ normal(1, 1)\nf = x", "not a finite real number for some of the draws"),
        ("x(0) = 0\nT ~ uniform(1, 2)\nf = x", "use until"),
        ("x(0) = 0\nd ~ uniform(0, 1)\nf = at(x, d)", "A date must be the same on all paths"),
    ],
)
def test_what_cannot_be_meant_is_refused_with_its_fix(lines, words):
    with pytest.raises(ProblemError, match=words):
        Problem(equations=f"dx = dW\n{lines}")


def test_a_random_start_must_stay_within_its_bounds():
    with pytest.raises(ProblemError, match="below its lower bound"):
        Problem(equations="dx = dW\nf = x", states={"x": {"initial": "normal(1, 1)", "lower": 0}})
