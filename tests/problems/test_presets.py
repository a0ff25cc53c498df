"""The presets' exact values, against published figures and against other ways of computing them."""

import itertools
import math
import pickle

import numpy as np
import pytest
import sympy
from scipy import integrate, linalg, stats

import trcv
from trcv.errors import OptionError, ProblemError
from trcv.problems import PRESETS, Problem, preset


def numeric(problem, formula):
    """A formula of the problem's dynamics, as a NumPy function of the states."""
    dynamics = problem.dynamics
    values = dict(zip(dynamics.parameters, problem.parameter_values, strict=True)) | {dynamics.horizon: problem.horizon}
    formula = sympy.sympify(formula).subs(values).rewrite(sympy.Piecewise)  # SymPy 1.13 cannot broadcast a maximum
    return sympy.lambdify(dynamics.states, formula, ["scipy", "numpy"])


def gaussian_mean(function, mean, covariance):
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    points = np.array(list(itertools.product(nodes, repeat=len(mean))))
    shares = np.prod(list(itertools.product(weights / weights.sum(), repeat=len(mean))), axis=1)
    return function(*(mean + points @ np.linalg.cholesky(covariance).T).T) @ shares


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("arctan", {"dimension": 1}, 0.606530659713),
        ("arctan", {"dimension": 2}, 0.146587088467),
        ("arctan", {}, 0.002069305435),
        ("arctan", {"dimension": 10}, 0.000001706237),
        ("arctan", {"dimension": 3, "start": 0.5}, -11.963359541258),
        ("arctan", {"start": 0.5}, -23.977228732619),
        ("arctan", {"dimension": 10, "start": 0.5}, -53.933326266736),
        ("noncommutative", {}, 2.340392219),
        ("basket", {"dimension": 1, "payoff": "call"}, 10.45058357),
        ("basket", {"dimension": 10, "payoff": "call", "rho": 1}, 10.45058357),
        ("basket", {"dimension": 1, "payoff": "digital"}, 53.23248155),
        ("heston", {}, 10.39421857),
        ("heston", {"kappa": 5, "xi": 0.25, "rho": -0.5}, 10.45967166),
        (
            "heston",
            {"r": 0, "K": 200, "V0": 0.16, "kappa": 1, "theta": 0.16, "xi": 2, "rho": -0.8, "T": 10},
            4.952114721,
        ),
    ],
)
def test_known_values(name, options, expected):
    assert preset(name, **options).reference == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_the_limit_cycle_against_the_tree_of_its_own_equations():
    problem = preset("limit-cycle", a=1.0, omega=1.5, sigma=0.6, start=1.2, T=0.2)
    grids = np.array([3, 4, 5, 6])
    means = [trcv.scheme_expectation(problem, steps=int(steps)) for steps in grids]
    limit = np.linalg.solve((1 / grids[:, None]) ** [0, 2, 3, 4], means)[0]
    assert limit == pytest.approx(problem.reference, abs=abs(means[-1] - problem.reference) / 100)


def test_arctan_is_solved_by_its_closed_form():
    """Itô's formula for x = arctan(W1) and y = arsinh(W1) + W2, at W1 = w."""
    problem, w = preset("arctan", dimension=2), 0.8
    drift = numeric(problem, sympy.Matrix(problem.dynamics.drift))(math.atan(w), 0)
    diffusion = numeric(problem, sympy.Matrix(problem.dynamics.diffusion))(math.atan(w), 0)
    np.testing.assert_allclose(drift.ravel(), [-w / (1 + w * w) ** 2, -w / 2 / (1 + w * w) ** 1.5])
    np.testing.assert_allclose(diffusion, [[1 / (1 + w * w), 0], [(1 + w * w) ** -0.5, 1]])


@pytest.mark.parametrize("dimension", [1, 3])
def test_ornstein_uhlenbeck_against_the_moments_of_its_own_equations(dimension):
    problem = preset("ornstein-uhlenbeck", dimension=dimension, c=0.7, sigma=0.8, start=-1.2, T=0.6)
    dynamics, start = problem.dynamics, problem.initial_state
    drift = numeric(problem, sympy.Matrix(dynamics.drift).jacobian(dynamics.states))(*start)
    noise = numeric(problem, sympy.Matrix(dynamics.diffusion))(*start)
    flow, stationary = linalg.expm(drift * problem.horizon), linalg.solve_continuous_lyapunov(drift, -noise @ noise.T)
    expected = gaussian_mean(
        numeric(problem, problem.observables.payoff), flow @ start, stationary - flow @ stationary @ flow.T
    )
    assert problem.reference == pytest.approx(expected, rel=1e-10)


def test_noncommutative_against_the_moments_of_its_own_equations():
    problem = preset("noncommutative", a=-0.4, b=1.5, T=2)
    dynamics, start = problem.dynamics, problem.initial_state
    columns = [dynamics.drift, *zip(*dynamics.diffusion, strict=True)]
    drift, *noises = (np.array(sympy.Matrix(column).jacobian(dynamics.states), dtype=float) for column in columns)

    def change(_, flat):
        moments = flat.reshape(2, 2)
        return (drift @ moments + moments @ drift.T + sum(noise @ moments @ noise.T for noise in noises)).ravel()

    solution = integrate.solve_ivp(change, (0, 2), np.outer(start, start).ravel(), rtol=1e-11, atol=1e-11)
    assert problem.reference == pytest.approx(solution.y[1, -1], rel=1e-8)


@pytest.mark.parametrize("payoff", ["smooth", "call", "digital"])
def test_basket_against_exactly_sampled_prices(payoff):
    problem = preset("basket", payoff=payoff, K=90, sigma=0.4, rho=-0.1, T=2)
    batches = []
    for seed in range(16):
        normals = problem.correlation_factor @ stats.norm.ppf(stats.qmc.Sobol(3, rng=seed).random(2**13) + 2**-31).T
        prices = 100 * np.exp((0.05 - 0.4**2 / 2) * 2 + 0.4 * math.sqrt(2) * normals)
        batches.append(numeric(problem, problem.observables.payoff)(*prices).mean())
    assert problem.reference == pytest.approx(np.mean(batches), abs=4 * stats.sem(batches))


def test_the_smooth_basket_at_its_widest_spread():
    problem = preset("basket", dimension=1, sigma=1, T=5)
    payoff = numeric(problem, problem.observables.payoff)
    expected = stats.norm.expect(lambda z: payoff(100 * np.exp(-2.25 + 5**0.5 * z)), lb=-12, ub=14, epsrel=1e-12)
    assert problem.reference == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"a": 3, "sigma": 0.3, "start": 0.1, "T": 5},
        {"a": 0.1, "sigma": 1.5, "start": -2, "T": 5},
        {"a": 3, "sigma": 1.5, "start": 2, "T": 0.1},
    ],
)
def test_double_well_against_finite_differences(options):
    problem = preset("double-well", **options)
    drift, payoff = (numeric(problem, formula) for formula in (problem.dynamics.drift[0], problem.observables.payoff))
    sigma = problem.parameters["sigma"]
    wall = 1.3 + 2 * sigma / problem.parameters["a"] ** 0.25

    def solve(spacing):
        x = spacing * np.arange(-round(wall / spacing), round(wall / spacing) + 1)
        up, down = (sigma**2 / 2 / spacing**2 + sign * drift(x) / 2 / spacing for sign in (1, -1))
        up[-1] = down[0] = 0
        # The resolvent, summed along Talbot's contour, gives the matrix exponential from a few banded solves.
        angles = np.pi * (np.arange(-16, 16) + 0.5) / 16
        z = 32 * (0.5017 * angles / np.tan(0.6407 * angles) - 0.6122 + 0.2645j * angles)
        dz = 0.5017 / np.tan(0.6407 * angles) - 0.5017 * 0.6407 * angles / np.sin(0.6407 * angles) ** 2 + 0.2645j
        bands = problem.horizon * np.array([-np.roll(up, 1), up + down, -np.roll(down, -1)])
        solves = [linalg.solve_banded((1, 1), bands + np.array([[0], [node], [0]]), payoff(x)) for node in z]
        return np.interp(problem.initial_state[0], x, (-1j * np.exp(z) * dz @ solves).real)

    assert problem.reference == pytest.approx((4 * solve(0.001) - solve(0.002)) / 3, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"K": 80, "q": 0.1, "V0": 0.3, "kappa": 0.1, "xi": 2, "rho": 0.95, "T": 10},
        {"K": 105, "V0": 0.2, "kappa": 10, "theta": 1, "xi": 0.05, "rho": -0.95, "T": 0.1},
    ],
)
def test_heston_against_its_riccati_equations(options):
    """Solving them numerically takes no complex logarithm, so no branch can be missed."""
    problem = preset("heston", **options)
    spot, strike, r, q, variance, kappa, theta, xi, rho, horizon = problem.parameter_values
    u = np.arange(0, 200, 0.125)

    def change(_, flat):
        slope = flat[: len(u)]
        riccati = xi**2 * slope**2 / 2 - (kappa - rho * xi * (0.5 + 1j * u)) * slope - (u * u + 0.25) / 2
        return np.concatenate([riccati, kappa * theta * slope])

    start = np.zeros(2 * len(u), dtype=complex)
    solution = integrate.solve_ivp(change, (0, horizon), start, "DOP853", t_eval=[horizon], rtol=1e-10, atol=1e-10)
    slope, level = solution.y.reshape(2, -1)
    forward = spot * math.exp((r - q) * horizon)
    integrand = np.exp(level + variance * slope + 1j * u * math.log(forward / strike)).real / (u * u + 0.25)
    expected = math.exp(-r * horizon) * (forward - math.sqrt(forward * strike) * np.trapezoid(integrand, u) / math.pi)
    assert problem.reference == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", PRESETS)
def test_every_option_moves_over_its_range_without_changing_the_dynamics(name):
    family = PRESETS[name]
    problem = preset(name, dimension=family.dimensions[-1])
    for option in family.options:
        if not option.choices:
            low, high = (problem.with_parameters(**{option.name: value}) for value in (option.low, option.high))
            assert low.dynamics == high.dynamics == problem.dynamics
            assert {low.reference, high.reference} != {problem.reference}
            assert low.origin == (name, problem.origin[1] | {option.name: option.low})


def test_a_pickled_preset_still_knows_its_exact_values():
    problem = pickle.loads(pickle.dumps(preset("arctan", dimension=2)))
    assert problem.with_parameters(start=0.5).reference == pytest.approx(-5.824395939766)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("hestn", {}, "Did you mean 'heston'"),
        ("arctan", {"dimensions": 2}, "Did you mean 'dimension'"),
        ("arctan", {"dimension": 21}, "from 1 to 20"),
        ("arctan", {"dimension": 2.5}, "whole number"),
        ("arctan", {"dimension": True}, "whole number"),
        ("heston", {"dimension": 3}, "must be 2"),
        ("arctan", {"start": math.nan}, "from -1.5 to 1.5"),
        ("arctan", {"start": "0"}, "must be a number"),
        ("basket", {"payoff": "digitl"}, "Did you mean 'digital'"),
    ],
)
def test_bad_options(name, options, words):
    with pytest.raises(OptionError, match=words):
        preset(name, **options)


def test_beyond_a_range_a_preset_is_like_its_plain_copy_and_keeps_a_value_that_it_can_trust():
    heston = preset("heston")
    moved = heston.with_parameters(q=-1e-4)
    assert moved.to_dict() | {"reference": 0} == Problem.from_dict(heston.to_dict()).with_parameters(
        q=-1e-4
    ).to_dict() | {"reference": 0}
    # A dividend yield only rescales the initial price.
    assert moved.reference == pytest.approx(preset("heston", S0=100 * math.exp(1e-4)).reference, rel=1e-12)
    assert moved.origin is None
    assert heston.with_parameters(xi=0).reference is None
    assert preset("basket").with_parameters(sigma=-0.2).reference is None
    assert preset("ornstein-uhlenbeck").with_parameters(kappa=0, c=0).reference is None
    assert preset("basket").with_parameters(dimension=2, K=400).dimension == 2
    with pytest.raises(ProblemError, match="between -1 and 1"):
        heston.with_parameters(rho=2)


def test_help_lists_every_preset_and_option():
    for name, family in PRESETS.items():
        assert all(word in preset.__doc__ for word in (name, *(f"{option.name}=" for option in family.options)))
