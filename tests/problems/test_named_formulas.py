"""Definitions, derived parameters, tables and walls."""

import json
import math
import pickle

import numpy as np
import pytest

import trcv
from tests.equations import scalar
from trcv.errors import ProblemError
from trcv.formulas import arrays, special
from trcv.formulas.calculus import derivative
from trcv.problems import Problem, dump_problem, parse_problem, typeset

CURVE = {"x": [0, 1, 3], "y": [10, 20, 0]}


def test_definitions_are_substituted_in_any_order_and_t_ends_at_the_horizon():
    definitions = {"λ": "2*inner", "inner": "x + t", "start": "T/4", "mean": "average(inner)"}
    problem = scalar("lambda", 1, "start", "λ + mean", definitions=definitions)
    (x,), t, horizon = problem.dynamics.states, problem.dynamics.time, problem.dynamics.horizon
    (mean,) = problem.observables.path_functions
    assert (problem.dynamics.drift[0], mean.formula) == (2 * x + 2 * t, x + t)
    assert problem.observables.payoff == 2 * x + 2 * horizon + mean.symbol
    assert dict(problem.definitions) == {"λ": 2 * x + 2 * t, "inner": x + t, "start": horizon / 4}
    assert problem.initial_state.tolist() == [0.25]


def test_a_definition_may_be_undefined_in_a_branch_that_is_not_taken():
    problem = scalar("if(a > 0, inverse, 0)", 1, 0, "x", definitions={"inverse": "1/a"}, parameters={"a": 0})
    with pytest.raises(ProblemError, match=r"definitions\.inverse: This divides by zero"):
        problem.with_payoff("inverse")


def test_derived_parameters_follow_and_compile_nothing():
    problem = scalar("c", 1, "b", "x", parameters={"c": "b/T", "b": "a^2", "a": 2}, horizon="a")
    moved = pickle.loads(pickle.dumps(problem)).with_parameters(a=3)
    assert dict(moved.parameters) == {"c": 3, "b": 9, "a": 3}
    assert (moved.parameter_values.tolist(), moved.initial_state.tolist()) == ([3, 9, 3], [9])
    assert dict(moved.derived_parameters) == {"c": "b/T", "b": "a^2"}
    assert moved.dynamics == problem.dynamics
    assert problem.warnings == ()
    with pytest.raises(ProblemError, match="is derived"):
        problem.with_parameters(b=1)


def test_a_parameter_of_constants_alone_means_what_it_always_did():
    problem = scalar("e*b*pi*c", 1, 0, "x", parameters={"e": 0.5, "b": "2*e", "pi": "pi", "c": "1e-3"})
    assert dict(problem.parameters) == {"e": 0.5, "b": 2 * math.e, "pi": math.pi, "c": 0.001}
    assert [(warning.code, warning[:12]) for warning in problem.warnings] == [("name-read-as-constant", "parameters.b")]


@pytest.mark.parametrize(
    ("between", "values", "slopes"),
    [
        ("linear", [10, 10, 15, 20, 10, 0, 0], [0, 10, 10, -10, -10, 0, 0]),
        ("steps", [10, 10, 10, 20, 20, 0, 0], [0] * 7),
    ],
)
def test_a_table_between_and_beyond_its_points(between, values, slopes):
    problem = scalar("f(x)", 1, "f(0.5)", "(f(1)*x)^0.123", tables={"f": CURVE | {"between": between}})
    (x,), (drift,) = problem.dynamics.states, problem.dynamics.drift
    at = {x: np.array([-1, 0, 0.5, 1, 2, 3, 4, math.nan]), arrays.TABLES: problem.tables}
    np.testing.assert_array_equal(arrays.evaluate(drift, at), [*values, math.nan])
    assert np.resize(arrays.evaluate(derivative(drift, x), at), 7).tolist() == slopes
    assert problem.initial_state[0] == values[2]
    assert not problem.tables[0].x.flags.writeable


def test_a_tables_numbers_belong_to_the_problem_and_not_to_its_dynamics():
    first, second = (scalar("f(t)", 1, 0, "x", tables={"f": table}) for table in (CURVE, {"x": [0], "y": ["1/2"]}))
    assert first != second
    assert first.dynamics == second.dynamics
    assert first.dynamics.drift == (special.Interpolate(0, first.dynamics.time),)


def test_everything_survives_saving_even_daily_tables_over_decades():
    days = np.arange(365 * 30) / 365
    problem = Problem(
        equations="dx = g dt + f(x) ∘ dW",
        states={"x": {"initial": 0.5, "lower": 0, "upper": 1, "at_lower": "reflect", "at_upper": "absorb"}},
        payoff="ever(x > b, dates=[0.5, 1]) + integral(if(x > b and t < 1, floor(x), g))",
        parameters={"a": 1, "b": "a/2"},
        definitions={"g": "rate(t) - x"},
        tables={"f": CURVE, "rate": {"x": days, "y": np.sin(days), "between": "steps"}},
    )
    assert (problem.dynamics.at_lower, problem.dynamics.at_upper) == (("reflect",), ("absorb",))
    copies = parse_problem(dump_problem(problem)), Problem.from_dict(json.loads(json.dumps(problem.to_dict())))
    assert {problem, *copies} == {problem}
    shown = typeset.equations(problem) + typeset.payoff(problem) + typeset.ito_form(problem)
    assert all(part in shown for part in ("(reflects)", r"b &= \frac{a}{2}", "10,950 points", "{f}'", r"\int_0^T"))


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"definitions": {"a": "b", "b": "c + 1", "c": "a"}}, "definitions.a", "a needs b needs c needs a"),
        ({"parameters": {"a": "T"}, "horizon": "a"}, "horizon", "circle"),
        ({"parameters": {"a": "2*t"}}, "parameters.a", "use [definitions]"),
        ({"parameters": {"a": "randn()"}}, "parameters.a", "random numbers"),
        ({"definitions": {"a": "x"}, "horizon": "a"}, "horizon", "cannot depend on 'a'"),
        ({"definitions": {"x": "1"}}, "definitions.x", "same name as state.x"),
        (
            {"definitions": {"d0": "x"} | {f"d{i + 1}": f"d{i}*sin(d{i})" for i in range(99)}},
            "definitions.d12",
            "parts",
        ),
        ({"definitions": {"d0": "x"} | {f"d{i + 1}": f"sin(d{i})" for i in range(99)}}, "definitions.d31", "deep"),
        ({"tables": {"f": CURVE}, "horizon": "f"}, "horizon", "is a table"),
        ({"tables": {"f": CURVE | {"y": [1, 2]}}}, "tables.f.y", "one y for each x"),
        ({"tables": {"f": CURVE | {"x": [0, 2, 2]}}}, "tables.f.x[2]", "must increase"),
        ({"tables": {"f": CURVE | {"y": [0, math.nan, 2]}}}, "tables.f.y[1]", "finite"),
        ({"tables": {"f": CURVE | {"between": "step"}}}, "tables.f.between", "Did you mean 'steps'"),
        ({"tables": {"f": {"x": range(50_001), "y": [0]}}}, "tables.f.x", "50,000"),
        ({"tables": CURVE}, "tables.x", "[tables.X]"),
        ({"bounds": {"at_lower": "reflect"}}, "state.x.at_lower", "no lower bound"),
        ({"bounds": {"lower": 0, "at_lower": "absorbing"}}, "state.x.at_lower", "Did you mean 'absorb'"),
    ],
)
def test_a_fault_is_named(changes, field, words):
    with pytest.raises(ProblemError) as caught:
        scalar(0, 1, 0, "x", **changes)
    assert words in str(caught.value)
    assert caught.value.field == field


def test_a_sweep_recomputes_derived_parameters_and_cannot_vary_them():
    problem = scalar("b", 0, 0, "x", parameters={"a": 1, "b": "a^2"})
    sizes = {"methods": ["smc"], "repetitions": 2, "steps": 1, "testing_paths": 64, "eps": 0.1}
    assert list(trcv.sweep(problem, vary={"a": [2, 3]}, **sizes).runs.sort_values("a")["value"]) == pytest.approx(
        [4, 4, 9, 9]
    )
    with pytest.raises(trcv.TrcvError, match="cannot be varied"):
        trcv.sweep(problem, vary={"b": [2, 3]}, **sizes)
