"""Elementary functions without branches or calls, so that a loop over lanes vectorises. libm's would stop that.

Each is good to a few units in the last place (cos: in that of 1), and passes NaN on.
"""

import math
from collections.abc import Callable
from decimal import Decimal

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from trcv.kernels.intrinsics import bits_of, choose, float_from, fma, polynomial
from trcv.kernels.jit import inlined

# Beyond this, sin and cos give NaN, and the engine repeats the work with libm.
LARGEST_ANGLE = 2.0**40

# Adding this rounds a float to an integer, and leaves that integer in the low bits.
ROUNDER = 1.5 * 2.0**52

# What a float leaves out of π and of log 2.
_PI_REST = math.sin(math.pi)
_LOG2 = math.log(2)
_LOG2_REST = float(Decimal(2).ln() - Decimal(_LOG2))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


def _series(coefficients: list[float], kept: int, low: float, high: float) -> Callable[[float], float]:
    """A Taylor series, shortened by dropping its last Chebyshev terms on an interval, which loses far less."""
    taylor = Polynomial(coefficients)
    chebyshev = taylor.convert([low, high], Chebyshev)
    chebyshev.coef[:kept] = 0
    return polynomial(list((taylor - chebyshev.convert(kind=Polynomial)).coef[:kept]))


_sine_series = _series([(-1) ** k / math.factorial(2 * k + 1) for k in range(1, 13)], 8, 0, (math.pi / 2) ** 2)
_cosine_series = _series([(-1) ** k / math.factorial(2 * k) for k in range(1, 13)], 8, 0, (math.pi / 2) ** 2)
_exponential_series = _series([1 / math.factorial(k) for k in range(1, 17)], 11, -_LOG2 / 2, _LOG2 / 2)
_artanh_series = _series([2 / (2 * k + 1) for k in range(1, 14)], 7, 0, 0.0295)


@inlined
def _half_turns(x: float) -> tuple[float, int]:
    """x less the nearest multiple of π, and a sign bit that is set if the multiple is odd. LLVM shares this."""
    rounded = x * (1 / math.pi) + ROUNDER
    count = rounded - ROUNDER
    rest = fma(-count, _PI_REST, fma(-count, math.pi, x))
    return choose(abs(x) < LARGEST_ANGLE, rest, math.nan), bits_of(rounded) << 63


@inlined
def sin(x: float) -> float:
    rest, flip = _half_turns(x)
    return float_from(bits_of(rest + rest * (rest * rest) * _sine_series(rest * rest)) ^ flip)


@inlined
def cos(x: float) -> float:
    rest, flip = _half_turns(x)
    return float_from(bits_of(1 + (rest * rest) * _cosine_series(rest * rest)) ^ flip)


@inlined
def exp(x: float) -> float:
    x = choose(x > 710.0, 710.0, choose(x < -746.0, -746.0, x))
    doublings = (x * (1 / _LOG2) + ROUNDER) - ROUNDER
    rest = fma(-doublings, _LOG2_REST, fma(-doublings, _LOG2, x))
    # The power of two is applied in two halves, so that overflow and underflow come out right.
    first = doublings * 0.5 + ROUNDER
    second = (doublings - (first - ROUNDER)) + ROUNDER
    return (1 + rest * _exponential_series(rest)) * _two_to(first) * _two_to(second)


@inlined
def _two_to(rounded: float) -> float:
    return float_from((bits_of(rounded) + 1023) << 52)


@inlined
def _log_of_normal_float(x: float) -> float:
    # x = mantissa · 2^exponent, with the mantissa between √½ and √2.
    biased = np.int64(np.uint64(bits_of(x) - _ROOT_HALF_BITS + (1023 << 52)) >> np.uint64(52))
    mantissa = float_from(bits_of(x) - ((biased - 1023) << 52))
    exponent = float_from(bits_of(ROUNDER) + biased) - (ROUNDER + 1023)
    ratio = (mantissa - 1) / (mantissa + 1)
    return exponent * _LOG2 + ratio * (2 + (ratio * ratio) * _artanh_series(ratio * ratio))


@inlined
def log(x: float) -> float:
    tiny = x < 2.0**-1000
    value = _log_of_normal_float(choose(tiny, x * 2.0**100, x)) - choose(tiny, 100 * _LOG2, 0.0)
    return choose(x > 0, choose(x < math.inf, value, x), choose(x == 0, -math.inf, math.nan))


@inlined
def power(base: float, exponent: float) -> float:
    """base^exponent. Its relative error grows with |exponent · log base|, to 1e-13 near overflow.

    A whole power of a whole number is exact below 2^44, where that error is still far less than ½.
    """
    size = exp(choose(exponent == 0, 0.0, exponent * log(abs(base))))
    whole, even = np.floor(exponent) == exponent, np.floor(exponent / 2) == exponent / 2
    is_whole = whole & (np.floor(base) == base) & (exponent > 0) & (size < 2.0**44)
    size = choose(is_whole, (size + ROUNDER) - ROUNDER, size)
    return choose(base < 0, choose(whole, choose(even, size, -size), math.nan), size)


@inlined
def tanh(x: float) -> float:
    twice = 2 * choose(abs(x) > 20.0, 20.0, abs(x))
    less_one = choose(twice < _LOG2 / 2, twice * _exponential_series(twice), exp(twice) - 1)
    return math.copysign(less_one / (less_one + 2), x)


@inlined
def asinh(x: float) -> float:
    size = abs(x)
    huge = size > 2.0**30
    over_one = size + size * size / (1 + math.sqrt(1 + size * size))
    argument = choose(huge, size, 1 + over_one)
    # The second term restores what 1 + over_one rounded away.
    return math.copysign(log(argument) + choose(huge, _LOG2, (over_one - (argument - 1)) / argument), x)


def _mills_series() -> Callable[[float], float]:
    """Φ(−x) e^(x²/2) (x + 5), as a polynomial in (x − 5)/(x + 5), in which it is smooth all the way to infinity."""

    def scaled_tail(place: float) -> float:
        x = fraction = 5 * (1 + place) / (1 - place)
        if x < 2:
            return math.erfc(x / math.sqrt(2)) / 2 * math.exp(x * x / 2) * (x + 5)
        for depth in range(200, 0, -1):  # Laplace's continued fraction
            fraction = x + depth / fraction
        return (x + 5) / fraction / math.sqrt(2 * math.pi)

    return polynomial(list(Chebyshev.interpolate(np.vectorize(scaled_tail), 21).convert(kind=Polynomial).coef))


_scaled_tail = _mills_series()


@inlined
def normal_cdf(x: float) -> float:
    """Φ(x). The lower tail keeps its relative accuracy, which falls from 1e-14 to 1e-13 near underflow."""
    size = choose(abs(x) > 40.0, 40.0, abs(x))
    inverse = 1 / (size + 5)
    tail = exp(-0.5 * size * size) * inverse * _scaled_tail((size - 5) * inverse)
    return choose(x > 0, 1 - tail, tail)


@inlined
def maximum(a: float, b: float) -> float:
    return choose((a > b) | (a != a), a, b)


@inlined
def minimum(a: float, b: float) -> float:
    return choose((a < b) | (a != a), a, b)


@inlined
def sign(x: float) -> float:
    return choose(x > 0, 1.0, choose(x < 0, -1.0, x))


@inlined
def positive(x: float) -> float:
    return choose(x > 0, 1.0, choose(x <= 0, 0.0, x))


@inlined
def nonnegative(x: float) -> float:
    return choose(x >= 0, 1.0, choose(x < 0, 0.0, x))


@inlined
def floor(x: float) -> float:
    return np.floor(x)


@inlined
def select(condition: float, yes: float, no: float) -> float:
    return choose(condition == 0, no, choose(condition == condition, yes, condition))
