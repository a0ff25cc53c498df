"""What a preset declares, and helpers for writing one."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from trcv.checks import is_number, one_of
from trcv.errors import OptionError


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

    def checked(self, value: Any) -> float | str:
        if self.low is None or self.high is None:
            return one_of(self.name, value, self.choices)
        if not (is_number(value) and self.low <= value <= self.high):
            raise OptionError(f"{self.name} must be a number from {self.low:g} to {self.high:g}, not {value!r}.")
        return float(value)


@dataclass(frozen=True, kw_only=True)
class Preset:
    """A family of problems with known exact values."""

    title: str
    description: str
    dimensions: range
    default_dimension: int
    options: tuple[PresetOption, ...]
    equations: Callable[..., dict[str, Any]]  # from the dimension and the choices, the arguments of Problem
    exact_value: Callable[..., float]  # from the dimension and every option
    # Open ranges, wider than the options' own, in which ``exact_value`` holds. An option left out may be any number.
    trusted: Mapping[str, tuple[float, float]]
    # From the dimension and the choices, the equations and the payoff in LaTeX, with an index for the state.
    indexed_latex: Callable[..., tuple[list[str], str]] | None = None


def horizon_option(high: float) -> PresetOption:
    return PresetOption("T", "Horizon T", "The time at which the payoff is taken.", 1.0, 0.1, high, 0.1)


def diagonal(entry: str, index: int, size: int) -> list[str]:
    """A row of the diffusion in which only motion ``index``, counted from 1, drives the state."""
    return [entry if k == index else "0" for k in range(1, size + 1)]


def normal_expectation(function: Callable[[np.ndarray], np.ndarray], spacing: float) -> Any:
    """E function(Z) for a standard normal Z, by the trapezoidal rule.

    For a function that is analytic within a of the real axis, the error falls as exp(-2πa / spacing).
    """
    z = np.arange(-12, 12, spacing)
    return function(z) @ np.exp(-z * z / 2) * spacing / math.sqrt(2 * math.pi)
