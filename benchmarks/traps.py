"""Problems written to fool a planner, each with an eps at which its trap matters.

Every value comes from a closed form or a quadrature that shares nothing with the simulation.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, linalg, special

import trcv
from benchmarks.problems import plane, scalar

Trap = tuple[trcv.Problem, float]
_normal = special.ndtr


def _integral(function: Callable[[float], float], low: float, high: float) -> float:
    return integrate.quad(function, low, high, limit=500, epsabs=1e-12)[0]


def _independent(count: int, initial: float, drift: str, diffusion: str, **more: Any) -> trcv.Problem:
    """Copies x1, x2, ... of one equation in x, each with a motion of its own."""
    states = {
        f"x{i}": {
            "initial": initial,
            "drift": drift.replace("x", f"x{i}"),
            "diffusion": [diffusion.replace("x", f"x{i}") if k == i else "0" for k in range(1, count + 1)],
        }
        for i in range(1, count + 1)
    }
    return trcv.Problem(states=states, **more)


def in_time() -> dict[str, Trap]:
    """Coefficients that jump, spike or are singular in time."""
    dose = 1e4 * (math.exp(-0.629) - math.exp(-0.63))
    spike = 100 * 0.002 * math.sqrt(math.pi)
    on = 10 * (0.5 - math.asin(0.3) / math.pi)  # the time for which sin(14πt) > 0.3
    return {
        "a bolus of 0.001": (scalar("1e4*heaviside(0.0005 - abs(t - 0.3705)) - x", "0.2", 0, "x", dose), 0.005),
        "a smooth spike on a wave": (
            scalar("30*cos(2*pi*t) + 100*exp(-((t - 0.413)/0.002)^2)", "1", 0, "x", spike),
            0.01,
        ),
        "a square wave of noise": (scalar("0", "heaviside(sin(14*pi*t) - 0.3)", 0, "x^2", on, horizon=10), 0.02),
        "a kink in the volatility": (scalar("0", "max(0, 3*t - 2.2)", 0, "x^2", 0.8**3 / 9), 0.0003),
        "a drift of 1/√t": (scalar("1/sqrt(t)", "1", 0, "x", 2), 0.02),
        "noise that dies as √(T − t)": (scalar("0", "(T - t)^0.2", 0, "cos(x)", math.exp(-0.5 / 1.4)), 0.001),
    }


def in_the_state() -> dict[str, Trap]:
    """Coefficients that jump with the state, and zero variances that prove nothing."""
    # Above 0 the noise is 2 and below it 1, so x is a Brownian motion, scaled, with a third of its mass above.
    skew = 4 / 3 + 2 / 3
    above = _integral(lambda t: _normal(-1.5 / math.sqrt(t)), 0, 1)
    return {
        "noise that jumps at 0": (scalar("0", "1 + heaviside(x)", 0, "x^2", skew), 0.02),
        "time above a level": (
            plane(("0", "100*heaviside(x - 1.5)"), ["1", "0"], (0, 0), payoff="y", reference=100 * above),
            0.03,
        ),
        "an overshoot into a bound": (scalar("40*(1 - x)", "sqrt(x)", 30, "x", 1, lower=0, horizon=2), 0.003),
        "a saturating stiff drift": (scalar("-200*tanh(x)", "20", 0, "1/cosh(x)^2", 0.5, horizon=0.5), 0.005),
    }


def in_the_tail() -> dict[str, Trap]:
    """Rare events on top of a payoff that varies anyway."""
    late = 1e5 * _normal(-3 / math.sqrt(0.5 * (1 - math.exp(-40))))
    lognormal = 1e6 * _normal(-(math.log(4) + 0.045) / 0.3)
    any_of = 1e6 * (1 - _normal(5) ** 10)
    ten, four = ", ".join(f"x{i}" for i in range(1, 11)), " + ".join(f"x{i}" for i in range(1, 5))
    corner = {"payoff": "sin(x) + 1e7*heaviside(x - 3.5)*heaviside(-y - 3.5)", "reference": 1e7 * _normal(-3.5) ** 2}
    band = 1e6 * (_normal(-4.8) - _normal(-4.9))
    return {
        "a late excursion": (scalar("-x", "1", 0, "x + 1e5*heaviside(x - 3)", late, horizon=20), 0.1),
        "a lognormal's far digital": (scalar("0", "0.3*x", 1, "x + 1e6*heaviside(x - 4)", 1 + lognormal), 0.1),
        "a small event under pairs": (scalar("0", "1", 0, "x + 300*heaviside(x - 4.5)", 300 * _normal(-4.5)), 1e-4),
        "two tails of opposite sign": (
            scalar(
                "0", "1", 0, "x + 1e5*(heaviside(x - 4.5) - heaviside(-x - 4.8))", 1e5 * (_normal(-4.5) - _normal(-4.8))
            ),
            0.03,
        ),
        "any of ten": (
            _independent(10, 0, "0", "1", payoff=f"x1 + 1e6*heaviside(max({ten}) - 5)", reference=any_of),
            0.3,
        ),
        "a sum of four": (
            _independent(4, 0, "0", "1", payoff=f"x1 + 1e6*heaviside({four} - 10)", reference=1e6 * _normal(-5)),
            0.03,
        ),
        "a corner": (plane("00", ["10", "01"], (0, 0), **corner), 0.05),
        "a narrow band": (scalar("0", "1", 0, "x + 1e6*heaviside(x - 4.8)*heaviside(4.9 - x)", band), 0.03),
        "a smooth blow-up": (scalar("0", "1", 0, "x + exp(6*x - 18)", 1), 0.05),
    }


def skewed() -> dict[str, Trap]:
    """A sample that misses the tail looks both low and precise."""
    return {
        "a lognormal's square root": (scalar("0", "x", 1, "sqrt(x)", math.exp(-1), horizon=8), 0.01),
        "an eighth moment": (scalar("0", "1", 0, "abs(x)^8", 105), 3),
        "a long martingale and a constant": (scalar("0", "x", 1, "1 + max(x, 0)", 2, horizon=40), 0.05),
    }


def stiff_or_far() -> dict[str, Trap]:
    """Equations that need many steps, and noise that fails to commute only far from the origin."""
    drift = np.array([[-2000, 2000], [0, -1.0]])
    covariance = linalg.solve_continuous_lyapunov(drift, -np.diag([0, 1.0]))
    flow = linalg.expm(drift)
    second = (covariance - flow @ covariance @ flow.T)[0, 0] + (flow @ [1, 1])[0] ** 2
    z = np.linspace(-10, 10, 4001)

    def squared_loading(t: float) -> float:
        return float((1 + np.tanh(math.sqrt(t) * z)) ** 2 @ np.exp(-z * z / 2) * (z[1] - z[0]) / math.sqrt(2 * math.pi))

    far = {"payoff": "y^2", "reference": _integral(squared_loading, 0, 1)}
    return {
        "a fast follower": (plane(("2000*(y - x)", "-y"), ["0", "1"], (1, 1), payoff="x^2", reference=second), 0.01),
        "areas at 500": (plane("00", [("1", "0"), ("0", "1 + tanh(x - 500)")], (500, 0), **far), 0.005),
    }


def traps() -> dict[str, Trap]:
    return in_time() | in_the_state() | in_the_tail() | skewed() | stiff_or_far()
