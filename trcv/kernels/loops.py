"""The loops that Python calls. They are the same for every problem, so they are compiled once."""

import numpy as np

from trcv.kernels.controls import Calls, Control, Scratch, add_control, basis_at
from trcv.kernels.intrinsics import call_block
from trcv.kernels.jit import LANES, kernel
from trcv.kernels.rows import BasisRows, TermRows, fill_terms, load_columns, store_columns


@kernel
def walk(
    calls: Calls,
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


@kernel
def call_on_columns(
    address: int, numbers: np.ndarray, time: float, dt: float, states: np.ndarray, noise: np.ndarray, out: np.ndarray
) -> None:
    state, outcome = np.zeros((states.shape[0], LANES)), np.zeros((noise.shape[0], LANES))
    result = np.zeros((out.shape[0], LANES))
    for first in range(0, states.shape[1], LANES):
        load_columns(states, first, state)
        load_columns(noise, first, outcome)
        call_block(address, numbers, time, dt, state, outcome, result)
        store_columns(result, first, out)


@kernel
def basis_on_columns(calls: Calls, basis: BasisRows, step: int, states: np.ndarray, out: np.ndarray) -> None:
    state, rows = np.zeros((states.shape[0] + 1, LANES)), np.zeros((out.shape[0], LANES))
    for first in range(0, states.shape[1], LANES):
        load_columns(states, first, state)
        basis_at(calls, basis, step, state, rows)
        store_columns(rows, first, out)


@kernel
def terms_on_columns(terms: TermRows, noise: np.ndarray, out: np.ndarray) -> None:
    outcome, rows = np.zeros((noise.shape[0], LANES)), np.zeros((out.shape[0], LANES))
    for first in range(0, noise.shape[1], LANES):
        load_columns(noise, first, outcome)
        fill_terms(terms, outcome, rows)
        store_columns(rows, first, out)


@kernel
def control_on_columns(
    calls: Calls,
    control: Control,
    step: int,
    dt: float,
    states: np.ndarray,
    noise: np.ndarray,
    scratch: Scratch,
    out: np.ndarray,
) -> None:
    state, outcome = np.zeros((states.shape[0] + 1, LANES)), np.zeros((noise.shape[0], LANES))
    for first in range(0, states.shape[1], LANES):
        load_columns(states, first, state)
        load_columns(noise, first, outcome)
        share = np.zeros((1, LANES))
        add_control(control, calls, step, dt, state, outcome, scratch, share[0])
        store_columns(share, first, out)


@kernel
def add_by_group(groups: np.ndarray, weights: np.ndarray, rows: np.ndarray, sums: np.ndarray) -> None:
    """sums[groups[i]] += weights[i] · rows[:, i]."""
    for column in range(rows.shape[1]):
        group, weight = groups[column], weights[column]
        for row in range(rows.shape[0]):
            sums[group, row] += weight * rows[row, column]


@kernel
def centred_sums(rows: np.ndarray) -> np.ndarray:
    """Each row's mean, and its sums of deviations to the powers 2, 3 and 4. A constant row gives exact zeros."""
    count = rows.shape[1]
    result, sums = np.zeros((4, rows.shape[0])), np.empty((4, LANES))
    for row in range(rows.shape[0]):
        centre = rows[row, 0]
        for _ in range(2):  # the first pass finds the mean, and the second sums about it
            for power in range(4):
                result[power, row] = 0.0
                for lane in range(LANES):
                    sums[power, lane] = 0.0
            for first in range(0, count, LANES):
                values = rows[row, first:]
                for lane in range(min(LANES, count - first)):
                    deviation = values[lane] - centre
                    square = deviation * deviation
                    sums[0, lane] += deviation
                    sums[1, lane] += square
                    sums[2, lane] += square * deviation
                    sums[3, lane] += square * square
            for lane in range(LANES):
                for power in range(4):
                    result[power, row] += sums[power, lane]
            centre += result[0, row] / count
        result[0, row] = centre
    return result
