"""The loops that Python calls. They are the same for every problem, so they are compiled once."""

from typing import NamedTuple

import numpy as np

from trcv.kernels.coarsening import couple_by_lane
from trcv.kernels.control_variates import Compiled, Control, Scratch, add_control, basis_at
from trcv.kernels.intrinsics import call_block, choose, row_of_floats
from trcv.kernels.jit import LANES, inlined, kernel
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


class Coupling(NamedTuple):
    """What ties the crossings of a coarse path to those of a finer one, wherever along the boundary the path is."""

    noise: np.ndarray  # of the finer path; with no blocks if there is none
    first_uniform: int
    aim: int  # the address of the generated function that gives the aim of ``couple_by_lane``
    rows: np.ndarray  # room for its result


@kernel
def walk_on(
    code: Compiled,
    clock: np.ndarray,
    first: int,
    noise: np.ndarray,
    control: Control | None,
    scratch: Scratch,
    stops: bool,
    coupling: Coupling,
    starts: np.ndarray,
    states: np.ndarray,
    ends: np.ndarray,
    keep: np.ndarray,
    kept: np.ndarray,
    payoffs: np.ndarray,
    controls: np.ndarray,
) -> None:
    """``walk`` from step ``first`` on, with each path from a state of its own: from ``starts`` to ``ends``.

    With ``stops``, the last row says which paths still run. Only those add to the control variate, and a block ends
    with the last of them.
    """
    for block in range(noise.shape[0]):
        _copy_rows(starts[block], states[0])
        for lane in range(LANES):
            controls[block, lane] = 0.0
        place = step = 0
        while True:
            state, running = states[step & 1], not stops
            for lane in range(LANES):
                running |= state[-1, lane] != 0.0
            while place < len(keep) and (keep[place] == step or not running):
                store_columns(state, block * LANES, kept[place])
                place += 1
            if step == noise.shape[1] or not running:
                break
            if len(coupling.noise):
                ratio = coupling.noise.shape[1] // noise.shape[1]
                call_block(coupling.aim, code.numbers, clock[step], state, noise[block, step], coupling.rows)
                fine = coupling.noise[block, step * ratio : (step + 1) * ratio]
                couple_by_lane(fine, noise[block, step], coupling.first_uniform, coupling.rows)
            share = payoffs[block]  # which is free until the end
            for lane in range(LANES):
                share[lane] = 0.0
            add_control(control, code, first + step, clock[step], state, noise[block, step], scratch, share)
            for lane in range(LANES):
                controls[block, lane] += choose(stops & (state[-1, lane] == 0.0), 0.0, share[lane])
            call_block(code.step, code.numbers, clock[step], state, noise[block, step], states[1 - (step & 1)])
            step += 1
        _copy_rows(state, ends[block])
        call_block(code.payoff, code.numbers, code.numbers, state, state, payoffs[block])


@inlined
def _copy_rows(source: np.ndarray, target: np.ndarray) -> None:
    for row in range(source.shape[0]):
        for lane in range(LANES):
            target[row, lane] = source[row, lane]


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
