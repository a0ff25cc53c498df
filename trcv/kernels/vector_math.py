"""Elementary functions without branches or calls, so that a loop over lanes vectorises. libm's would stop that.

Each is good to a few units in the last place, and passes NaN on.
"""

import math
from decimal import Decimal
from statistics import NormalDist

import numpy as np

from trcv.kernels.intrinsics import bits_of, choose, float_from, fma, polynomial
from trcv.kernels.jit import inlined

# Beyond this, sin and cos give NaN, and the engine repeats the work with libm.
LARGEST_ANGLE = 2.0**40

# Adding this rounds a float to an integer, and leaves that integer in the low bits.
_ROUNDER = 1.5 * 2.0**52

# What a float leaves out of π and of log 2.
_PI_REST = math.sin(math.pi)
_LOG2 = math.log(2)
_LOG2_REST = float(Decimal(2).ln() - Decimal(_LOG2))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))

_sine_series = polynomial([(-1) ** k / math.factorial(2 * k + 1) for k in range(1, 11)])
_exponential_series = polynomial([1 / math.factorial(k) for k in range(14)])
_artanh_series = polynomial([2 / (2 * k + 1) for k in range(10)])


@inlined
def _sine_past(x: float, half_turns: float, rounded: float) -> float:
    """± sin(x − half_turns·π), negative when the integer in ``rounded`` is odd."""
    rest = fma(-half_turns, _PI_REST, fma(-half_turns, math.pi, x))
    square = rest * rest
    sine = rest + rest * square * _sine_series(square)
    return choose(abs(x) < LARGEST_ANGLE, float_from(bits_of(sine) ^ (bits_of(rounded) << 63)), math.nan)


@inlined
def sin(x: float) -> float:
    rounded = x * (1 / math.pi) + _ROUNDER
    return _sine_past(x, rounded - _ROUNDER, rounded)


@inlined
def cos(x: float) -> float:
    rounded = (x * (1 / math.pi) + 0.5) + _ROUNDER
    return _sine_past(x, (rounded - _ROUNDER) - 0.5, rounded)


@inlined
def exp(x: float) -> float:
    x = choose(x > 710.0, 710.0, choose(x < -746.0, -746.0, x))
    doublings = (x * (1 / _LOG2) + _ROUNDER) - _ROUNDER
    rest = fma(-doublings, _LOG2_REST, fma(-doublings, _LOG2, x))
    # The power of two is applied in two halves, so that overflow and underflow come out right.
    first = doublings * 0.5 + _ROUNDER
    second = (doublings - (first - _ROUNDER)) + _ROUNDER
    return _exponential_series(rest) * _two_to(first) * _two_to(second)


@inlined
def _two_to(rounded: float) -> float:
    return float_from((bits_of(rounded) + 1023) << 52)


@inlined
def _log_of_normal_float(x: float) -> float:
    # x = mantissa · 2^exponent, with the mantissa between √½ and √2.
    biased = np.int64(np.uint64(bits_of(x) - _ROOT_HALF_BITS + (1023 << 52)) >> np.uint64(52))
    mantissa = float_from(bits_of(x) - ((biased - 1023) << 52))
    exponent = float_from(bits_of(_ROUNDER) + biased) - (_ROUNDER + 1023)
    ratio = (mantissa - 1) / (mantissa + 1)
    return exponent * _LOG2 + ratio * _artanh_series(ratio * ratio)


@inlined
def log(x: float) -> float:
    tiny = x < 2.0**-1000
    value = _log_of_normal_float(choose(tiny, x * 2.0**100, x)) - choose(tiny, 100 * _LOG2, 0.0)
    return choose(x > 0, choose(x < math.inf, value, x), choose(x == 0, -math.inf, math.nan))


@inlined
def power(base: float, exponent: float) -> float:
    """base^exponent. Its relative error grows with |exponent · log base|, to 1e-13 near overflow."""
    size = exp(choose(exponent == 0, 0.0, exponent * log(abs(base))))
    whole, even = np.floor(exponent) == exponent, np.floor(exponent / 2) == exponent / 2
    return choose(base < 0, choose(whole, choose(even, size, -size), math.nan), size)


@inlined
def maximum(a: float, b: float) -> float:
    return choose((a > b) | (a != a), a, b)


@inlined
def minimum(a: float, b: float) -> float:
    return choose((a < b) | (a != a), a, b)


@inlined
def sign(x: float) -> float:
    return choose(x > 0, 1.0, choose(x < 0, -1.0, x))


def _fit_quantile(degree: int) -> tuple[float, list[float]]:
    """Φ⁻¹((1 + u)/2) / u as a polynomial in s − middle, where s = √(shift − log(1 − u²)); it is nearly linear in s."""

    def ratio(s: float) -> float:
        product = math.exp(_QUANTILE_SHIFT - s * s)
        u = math.sqrt(1 - product)
        return -NormalDist().inv_cdf(product / (2 * (1 + u))) / u

    low, high = math.sqrt(_QUANTILE_SHIFT), math.sqrt(_QUANTILE_SHIFT + 31 * _LOG2)
    half = (high - low) / 2
    series = np.polynomial.Chebyshev.interpolate(np.vectorize(lambda s: ratio(low + half + s)), degree, [-half, half])
    return low + half, list(series.convert(kind=np.polynomial.Polynomial).coef)


_QUANTILE_SHIFT = 1.0
_QUANTILE_MIDDLE, _quantile_coefficients = _fit_quantile(degree=19)
_quantile_series = polynomial(_quantile_coefficients)


@inlined
def normal_quantile(word: int) -> float:
    """The standard normal quantile of (word + ½) / 2^32, for a word of 32 bits, to about 1e-8."""
    u = (float_from(bits_of(_ROUNDER) + np.int64(word)) - (_ROUNDER + 2.0**31) + 0.5) * 2.0**-31
    s = math.sqrt(_QUANTILE_SHIFT - _log_of_normal_float((1 - u) * (1 + u)))
    return u * _quantile_series(s - _QUANTILE_MIDDLE)
