"""What a preset declares, and helpers for writing one."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from trcv.checks import is_number, one_of
from trcv.errors import OptionError, ProblemError


@dataclass(frozen=True)
class PresetOption:
    """A number from ``low`` to ``high``, which is a parameter of the problem, or else one of ``choices``."""

    name: str
    label: str
    help: str
    default: float | str
    low: float | None = None
    high: float | None = None
    step: float | None = None
    choices: tuple[str, ...] = ()
    whole: bool = False

    def checked(self, value: Any) -> float | str:
        if self.low is None or self.high is None:
            return one_of(self.name, value, self.choices)
        if not (is_number(value) and self.low <= value <= self.high and not (self.whole and value % 1)):
            kind = "whole number" if self.whole else "number"
            raise OptionError(f"{self.name} must be a {kind} from {self.low:g} to {self.high:g}, not {value!r}.")
        return float(value)


@dataclass(frozen=True, kw_only=True)
class Preset:
    """A family of problems with known exact values."""

    title: str
    description: str
    dimensions: range = range(1, 2)
    default_dimension: int = 1
    options: tuple[PresetOption, ...]
    equations: Callable[..., dict[str, Any]]  # from the dimension and the choices, the arguments of Problem
    exact_value: Callable[..., float]  # from the dimension and every option
    # Open ranges, wider than the options' own, in which ``exact_value`` holds. An option left out may be any number.
    trusted: Mapping[str, tuple[float, float]]
    # From the dimension and the choices, the equations and the payoff in LaTeX, with an index for the state.
    indexed_latex: Callable[..., tuple[list[str], str]] | None = None


def horizon_option(high: float) -> PresetOption:
    return PresetOption("T", "Horizon T", "The time at which the payoff is taken.", 1.0, 0.1, high, 0.1)


# One Black-Scholes asset, for the options on its path.
ASSET = {"states": {"S": {"initial": "S0", "drift": "r*S", "diffusion": ["sigma*S"]}}, "horizon": "T"}
ASSET_OPTIONS = (
    PresetOption("S0", "Initial price S₀", "Where the asset begins.", 100.0, 10.0, 300.0, 1.0),
    PresetOption("r", "Interest rate r", "The asset's drift, and the rate of discounting.", 0.05, -0.05, 0.2, 0.01),
    PresetOption("sigma", "Volatility σ", "The asset's volatility.", 0.2, 0.05, 1.0, 0.01),
    horizon_option(5.0),
)
ASSET_TRUSTED = {"S0": (0, math.inf), "r": (-0.1, 0.3), "sigma": (0.02, 1.5), "T": (0, 10)}
STRIKE = PresetOption("K", "Strike K", "The price at which the option begins to pay.", 100.0, 10.0, 300.0, 1.0)


def diagonal(entry: str, index: int, size: int) -> list[str]:
    """A row of the diffusion in which only motion ``index``, counted from 1, drives the state."""
    return [entry if k == index else "0" for k in range(1, size + 1)]


def settled(solve: Callable[[int], float]) -> float:
    """What ``solve`` gives with more and more Chebyshev points, once two solutions agree to 1e-8."""
    previous = math.inf
    for degree in (64, 96, 144, 216, 324):
        if abs((value := solve(degree)) - previous) < 1e-8:
            return value
        previous = value
    raise ProblemError("The preset's exact value did not converge. Use more noise, or a weaker drift.")


def normal_expectation(function: Callable[[np.ndarray], np.ndarray], spacing: float) -> Any:
    """E function(Z) for a standard normal Z, by the trapezoidal rule.

    For a function that is analytic within a of the real axis, the error falls as exp(-2πa / spacing).
    """
    z = np.arange(-12, 12, spacing)
    return function(z) @ np.exp(-z * z / 2) * spacing / math.sqrt(2 * math.pi)
