"""Problems on which coarse grids agree because none of them follows the equation."""

import math

import pytest
from scipy import special

import trcv
from tests.equations import codes, plane, scalar
from trcv.estimators.planning import climb
from trcv.estimators.planning.resolution import step_errors
from trcv.kernels.engine import Engine
from trcv.schemes import SCHEMES
from trcv.simulation.context import RunContext

pytestmark = pytest.mark.slow

ANGLE = scalar("-2*sin(x)", "1", math.pi / 2, "cos(x)", horizon=60, reference=special.i1(4) / special.i0(4))
WALLS = {"lower": 0, "upper": 1, "at_lower": "reflect", "at_upper": "reflect"}
BOX = scalar("1", "1", 0.5, "x", WALLS, horizon=40, reference=1 / -math.expm1(-2) - 0.5)
# The mean of cos(2x) at time t is cos(16πt)·exp(−t/200), and every coarse grid meets it at its peaks.
PHASE = scalar("8*pi", "0.05", 0, "average(cos(2*x))", horizon=8, reference=0)
# A dose in time that moves the state by less than a step's noise, so that only the witness can see it.
DOSE = scalar("30*exp(-((t - 0.29)/0.002)^2)", "1", 0, "x", reference=0.06 * math.sqrt(math.pi))


def errors(problem, *grids):
    with RunContext(1) as context:
        return step_errors(context, Engine(problem.model, SCHEMES["euler"], planned=True), grids)


def test_a_steps_error_is_what_eulers_scheme_leaves_out():
    """For dx = x dW that is x (W² − Δ)/2 against a move of x W, less the sixth that the short steps leave out."""
    (found,) = errors(scalar("0", "x", 1, "x", horizon=0.1), 32)
    assert found == pytest.approx(math.sqrt(5 / 6 * 0.1 / 32 / 2), rel=0.15)
    assert errors(scalar("1", "2", 0, "x"), 8, 1) == pytest.approx([0, 0], abs=1e-6)


def test_a_chaotic_equation_is_resolved_although_its_paths_part():
    lines = "dx = 10 (y - x) dt + dW\ndy/dt = x (28 - z) - y\ndz/dt = x y - (8/3) z"
    lorenz = trcv.Problem(equations=lines, states={name: {"initial": 1} for name in "xyz"}, payoff="z", horizon=30)
    fine, coarse = errors(lorenz, 4096, 64)
    assert fine < 0.2 and coarse > 1


@pytest.mark.parametrize("method", ["auto", "trcv", "mlmc"])
@pytest.mark.parametrize("problem", [ANGLE, BOX, PHASE, DOSE], ids=["angle", "box", "phase", "dose"])
def test_coarse_grids_that_agree_do_not_end_the_pilots(problem, method):
    result = trcv.estimate(problem, method, eps=0.01, seed=1)
    assert result.converged and result.value == pytest.approx(problem.reference, abs=0.035)


def test_the_witness_alone_finds_what_the_test_of_resolution_does(monkeypatch):
    monkeypatch.setattr(climb, "resolves", lambda *_: True)
    assert trcv.estimate(PHASE, "auto", eps=0.01, seed=1).value == pytest.approx(0, abs=0.035)


def test_simulate_climbs_too():
    paths = trcv.simulate(BOX, times=[40], paths=2000, seed=1)
    (row,) = paths.summary.itertuples()
    assert paths.converged and row.mean == pytest.approx(BOX.reference, abs=5 * row.std_error)


def test_a_grid_that_the_time_does_not_allow_to_be_resolved_is_not_confirmed(clock):
    result = trcv.estimate(scalar("1", "1", 0.5, "x", WALLS, horizon=1e5), "auto", eps=0.01, seed=1, max_seconds=0.2)
    assert result.rmse is None
    assert codes(result) == {"not-confirmed"} and "too long to follow the equation" in result.warnings[0]


@pytest.mark.parametrize("name", ["lookback", "barrier"])
def test_a_bridge_that_is_exact_needs_no_pilots(name):
    problem = trcv.preset(name)
    result = trcv.estimate(problem, "auto", eps=1e-3, seed=1)
    assert (result.steps, result.bias) == (1, 0) and result.value == pytest.approx(problem.reference, abs=3.5e-3)


@pytest.mark.parametrize(
    ("drift", "payoff"),
    [
        ("-x", "path_max(x)"),
        ("0", "path_max(x) - path_min(x)"),
        ("0", "ever(x > 1 + t^2)"),
        ("0", "first_time(x > 1)"),
        ("0", "ever(abs(x) > 1)"),
    ],
)
def test_any_other_bridge_has_its_bias_measured(drift, payoff):
    assert trcv.estimate(scalar(drift, "1", 0, payoff), "auto", eps=0.003, scheme="tailored", seed=1).bias > 0


def test_the_early_steps_of_a_population_that_grows_are_resolved():
    """It ends as a Poisson number of exponentials, so it dies out with the chance exp(−2 a x / σ²)."""
    problem = scalar("2*x", "3*sqrt(x)", 1, "x > 1e6", {"lower": 0}, horizon=20, reference=-math.expm1(-4 / 9))
    result = trcv.estimate(problem, "auto", eps=0.002, seed=1)
    assert result.converged and result.value == pytest.approx(problem.reference, abs=0.007)


def test_a_pulse_that_another_state_times_is_not_missed():
    pulse = plane(["0"], ["0.3"], "y", ("1", "500*(abs(x - 0.61) < 0.001)"), (0, 0))
    result = trcv.estimate(pulse, "auto", eps=0.03, seed=1, max_seconds=2)
    assert result.value == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_a_layer_that_steps_seldom_land_in_is_not_taken_for_resolved(seed):
    """The noise falls tenfold within 0.01 of x = 0.5, and the drift keeps the equation in divergence form."""
    layer = scalar("-60*(1 - tanh(120*x - 60)^2)", "sqrt(1.02 - tanh(120*x - 60))", 0, "x > 0.5")
    with RunContext(seed) as context:
        assert not climb.resolves(context, Engine(layer.model, SCHEMES["euler"], planned=True), (32, 16, 8, 4), 4)
