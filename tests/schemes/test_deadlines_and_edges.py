"""What the formulas say of the times on a grid, and of the edges of a state."""

import numpy as np
import pytest
from scipy.special import ndtr

import trcv
from tests.equations import plane, scalar
from tests.schemes.test_curved_paths import assert_mean, payoffs
from trcv.errors import SimulationError
from trcv.schemes import SCHEMES
from trcv.schemes.clock import Clock

ABSORBING = {"lower": 0, "at_lower": "absorb"}


@pytest.mark.parametrize(
    ("payoff", "deadlines"),
    [
        ("first_time(x > 1) < d", [0.3]),
        ("if(365*first_time(x > 1) - 73 >= 0, y, 0)", [0.2]),
        ("min(first_time(x > 1), T - d, y)", [0.7]),
        ("max(y, x) + max(d - first_time(x > 1), 0)", [0.3]),
        ("abs(first_time(x > 1) - d) < 0.1", [0.2, 0.3, 0.4]),
        ("max(first_time(x > 1), first_time(y > 1))^2 < 0.36", [0.6]),
        ("floor(3*first_time(x > 1))", [1 / 3, 2 / 3]),
        ("exp(-first_time(x > 1))*(first_time(x > 1) < min(T, first_time(y > 1)))", []),
        ("first_time(x > 1, dates=[1]) < d", []),
    ],
)
def test_a_time_that_the_payoff_compares_with_a_first_time_is_on_planned_grids(payoff, deadlines):
    model = plane(["1", "0"], ["0", "1"], payoff, start=(0, 0), parameters={"d": 0.3}).model
    given, planned = (Clock(model, each, SCHEMES["euler"]).coarsest.knots for each in (False, True))
    np.testing.assert_allclose(planned, [0, *deadlines, 1], atol=1e-12)
    assert list(given) == [0, 1]


def test_a_deadline_is_met_exactly_on_the_coarsest_grid():
    assert_mean(payoffs(scalar("0", "1", 0, "first_time(x > 0.4) <= 0.16"), steps=2), 2 * ndtr(-1))


def rate(payoff, bounds=None, drift="0.02 - x", diffusion="0.3*sqrt(x)"):
    return scalar(drift, diffusion, 0.05, payoff, bounds or {"lower": 0}, parameters={"beta": 0.6, "none": 0})


@pytest.mark.parametrize(
    ("problem", "is_slow"),
    [
        (rate("x", ABSORBING), True),
        (rate("x", ABSORBING, drift="t > 0.5", diffusion="x^beta"), True),
        (rate("ever(x <= 0)"), True),
        (rate("first_time(2*x < 1e-9 or x > 1)"), True),
        (rate("path_min(x) > 0"), True),
        (rate("x <= 0"), True),
        (rate("ever(x >= 1)", {"lower": 0, "upper": 1}, "-0.1*x", "sqrt(x*(1 - x))"), True),
        (rate("ever(x <= 0.01)", {"lower": -1}, "0.02 - x", "sqrt(x - 0.01)"), True),
        (rate("ever(x <= 0)", {"lower": 0, "upper": 1}, "-0.1*x", "sqrt(x*(1 - x))"), False),
        (rate("x <= 0", ABSORBING, drift="none + 3*x"), False),
        (rate("x <= 0", ABSORBING, drift="-0.1"), False),
        (rate("x", ABSORBING, diffusion="0.3"), False),
        (rate("ever(x <= 0)", diffusion="0.3*x"), False),
        (rate("x", {"lower": 0.01, "at_lower": "absorb"}), False),
        (rate("ever(x < 0.01) + path_min(x) + if(x > 0, x, 0)"), False),
    ],
)
def test_no_rate_is_assumed_where_an_edge_with_an_inflow_is_watched(problem, is_slow):
    for scheme in SCHEMES.values():
        rates = scheme.fitted_to(problem.model).rates(problem.model, gaussian=True, share_at_a_bound=0.5)
        assert (rates.proved == 0) == is_slow
        assert not (is_slow and rates.may_extrapolate)


def test_a_drift_that_is_infinite_at_a_bound_gets_advice_that_works():
    def run(lower):
        problem = scalar("1/(2*x)", "1", 1, "x^2", {"lower": lower})
        return trcv.estimate(problem, "smc", increments="gaussian", steps=256, testing_paths=4096, seed=1)

    with pytest.raises(SimulationError, match=r"is infinite.*its bound lower = 0,.*such as lower = 0\.01,"):
        run(0)
    result = run(0.01)
    assert result.value == pytest.approx(3, abs=4.5 * result.std_error)  # x² has the drift 2
