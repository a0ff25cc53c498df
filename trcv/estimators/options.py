"""The options of an estimate, checked."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from trcv.errors import OptionError, one_of
from trcv.problems import Problem
from trcv.problems.fields import is_number
from trcv.schemes import SCHEMES

MAX_DEGREE, MAX_POWERS, MAX_PIECES = 5, 12, 64


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of ``estimate`` that decide its numbers, but for the seed. ``estimate`` describes them."""

    eps: float | None = None
    schedule: str = "adaptive"
    scheme: str = "taylor2"
    increments: str | None = None
    degree: int = 2
    include_payoff: bool = True
    powers: int | None = None
    pieces: int = 1
    clip: float | None = None
    truncation: float | None = None
    antithetic: bool = False
    sobol: bool = False
    extrapolate: bool = False
    steps: int | None = None
    training_paths: int | None = None
    testing_paths: int | None = None
    max_seconds: float | None = None

    def __post_init__(self) -> None:
        one_of("schedule", self.schedule, ("adaptive", "paper"))
        one_of("scheme", self.scheme, SCHEMES)
        if self.increments is not None:
            one_of("increments", self.increments, ("discrete", "gaussian"))
        checked: dict[str, Any] = {
            "degree": whole_number("degree", self.degree, 0, MAX_DEGREE),
            "pieces": whole_number("pieces", self.pieces, 1, MAX_PIECES),
        }
        for name in ("include_payoff", "antithetic", "sobol", "extrapolate"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise OptionError(f"{name} must be True or False, not {value!r}.")
            checked[name] = bool(value)
        for name in ("eps", "clip", "truncation", "max_seconds"):
            if (value := getattr(self, name)) is not None:
                checked[name] = positive_number(name, value)
        for name, lowest, highest in (
            ("powers", 0, MAX_POWERS),
            ("steps", 1, None),
            ("training_paths", 1, None),
            ("testing_paths", 2, None),
        ):
            if (value := getattr(self, name)) is not None:
                checked[name] = whole_number(name, value, lowest, highest)
        vars(self).update(checked)
        if self.truncation is not None and self.truncation % 0.5:
            raise OptionError(f"truncation must be 0.5, 1, 1.5 or another multiple of 0.5, not {self.truncation!r}.")


def checked_problem(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise OptionError(
            f"problem must be a Problem, not {problem!r}. Use trcv.preset(...) or trcv.load_problem(...)."
        )
    return problem


def whole_number(name: str, value: Any, lowest: int, highest: int | None = None) -> int:
    """``value`` as an int; 1e6 is welcome."""
    if not (is_number(value) and lowest <= value <= (2**128 if highest is None else highest) and value % 1 == 0):
        span = f"of at least {lowest}" if highest is None else f"from {lowest} to {highest}"
        raise OptionError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)


def positive_number(name: str, value: Any) -> float:
    if not (is_number(value) and 0 < value < math.inf):
        raise OptionError(f"{name} must be a positive number, not {value!r}.")
    if not 1e-50 <= value <= 1e50:  # so that its square and its inverse square are numbers too
        raise OptionError(f"{name} must lie between 1e-50 and 1e50, not {value!r}.")
    return float(value)
