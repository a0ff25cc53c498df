"""Numbers and lists of them as people type them, in a shell or on a page."""

import math
import re

import numpy as np

from trcv.errors import OptionError
from trcv.studies.checks import MAX_CELLS

LIST_HELP = "A list is 1,2,5 or 1..5 or 2^-2..2^-6, or 0..1:5 for five evenly spaced values."

_POWER = re.compile(r"(\d+(?:\.\d+)?)(?:\^|\*\*)\(?([+-]?\d+(?:\.\d+)?)\)?")


def number(text: str) -> float:
    """0.03, 1e-3 or 2^-5."""
    text = text.strip().replace("−", "-")
    power = _POWER.fullmatch(text)
    try:
        value = float(power[1]) ** float(power[2]) if power else float(text)
    except (ValueError, ArithmeticError):
        value = math.nan
    if math.isfinite(value):
        return value
    if re.fullmatch(r"-?\d+(,\d+)+", text):
        raise OptionError(f"{text!r} has a comma. Write one number, with a point for its decimals.")
    if re.fullmatch(r"\d+-\d+", text):
        raise OptionError(f"{text!r} is not a number. For a range write 1..5; if the shell dropped a ^, write 2**-5.")
    raise OptionError(f"{text!r} is not a finite number. Write it as 0.03, 1e-3 or 2^-5.")


def parse_integer(text: str) -> int:
    """4096, 1e6 or 2^12."""
    if re.fullmatch(r"\d{1,30}", text):
        return int(text)  # a seed may have more digits than a float
    value = number(text)
    if not value.is_integer():
        raise OptionError(f"{text!r} is not a whole number.")
    return int(value)


def numbers(text: str) -> list[float]:
    """Numbers and ranges, with commas between."""
    return [value for part in text.split(",") for value in (_range(part) if ".." in part else [number(part)])]


def _range(text: str) -> list[float]:
    """1..5 counts in ones, 2^-2..2^-6 in powers, and 0..1:5 is five evenly spaced values."""
    span, spaced, count = text.strip().replace("−", "-").partition(":")
    first, _, last = span.partition("..")
    start, end = number(first), number(last)
    if spaced:
        # Rounded, so that 0..1:11 holds 0.3 and not 0.30000000000000004.
        return [float(f"{value:.12g}") for value in np.linspace(start, end, _length(text, parse_integer(count)))]
    low, high = _POWER.fullmatch(first), _POWER.fullmatch(last)
    if low and high and low[1] == high[1]:
        return [float(low[1]) ** power for power in _count(text, float(low[2]), float(high[2]))]
    return _count(text, start, end)


def _count(text: str, start: float, end: float) -> list[float]:
    if not (start.is_integer() and end.is_integer()):
        raise OptionError(f"{text!r} does not say how many values to take. Write {text}:5 for five.")
    return [start + math.copysign(step, end - start) for step in range(_length(text, abs(int(end) - int(start)) + 1))]


def _length(text: str, length: int) -> int:
    if not 1 <= length <= MAX_CELLS:
        raise OptionError(f"{text!r} must have from 1 to {MAX_CELLS:,} values.")
    return length
