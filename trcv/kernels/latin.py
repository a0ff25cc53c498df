"""The points of a Latin hypercube that can grow, as words of 32 bits.

Among the first n = 2^k points, each coordinate has one value in each of n equal strata, and the coordinates are matched
at random (McKay, Beckman and Conover, 1979). A shuffled table would fix n beforehand and take memory in proportion.
Here point number i is computed from i and a coordinate's random keys, in three moves:

1. Shuffle i among the numbers of its own bit length, or within the first block. The first 2^k numbers stay the first.
2. Flip each bit by a hash of the bits below it. Numbers that differed in their lowest k bits still do.
3. Reverse the bits, so that the lowest k name the stratum and the others give the place within it.

The last key is added without carries. That makes each point exactly uniform, however good the hashes are.
"""

import numpy as np

from trcv.kernels.jit import LANES, inlined

LATIN_KEYS = 4  # random words for each coordinate
_LANE_BITS = LANES.bit_length() - 1
_WORD = 2**32 - 1
_ODD = (0x2C1B3C6D, 0x297A2D39)  # a product with an odd number permutes the numbers of any bit length
_EVEN = (0x3D20ADEA, 0x05526C56, 0x53A22864)  # each bit of a product with an even number depends on lower bits alone
_ROUNDS = 4  # of the shuffle. With three, coordinates are measurably more alike than under random permutations.


@inlined
def latin_words(keys: np.ndarray, coordinate: int, block: int, words: np.ndarray) -> None:
    """Fill ``words`` with one coordinate of the points in block number ``block``."""
    doublings = 0
    while block >> doublings:
        doublings += 1
    bits = _LANE_BITS + max(0, doublings - 1)
    mask, half, own = ((1 << bits) - 1) & _WORD, (bits + 1) // 2, keys[coordinate]
    for lane in range(LANES):
        words[lane] = block * LANES + lane
    for turn in range(_ROUNDS):
        key = _hashed(own[0] + doublings * _ROUNDS + turn)
        for lane in range(LANES):
            number = (words[lane] + key & _WORD) * (key >> 16 | 1) & mask
            words[lane] = number ^ number >> half
    leading, offset, factor, shift = block * LANES & ~mask, own[1], np.int64(own[2] | 1), own[3]
    for lane in range(LANES):
        number = (_flipped(leading | words[lane], _EVEN[0]) + offset & _WORD) * factor
        words[lane] = _reversed(_flipped(_flipped(number, _EVEN[1]), _EVEN[2])) ^ shift


@inlined
def _hashed(number: int) -> int:
    number = (number ^ number >> 15) * _ODD[0] & _WORD
    number = (number ^ number >> 12) * _ODD[1] & _WORD
    return number ^ number >> 15


@inlined
def _flipped(number: int, factor: int) -> int:
    return (number ^ (number & _WORD) * factor) & _WORD


@inlined
def _reversed(word: int) -> int:
    word = (word & 0x55555555) << 1 | word >> 1 & 0x55555555
    word = (word & 0x33333333) << 2 | word >> 2 & 0x33333333
    word = (word & 0x0F0F0F0F) << 4 | word >> 4 & 0x0F0F0F0F
    word = (word & 0x00FF00FF) << 8 | word >> 8 & 0x00FF00FF
    return (word & 0xFFFF) << 16 | word >> 16
