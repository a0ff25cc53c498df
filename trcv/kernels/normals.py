"""Standard normals from words of 32 bits, by a table of the normal quantile."""

import math
from statistics import NormalDist

import numpy as np

from trcv.kernels.intrinsics import bits_of, float_from, four_quadratics, row_of_floats, row_of_words
from trcv.kernels.jit import LANES, inlined
from trcv.kernels.vector_math import ROUNDER


def _quantile_table() -> np.ndarray:
    """Quadratics in r for Φ⁻¹(r / 2^32), one for each 64th of each octave of r from 1/2 to 2^31."""
    starts = (2.0 ** np.arange(-1, 31)[:, None] * (1 + np.arange(64) / 64)).ravel()
    widths = np.repeat(2.0 ** np.arange(-1, 31) / 64, 64)
    a, b, c = (starts + widths * (1 + math.cos(k * math.pi / 6)) / 2 for k in (1, 3, 5))  # Chebyshev nodes
    at_a, at_b, at_c = np.vectorize(NormalDist().inv_cdf)(np.array([a, b, c]) / 2**32)
    slope = (at_b - at_a) / (b - a)
    curvature = ((at_c - at_b) / (c - b) - slope) / (c - a)
    return np.column_stack([at_a - slope * a + curvature * a * b, slope - curvature * (a + b), curvature, 0 * a])


_QUANTILES = _quantile_table()
_FIRST_ROW = int(np.float64(0.5).view(np.int64)) >> 46


@inlined
def fill_normals(words: np.ndarray, row: np.ndarray) -> None:
    """For the low 32 bits w of each lane's word, the standard normal quantile of (w + ½) / 2^32, to 3e-8.

    The exponent and first six bits of a float pick the row of the table, which is far faster than a logarithm.
    """
    places, values = row_of_words(), row_of_floats()
    for lane in range(LANES):
        rank = (words[lane] ^ -((words[lane] >> 31) & 1)) & (2**31 - 1)  # counted from the nearer end
        values[lane] = float_from(bits_of(ROUNDER) + rank) - ROUNDER + 0.5
        places[lane] = (bits_of(values[lane]) >> 46) - _FIRST_ROW
    for lane in range(0, LANES, 4):
        four_quadratics(_QUANTILES, places, values, lane)
    for lane in range(LANES):
        row[lane] = float_from(bits_of(values[lane]) ^ ((words[lane] >> 31) << 63))
