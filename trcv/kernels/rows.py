"""Basis functions and terms on one block of lanes. Both are a few simple rows, and products of earlier rows."""

import math
from typing import NamedTuple

import numpy as np

from trcv.kernels.intrinsics import choose
from trcv.kernels.jit import LANES, inlined

_ROOT_HALF = math.sqrt(0.5)


class BasisRows(NamedTuple):
    """Row 0 is constant. Then come the simple rows, then one row for each pair in ``products``.

    A simple row reads the coordinate ``sources[i]``, where d stands for the payoff. The first ``linear`` of them
    are (x − centre)·scale, and the rest are 1 where x > centre.
    """

    sources: np.ndarray
    linear: int
    products: np.ndarray  # (count, 2)
    uses_payoff: bool
    centres: np.ndarray  # (steps, simple rows)
    scales: np.ndarray


class TermRows(NamedTuple):
    """One row for each (row of the outcome, degree) in ``simple``, then one for each pair in ``products``."""

    simple: np.ndarray  # (count, 2)
    products: np.ndarray


@inlined
def _multiply_rows(products: np.ndarray, first: int, rows: np.ndarray) -> None:
    for place in range(products.shape[0]):
        left, right = products[place, 0], products[place, 1]
        for lane in range(LANES):
            rows[first + place, lane] = rows[left, lane] * rows[right, lane]


@inlined
def fill_basis(basis: BasisRows, step: int, state: np.ndarray, rows: np.ndarray) -> None:
    """``state`` has the payoff as its last row, if the basis uses it."""
    for lane in range(LANES):
        rows[0, lane] = 1.0
    for place in range(basis.sources.shape[0]):
        source, centre, scale = basis.sources[place], basis.centres[step, place], basis.scales[step, place]
        if place < basis.linear:
            for lane in range(LANES):
                rows[1 + place, lane] = (state[source, lane] - centre) * scale
        else:
            for lane in range(LANES):
                rows[1 + place, lane] = choose(state[source, lane] > centre, 1.0, 0.0)
    _multiply_rows(basis.products, 1 + basis.sources.shape[0], rows)


@inlined
def fill_terms(terms: TermRows, outcome: np.ndarray, rows: np.ndarray) -> None:
    for place in range(terms.simple.shape[0]):
        source, squared = terms.simple[place, 0], terms.simple[place, 1] == 2
        for lane in range(LANES):
            y = outcome[source, lane]
            rows[place, lane] = choose(squared, (y * y - 1) * _ROOT_HALF, y)
    _multiply_rows(terms.products, terms.simple.shape[0], rows)


@inlined
def combine_rows(weights: np.ndarray, rows: np.ndarray, total: np.ndarray) -> None:
    """total = weights · rows. Four rows a pass keep the sum in registers."""
    count = weights.shape[0]
    for lane in range(LANES):
        total[lane] = 0.0
    for row in range(0, count - 3, 4):
        a, b, c, d = weights[row], weights[row + 1], weights[row + 2], weights[row + 3]
        for lane in range(LANES):
            total[lane] = (
                total[lane]
                + a * rows[row, lane]
                + b * rows[row + 1, lane]
                + c * rows[row + 2, lane]
                + d * rows[row + 3, lane]
            )
    for row in range(count - count % 4, count):
        a = weights[row]
        for lane in range(LANES):
            total[lane] += a * rows[row, lane]


@inlined
def load_columns(columns: np.ndarray, first: int, block: np.ndarray) -> None:
    """Copy LANES columns into a block. Lanes past the last column keep what they held."""
    for row in range(columns.shape[0]):
        source = columns[row, first:]
        for lane in range(min(LANES, len(source))):
            block[row, lane] = source[lane]


@inlined
def store_columns(block: np.ndarray, first: int, columns: np.ndarray) -> None:
    for row in range(columns.shape[0]):
        target = columns[row, first:]
        for lane in range(min(LANES, len(target))):
            target[lane] = block[row, lane]
