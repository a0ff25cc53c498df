"""Settings as the text of a link. Links that people have shared must keep working."""

import base64
import contextlib
import json
import math
import zlib
from typing import Any

from trcv.errors import OptionError
from trcv.problems import Problem

# Browsers, mail programs and proxies all carry addresses of 8,000 characters.
MAX_PROBLEM_CHARACTERS = 6_000
_MAX_PROBLEM_BYTES = 200_000
_VERSION = "1"


def encode(value: Any) -> str:
    """An input's value as it stands in a link."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, list | tuple):
        return ",".join(encode(part) for part in value)
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return "none" if value is None else str(value)


def decode_choice(text: str, options: Any) -> Any:
    """The one of ``options`` that ``text`` stands for."""
    by_text = {encode(option): option for option in options}
    with contextlib.suppress(ValueError):  # 1e-3 and 0.001 are the same choice
        text = text if text in by_text else encode(float(text))
    if text not in by_text:
        raise OptionError(f"it must be one of {', '.join(list(by_text)[:12])}{', …' * (len(by_text) > 12)}")
    return by_text[text]


def decode_number(text: str, low: float | None, high: float | None, *, whole: bool) -> Any:
    """The number that ``text`` stands for, if it lies from ``low`` to ``high``."""
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    inside = (low is None or number >= low) and (high is None or number <= high)
    if math.isfinite(number) and inside and (number.is_integer() or not whole):
        return int(number) if whole else number
    bounds = ("" if low is None else f" from {encode(low)}") + ("" if high is None else f" up to {encode(high)}")
    raise OptionError(f"it must be a {'whole ' if whole else ''}number{bounds}")


def encode_problem(problem: Problem) -> str | None:
    """A problem as the version, a dot, and its deflated JSON in base 64; None if it is too large for a link."""
    return encode_table(problem.to_dict())


def encode_table(table: dict[str, Any]) -> str | None:
    data = json.dumps(table, separators=(",", ":"), ensure_ascii=False).encode()
    text = f"{_VERSION}.{base64.urlsafe_b64encode(zlib.compress(data, 9)).decode().rstrip('=')}"
    return text if len(text) <= MAX_PROBLEM_CHARACTERS and len(data) <= _MAX_PROBLEM_BYTES else None


def decode_problem(text: str) -> Problem:
    """The problem that ``encode_problem`` wrote."""
    return Problem.from_dict(decode_table(text))


def decode_table(text: str) -> dict[str, Any]:
    version, dot, packed = text.partition(".")
    if dot and version.isdigit() and version != _VERSION:
        raise OptionError("it was written by a newer version of trcv")
    if len(text) > MAX_PROBLEM_CHARACTERS:
        raise OptionError(f"it is longer than {MAX_PROBLEM_CHARACTERS:,} characters")
    inflater = zlib.decompressobj()
    try:
        data = json.loads(inflater.decompress(base64.urlsafe_b64decode(packed + "=="), _MAX_PROBLEM_BYTES))
    except (ValueError, zlib.error, RecursionError):
        data = None
    if version != _VERSION or not inflater.eof or not isinstance(data, dict):
        raise OptionError("it is damaged or was cut short")
    return data
