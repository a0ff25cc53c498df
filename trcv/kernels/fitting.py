"""The sums that a control variate is fitted from. A block's basis is used at once, while it is in the fastest cache."""

from typing import NamedTuple

import numpy as np

from trcv.kernels.control_variates import Compiled, basis_at
from trcv.kernels.intrinsics import call_block, choose, row_of_floats
from trcv.kernels.jit import LANES, inlined, kernel
from trcv.kernels.row_algebra import TILE, add_tile, combine_rows
from trcv.kernels.rows import BasisRows, TermRows, fill_terms, load_columns, store_columns
from trcv.kernels.scratch import borrow_rows

_PADDING = max(TILE) - 1
_STEEPNESS = 1e4  # an outcome as rare as the corners of five motions hardly counts, and one of a single motion does
_LARGEST_RESPONSE = 1e150  # beyond it, the sums would overflow


def padded(count: int) -> int:
    """Rows and columns are summed in whole tiles, so there is room beyond the last. What it holds means nothing."""
    return count + _PADDING


class Rows(NamedTuple):
    """The rows that one block of training paths is worked in."""

    state: np.ndarray
    moved: np.ndarray
    held: np.ndarray  # see basis_at
    noise: np.ndarray
    basis: np.ndarray
    terms: np.ndarray


def rows_for(dimension: int, noise: int, functions: int, terms: int) -> Rows:
    return Rows(*borrow_rows("fitting", dimension, dimension, dimension + 1, noise, padded(functions), padded(terms)))


@inlined
def _add_products(left: np.ndarray, rows: int, right: np.ndarray, columns: int, sums: np.ndarray, lower: bool) -> None:
    """sums[i, j] += Σ left[i] · right[j] over the lanes. With ``lower``, only j ≤ i is sure to be summed."""
    for i in range(0, rows, TILE[0]):
        for j in range(0, min(columns, i + TILE[0]) if lower else columns, TILE[1]):
            add_tile(left[i], right[j], sums[i, j:], sums[i + 1, j:], sums[i + 2, j:])


@inlined
def _blank_from(lane: int, rows: np.ndarray) -> None:
    """The last block of a sample may be short of paths."""
    for row in range(rows.shape[0] if lane < LANES else 0):
        for each in range(lane, LANES):
            rows[row, each] = 0.0


@kernel
def regression_sums(
    code: Compiled,
    basis: BasisRows,
    terms: TermRows,
    numbering: np.ndarray,
    step: int,
    states: np.ndarray,
    noise: np.ndarray,
    responses: np.ndarray,
    rows: Rows,
    gram: np.ndarray,
    cross: np.ndarray,
) -> None:
    """Add ψψᵀ to ``gram``, and response·H_k·ψ to ``cross``; with a ``numbering``, response·ψ to its outcome's."""
    size, count = basis.size, len(terms.simple) + len(terms.products)
    weights, numbers = row_of_floats(), row_of_floats()
    for block in range(noise.shape[0]):
        first = block * LANES
        lanes = min(LANES, len(responses) - first)
        load_columns(states, first, rows.state)
        basis_at(code, basis, step, rows.state, rows.held, rows.basis)
        _blank_from(lanes, rows.basis)
        _add_products(rows.basis, size, rows.basis, size, gram, True)
        for lane in range(LANES):
            weights[lane] = responses[first + min(lane, lanes - 1)]
        if len(numbering):
            combine_rows(numbering, noise[block, step], numbers)
            for lane in range(lanes):
                sums = cross[int(numbers[lane] + (cross.shape[0] - _PADDING) / 2)]
                for row in range(size):
                    sums[row] += weights[lane] * rows.basis[row, lane]
        else:
            fill_terms(terms, noise[block, step], rows.terms)
            for term in range(count):
                for lane in range(LANES):
                    rows.terms[term, lane] *= weights[lane]
            _add_products(rows.terms, count, rows.basis, size, cross, False)


@kernel
def stratified_sums(
    code: Compiled,
    basis: BasisRows,
    step: int,
    clock: np.ndarray,
    states: np.ndarray,
    firsts: np.ndarray,
    members: int,
    outcomes: np.ndarray,
    value: np.ndarray,
    is_last: bool,
    rows: Rows,
    sums: np.ndarray,
) -> None:
    """For each group, the products of (ψ(x), q(Φ(x, y))) over ``members`` states from its first on, wrapping round.

    q is ``value`` · ψ, or after the last step the payoff less ``value[0]``. A step that fails makes the sums NaN.
    """
    size, response = basis.size, row_of_floats()
    for group in range(len(firsts)):
        for row in range(outcomes.shape[0]):
            for lane in range(LANES):
                rows.noise[row, lane] = outcomes[row, group]
        done = 0
        while done < members:
            first = (firsts[group] + done) % states.shape[1]
            lanes = min(LANES, members - done, states.shape[1] - first)
            load_columns(states, first, rows.state)
            call_block(code.step, code.numbers, clock, rows.state, rows.noise, rows.moved)
            if is_last:
                call_block(code.payoff, code.numbers, clock, rows.moved, rows.moved, response)
            else:
                basis_at(code, basis, step + 1, rows.moved, rows.held, rows.basis)
                combine_rows(value, rows.basis, response)
            for row in range(rows.moved.shape[0]):
                for lane in range(LANES):
                    response[lane] += 0.0 * rows.moved[row, lane]
            basis_at(code, basis, step, rows.state, rows.held, rows.basis)
            for lane in range(LANES):
                rows.basis[size, lane] = response[lane] - choose(is_last, value[0], 0.0)
            _blank_from(lanes, rows.basis)
            _add_products(rows.basis, size + 1, rows.basis, size + 1, sums[group], True)
            done += lanes


@kernel
def outcome_rows(
    code: Compiled,
    basis: BasisRows,
    step: int,
    clock: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
    outcomes: np.ndarray,
    chances: np.ndarray,
    value: np.ndarray,
    is_last: bool,
    rows: Rows,
    out: np.ndarray,
) -> None:
    """Fill ``out`` with ψ(x), and below it q(Φ(x, y)) for each outcome, all times the weight of the state x.

    q is as in ``stratified_sums``. Outside its box the basis is flat, which would put a kink into the fit. So a state's
    weight falls steeply with its chance of stepping out of the box, and is 0 if it lies outside or a step fails.
    """
    size, block, weight, leaving = basis.size, rows.terms, row_of_floats(), row_of_floats()
    for first in range(0, states.shape[1], LANES):
        load_columns(states, first, rows.state)
        for lane in range(min(LANES, states.shape[1] - first)):
            weight[lane], leaving[lane] = weights[first + lane], 0.0
        for outcome in range(outcomes.shape[1]):
            response = block[size + outcome]
            for row in range(outcomes.shape[0]):
                for lane in range(LANES):
                    rows.noise[row, lane] = outcomes[row, outcome]
            call_block(code.step, code.numbers, clock, rows.state, rows.noise, rows.moved)
            if is_last:
                call_block(code.payoff, code.numbers, clock, rows.moved, rows.moved, response)
            else:
                basis_at(code, basis, step + 1, rows.moved, rows.held, rows.basis)
                combine_rows(value, rows.basis, response)
                _add_if_held(rows.moved, rows.held, chances[outcome], leaving)
            for lane in range(LANES):
                response[lane] -= choose(is_last, value[0], 0.0)
                weight[lane] = choose(abs(response[lane]) < _LARGEST_RESPONSE, weight[lane], 0.0)
        basis_at(code, basis, step, rows.state, rows.held, block)
        _add_if_held(rows.state, rows.held, np.inf, leaving)
        for lane in range(LANES):
            weight[lane] /= 1 + _STEEPNESS * leaving[lane]
        for row in range(out.shape[0]):
            for lane in range(LANES):
                block[row, lane] = choose(weight[lane] > 0, weight[lane] * block[row, lane], 0.0)
        store_columns(block, first, out)


@inlined
def _add_if_held(state: np.ndarray, held: np.ndarray, amount: float, total: np.ndarray) -> None:
    for row in range(state.shape[0]):
        for lane in range(LANES):
            total[lane] += choose(state[row, lane] - held[row, lane] == 0, 0.0, amount)


def symmetric(lower: np.ndarray, size: int) -> np.ndarray:
    """The matrices, on the last two axes, whose lower triangles were summed."""
    triangle = np.tril(lower[..., :size, :size])
    return triangle + np.tril(triangle, -1).swapaxes(-1, -2)
