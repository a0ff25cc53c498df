"""Checks of single arguments. Each returns the value in its plain type, or raises an OptionError that names it."""

import math
import numbers
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from trcv.errors import OptionError, did_you_mean

POSITIVE_RANGE = 1e-50, 1e50  # so that a square and an inverse square are numbers too


def is_number(value: Any) -> bool:
    """Whether ``value`` is a real number. Python counts True as one."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def user_path(path: str | os.PathLike[str]) -> Path:
    """The path with a leading ~ expanded. If there is no such home folder it stays, and opening it fails as usual."""
    return Path(os.path.expanduser(path))  # noqa: PTH111, since Path's own raises a RuntimeError


def one_of(name: str, value: object, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise OptionError(f"{name} must be one of {', '.join(known)}, not {value!r}.{did_you_mean(str(value), known)}")
    return str(value)  # NumPy's strings are a subclass, which a study file cannot hold.


def whole_number(name: str, value: Any, lowest: int, highest: int | None = None) -> int:
    """``value`` as an int; 1e6 is welcome."""
    if not (is_number(value) and lowest <= value <= (2**128 if highest is None else highest) and value % 1 == 0):
        span = f"of at least {lowest}" if highest is None else f"from {lowest} to {highest}"
        raise OptionError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)


def positive_number(name: str, value: Any) -> float:
    if not (is_number(value) and 0 < value < math.inf):
        raise OptionError(f"{name} must be a positive number, not {value!r}.")
    if not POSITIVE_RANGE[0] <= value <= POSITIVE_RANGE[1]:
        raise OptionError(f"{name} must lie between 1e-50 and 1e50, not {value!r}.")
    return float(value)
