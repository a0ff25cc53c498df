"""The loops that Python calls. They are the same for every problem, so they are compiled once."""

from typing import NamedTuple

import numpy as np

from trcv.kernels.control_variates import Compiled, Control, Scratch, add_control, basis_at
from trcv.kernels.intrinsics import call_block, row_of_floats
from trcv.kernels.jit import LANES, kernel
from trcv.kernels.rows import BasisRows, TermRows, fill_terms, load_columns, store_columns
from trcv.kernels.scratch import borrow_rows


@kernel
def walk(
    calls: Compiled,
    start: np.ndarray,
    dt: float,
    noise: np.ndarray,
    control: Control | None,
    scratch: Scratch,
    states: np.ndarray,
    payoffs: np.ndarray,
    controls: np.ndarray,
) -> None:
    """The testing loop of every method: the payoff and the control variate of each path, as (blocks, LANES)."""
    for block in range(noise.shape[0]):
        for row in range(start.shape[0]):
            for lane in range(LANES):
                states[0, row, lane] = start[row]
        for step in range(noise.shape[1]):
            state, outcome = states[step & 1], noise[block, step]
            add_control(control, calls, step, dt, state, outcome, scratch, controls[block])
            call_block(calls.step, calls.numbers, step * dt, dt, state, outcome, states[1 - (step & 1)])
        final = states[noise.shape[1] & 1]
        call_block(calls.payoff, calls.numbers, 0.0, 0.0, final, final, payoffs[block])


# The loops below take plain arrays with one column a path, for code that works a step at a time.


class Staging(NamedTuple):
    """Where one block of the columns is copied to, and its result from."""

    state: np.ndarray
    held: np.ndarray  # see basis_at
    outcome: np.ndarray
    result: np.ndarray


def staging_for(dimension: int, rows: int, results: int) -> Staging:
    return Staging(*borrow_rows("blocks", dimension, dimension + 1, rows, results))


@kernel
def call_on_columns(
    address: int,
    numbers: np.ndarray,
    time: float,
    dt: float,
    states: np.ndarray,
    noise: np.ndarray,
    blocks: Staging,
    out: np.ndarray,
) -> None:
    for first in range(0, states.shape[1], LANES):
        load_columns(states, first, blocks.state)
        load_columns(noise, first, blocks.outcome)
        call_block(address, numbers, time, dt, blocks.state, blocks.outcome, blocks.result)
        store_columns(blocks.result, first, out)


@kernel
def basis_on_columns(
    calls: Compiled, basis: BasisRows, step: int, states: np.ndarray, blocks: Staging, out: np.ndarray
) -> None:
    for first in range(0, states.shape[1], LANES):
        load_columns(states, first, blocks.state)
        basis_at(calls, basis, step, blocks.state, blocks.held, blocks.result)
        store_columns(blocks.result, first, out)


@kernel
def terms_on_columns(terms: TermRows, noise: np.ndarray, blocks: Staging, out: np.ndarray) -> None:
    for first in range(0, noise.shape[1], LANES):
        load_columns(noise, first, blocks.outcome)
        fill_terms(terms, blocks.outcome, blocks.result)
        store_columns(blocks.result, first, out)


@kernel
def control_on_columns(
    calls: Compiled,
    control: Control,
    step: int,
    dt: float,
    states: np.ndarray,
    noise: np.ndarray,
    scratch: Scratch,
    blocks: Staging,
    out: np.ndarray,
) -> None:
    for first in range(0, states.shape[1], LANES):
        load_columns(states, first, blocks.state)
        load_columns(noise, first, blocks.outcome)
        for lane in range(LANES):
            blocks.result[0, lane] = 0.0
        add_control(control, calls, step, dt, blocks.state, blocks.outcome, scratch, blocks.result[0])
        store_columns(blocks.result, first, out)


@kernel
def add_by_group(groups: np.ndarray, weights: np.ndarray, rows: np.ndarray, sums: np.ndarray) -> None:
    """sums[groups[i]] += weights[i] · rows[:, i]."""
    for column in range(rows.shape[1]):
        group, weight = groups[column], weights[column]
        for row in range(rows.shape[0]):
            sums[group, row] += weight * rows[row, column]


@kernel
def centred_sums(rows: np.ndarray, out: np.ndarray) -> None:
    """Each row's mean, and its sums of deviations to the powers 2, 3 and 4. A constant row gives exact zeros."""
    count = rows.shape[1]
    firsts, squares, cubes, fourths = row_of_floats(), row_of_floats(), row_of_floats(), row_of_floats()
    for row in range(rows.shape[0]):
        out[0, row] = rows[row, 0]
        for _ in range(2):  # the first pass finds the mean, and the second sums about it
            centre = out[0, row]
            for lane in range(LANES):
                firsts[lane] = squares[lane] = cubes[lane] = fourths[lane] = 0.0
            for first in range(0, count, LANES):
                values = rows[row, first : first + LANES]
                for lane in range(len(values)):
                    deviation = values[lane] - centre
                    square = deviation * deviation
                    firsts[lane] += deviation
                    squares[lane] += square
                    cubes[lane] += square * deviation
                    fourths[lane] += square * square
            a = b = c = d = 0.0
            for lane in range(LANES):
                a, b, c, d = a + firsts[lane], b + squares[lane], c + cubes[lane], d + fourths[lane]
            out[0, row], out[1, row], out[2, row], out[3, row] = centre + a / count, b, c, d
