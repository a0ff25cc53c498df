"""The loops that Python calls. They are the same for every problem, so they are compiled once."""

from typing import NamedTuple

import numpy as np

from trcv.kernels.control_variates import Compiled, Control, Scratch, add_control, basis_at
from trcv.kernels.intrinsics import call_block, row_of_floats
from trcv.kernels.jit import LANES, kernel
from trcv.kernels.rows import BasisRows, load_columns, store_columns
from trcv.kernels.scratch import borrow_rows


@kernel
def walk(
    code: Compiled,
    start: np.ndarray,
    clock: np.ndarray,
    noise: np.ndarray,
    control: Control | None,
    scratch: Scratch,
    states: np.ndarray,
    keep: np.ndarray,
    kept: np.ndarray,
    payoffs: np.ndarray,
    controls: np.ndarray,
) -> None:
    """The loop of every method: the payoff and the control variate of each path, as (blocks, LANES)."""
    for block in range(noise.shape[0]):
        for row in range(start.shape[0]):
            for lane in range(LANES):
                states[0, row, lane] = start[row]
        for lane in range(LANES):
            controls[block, lane] = 0.0
        place = 0
        for step in range(noise.shape[1] + 1):
            state = states[step & 1]
            if place < len(keep) and keep[place] == step:
                store_columns(state, block * LANES, kept[place])
                place += 1
            if step < noise.shape[1]:
                add_control(control, code, step, clock[step], state, noise[block, step], scratch, controls[block])
                call_block(code.step, code.numbers, clock[step], state, noise[block, step], states[1 - (step & 1)])
        final = states[noise.shape[1] & 1]
        call_block(code.payoff, code.numbers, code.numbers, final, final, payoffs[block])


# The loops below take plain arrays with one column a path, for code that works a step at a time.


class Staging(NamedTuple):
    """Rows that one block of columns is copied into, and that its result is copied out of."""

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
    clock: np.ndarray,
    states: np.ndarray,
    noise: np.ndarray,
    staging: Staging,
    out: np.ndarray,
) -> None:
    for first in range(0, states.shape[1], LANES):
        load_columns(states, first, staging.state)
        load_columns(noise, first, staging.outcome)
        call_block(address, numbers, clock, staging.state, staging.outcome, staging.result)
        store_columns(staging.result, first, out)


@kernel
def basis_on_columns(
    code: Compiled, basis: BasisRows, step: int, states: np.ndarray, staging: Staging, out: np.ndarray
) -> None:
    for first in range(0, states.shape[1], LANES):
        load_columns(states, first, staging.state)
        basis_at(code, basis, step, staging.state, staging.held, staging.result)
        store_columns(staging.result, first, out)


@kernel
def control_on_columns(
    code: Compiled,
    control: Control,
    step: int,
    clock: np.ndarray,
    states: np.ndarray,
    noise: np.ndarray,
    scratch: Scratch,
    staging: Staging,
    out: np.ndarray,
) -> None:
    for first in range(0, states.shape[1], LANES):
        load_columns(states, first, staging.state)
        load_columns(noise, first, staging.outcome)
        for lane in range(LANES):
            staging.result[0, lane] = 0.0
        add_control(control, code, step, clock, staging.state, staging.outcome, scratch, staging.result[0])
        store_columns(staging.result, first, out)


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
