"""Problems with known values. Each value is computed here from a formula, and each problem is hard in its own way."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

import trcv

_normal = NormalDist().cdf


def scalar(
    drift: str, diffusion: str, initial: float, payoff: str, exact: float, lower: float | None = None, **more: Any
) -> trcv.Problem:
    state = {"initial": initial, "drift": drift, "diffusion": [diffusion]} | ({} if lower is None else {"lower": lower})
    return trcv.Problem(states={"x": state}, payoff=payoff, reference=exact, **more)


def plane(drifts: Sequence[str], rows: Sequence[Sequence[str]], start: Sequence[float], **more: Any) -> trcv.Problem:
    return trcv.Problem(
        states={
            name: {"initial": initial, "drift": drift, "diffusion": list(row)}
            for name, initial, drift, row in zip("xy", start, drifts, rows, strict=True)
        },
        **more,
    )


def _heston(**changes: float) -> trcv.Problem:
    return trcv.preset("heston").with_parameters(**changes)


def core() -> dict[str, trcv.Problem]:
    """The set that the accuracy of the schedules is stated for."""
    return {
        "call": trcv.preset("basket", dimension=1, payoff="call"),
        "digital": trcv.preset("basket", dimension=1, payoff="digital"),
        "constant-noise": plane(
            "00", ["10", "01"], (0, 0), payoff="x*y", correlation=[[1, -0.7], [-0.7, 1]], reference=-0.7
        ),
        "heston-benchmark": _heston(),
        "heston": _heston(kappa=5, xi=0.25, rho=-0.5),
        "noncommutative": trcv.preset("noncommutative"),
        "mean-reverting": scalar(
            "2*(0.5 - x)", "0.3", 1, "x^2 + 6", (0.5 + 0.5 * math.exp(-2)) ** 2 + 0.09 / 4 * (1 - math.exp(-4)) + 6
        ),
        "sinh": scalar("x/2 + sqrt(1 + x^2)", "sqrt(1 + x^2)", 0, "(asinh(x) - 2)^3 - 4*(asinh(x) - 2)", 0, horizon=2),
        "stratonovich": scalar("0", "x", 1, "x", math.exp(0.5), interpretation="stratonovich"),
        "time-dependent": scalar(
            "0", "1.1 + cos(t)", 0, "x^2", 17.1 + 2.2 * math.sin(10) + math.sin(20) / 4, horizon=10
        ),
    }


def hard() -> dict[str, trcv.Problem]:
    """Feller's condition fails badly, which only the tailored scheme copes with."""
    return {"heston-hard": _heston(r=0, K=200, kappa=1, theta=0.16, V0=0.16, xi=2, rho=-0.8, T=10)}


def further() -> dict[str, trcv.Problem]:
    """Other kinds of trouble."""
    z = np.linspace(-12, 12, 48001)
    steep = float(np.trapezoid(np.tanh(30 * (z - 0.3)) * np.exp(-z * z / 2), z) / math.sqrt(2 * math.pi))
    well = np.exp(-(z**4) / 2)
    return {
        "arctan, start 0.5": trcv.preset("arctan", start=0.5),
        "ornstein-uhlenbeck": trcv.preset("ornstein-uhlenbeck"),
        "double-well": trcv.preset("double-well"),
        "basket digital": trcv.preset("basket", dimension=3, payoff="digital"),
        "square root at zero": scalar("0.5*(0.04 - x)", "sqrt(x)", 0.04, "x", 0.04, lower=0),
        "log of a lognormal": scalar("0", "1.5*x", 1, "log(x)", -1.125),
        # By T = 8 the law is the stationary one, to 1e-4.
        "cubic drift from 5": scalar("-x^3", "1", 5, "x^2", float(z * z @ well / well.sum()), horizon=8),
        "stiff": scalar("-50*x", "10", 1, "x^2", 1),
        "period of a grid": scalar("0", "1 + sin(2*pi*t)", 0, "x^2", 24, horizon=16),
        "steep but smooth": scalar("0", "1", 0, "tanh(30*(x - 0.3))", steep),
        # |X_1| has the law of the maximum of W_t − t up to time 1.
        "jump in the drift": scalar("-sign(x)", "1", 0, "abs(x)", 2 * _normal(1) - 1.5 + NormalDist().pdf(1)),
        "far out of the money": scalar("0", "1", 0, "1000*heaviside(x - 3.2)", 1000 * _normal(-3.2)),
        "oscillator": plane(("y", "-25*x"), ["0", "1"], (1, 0), payoff="x", horizon=4, reference=math.cos(20)),
    }


def _heston_in_logarithms(**changes: float) -> trcv.Problem:
    """The variance first, the log-price second, and the correlation written into the diffusion."""
    usual = _heston(**changes)
    states: dict[str, dict[str, Any]] = {
        "v": {"initial": "V0", "drift": "kappa*theta - kappa*v", "diffusion": ["sqrt(xi^2*v)", "0"], "lower": 0},
        "x": {"initial": "log(S0)", "drift": "r - q - v/2", "diffusion": ["rho*v^0.5", "sqrt((1 - rho^2)*v)"]},
    }
    return trcv.Problem(
        states=states,
        payoff="exp(-r*T)*max(exp(x) - K, 0)",
        horizon=usual.horizon,
        parameters=usual.parameters,
        reference=usual.reference,
    )


def _branching(growth: float, payoff: str, argument: float) -> trcv.Problem:
    """Feller's dX = growth · X dt + √X dW from 2 up to T = 10, for a payoff whose mean is E exp(−argument · X)."""
    exponent = 2 * math.exp(10 * growth) / (1 / argument + math.expm1(10 * growth) / (2 * growth))
    return scalar(f"{growth}*x", "sqrt(x)", 2, payoff, math.exp(-exponent), lower=0, horizon=10)


def _wild_basket(volatility: float, rho: float) -> trcv.Problem:
    """A call on x + y, struck at 200. Given the tame x, it is Black and Scholes's call on y."""
    z, own = np.linspace(-10, 10, 4001), volatility * math.sqrt(1 - rho**2)
    strike = (200 - 100 * np.exp(0.1 * z - 0.005)).clip(1e-300)
    forward = 100 * np.exp(rho * volatility * z - (rho * volatility) ** 2 / 2)
    d = (np.log(forward) - np.log(strike)) / own + own / 2
    calls = forward * np.vectorize(_normal)(d) - strike * np.vectorize(_normal)(d - own)
    return plane(
        "00",
        [("0.1*x", "0"), ("0", f"{volatility}*y")],
        (100, 100),
        payoff="max(x + y - 200, 0)",
        correlation=[[1, rho], [rho, 1]],
        reference=float(np.trapezoid(calls * np.exp(-z * z / 2), z) / math.sqrt(2 * math.pi)),
    )


def tailored() -> dict[str, tuple[trcv.Problem, float]]:
    """Problems for the tailored scheme and for conditioning, each with an eps of 0.5% of its value."""
    chosen = {
        "Andersen's case I": _heston(r=0, kappa=0.5, xi=1, rho=-0.9, T=10),
        "Heston, slow reversion, log-price": _heston_in_logarithms(r=0, kappa=0.3, xi=0.9, rho=-0.5, T=10),
        "Andersen's case III, log-price": _heston_in_logarithms(kappa=1, theta=0.09, V0=0.09, xi=1, rho=-0.3, T=5),
        "Heston, far strike": _heston(K=140, kappa=1.5, xi=0.8, rho=0.3, T=2),
        "extinction": _branching(0.1, "x <= 0", math.inf),
        "dying population": _branching(-0.2, "exp(-x)", 1),
        "wild asset": _wild_basket(3, 0),
        "wild asset, correlated": _wild_basket(2.5, 0.5),
    }
    return {name: (problem, 0.005 * (problem.reference or 0)) for name, problem in chosen.items()}
