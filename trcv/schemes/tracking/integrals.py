"""``integral`` and ``average`` over continuous time."""

import sympy

from trcv.problems.observables import PathFunction
from trcv.schemes.step import STEP_SIZE
from trcv.schemes.tracking.base import Ends, Tracker


def integral(function: PathFunction, ends: Ends) -> Tracker:
    """By the trapezoidal rule, which keeps weak order 2 and needs no derivative of the integrand."""
    width = STEP_SIZE / ends.symbols.dynamics.horizon if function.kind == "average" else STEP_SIZE
    heights = ends.before(function.formula, ends.middle) + ends.after(function.formula, ends.middle)
    return Tracker(function.symbol, sympy.S.Zero, function.symbol + width / 2 * ends.symbols.let(heights))
