"""At a tie, compiled code and NumPy must give what Python's floats give for the formula as it is typed."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

import trcv
from tests.equations import plane, scalar
from trcv.formulas.arrays import evaluate
from trcv.kernels.engine import Engine
from trcv.problems.regularity import values_at
from trcv.schemes import SCHEMES

LEVELS = np.unique(np.concatenate([np.arange(1.0, 201), np.arange(1, 201) / 10, np.arange(1, 201) / 100, [1000]]))
PYTHON = vars(math) | {"mod": lambda a, b: a - b * math.floor(a / b)}
CONDITIONS = [
    "x/y >= 1",
    "x^2 >= y^2",
    "(x/y)^3 <= 1",
    "x*y/y^2 > 1",
    "x/49 >= 1",
    "x/1.15 < 1",
    "0.1*x > 0.3",
    "(x - 0.4)/0.3 >= 1",
    "3*(x - 0.1) > 0.6",
    "x^2 >= 0.7^2",
    "x^3 > 1.1^3",
    "x + 0.1 + 0.2 > y + 0.3",
    "1 - (x - y) >= 1",
    "log(x) >= log(110)",
    "sqrt(x) >= sqrt(2)",
    "mod(x, 0.1) > 0",
]


def both_evaluators(payoff, xs, ys, **more):
    problem, states = plane(["1"], ["1"], payoff, **more), np.array([xs, ys], dtype=float)
    yield Engine(problem.model, SCHEMES["euler"]).payoff(states)
    yield evaluate(problem.model.observables.payoff, values_at(problem.model, states, 1.0))


def in_python(formula, xs, ys):
    code = compile(formula.replace("^", "**"), "formula", "eval")
    return [eval(code, PYTHON, {"x": float(x), "y": float(y)}) for x, y in zip(xs, ys, strict=True)]


def test_conditions_hold_at_their_ties_and_beside_them_as_in_python():
    xs, ys = np.concatenate([LEVELS, np.nextafter(LEVELS, 0), np.nextafter(LEVELS, math.inf)]), np.tile(LEVELS, 3)
    bits = " + ".join(f"if({condition}, {2**place}, 0)" for place, condition in enumerate(CONDITIONS))
    for values in both_evaluators(bits, xs, ys):
        for place, condition in enumerate(CONDITIONS):
            checked = slice(len(LEVELS) if "log" in condition else None)  # logarithms differ in the last digit
            holds = values.astype(int) >> place & 1
            assert list(holds[checked]) == in_python(condition, xs, ys)[checked], condition


@pytest.mark.parametrize(
    "formula",
    [
        "mod(x, 0.1)",
        "floor(x/y) + floor(x/0.1) + floor(x/49)",
        "floor(2^(x/10)) + floor(log10(x)) + floor(log2(x))",
        "sqrt(y*x*(1 - x/y)) + sqrt(y^2 - x^2) + (1 - x/y)^0.3 + acos(x/y) + sqrt(log(x/y))",
    ],
)
def test_floors_and_roots_at_their_ties_are_those_of_python(formula):
    levels = LEVELS[LEVELS <= 200]
    for values in both_evaluators(formula, levels, levels):
        assert list(values) == in_python(formula, levels, levels)


def test_a_root_and_a_logarithm_end_exactly_at_a_typed_number():
    for values in both_evaluators("sqrt(0.1^2 - x^2) + sqrt(1 - y/1.15) + 1/log(1 - y/1.15)", [0.1], [1.15]):
        assert values == 0


def test_a_definition_and_a_table_keep_their_ties():
    more = {"definitions": {"m": "x/49"}, "tables": {"g": {"x": [0, 1], "y": [0, 4], "between": "steps"}}}
    for values in both_evaluators("if(m >= 1, 1, 0) + 2*heaviside(m - 1) + g(m)", [49], [0], **more):
        assert values == 6


def test_whole_powers_of_whole_numbers_are_exact():
    xs, ys = np.mgrid[1:11, 0:13].reshape(2, -1)
    for values in both_evaluators("x^y", xs, ys):
        assert list(values) == list(xs**ys)


def test_parameters_divide_truly_and_tie_with_compiled_code():
    parameters = {"n": 49, "k": 49, "whole": "floor(n/k)"}
    problem = scalar("0", "1", 0, "x + whole + mod(n, k)", parameters=parameters)
    assert Engine(problem.model, SCHEMES["euler"]).payoff(np.zeros((1, 1))) == 1


@pytest.mark.parametrize(
    ("diffusion", "lower", "level", "scheme"),
    [
        ("sqrt(K*x*(1 - x/K))", 0, 100, "taylor2"),
        ("sqrt(K*x*(1 - x/K))", 0, 100, "tailored"),
        ("sqrt(K^2 - x^2)", "-K", 0.7, "euler"),
    ],
)
def test_a_root_has_a_value_on_a_bound(diffusion, lower, level, scheme):
    problem = scalar("0", diffusion, 0.5, "x", {"lower": lower, "upper": "K"}, parameters={"K": level})
    on_the_bound = np.array([[float(level)]])
    assert Engine(problem.model, SCHEMES[scheme]).advance(on_the_bound, np.ones((1, 1)), 0, 4) == level


def test_absorbed_paths_stay_on_a_wall_that_is_a_formula_and_meet_conditions_there():
    bounds = {"lower": "B/49", "at_lower": "absorb"}
    payoff = "if(x <= B/49, 1, 0) + ever(x/(B/49) <= 1, dates=2)"
    engine = Engine(scalar("1", "1", 2, payoff, bounds, parameters={"B": 49}).model, SCHEMES["euler"])
    states = engine.advance(engine.starts(1), np.array([[-9.0]]), 0, 2)
    assert list(states[:, 0]) == [1, 1]
    assert engine.payoff(engine.advance(states, np.array([[1.0]]), 1, 2)) == 2


@pytest.mark.parametrize("reading", ["at(x/B, 1)", "path_max(x/49, dates=1)"])
def test_a_reading_on_a_date_keeps_its_tie(reading):
    problem = scalar("0", "1", 1, f"if({reading} >= 1, 1, 0)", {"upper": "B"}, parameters={"B": 49})
    engine = Engine(problem.model, SCHEMES["euler"])
    assert engine.payoff(engine.advance(engine.starts(1), np.array([[99.0]]), 0, 1)) == 1


def test_a_payoff_that_is_zero_on_an_absorbing_wall_has_the_value_of_the_method_of_images():
    bounds = {"upper": "B", "at_upper": "absorb"}
    problem = scalar("0", "0.25*x", 45, "if(x/B >= 1, 0, 1)", bounds, parameters={"B": 49})
    result = trcv.estimate(problem, "smc", scheme="tailored", steps=4, testing_paths=20_000, seed=1, workers=1)
    gap = math.log(49 / 45) / 0.25
    assert abs(result.value - (ndtr(gap + 0.125) - 45 / 49 * ndtr(0.125 - gap))) < 4 * result.std_error
