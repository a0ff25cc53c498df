"""Basis functions and terms on one block of lanes. Both are a few simple rows, and products of earlier rows."""

import math
from typing import NamedTuple

import numpy as np

from trcv.kernels.intrinsics import choose, row_of_floats
from trcv.kernels.jit import LANES, inlined
from trcv.kernels.row_algebra import multiply_rows
from trcv.kernels.vector_math import asinh

_ROOT_HALF = math.sqrt(0.5)


class BasisRows(NamedTuple):
    """Row 0 is constant. Then come the simple rows, any Chebyshev rows, and one row for each pair in ``products``.

    A simple row reads the coordinate ``sources[i]``, where d stands for the payoff. The first ``linear`` of them
    are (x − centre)·scale, and the rest are 1 where x > centre. The Chebyshev rows are T_1(u) to T_degree(u) for each
    coordinate in turn, where u = gain·arsinh((x − centre)·scale) + offset. The state is first held within ``box``.
    """

    size: int
    sources: np.ndarray
    linear: int
    products: np.ndarray  # (count, 2)
    uses_payoff: bool
    centres: np.ndarray  # (steps, simple rows)
    scales: np.ndarray
    box: np.ndarray  # (steps, d, 2)
    degree: int = 0
    squash: np.ndarray = np.empty((0, 0, 4))  # (steps, d, 4): centre, scale, gain and offset
    stops: bool = False  # whether the last coordinate says if a path still runs: see ``blank_stopped``


class TermRows(NamedTuple):
    """One row for each (row of the outcome, degree) in ``simple``, then one for each pair in ``products``."""

    simple: np.ndarray  # (count, 2)
    products: np.ndarray


@inlined
def _fill_products(products: np.ndarray, first: int, rows: np.ndarray) -> None:
    for place in range(products.shape[0]):
        multiply_rows(rows[products[place, 0]], rows[products[place, 1]], rows[first + place])


@inlined
def hold_in_box(box: np.ndarray, state: np.ndarray, held: np.ndarray) -> None:
    for row in range(box.shape[0]):
        low, high = box[row, 0], box[row, 1]
        for lane in range(LANES):
            x = choose(state[row, lane] < low, low, state[row, lane])
            held[row, lane] = choose(x > high, high, x)


@inlined
def fill_basis(basis: BasisRows, step: int, state: np.ndarray, rows: np.ndarray) -> None:
    """``state`` has the payoff as its last row, if the basis uses it."""
    for lane in range(LANES):
        rows[0, lane] = 1.0
    for place in range(basis.sources.shape[0]):
        source, centre = basis.sources[place], basis.centres[step, place]
        if place < basis.linear:
            scale = basis.scales[step, place]
            for lane in range(LANES):
                scaled = (state[source, lane] - centre) * scale
                rows[1 + place, lane] = choose(abs(scaled) < np.inf, scaled, 0.0)  # f need not be defined before T
        else:
            for lane in range(LANES):
                rows[1 + place, lane] = choose(state[source, lane] > centre, 1.0, 0.0)
    first = 1 + basis.sources.shape[0]
    for source in range(basis.squash.shape[1] if basis.degree else 0):
        _fill_chebyshev(basis.squash[step, source], state[source], rows[first : first + basis.degree])
        first += basis.degree
    _fill_products(basis.products, first, rows)


@inlined
def blank_stopped(basis: BasisRows, running: np.ndarray, rows: np.ndarray) -> None:
    """Make every function but the constant and the payoff 0 on a path that has stopped.

    Those two hold its value exactly, and the others are then fitted to the paths that run.
    """
    for row in range(1, basis.size):
        if not (basis.uses_payoff and row == basis.linear):
            for lane in range(LANES):
                rows[row, lane] = choose(running[lane] == 0.0, 0.0, rows[row, lane])


@inlined
def _fill_chebyshev(squash: np.ndarray, x: np.ndarray, rows: np.ndarray) -> None:
    """T_1(u) and up, by T_(k+1) = 2u·T_k − T_(k−1)."""
    centre, scale, gain, offset = squash[0], squash[1], squash[2], squash[3]
    u, last, before = row_of_floats(), row_of_floats(), row_of_floats()
    for lane in range(LANES):
        u[lane] = last[lane] = gain * asinh((x[lane] - centre) * scale) + offset
        before[lane] = 1.0
    for row in range(rows.shape[0]):
        for lane in range(LANES):
            rows[row, lane] = value = last[lane]
            last[lane], before[lane] = 2 * u[lane] * value - before[lane], value


@inlined
def fill_terms(terms: TermRows, outcome: np.ndarray, rows: np.ndarray) -> None:
    for place in range(terms.simple.shape[0]):
        source, squared = terms.simple[place, 0], terms.simple[place, 1] == 2
        for lane in range(LANES):
            y = outcome[source, lane]
            rows[place, lane] = choose(squared, (y * y - 1) * _ROOT_HALF, y)
    _fill_products(terms.products, terms.simple.shape[0], rows)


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
