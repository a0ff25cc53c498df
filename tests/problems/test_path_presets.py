"""The exact values of the presets that read the whole path, against other ways of computing them."""

import numpy as np
import pytest
from scipy import linalg

from trcv.problems.presets import asian, barrier, exit_time, lookback


def exact(module, **options):
    return module.PRESET.exact_value(1, **{option.name: option.default for option in module.PRESET.options} | options)


@pytest.mark.parametrize(
    ("module", "options", "expected"),
    [
        (barrier, {"kind": "up-and-out", "payoff": "call", "B": 130, "K": 100}, 3.3328575677),
        (barrier, {"kind": "up-and-out", "payoff": "put", "B": 130, "K": 115}, 13.6472661082),
        (barrier, {"kind": "up-and-in", "payoff": "call", "B": 110, "K": 100}, 10.3319695194),
        (barrier, {"kind": "up-and-in", "payoff": "put", "B": 110, "K": 115}, 5.1879643322),
        (barrier, {"kind": "down-and-out", "payoff": "call", "B": 90, "K": 100}, 8.6654716582),
        (barrier, {"kind": "down-and-out", "payoff": "put", "B": 90, "K": 115}, 1.8949224356),
        (barrier, {"kind": "down-and-in", "payoff": "call", "B": 80, "K": 100}, 0.0992383710),
        (barrier, {"kind": "down-and-in", "payoff": "put", "B": 80, "K": 115}, 7.0396113066),
        (lookback, {"payoff": "call", "r": 0.05, "sigma": 0.2, "T": 1}, 17.2168022374),
        (lookback, {"payoff": "call", "r": -0.05, "sigma": 1, "T": 5}, 86.9471363546),
        (lookback, {"payoff": "call", "r": 0.2, "sigma": 0.05, "T": 5}, 63.4419805336),
        (lookback, {"payoff": "put", "r": 0.05, "sigma": 0.2, "T": 1}, 14.2905677074),
        (lookback, {"payoff": "put", "r": -0.05, "sigma": 1, "T": 5}, 399.3750947111),
        (lookback, {"payoff": "put", "r": 0.2, "sigma": 0.05, "T": 5}, 0.6250000000),
        (asian, {"n": 12, "K": 100, "sigma": 0.2}, 6.1560398939),
        (asian, {"n": 4, "K": 90, "sigma": 0.4}, 17.4616784125),
        (asian, {"n": 6, "K": 120, "sigma": 0.3}, 2.6098193730),
    ],
)
def test_against_quantlib(module, options, expected):
    """From QuantLib 1.44: its analytic barrier and floating lookback engines, and ChoiAsianEngine(40, 2**21).

    That engine's quadrature is coarser with twelve fixings than with fewer.
    """
    assert exact(module, **options) == pytest.approx(expected, abs=1e-6 if options.get("n") == 12 else 1e-9)


def test_the_edges_that_have_simpler_values():
    call = 10.45058357  # by the Black-Scholes formula
    assert exact(asian, n=1) == pytest.approx(call)
    assert (exact(barrier, B=90), exact(barrier, kind="up-and-in", B=90)) == (0, pytest.approx(call))
    assert exact(barrier, B=400, sigma=0.02, r=0.3) == pytest.approx(100 - 100 * np.exp(-0.3))
    assert exact(lookback, r=0) == pytest.approx((exact(lookback, r=1e-5) + exact(lookback, r=-1e-5)) / 2)
    assert exact(exit_time, mu=1, T=100) == pytest.approx(np.tanh(1))


@pytest.mark.parametrize(
    "options",
    [
        {"mu": 0.5, "sigma": 1, "L": 1, "start": 0, "T": 1},
        {"mu": 0, "sigma": 3, "L": 0.5, "start": 0.25, "T": 0.1},
        {"mu": 1e-6, "sigma": 1, "L": 1, "start": 0.4, "T": 10},
        {"mu": 2, "sigma": 0.6, "L": 2, "start": -0.4, "T": 0.1},
        {"mu": -2, "sigma": 0.6, "L": 2, "start": 0.4, "T": 1.2},
    ],
)
def test_the_exit_time_against_its_backward_equation(options):
    """u' = μ u_x + σ² u_xx / 2 + 1, with u = 0 at the ends and at first, on Chebyshev points."""
    mu, sigma, half_width, start, horizon = options.values()
    chebyshev, degree = np.polynomial.chebyshev, 80
    nodes = chebyshev.chebpts2(degree + 1)
    to_coefficients = np.linalg.inv(chebyshev.chebvander(nodes, degree))
    slope = chebyshev.chebvander(nodes, degree - 1) @ chebyshev.chebder(to_coefficients) / half_width
    generator = (mu * slope + sigma**2 / 2 * slope @ slope)[1:-1, 1:-1]
    inner = np.linalg.solve(generator, linalg.expm(horizon * generator).sum(axis=1) - 1)
    expected = chebyshev.chebval(start / half_width, to_coefficients @ np.pad(inner, 1))
    assert exact(exit_time, **options) == pytest.approx(expected, abs=1e-8)
