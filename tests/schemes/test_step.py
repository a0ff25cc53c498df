import math

import numpy as np
import pytest

import trcv
from tests.equations import lognormal, plane, scalar
from trcv.errors import OutOfReachError
from trcv.kernels.engine import Engine
from trcv.problems.regularity import regularity
from trcv.schemes import SCHEMES, area_pairs
from trcv.schemes.taylor2 import TAYLOR2_WITH_CUBIC_TERMS

pytestmark = pytest.mark.slow


def observed_order(problem, exact, scheme, coarse, fine):
    errors = [trcv.scheme_expectation(problem, scheme=scheme, steps=steps) - exact for steps in (coarse, fine)]
    return math.log(errors[0] / errors[1]) / math.log(fine / coarse)


@pytest.mark.parametrize(("scheme", "order"), [("euler", 1), ("taylor2", 2)])
def test_the_weak_orders(scheme, order):
    cube = lognormal("x^3", sigma=0.3, r=0.1, initial=1)
    assert observed_order(cube, math.exp(0.57), scheme, 6, 12) == pytest.approx(order, abs=0.1)
    timed = scalar("0", "1 + t^2", 0, "x^2")
    assert observed_order(timed, 28 / 15, scheme, 6, 12) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("rho", [0, 0.6, -1])
def test_order_two_holds_with_correlated_noise_that_does_not_commute(rho):
    """dx = y dW1 and dy = x dW2, so (E x², E y²)' = (E y², E x²) and (E xy)' = ρ E xy."""
    horizon = 0.2
    correlated = {"correlation": [[1, "rho"], ["rho", 1]], "parameters": {"rho": rho}, "horizon": horizon}
    problem = plane(["y", "0"], ["0", "x"], "x^2 + x*y", start=(1, 2), **correlated)
    exact = math.cosh(horizon) + 4 * math.sinh(horizon) + 2 * math.exp(rho * horizon)
    assert observed_order(problem, exact, "taylor2", 2, 4) == pytest.approx(2, abs=0.15)


def test_the_cubic_terms_complete_the_series_of_the_exact_solution():
    """X = exp(W) solves dX = X/2 dt + X dW, so the error of one step falls from Δ^(3/2) to Δ²."""
    problem, noise, dt = scalar("x/2", "x", 1, "x"), np.array([[1.0]]), 1e-4
    plain, cubic = (
        Engine(problem.model, scheme).advance(np.ones((1, 1)), noise, 0, 10_000)
        for scheme in (SCHEMES["taylor2"], TAYLOR2_WITH_CUBIC_TERMS)
    )
    assert abs(plain[0, 0] - math.exp(dt**0.5)) > 0.3 * dt**1.5
    assert abs(cubic[0, 0] - math.exp(dt**0.5)) < dt**2


def test_the_step_with_v_is_the_papers_formula():
    x, y, dt, (w1, w2, v) = 0.7, -1.3, 0.25, (0.4, -1.1, 1.0)
    engine = Engine(plane(["y", "0"], ["0", "x"]).model, SCHEMES["taylor2"])
    moved = engine.advance(np.array([[x], [y]]), np.array([[w1], [w2], [v]]), 0, 4)[:, 0]
    expected = [x + y * w1 * dt**0.5 + dt / 2 * x * (w1 * w2 - v), y + x * w2 * dt**0.5 + dt / 2 * y * (w1 * w2 + v)]
    np.testing.assert_allclose(moved, expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("problem", "pairs"),
    [
        (trcv.preset("arctan"), ()),
        (trcv.preset("basket", dimension=4), ()),
        (trcv.preset("noncommutative"), ((0, 1),)),
        (trcv.preset("heston"), ((0, 1),)),
        (plane(["x", "2*x"], ["y", "3*y"]), ()),  # L¹σ² is not zero, but it equals L²σ¹
        (plane(["1", "0"], ["0", "sin(x)^2 + cos(x)^2"]), ()),
        (plane(["1", "0"], ["0", "1 + 1e-20*x"]), ((0, 1),)),
        (plane(["1", "0"], ["0", "max(x, 50)"]), ((0, 1),)),
        (plane(["abs(x)", "0"], ["0", "abs(y)"]), ()),
        (plane(["1", "0", "0"], ["0", "1", "x"]), ((0, 2),)),
    ],
)
def test_v_stands_exactly_where_the_noise_does_not_commute(problem, pairs):
    assert area_pairs(problem.dynamics) == pairs


def test_an_oversized_step_is_refused_and_euler_still_runs():
    nested = "x"
    for k in range(1, 16):
        nested = f"sin({k}*x*{nested} + x)*cos(x + {k})*exp(-x^2/{k})"
    problem = scalar("0", nested, 0.1, "x")
    with pytest.raises(OutOfReachError, match=r"20,000 operations.*euler"):
        trcv.scheme_expectation(problem, scheme="taylor2", steps=1)
    assert trcv.estimate(problem, "auto", eps=0.1, seed=1).scheme == "euler"


@pytest.mark.parametrize(("size", "message"), [(14, "8,000 operations to compile"), (30, "20,000 operations")])
def test_a_step_with_much_dense_noise_is_refused(size, message):
    rows = [[f"sin({k + 1}*x{(i + k) % size} + {i})" for k in range(size)] for i in range(size)]
    states = {f"x{i}": {"initial": 1, "drift": "0", "diffusion": row} for i, row in enumerate(rows)}
    with pytest.raises(OutOfReachError, match=message):
        Engine(trcv.Problem(states=states, payoff="x0").model, SCHEMES["taylor2"])


def test_a_large_tree_is_refused_with_its_size():
    with pytest.raises(OutOfReachError, match=r"243\^8 paths.*at most 3 steps"):
        trcv.scheme_expectation(trcv.preset("arctan"), steps=8)


def test_a_grid_must_see_how_coefficients_vary_in_time():
    assert regularity(scalar("-x", "1", 0, "x").model).time.steps_to_resolve == 1
    assert regularity(scalar("0", "1 + sin(2*pi*t)", 0, "x", horizon=16).model).time.steps_to_resolve > 32


@pytest.mark.parametrize(
    ("problem", "degree"),
    [(lognormal("x*(x + 1)^2"), 3), (lognormal("max(x, 1)"), math.inf), (scalar("-x^3", "1", 0, "x"), math.inf)],
)
def test_the_degree_of_the_value_function(problem, degree):
    assert regularity(problem.model).value_function_degree == degree
