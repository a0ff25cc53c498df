"""One step's share of a control variate, Σ_k a_k(x) H_k(y), in the three forms that it can take."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from trcv.kernels.intrinsics import call_block, choose, row_of_floats
from trcv.kernels.jit import LANES, OPTIONS, inlined
from trcv.kernels.row_algebra import combine_by_table, combine_rows
from trcv.kernels.rows import BasisRows, TermRows, blank_stopped, fill_basis, fill_terms, hold_in_box
from trcv.kernels.scratch import borrow_rows


class Compiled(NamedTuple):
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
    table: np.ndarray  # (steps, outcomes, Q padded to TABLE_WIDTH)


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
    """The rows that a control variate is evaluated in."""

    basis: np.ndarray
    terms: np.ndarray
    held: np.ndarray
    moved: np.ndarray
    readings: np.ndarray


def scratch_for(control: Control | None, dimension: int) -> Scratch:
    basis = 0 if control is None else control.basis.size
    terms = len(control.limits) if isinstance(control, TermControl | StencilControl) else 0
    readings = len(control.points) if isinstance(control, StencilControl) else 0
    padded = control.table.shape[2] if isinstance(control, TableControl) else basis
    scratch = Scratch(*borrow_rows("scratch", padded, terms, dimension + 1, dimension, readings))
    scratch.basis[basis:] = 0
    return scratch


@inlined
def basis_at(
    code: Compiled, basis: BasisRows, step: int, state: np.ndarray, held: np.ndarray, rows: np.ndarray
) -> None:
    """ψ(state). ``held`` is room for the state and the payoff."""
    hold_in_box(basis.box[step], state, held)
    if basis.uses_payoff:
        call_block(code.payoff, code.numbers, code.numbers, held, held, held[-1])
    fill_basis(basis, step, held, rows)
    if basis.stops:
        blank_stopped(basis, state[-1], rows)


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
    values, total = scratch.terms, row_of_floats()
    fill_terms(terms, outcome, values)
    for term in range(weights.shape[0]):
        combine_rows(weights[term], rows, total)
        limit = limits[term]
        for lane in range(LANES):
            a = total[lane]
            out[lane] += choose(a > limit, limit, choose(a < -limit, -limit, a)) * values[term, lane]


# The forms of add_control. Numba requires their parameters to match its own exactly, annotations included.


def _add_nothing(
    control: Any, code: Compiled, step: int, clock: Any, state: Any, outcome: Any, scratch: Scratch, out: Any
) -> Any:
    pass


def _add_by_term(
    control: Any, code: Compiled, step: int, clock: Any, state: Any, outcome: Any, scratch: Scratch, out: Any
) -> Any:
    basis_at(code, control.basis, step, state, scratch.held, scratch.basis)
    _add_terms(control.terms, control.coefficients[step], control.limits, scratch.basis, outcome, scratch, out)


def _add_by_table(
    control: Any, code: Compiled, step: int, clock: Any, state: Any, outcome: Any, scratch: Scratch, out: Any
) -> Any:
    rows, numbers, share = scratch.basis, row_of_floats(), row_of_floats()
    basis_at(code, control.basis, step, state, scratch.held, rows)
    combine_rows(control.numbering, outcome, numbers)
    for lane in range(LANES):
        numbers[lane] += control.table.shape[1] / 2
    combine_by_table(control.table[step], numbers, rows, share)
    for lane in range(LANES):
        out[lane] += share[lane]


def _add_by_stencil(
    control: Any, code: Compiled, step: int, clock: Any, state: Any, outcome: Any, scratch: Scratch, out: Any
) -> Any:
    moved, readings = scratch.moved, scratch.readings
    for point in range(control.points.shape[0]):
        call_block(code.step, code.numbers, clock, state, control.points[point], moved)
        if step + 1 == control.values.shape[0]:
            call_block(code.payoff, code.numbers, code.numbers, moved, moved, readings[point])
        else:
            basis_at(code, control.basis, step + 1, moved, scratch.held, scratch.basis)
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
    control: Any, code: Compiled, step: int, clock: Any, state: Any, outcome: Any, scratch: Scratch, out: Any
) -> Any:
    """Add this step's share to ``out``. Each loop that calls this is compiled only for the forms that it meets."""
    return _add_nothing if isinstance(control, types.NoneType) else _FORMS[control.instance_class]


overload(add_control, jit_options=OPTIONS)(add_control)
