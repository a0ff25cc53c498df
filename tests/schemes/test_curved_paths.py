"""Bands, curved formulas and their ranges between the ends of a step, against values that are known."""

import math

import numpy as np
import pytest
import sympy
from scipy.special import ndtr

from tests.equations import plane, scalar
from trcv.formulas.arrays import evaluate
from trcv.kernels.engine import Engine
from trcv.schemes import SCHEMES
from trcv.schemes.tracking.ranges import UNBOUNDED, range_of
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream

PATHS = 2**16


def noise_for(engine, steps, paths=PATHS):
    return IncrementStream(RunContext(seed=1), engine.layout, steps, gaussian=True).draw(0, paths)


def payoffs(problem, steps, planned=True, paths=PATHS):
    engine = Engine(problem.model, SCHEMES["taylor2"], planned)
    return engine.walk(noise_for(engine, steps, paths)).payoffs


def assert_mean(sample, exact):
    assert sample.mean() == pytest.approx(exact, abs=4.5 * sample.std() / math.sqrt(len(sample)) + 1e-6)


def in_the_plane(payoff, start=(0, 0)):
    return plane(["1", "0"], ["0", "1"], payoff, start=start)


@pytest.mark.parametrize(
    "band", ["abs(x - 1.01) < 0.01", "1 < x and x < 1.02", "k*(x - 1.01)^2 < 0.0002", "(x - 1)*(1.02 - x) > 0"]
)
def test_a_thin_band_is_as_likely_to_be_met_as_its_nearer_edge(band):
    assert_mean(payoffs(scalar("0", "1", 0, f"ever({band})", parameters={"k": 2}), steps=2), 2 * ndtr(-1))


@pytest.mark.parametrize(
    ("payoff", "exact"),
    [
        ("ever(exp(-(x - 0.3)^2 - (y - 0.4)^2) > 0.99)", 1),
        ("ever(0.29 < x < 0.31 and 0.39 < y < 0.41) + 2*ever(0.29 < x < 0.31 and 0.5 < y < 0.52)", 1),
        ("ever(abs(x^2 + y^2 - 1) < 0.01) + 2*ever(abs(mod(x + 0.8, 1) - 0.7) < 0.01 and y < 0.6)", 1),
        ("path_min(sqrt((x - 1)^2 + y^2))", 0.8),
        ("path_max(y - 4*t^2)", 1 / 9),
    ],
)
def test_one_step_along_a_line_finds_what_lies_between_its_ends(payoff, exact):
    line = plane(["0"], ["0"], payoff, drifts=("1", "4/3"), start=(0, 0))
    assert payoffs(line, steps=1, paths=64) == pytest.approx(exact, abs=1e-6)


def test_a_state_without_noise_turns_within_a_step():
    thrown = plane(["0"], ["0"], "path_max(x)", drifts=("y", "-10"), start=(0, 3))
    assert payoffs(thrown, steps=1, paths=64) == pytest.approx(3**2 / 20)


def test_a_disc_is_passed_by_a_state_whose_noise_has_stopped():
    flyby = plane(["0"], ["t < 1"], "ever((x - 2.3)^2 + y^2 < 0.25)", drifts=("1", "0"), start=(0, 0), horizon=4)
    assert_mean(payoffs(flyby, steps=3), 2 * ndtr(0.5) - 1)


@pytest.mark.parametrize(
    "distance", ["path_min(abs(x - 1))", "sqrt(path_min((x - 1)^2))", "-path_max(min(x - 1, 1 - x))"]
)
def test_the_least_distance_from_a_point_is_exact(distance):
    """It is (1 − max W)⁺, and max W has the law of |W|."""
    exact = 2 * ndtr(1) - 1 - math.sqrt(2 / math.pi) * (1 - math.exp(-0.5))
    assert_mean(payoffs(scalar("0", "1", 0, distance), steps=2), exact)


@pytest.mark.parametrize(
    ("payoff", "exact"),
    [
        ("ever(sqrt(max(x, 0)) > 1.2)", 2 * ndtr(-1.44)),
        ("ever(k*exp(x) > -1)", 2 * ndtr(-math.log(2))),
        ("path_max(sqrt(max(x, 0)))^2 - log(path_max(k*exp(x))/k)", 2 * math.sqrt(2 / math.pi)),
    ],
)
def test_a_root_or_an_exponential_is_watched_through_its_argument(payoff, exact):
    assert_mean(payoffs(scalar("0", "1", 0, payoff, parameters={"k": -2}), steps=3), exact)


def test_the_pole_in_the_slope_of_a_root_leaves_no_bias_on_any_engine():
    reflected = scalar("0", "1", 0, "path_max(sqrt(x))^2 > 2", {"lower": 0, "at_lower": "reflect"})
    assert_mean(payoffs(reflected, steps=16, planned=False), 4 * ndtr(-2))  # the next image adds only 4e-9


def test_an_extreme_stays_in_the_range_of_its_formula_on_any_engine():
    problem = in_the_plane("min(path_min(x^2 + y^2), 1 - path_max(sin(3*x)))", start=(0.5, 0))
    assert payoffs(problem, steps=4, planned=False).min() == 0


@pytest.mark.parametrize(
    "formula",
    [
        "a*x^2 + exp(y)",
        "x*(1 - x)",
        "1/(1 + (x/a)^2) - abs(y)",
        "sqrt(x^2 + y^2)",
        "a*tanh(x)*sin(y)",
        "min(x - a, 3 - 2*x)",
        "if(x > 0, x^2, cosh(y))",
        "log(2 + cos(x))^3",
    ],
)
@pytest.mark.parametrize("a", [-2, 0.5])
def test_a_range_holds_every_value(formula, a):
    problem = plane(["1"], ["1"], formula, parameters={"a": a})
    dynamics, payoff = problem.dynamics, problem.observables.payoff
    values = dict(zip(dynamics.states, np.meshgrid(*[np.linspace(-9, 9, 181)] * 2), strict=True))
    values[dynamics.parameters[0]] = np.float64(a)
    limits = range_of(payoff, dict.fromkeys(dynamics.states, UNBOUNDED))
    low, found, high = (evaluate(each, values) for each in (limits.low, payoff, limits.high))
    assert limits != (-sympy.oo, sympy.oo)
    assert low - 1e-12 <= found.min() and found.max() <= high + 1e-12


def test_a_radius_may_start_at_the_origin():
    """The mean time to leave the unit disc is ½, and by T = 4 all but 1e-5 of it has passed."""
    problem = plane(["1", "0"], ["0", "1"], "first_time(sqrt(x^2 + y^2) > 1)", start=(0, 0), horizon=4)
    assert_mean(payoffs(problem, steps=256, planned=False, paths=2**13), 0.5)


@pytest.mark.parametrize("payoff", ["ever(x - 2*y > 1 + t)", "path_max(abs(x))", "ever(sqrt(x^2 + y^2) > 1)"])
def test_a_formula_that_cannot_peak_within_a_step_costs_a_planned_engine_nothing(payoff):
    plain, planned = (Engine(in_the_plane(payoff).model, SCHEMES["euler"], each).program.step for each in (False, True))
    assert plain == planned


def test_a_coarse_step_that_is_split_keeps_its_expectation():
    problem = plane(["1", "0"], ["0", "1"], "ever(x^2 + y^2 < 0.25 or abs(x - 2) < 0.1)", start=(1, 0))
    engine = Engine(problem.model, SCHEMES["euler"], planned=True)
    coarse = np.empty((PATHS // 64, 1, engine.as_coarse.layout.rows, 64))
    engine.coarsen(noise_for(engine, 2), coarse)
    assert_mean(engine.as_coarse.walk(coarse).payoffs - engine.walk(coarse[:, :, :2].copy()).payoffs, 0)
