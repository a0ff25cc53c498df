"""Each way in which a pilot can be fooled. A run has the right value, or says that it has not confirmed it."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr

import trcv
from benchmarks.traps import traps
from tests.equations import codes, lognormal, plane, scalar
from trcv.errors import SimulationError
from trcv.estimators.levels import payoff_variance
from trcv.kernels.engine import Engine
from trcv.problems.regularity import Rates, regularity
from trcv.problems.regularity.moments import explosion_time
from trcv.schemes import SCHEMES, area_pairs

PLANNERS = ["auto", "trcv", "mlmc"]
TRAPS = traps()

pytestmark = pytest.mark.slow


def assert_right(problem, eps, method, **options):
    result = trcv.estimate(problem, method, eps=eps, seed=1, **options)
    assert result.converged, result.warnings
    assert result.value == pytest.approx(problem.reference, abs=3.5 * eps)
    return result


@pytest.mark.parametrize("method", PLANNERS)
@pytest.mark.parametrize(
    "name", ["a bolus of 0.001", "a kink in the volatility", "noise that dies as √(T − t)", "an overshoot into a bound"]
)
def test_a_jump_or_a_singularity_in_time_and_an_overshoot_get_their_values(name, method):
    assert assert_right(*TRAPS[name], method).warnings == ()


@pytest.mark.parametrize(
    ("drift", "breaks"),
    [
        ("heaviside(t - 0.3) + abs(t - 0.7)", [0.3, 0.7]),
        ("heaviside(1e-7 - abs(t - 0.4))", [0.4 - 1e-7, 0.4, 0.4 + 1e-7]),
        ("max(t, 0.25, 1 - 4*t)", [0.1875, 0.25]),
        ("mod(t, 0.4) + if(t > 0.5, x, 0)", [0.4, 0.5, 0.8]),
        ("heaviside(x - t) + sin(t)", []),
    ],
)
def test_the_breaks_in_time_are_found(drift, breaks):
    assert regularity(scalar(drift, "1", 0, "x").model).time.breaks == pytest.approx(breaks, abs=1e-12)


def test_order_two_holds_between_jumps_in_time():
    """The mean solves a linear equation, and one noiseless path of an additive model follows the scheme's mean."""
    problem = scalar("t*heaviside(t - 0.3) - x", "1", 1, "x")
    engine, exact = Engine(problem.model, SCHEMES["taylor2"], planned=True), math.exp(-1) + 0.7 * math.exp(-0.7)
    errors = [engine.walk(np.zeros((1, k * engine.coarsest.steps, 1, 64))).payoffs[0] - exact for k in (8, 16)]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)


def test_given_sizes_take_a_sound_step_where_a_derivative_in_time_is_infinite():
    """Each step reads the diffusion at its middle."""
    expected = np.mean(((np.arange(4) + 0.5) / 4) ** 0.6)
    assert trcv.scheme_expectation(scalar("0", "t^0.3", 0, "x^2"), steps=4) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "jumps"),
    [("-sign(x)", True), ("if(x > 1, 2, x)", True), ("if(x > 1, 1, x)", False), ("x*heaviside(x)", False)],
)
def test_only_a_true_jump_in_the_state_gets_the_slow_rate_and_no_extrapolation(formula, jumps):
    """A jump in the noise has no faster rate. One in the drift may show order 1."""
    in_drift, in_noise = (
        regularity(scalar(*pair, 0, "x").model).rates(order=1, gaussian=True)
        for pair in ((formula, "1"), ("0", formula))
    )
    expected = (Rates(0.5, 1, False), Rates(0.5, 0.5, False)) if jumps else (Rates(1, 1, True),) * 2
    assert (in_drift, in_noise) == expected


def test_an_exit_time_by_frozen_coefficients_is_right():
    inside = "heaviside(1 - abs(x))"
    problem = plane([inside], ["0"], "y", ("0", inside), (0, 0), horizon=6, reference=1 - 1.3e-3)
    assert not assert_right(problem, 0.08, "auto").extrapolated


@pytest.mark.parametrize("method", PLANNERS)
@pytest.mark.parametrize(
    ("problem", "eps"),
    [
        (
            plane(
                ["1"],
                ["0"],
                "x + y",
                ("0", "1e9*heaviside(x - 5.5)"),
                (0, 0),
                reference=1e9 * quad(lambda t: ndtr(-5.5 / math.sqrt(t)), 0, 1, epsabs=0)[0],
            ),
            0.1,
        ),
        (scalar("0", "1", 0, "x + 1e9*heaviside(x - 6)", reference=1e9 * ndtr(-6)), 0.05),
        TRAPS["a long martingale and a constant"],
        TRAPS["a narrow band"],
        TRAPS["a corner"],
    ],
)
def test_a_tail_that_no_pilot_meets_is_found_or_reported(problem, eps, method):
    result = trcv.estimate(problem, method, eps=eps, seed=1, max_seconds=1)
    if result.converged:
        assert result.value == pytest.approx(problem.reference, abs=3.5 * eps)
    else:
        assert codes(result) & {"unseen-tail", "not-confirmed", "heavy-weights"}


@pytest.mark.parametrize(
    ("drift", "mean"),
    [
        ("1e5*heaviside(x - 3)", lambda t: 1e5 * ndtr(-3 / math.sqrt(t))),
        ("1e5*heaviside(x - 3) - y", lambda t: 1e5 * math.exp(t - 1) * ndtr(-3 / math.sqrt(t))),
        ("exp(3*x)", lambda t: math.exp(4.5 * t)),
    ],
)
def test_a_state_that_a_rare_event_carries_far_is_not_taken_for_an_explosion(drift, mean):
    problem = plane(["1"], ["0"], "y", ("0", drift), (0, 0))
    result = trcv.estimate(
        problem, "smc", scheme="euler", increments="gaussian", steps=128, testing_paths=2**18, seed=1
    )
    exact = quad(mean, 0, 1)[0]
    assert result.value == pytest.approx(exact, abs=4 * result.std_error + 0.03 * exact)


def test_the_probe_says_how_much_of_the_mean_was_missed():
    result = trcv.estimate(scalar("0", "1", 0, "x + 1e9*heaviside(x - 6)"), "smc", eps=0.05, seed=1, max_seconds=1)
    (warning,) = result.warnings
    assert (warning.code, result.converged) == ("unseen-tail", False)
    assert float(warning.split("about ")[1].split()[0]) == pytest.approx(1e9 * ndtr(-6), rel=0.4)


@pytest.mark.parametrize("method", PLANNERS)
def test_a_constant_sample_is_no_proof(method):
    result = trcv.estimate(scalar("0", "1", 0, "heaviside(x - 200)"), method, eps=0.1, seed=1)
    assert (result.converged, codes(result)) == (False, {"constant-sample"})


@pytest.mark.parametrize("method", ["auto", "smc"])
def test_a_skewed_payoff_is_not_stopped_on_a_lucky_sample(method):
    call, runs = lognormal("max(x - 100, 0)", sigma=0.6, r=0, horizon=5), 100
    exact = 100 * (2 * ndtr(0.3 * math.sqrt(5)) - 1)
    errors = [trcv.estimate(call, method, eps=2, seed=seed, workers=1).value - exact for seed in range(runs)]
    assert abs(np.mean(errors)) < 3.5 * np.std(errors) / math.sqrt(runs) + 0.2  # and 0.1 eps for the scheme's bias


def test_a_result_that_a_handful_of_paths_carry_is_not_confirmed():
    result = trcv.estimate(scalar("0", "1", 0, "heaviside(x - 3.3)"), "smc", eps=1e-3, testing_paths=6000, seed=1)
    assert not result.converged
    assert codes(result) & {"few-paths", "constant-sample"}


@pytest.mark.parametrize("centre", [0, 100, -1e4])
def test_noise_that_does_not_commute_keeps_its_areas_wherever_it_lives(centre):
    problem = plane(["1", "0"], ["0", f"2 + tanh(x - ({centre}))"], "y^2", start=(centre, 0))
    assert area_pairs(problem.dynamics) == ((0, 1),)
    assert area_pairs(scalar_pair(f"x*(0.05 + 0.02*tanh((x - ({centre}))/4))").dynamics) == ((0, 1),)


def scalar_pair(second, first="0.05*x"):
    return trcv.Problem(states={"x": {"initial": 1, "drift": "0", "diffusion": [first, second]}}, payoff="x")


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("sin(2*x)", "sin(x)*cos(x)"),
        ("x*(1 - x)", "3*x - 3*x^2"),
        ("sqrt(1 + x^2)", "(2 + 2*x^2)/sqrt(1 + x^2)"),
        ("1/cosh(x)^2", "1 - tanh(x)^2"),
        ("exp(x + 1)", "exp(x)"),
    ],
)
def test_noise_that_commutes_only_after_algebra_needs_no_areas(first, second):
    assert area_pairs(scalar_pair(second, first).dynamics) == ()


@pytest.mark.parametrize("method", PLANNERS)
def test_a_stiff_equation_gets_the_steps_that_it_needs(method):
    """It is stable only from 2,500 steps on."""
    problem = scalar("-5000*(x - cos(t))", "1", 0, "x", reference=math.cos(1) + math.sin(1) / 5000)
    assert_right(problem, 0.01, method, scheme="taylor2")


@pytest.mark.parametrize("method", ["smc", "mlmc"])
def test_an_equation_too_stiff_for_the_limits_says_how_many_steps_it_would_take(method):
    with pytest.raises(SimulationError, match=r"stiff.*about 62,500,000 steps"):
        trcv.estimate(scalar("-1e8*x", "1", 1, "x^2"), method, eps=0.1, seed=1, scheme="taylor2", max_seconds=2)


def test_with_given_steps_the_failure_of_a_coarser_pilot_is_not_the_runs():
    problem = scalar("-1e5*x", "450", 1, "x^2")
    result = trcv.estimate(problem, "smc", eps=0.5, steps=100_000, scheme="taylor2", seed=1, max_seconds=3)
    assert (result.steps, result.bias, result.converged) == (100_000, None, False)
    assert "500,000 steps" in result.warnings[0]


def test_the_schedule_picks_the_basis_unless_a_degree_is_given():
    wide = trcv.preset("ornstein-uhlenbeck", dimension=20)
    chosen = trcv.estimate(wide, eps=0.05, seed=1)
    given = trcv.estimate(trcv.preset("ornstein-uhlenbeck", dimension=2), eps=0.05, seed=1, degree=2)
    assert chosen.converged and chosen.degree in (None, 0, 1)
    assert "The schedule chose" in chosen.description
    assert (given.degree, "chose" in given.description) == (2, False)
    assert trcv.estimate(trcv.preset("arctan", dimension=2, start=0.5), eps=0.01, seed=1).degree is not None


DYING = {"horizon": 50, "bounds": {"lower": 0}}


@pytest.mark.parametrize(
    ("problem", "expected", "words"),
    [
        (scalar("0", "0.2*sqrt(x)", 1, "heaviside(-x)", **DYING), {"on-a-jump"}, "payoff, 'heaviside(-x)'"),
        (scalar("0", "1", 0, "heaviside(T - first_time(x > 1))"), {"on-a-jump", "reached-horizon"}, "(g > 0)"),
        (scalar("0", "1", 0.5, "x^2", {"upper": 1}), {"crossed-bound"}, "state.x.upper"),
        (scalar("-x(t - 1)", "1", 1, "x"), {"delay-read-as-product"}, "state.x.drift"),
        (scalar("0", "0.2*sqrt(x)", 1, "x <= 0", **DYING), set(), ""),
        (scalar("0", "0.2*sqrt(x)", 1, "x*heaviside(x)", **DYING), set(), ""),
        (scalar("0", "1", 0, "heaviside(x)"), set(), ""),  # discrete increments land on the jump, and ½ is right there
        (scalar("0", "1", 0.5, "x^2", {"upper": 1, "at_upper": "reflect"}), set(), ""),
        (trcv.preset("heston", xi=1), set(), ""),
    ],
)
def test_a_likely_misreading_is_named_and_a_sound_problem_gets_no_warning(problem, expected, words):
    result = trcv.estimate(problem, "smc", steps=8, testing_paths=2000, seed=1)
    assert codes(result) == expected
    assert words in " ".join(result.warnings)


def test_a_result_states_the_states_and_the_motions():
    result = trcv.estimate(plane(["1"], ["x"]), "smc", steps=2, testing_paths=100)
    assert (result.dimension, result.noises) == (2, 1)
    assert "2 states, driven by 1 Brownian motion" in str(result)


def test_a_tail_past_the_lattice_is_not_chased_with_more_paths():
    result = trcv.estimate(trcv.preset("heston"), "smc", eps=0.02, steps=1, seed=1)
    assert not result.converged
    assert result.testing_paths < 100_000
    assert any(warning.code == "unseen-tail" and "gaussian" in warning for warning in result.warnings)


def test_mlmc_takes_the_payoffs_variance_from_a_level_that_met_the_rare_event():
    def variance(*samples):
        return payoff_variance([SimpleNamespace(paths=paths, value_variance=seen) for paths, seen in samples])

    assert variance((9000, 1), (8000, 2), (700, 3), (800, 4), (600, 5)) == 4
    assert variance((9000, 0), (8000, 2), (700, 0), (800, 0), (600, 0)) == 2
    assert variance((9000, 1), (8000, 0), (700, 0)) == 1


WILD = {"kappa": 0.2, "xi": 1.5, "rho": 0.8, "r": 0, "T": 8}


@pytest.mark.parametrize("options", [WILD, {"kappa": 0.1, "xi": 2, "rho": 0.95}, {"kappa": 0.3, "xi": 1, "rho": 0}])
def test_a_moment_explodes_when_its_riccati_equation_does(options):
    kappa, xi, rho = (options[name] for name in ("kappa", "xi", "rho"))
    time = quad(lambda b: 1 / (1 + (2 * rho * xi - kappa) * b + (xi * b) ** 2 / 2), 0, math.inf)[0]
    call = trcv.preset("heston", **options)
    in_logarithms = trcv.Problem(
        equations=f"dX = -V/2 dt + sqrt(V) dW1\ndV = {kappa} (0.04 - V) dt + {xi} sqrt(V) dW2",
        states={"X": {"initial": 0}, "V": {"initial": 0.04, "lower": 0}},
        correlation=[[1, rho], [rho, 1]],
        payoff="exp(X/2)",
    )
    assert [explosion_time(call.model, 2), explosion_time(in_logarithms.model, 4)] == pytest.approx([time] * 2, 1e-6)
    assert explosion_time(call.with_payoff("max(K - S, 0)").model, 2) == explosion_time(call.model, 0.9) == math.inf


@pytest.mark.parametrize("method", PLANNERS)
def test_a_payoff_without_a_variance_is_never_confirmed(method):
    assert "infinite-variance" in codes(
        trcv.estimate(trcv.preset("heston", **WILD), method, eps=50, seed=1, max_seconds=1)
    )
