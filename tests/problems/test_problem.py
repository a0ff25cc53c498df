"""Making a problem in Python: its checks, its identity, and its dynamics."""

import inspect
import math
import pickle

import numpy as np
import pytest
import sympy

import trcv
from trcv.errors import ProblemError
from trcv.problems import Problem
from trcv.problems.reading.keys import PROBLEM_KEYS

STATE = {"initial": 1, "drift": "a*x", "diffusion": ["x"]}


def growth(state=None, **changes):
    arguments = {"states": {"x": STATE | (state or {})}, "payoff": "x", "parameters": {"a": 0.5}, "reference": 1.6}
    return Problem(**arguments | changes)


def motions(correlation):
    rows = np.eye(len(correlation)).tolist()
    states = {f"x{i}": {"initial": 0, "drift": 0, "diffusion": row} for i, row in enumerate(rows)}
    return Problem(states=states, payoff="x0", correlation=correlation, parameters={"rho": 0.6})


def test_dynamics_ignore_names_and_numbers_given_at_run_time():
    states = {"Y": {"initial": "2*b", "drift": "b Y", "diffusion": "Y"}}
    other = Problem(states=states, payoff="Y", parameters={"b": "1/4"}, horizon=3, name="Other")
    assert other.dynamics == growth().dynamics
    assert hash(other.dynamics) == hash(growth().dynamics)
    assert other != growth()
    assert (other.initial_state.tolist(), other.parameter_values.tolist()) == ([0.5], [0.25])
    assert growth({"lower": 0}).dynamics != growth().dynamics


def test_literals_are_exact_and_the_payoff_is_taken_at_the_horizon():
    problem = growth({"drift": "0.1*t"}, payoff="t*x")
    dynamics = problem.dynamics
    assert dynamics.drift == (dynamics.time / 10,)
    assert problem.observables.payoff == dynamics.horizon * dynamics.states[0]


def test_a_problem_is_a_value():
    problem = growth()
    assert {problem, growth(), pickle.loads(pickle.dumps(problem))} == {problem}
    with pytest.raises(AttributeError, match="with_parameters"):
        problem.horizon = 2
    with pytest.raises(ValueError, match="read-only"):
        problem.initial_state[0] = 2
    with pytest.raises(TypeError):
        problem.parameters["a"] = 2


def test_the_reference_lapses_only_when_a_parameter_changes():
    problem = growth(horizon="4*a")
    assert problem.with_parameters(a=0.5).reference == 1.6
    moved = problem.with_parameters(a=np.float32(2))
    assert (moved.reference, moved.horizon, moved.dynamics) == (None, 8, problem.dynamics)
    with pytest.raises(ProblemError, match="Did you mean 'a'"):
        problem.with_parameters(A=1)


def test_infinite_bounds_are_no_bounds():
    assert growth({"lower": -math.inf, "upper": math.inf}) == growth()


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"horizon": 0}, "horizon", "positive"),
        ({"horizon": math.inf}, "horizon", "finite"),
        ({"horizon": "2*T"}, "horizon", "cannot depend on 'T'"),
        ({"reference": math.nan}, "reference", "finite"),
        ({"payoff": ["x"]}, "payoff", "not a list"),
        ({"name": 3}, "name", "text"),
        ({"interpretation": "stratonovic"}, "interpretation", "Did you mean 'stratonovich'"),
        ({"parameters": {"a": True}}, "parameters.a", "not true"),
        ({"parameters": {"a": 10**400}}, "parameters.a", "finite"),
        ({"parameters": {"a": "0,5"}}, "parameters.a", "decimal comma"),
        ({"reference": "2*a"}, "reference", "without names"),
        ({"parameters": {"a": 1, "x": 1}}, "parameters.x", "same name as state.x"),
        ({"parameters": {"a": 1, "λ": 1, "lambda": 2}}, "parameters.lambda", "same name"),
        ({"parameters": {"a b": 1}}, "parameters.a b", "cannot be a name"),
        ({"states": {}}, "state", "no state"),
        ({"states": STATE}, "state.initial", "[state.X]"),
        ({"states": {f"x{i}": STATE for i in range(51)}}, "state", "limit is 50"),
        ({"states": {f"x{i}": STATE | {"drift": "1+" * 900 + "1"} for i in range(20)}}, "state", "in all"),
        ({"states": {"x": STATE, "y": STATE | {"diffusion": [1, 2]}}}, "state.x.diffusion", "y has 2"),
        ({"state": {"diffusion": []}}, "state.x.diffusion", "no noise"),
        ({"state": {"diffusion": [1] * 51}}, "state.x.diffusion", "1 to 50"),
        ({"state": {"diffusion": [1, "z"]}}, "state.x.diffusion[1]", "Unknown name"),
        ({"state": {"drift": None}}, "state.x.drift", "missing"),
        ({"state": {"difusion": 1}}, "state.x.difusion", "Did you mean 'diffusion'"),
        ({"state": {"x0": 1}}, "state.x.x0", "Did you mean 'initial'"),
        ({"state": {"initial": "x + 1"}}, "state.x.initial", "cannot depend on 'x'"),
        ({"state": {"lower": "t"}}, "state.x.lower", "cannot depend on 't'"),
        ({"state": {"lower": 2}}, "state.x.initial", "below its lower bound"),
        ({"state": {"upper": "a"}}, "state.x.initial", "above its upper bound"),
        ({"state": {"lower": 2, "upper": 0}}, "state.x.upper", "must be above"),
        ({"correlation": [[1, 0], [0, 1]]}, "correlation", "only one Brownian motion"),
        ({"correlation": [[1, 0]]}, "correlation", "1 × 1"),
    ],
)
def test_a_bad_field_is_named(changes, field, words):
    with pytest.raises(ProblemError) as caught:
        growth(**changes)
    assert caught.value.field == field
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        ([[1, 0.5], [0.4, 1]], "not symmetric"),
        ([[1, "rho"], [0, 1]], "not symmetric"),
        ([[0.04, 0.01], [0.01, 0.09]], "covariance"),
        ([[1, "2*rho"], ["2*rho", 1]], "between -1 and 1"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "not positive semi-definite"),
    ],
)
def test_a_bad_correlation_is_explained(matrix, words):
    with pytest.raises(ProblemError, match=words):
        motions(matrix)


@pytest.mark.parametrize(
    ("matrix", "zero_columns"),
    [
        ([[1, "rho"], ["rho", 1]], []),
        ([[1, -1], [-1, 1]], [1]),
        (np.array([[1, 1, 0.3], [1, 1, 0.3], [0.3, 0.3, 1]]), [1]),
        ([[1, -0.5, -0.5], [-0.5, 1, -0.5], [-0.5, -0.5, 1]], [2]),
    ],
)
def test_the_factor_reproduces_the_correlation_even_when_it_is_singular(matrix, zero_columns):
    problem = motions(matrix)
    factor = problem.correlation_factor
    np.testing.assert_allclose(factor @ factor.T, problem.correlation_matrix, atol=1e-14)
    assert not np.triu(factor, 1).any()
    assert np.flatnonzero(~factor.any(axis=0)).tolist() == zero_columns


def test_the_ito_correction_counts_the_correlation():
    """dx = x∘dW1 and dy = x∘dW2 give d⟨x, W2⟩ = ρ x dt, so y gains the drift ρx/2."""
    states = {
        "x": {"initial": 1, "drift": 0, "diffusion": ["x", 0]},
        "y": {"initial": 0, "drift": 1, "diffusion": [0, "x"]},
    }
    dynamics = Problem(
        states=states,
        payoff="y",
        parameters={"rho": 0.3},
        correlation=[[1, "rho"], ["rho", 1]],
        interpretation="Stratonovich",
    ).dynamics
    (x, _), (rho,) = dynamics.states, dynamics.parameters
    assert dynamics.drift == (x / 2, 1 + rho * x / 2)


@pytest.mark.parametrize(
    ("diffusion", "at", "expected"),
    [
        ("sqrt(x)", 0, 1 / 4),
        ("sqrt(x(1 - x))", 0, 1 / 4),
        ("abs(sqrt(x) - 3)", 4, -1 / 8),
        ("max(2x, 1) + min(x, 1)", 3, 7),
        ("2^x", 1, 2 * math.log(2)),
        ("x*heaviside(T - 1/2)", 3, 3 / 2),
    ],
)
def test_the_ito_correction_is_real_and_finite_at_kinks_and_roots(diffusion, at, expected):
    dynamics = growth({"drift": 0, "diffusion": diffusion}, interpretation="stratonovich").dynamics
    assert not dynamics.drift[0].has(sympy.re, sympy.im, sympy.Derivative, sympy.DiracDelta)
    assert float(dynamics.drift[0].subs({dynamics.states[0]: at, dynamics.horizon: 1})) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("diffusion", "words"),
    [("1 + heaviside(x)", "local time"), ("*".join(f"(x+{i})" for i in range(120)), "more than 10,000 operations")],
    ids=["jump", "size"],
)
def test_a_conversion_that_cannot_be_done_is_refused(diffusion, words):
    with pytest.raises(ProblemError, match=words):
        growth({"diffusion": diffusion}, interpretation="stratonovich")


def test_a_new_payoff_loses_the_exact_value_and_the_preset():
    put = trcv.preset("heston").with_payoff("max(K - S, 0)")
    assert (put.payoff, put.reference, put.origin) == ("max(K - S, 0)", None, None)
    assert put.with_parameters(K=90).reference is None
    assert put.dynamics == trcv.preset("heston").dynamics
    assert growth().with_payoff("x").reference == 1.6


def test_the_states_of_one_problem_make_another():
    problem = growth({"lower": 0})
    assert growth(states=problem.states) == problem
    with pytest.raises(ProblemError, match="same name"):
        growth(states=problem.states * 2)


def test_the_arguments_are_the_keys_of_a_file():
    assert set(inspect.signature(Problem).parameters) - {"states"} == set(PROBLEM_KEYS) - {"state"}


def test_a_simulated_stratonovich_problem_meets_its_known_value():
    """dx = x∘dW is solved by exp(W), whose mean is √e. Read in Itô's sense, the mean would be 1."""
    result = trcv.estimate(
        growth({"drift": 0}, interpretation="stratonovich"), "smc", steps=32, testing_paths=40_000, seed=1
    )
    assert result.value == pytest.approx(math.exp(0.5), abs=4 * result.std_error)
    assert result.std_error < 0.02


def test_no_text_of_a_problem_holds_a_code_that_a_terminal_obeys():
    text = "a\x1b[2J\x9b\x07\tb\rc"
    problem = trcv.Problem(
        equations="dx = dW  # \x1b[2J", states={"x": {"initial": 0}}, payoff="x", name=text, description=text
    )
    assert problem.name == problem.description == "a�[2J��\tb\nc"
    assert "\x1b" not in problem.to_dict()["equations"]
