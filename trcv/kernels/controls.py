"""One step's share of a control variate, Σ_k a_k(x) H_k(y), in the three forms that it can take."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from trcv.kernels.intrinsics import call_block, choose
from trcv.kernels.jit import LANES, OPTIONS, inlined
from trcv.kernels.rows import BasisRows, TermRows, combine_rows, fill_basis, fill_terms


class Calls(NamedTuple):
    """The addresses of a problem's generated functions, and the numbers that they read."""

    step: int
    payoff: int
    numbers: np.ndarray


class TermControl(NamedTuple):
    """a_k = coefficients[step, k] · ψ(x), clipped to ±limits[k]."""

    basis: BasisRows
    terms: TermRows
    coefficients: np.ndarray  # (steps, terms, Q)
    limits: np.ndarray


class TableControl(NamedTuple):
    """The sum over the terms is made beforehand for each outcome, so a step costs Q for any number of terms."""

    basis: BasisRows
    numbering: np.ndarray  # see Outcomes.numbering
    table: np.ndarray  # (steps, outcomes, Q)


class StencilControl(NamedTuple):
    """a_k = weights[k] · q(Φ(x, points)), where q = values[step + 1] · ψ, or the payoff after the last step."""

    basis: BasisRows
    terms: TermRows
    values: np.ndarray  # (steps, Q)
    points: np.ndarray  # (points, rows, LANES), the same in every lane
    weights: np.ndarray  # (terms, points)
    limits: np.ndarray


Control = TermControl | TableControl | StencilControl


class Scratch(NamedTuple):
    """Rows to work in."""

    basis: np.ndarray
    terms: np.ndarray
    moved: np.ndarray
    readings: np.ndarray
    total: np.ndarray


def scratch_for(control: Control | None, dimension: int) -> Scratch:
    basis = terms = readings = 0
    if control is not None:
        basis = 1 + len(control.basis.sources) + len(control.basis.products)
    if isinstance(control, TermControl | StencilControl):
        terms = len(control.limits)
    if isinstance(control, StencilControl):
        readings = len(control.points)
    return Scratch(*(aligned((rows, LANES)) for rows in (basis, terms, dimension + 1, readings)), aligned((LANES,)))


def aligned(shape: tuple[int, ...]) -> np.ndarray:
    """Zeros that start on a cache line. NumPy aligns to 16 bytes, which splits every other vector load."""
    size = int(np.prod(shape))
    room = np.zeros(size + 8)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + size].reshape(shape)


@inlined
def basis_at(calls: Calls, basis: BasisRows, step: int, state: np.ndarray, rows: np.ndarray) -> None:
    """ψ(state). The last row of ``state`` is room for the payoff."""
    if basis.uses_payoff:
        call_block(calls.payoff, calls.numbers, 0.0, 0.0, state, state, state[-1])
    fill_basis(basis, step, state, rows)


@inlined
def _add_terms(
    terms: TermRows,
    weights: np.ndarray,
    limits: np.ndarray,
    rows: np.ndarray,
    outcome: np.ndarray,
    scratch: Scratch,
    out: np.ndarray,
) -> None:
    values, total = scratch.terms, scratch.total
    fill_terms(terms, outcome, values)
    for term in range(weights.shape[0]):
        combine_rows(weights[term], rows, total)
        limit = limits[term]
        for lane in range(LANES):
            a = total[lane]
            out[lane] += choose(a > limit, limit, choose(a < -limit, -limit, a)) * values[term, lane]


# The forms of add_control. Numba requires their parameters to match its own exactly, annotations included.


def _add_nothing(
    control: Any, calls: Calls, step: int, dt: float, state: Any, outcome: Any, scratch: Scratch, out: Any
) -> Any:
    pass


def _add_by_term(
    control: Any, calls: Calls, step: int, dt: float, state: Any, outcome: Any, scratch: Scratch, out: Any
) -> Any:
    basis_at(calls, control.basis, step, state, scratch.basis)
    _add_terms(control.terms, control.coefficients[step], control.limits, scratch.basis, outcome, scratch, out)


def _add_by_table(
    control: Any, calls: Calls, step: int, dt: float, state: Any, outcome: Any, scratch: Scratch, out: Any
) -> Any:
    rows, number, table = scratch.basis, scratch.total, control.table[step]
    basis_at(calls, control.basis, step, state, rows)
    combine_rows(control.numbering, outcome, number)
    middle = table.shape[0] / 2
    for lane in range(0, LANES, 4):  # four independent sums hide the latency of each
        first, second = np.uint32(number[lane] + middle), np.uint32(number[lane + 1] + middle)
        third, fourth = np.uint32(number[lane + 2] + middle), np.uint32(number[lane + 3] + middle)
        a = b = c = d = 0.0
        for row in range(rows.shape[0]):
            a += table[first, row] * rows[row, lane]
            b += table[second, row] * rows[row, lane + 1]
            c += table[third, row] * rows[row, lane + 2]
            d += table[fourth, row] * rows[row, lane + 3]
        out[lane] += a
        out[lane + 1] += b
        out[lane + 2] += c
        out[lane + 3] += d


def _add_by_stencil(
    control: Any, calls: Calls, step: int, dt: float, state: Any, outcome: Any, scratch: Scratch, out: Any
) -> Any:
    moved, readings = scratch.moved, scratch.readings
    for point in range(control.points.shape[0]):
        call_block(calls.step, calls.numbers, step * dt, dt, state, control.points[point], moved)
        if step + 1 == control.values.shape[0]:
            call_block(calls.payoff, calls.numbers, 0.0, 0.0, moved, moved, readings[point])
        else:
            basis_at(calls, control.basis, step + 1, moved, scratch.basis)
            combine_rows(control.values[step + 1], scratch.basis, readings[point])
    # Differences from the first point are exactly 0 for a constant. A point outside a formula's domain counts
    # as no difference: the path itself never goes there, and any coefficient keeps the estimate unbiased.
    for point in range(readings.shape[0] - 1, -1, -1):
        for lane in range(LANES):
            difference = readings[point, lane] - readings[0, lane]
            readings[point, lane] = choose(abs(difference) < np.inf, difference, 0.0)
    _add_terms(control.terms, control.weights, control.limits, readings, outcome, scratch, out)


_FORMS = {TermControl: _add_by_term, TableControl: _add_by_table, StencilControl: _add_by_stencil}


def add_control(
    control: Any, calls: Calls, step: int, dt: float, state: Any, outcome: Any, scratch: Scratch, out: Any
) -> Any:
    """Add this step's share to ``out``. Each loop that calls this is compiled only for the forms that it meets."""
    return _add_nothing if isinstance(control, types.NoneType) else _FORMS[control.instance_class]


overload(add_control, jit_options=OPTIONS)(add_control)
