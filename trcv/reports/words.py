"""Numbers, lists and titles as text."""

import math
import re
from collections.abc import Callable, Iterable

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Not within a name, a quoted formula or a power, where 10⁻⁶ would mean something else.
_EXPONENTIAL = re.compile(r"(?<![\w.'*/^=])(\d(?:\.\d+)?)e([-+]\d{2,3})(?![\w'*/^])")


def number(value: float, digits: int = 3) -> str:
    """``value`` to ``digits`` significant digits, as 12,300 or 0.0123 or 1.23×10⁻⁷; a dash if there is none."""
    if not math.isfinite(value):
        return "–"
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    if -4 <= int(exponent) < max(7, digits):
        text = f"{float(f'{value:.{digits}g}'):,.{max(0, digits - 1 - int(exponent))}f}" if value else "0"
    else:
        text = f"{mantissa}×{_power(10, int(exponent))}"
    return text.replace("-", "−")


def with_powers(text: str) -> str:
    """Return ``text`` with each number that Python wrote as 1e-06 or 2.8e-07 written as 10⁻⁶ or 2.8×10⁻⁷."""
    return _EXPONENTIAL.sub(lambda found: ("" if found[1] == "1" else f"{found[1]}×") + _power(10, int(found[2])), text)


def round_number(value: float) -> str:
    """A number of one significant digit, as short as it can be: a tick's label."""
    if 1e-3 <= value < 1e5:
        return number(value, 1)
    mantissa, _, exponent = f"{value:.0e}".partition("e")
    return ("" if mantissa == "1" else f"{mantissa}×") + _power(10, int(exponent))


def measured(value: float, error: float) -> str:
    """``value ± error``, with the value given to the second digit of the error."""
    if not (error > 0 and math.isfinite(error) and math.isfinite(value)):
        return number(value, 8)
    place = math.floor(math.log10(float(f"{error:.2g}"))) - 1
    value = round(value, -place) + 0.0  # never minus zero
    if -8 <= place <= 0:
        return f"{value:,.{-place}f} ± {error:,.{-place}f}".replace("-", "−")
    digits = math.floor(math.log10(abs(value) or error)) - place + 1
    return f"{number(value, min(15, max(1, digits)))} ± {number(error, 2)}"


def estimated(value: float, margin: float, bias: float | None) -> str:
    """An estimate of E f, to no more digits than its noise and its bias allow. NaN or None is an unknown bias."""
    if bias is None or math.isnan(bias):
        return f"{rounded(value, margin, bias)} (bias not measured)"
    if bias <= max(margin, 1e-12 * abs(value)):
        return measured(value, margin)
    return f"{rounded(value, margin, bias)} (bias up to {number(bias, 2)})"


def rounded(value: float, margin: float, bias: float | None) -> str:
    """The number alone of ``estimated``. With an unknown bias it has at most three digits."""
    allowed = 0.1 * abs(value) if bias is None or math.isnan(bias) else bias
    return measured(value, max(margin, allowed)).partition(" ±")[0]


def duration(seconds: float, digits: int = 2) -> str:
    """A time in the unit that suits it."""
    units = (("days", 86_400, 2), ("hours", 3_600, 1.5), ("min", 60, 1.5), ("s", 1, 0.9995))
    unit, size = next(((unit, size) for unit, size, least in units if seconds >= least * size), ("ms", 1e-3))
    return f"{number(seconds / size, digits)} {unit}"


def span(low: float, high: float, digits: int = 2, write: Callable[[float, int], str] = number) -> str:
    """An interval, with more than ``digits`` digits if it takes more to tell its ends apart."""
    digits = next((more for more in range(digits, 10) if write(low, more) != write(high, more)), digits)
    return f"{write(low, digits)} to {write(high, digits)}"


def epsilon(eps: float) -> str:
    """ε as a power of two, if it is one."""
    mantissa, exponent = math.frexp(eps)
    return _power(2, exponent - 1) if mantissa == 0.5 else with_powers(f"{eps:g}")


def counted(count: float, noun: str) -> str:
    """1 run, or 1,000 runs."""
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"


def file_stem(text: str, length: int) -> str:
    """The start of a file name that every system accepts; empty if ``text`` has no such letters."""
    return "-".join(re.findall(r"[a-z0-9]+", text.lower()))[:length]


def listing(names: Iterable[str]) -> str:
    """A, B and C."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def _power(base: int, exponent: int) -> str:
    return f"{base}{str(exponent).translate(_SUPERSCRIPTS)}"
