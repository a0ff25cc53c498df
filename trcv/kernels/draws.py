"""Fill blocks of noise, shaped (blocks, steps, rows, LANES), from pseudo-random, Sobol or Latin hypercube words.

The pseudo-random generator is SFC64, as in NumPy, with one state a lane so that it vectorises.
"""

import math

import numpy as np

from trcv.kernels.intrinsics import choose, row_of_floats, row_of_words
from trcv.kernels.jit import LANES, inlined, kernel
from trcv.kernels.latin import latin_words
from trcv.kernels.normals import fill_normals
from trcv.schemes.layout import NORMAL, THREE_POINT, UNIFORM
from trcv.schemes.outcomes import ROOT3

_LANE_BITS = LANES.bit_length() - 1
_LOW_HALF = 2**32 - 1

# Digits are peeled off a fraction of 60 bits. Eight in base 6 use 21 of them, so their law is off by 1e-12 at most.
_FRACTION_BITS = 60
_DIGITS_PER_WORD = 8


def lane_generators(seeds: np.random.SeedSequence) -> np.ndarray:
    """The states of LANES generators, as (4, LANES)."""
    generators = np.ones((4, LANES), np.uint64)
    generators[:3] = seeds.generate_state(3 * LANES, np.uint64).reshape(3, LANES)
    return generators


@inlined
def _next_words(generators: np.ndarray, words: np.ndarray) -> None:
    for lane in range(LANES):
        a, b, c, count = generators[0, lane], generators[1, lane], generators[2, lane], generators[3, lane]
        word = a + b + count
        generators[0, lane] = b ^ (b >> np.uint64(11))
        generators[1, lane] = c + (c << np.uint64(3))
        generators[2, lane] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
        generators[3, lane] = count + np.uint64(1)
        words[lane] = word


@kernel
def draw_discrete(generators: np.ndarray, noise: np.ndarray, laws: np.ndarray) -> None:
    """A three-point row is 0 or ±√3, with chances 2/3 and 1/6, and a sign is ±1."""
    words = row_of_words()
    left = 0
    for block in range(noise.shape[0]):
        for step in range(noise.shape[1]):
            for row in range(noise.shape[2]):
                if left == 0:
                    _next_words(generators, words)
                    left = _DIGITS_PER_WORD
                left -= 1
                size, below, above = (ROOT3, 1, 4) if laws[row] == THREE_POINT else (1.0, 3, 2)
                for lane in range(LANES):
                    words[lane] = (words[lane] & ((1 << _FRACTION_BITS) - 1)) * 6
                    face = np.int64(np.uint64(words[lane]) >> np.uint64(_FRACTION_BITS))
                    noise[block, step, row, lane] = choose(face < below, -size, choose(face > above, size, 0.0))


@inlined
def _fill_row(words: np.ndarray, law: int, row: np.ndarray) -> None:
    """Normals, uniforms or signs from the low 32 bits of the words."""
    if law == NORMAL:
        fill_normals(words, row)
    elif law == UNIFORM:
        for lane in range(LANES):
            row[lane] = ((words[lane] & _LOW_HALF) + 0.5) / 2**32 - 0.5
    else:
        for lane in range(LANES):
            row[lane] = choose(words[lane] & (1 << 31) != 0, 1.0, -1.0)


@kernel
def draw_gaussian(generators: np.ndarray, noise: np.ndarray, laws: np.ndarray) -> None:
    """Each row by its law, with one word for each number."""
    words = row_of_words()
    for block in range(noise.shape[0]):
        for step in range(noise.shape[1]):
            for row in range(noise.shape[2]):
                _next_words(generators, words)
                _fill_row(words, laws[row], noise[block, step, row])


@kernel
def scramble(directions: np.ndarray, randomness: np.ndarray, scrambled: np.ndarray) -> None:
    """Matoušek's linear scramble, into zeros: each coordinate's digits times a random unit triangular matrix."""
    for coordinate in range(directions.shape[0]):
        for digit in range(32):
            column = (1 << digit) | (randomness[coordinate, digit] & ((1 << digit) - 1))
            for place in range(directions.shape[1]):
                scrambled[coordinate, place] ^= column & -((directions[coordinate, place] >> digit) & 1)


@kernel
def first_sobol_words(directions: np.ndarray, shifts: np.ndarray, words: np.ndarray) -> None:
    """The first LANES points, as (coordinates, LANES). Any later block of points is these XOR one word."""
    for coordinate in range(directions.shape[0]):
        words[coordinate, 0] = shifts[coordinate]
        for place in range(_LANE_BITS):
            for lane in range(1 << place):
                words[coordinate, lane + (1 << place)] = words[coordinate, lane] ^ directions[coordinate, place]


@inlined
def _sobol_words(directions: np.ndarray, first: np.ndarray, coordinate: int, block: int, words: np.ndarray) -> None:
    offset, place = 0, _LANE_BITS
    while block:
        offset ^= directions[coordinate, place] & -(block & 1)
        block >>= 1
        place += 1
    for lane in range(LANES):
        words[lane] = first[coordinate, lane] ^ offset


@kernel
def draw_sobol(
    directions: np.ndarray,
    first: np.ndarray | None,
    first_block: int,
    generators: np.ndarray,
    splits: np.ndarray,
    noise: np.ndarray,
    laws: np.ndarray,
) -> None:
    """Normals by a Brownian bridge, then the other rows. Coordinates beyond ``directions`` are pseudo-random.

    Each row of ``splits`` is (start, middle, end): the increment over steps start to end, which is held at
    ``start``, is split at ``middle`` by one new normal.

    Without ``first``, the points are those of a Latin hypercube, and ``directions`` holds its keys. Numba compiles the
    two cases apart, so neither pays for the other.
    """
    steps, rows = noise.shape[1], noise.shape[2]
    words, fresh = row_of_words(), row_of_floats()
    for block in range(noise.shape[0]):
        coordinate = 0
        for gaussian in (True, False):
            for node in range(steps):
                start, middle, end = splits[node, 0], splits[node, 1], splits[node, 2]
                share = (middle - start) / (end - start)
                spread = math.sqrt(share * (end - middle))
                for row in range(rows):
                    if (laws[row] == NORMAL) != gaussian:
                        continue
                    if coordinate >= directions.shape[0]:
                        _next_words(generators, words)
                    elif first is None:
                        latin_words(directions, coordinate, first_block + block, words)
                    else:
                        _sobol_words(directions, first, coordinate, first_block + block, words)
                    coordinate += 1
                    _fill_row(words, laws[row], fresh)
                    if node == 0 or not gaussian:
                        scale = math.sqrt(steps) if gaussian else 1.0
                        for lane in range(LANES):
                            noise[block, node, row, lane] = scale * fresh[lane]
                    else:
                        for lane in range(LANES):
                            whole = noise[block, start, row, lane]
                            left = share * whole + spread * fresh[lane]
                            noise[block, start, row, lane] = left
                            noise[block, middle, row, lane] = whole - left
