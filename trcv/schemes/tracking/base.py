"""What a tracker is, and the two ends of the step from which it is updated."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from trcv.formulas.rewriting import substituted
from trcv.formulas.special import Select
from trcv.schemes.step import STEP_END, STEP_SIZE, Guarded, StepSymbols

_INSIDE = sympy.Rational(1, 10**7)  # of a step: a formula that jumps at either end is read on the step's own side
_HUGE = sympy.Integer(10**300)


@dataclass(frozen=True)
class Tracker:
    """One more state: its symbol, its value at time 0, and its value after a step."""

    stored: sympy.Symbol
    start: sympy.Expr
    next: sympy.Expr


class Ends:
    """Formulas of the state, at the two ends of a step.

    ``free`` is where the step would end without walls, and ``after`` where it does end. Both are within the bounds.
    """

    def __init__(self, symbols: StepSymbols, free: Sequence[sympy.Expr], after: Sequence[sympy.Expr]) -> None:
        self.symbols = symbols
        self._free, self._after = (
            {x: symbols.let(symbols.clamped(i, state[i])) for i, x in enumerate(symbols.dynamics.states)}
            for state in (free, after)
        )
        self.early, self.middle, self.late = (
            symbols.let(STEP_END - share * STEP_SIZE) for share in (1 - _INSIDE, sympy.S.Half, _INSIDE)
        )

    def before(self, formula: sympy.Expr, time: sympy.Expr | None = None) -> sympy.Expr:
        return self.symbols.let(substituted(formula, {self.symbols.time: time or self.early}))

    def after(self, formula: sympy.Expr, time: sympy.Expr | None = None) -> sympy.Expr:
        return self.symbols.let(substituted(formula, self._after | {self.symbols.time: time or self.late}))

    def free(self, formula: sympy.Expr) -> sympy.Expr:
        return self.symbols.let(substituted(formula, self._free | {self.symbols.time: self.late}))

    def finite_or(self, value: sympy.Expr, otherwise: sympy.Expr) -> sympy.Expr:
        """``value`` where it is finite, and ``otherwise`` where it is infinite or not defined."""
        if value.is_Rational:
            return value
        value = self.symbols.let(value)
        # Guarded is the one function that does not pass a NaN on: it gives 1 for it here.
        return self.symbols.let(Select(Guarded(1, sympy.Abs(value, evaluate=False) - _HUGE), otherwise, value))
