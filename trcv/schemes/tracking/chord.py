"""The highest value of a formula on the way from one end of a step to the other, with the step's noise left aside.

A formula that is linear along the way is highest at an end. Any other can peak in between: at a kink, as the margin of
a band does, or at a smooth top, as that of a disc does. Grids that all step over such a peak would agree on missing it.

Where the planner chooses the sizes, more is read from the formulas. A run with all its sizes given does without this,
and so keeps its seeded values.

- A formula with a kink that can be a peak, such as ``abs(x - a) < w``, is also read where the kink lies on the chord.
- One that is curved, in the states or in time, is also read at the chord's middle, and at the vertex of the parabola
  through the three values. The bridge is lifted to the highest reading.
- The chord of a state without noise bends as its drift does.
- For a constant less some squares, the bridge is that of the root of the squares, which is a distance.

Only points of the chord are read, so a path without noise is never given a crossing that its chord lacks.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import sympy

from trcv.formulas.rewriting import slope, substituted
from trcv.formulas.special import JUMPS, Positive, Select
from trcv.problems.regularity import is_smooth
from trcv.schemes.step import STEP_SIZE
from trcv.schemes.tracking.base import Ends
from trcv.schemes.tracking.ranges import RISING

_KINKS = (sympy.Abs, sympy.Min, sympy.Max)
_ROUNDS = 2  # of the search for the kink of a curved formula; the first finds that of a quadratic exactly


def is_linear_between_kinks(formula: sympy.Expr, variables: Sequence[sympy.Symbol]) -> bool:
    slopes = sympy.Tuple(*(slope(formula, x) for x in variables))
    return not slopes.xreplace({jump: sympy.Dummy() for jump in slopes.atoms(*JUMPS)}).has(*variables)


def _rises_with(formula: sympy.Expr, part: sympy.Expr) -> bool:
    """Whether a formula is known to rise with one of its arguments."""
    if formula.is_Mul:
        return all(factor == part or factor.is_positive for factor in formula.args)
    if formula.is_Pow:
        return bool(formula.exp.is_positive)
    return not isinstance(formula, sympy.Abs)


class Chord:
    """The way through one step, by the share of the step that has passed.

    A state with noise takes the straight line, which is its mean given the ends. One without noise takes the parabola
    that bends as its drift does. The formula is read at points of the way, so a peak is never overstated.
    """

    def __init__(self, ends: Ends, moving: Sequence[sympy.Expr]) -> None:
        self._ends, self._still_moving, self._symbols = ends, moving, ends.symbols
        self._states, self._let = ends.symbols.dynamics.states, ends.symbols.let
        self._variables = (*self._states, ends.symbols.time)

    def peak(self, formula: sympy.Expr) -> sympy.Expr | None:
        """The highest of the formula's values where it may turn, or None if it is always highest at an end."""
        kinks = (kink for kink in sympy.ordered(formula.atoms(*_KINKS)) if kink.has(*self._states))
        shares = [self._root(kink) for kink in kinks]
        for curve in self._curves(formula):
            shares += [sympy.S.Half, self._vertex(curve)]
        if not shares:
            return None
        start = self._ends.before(formula)
        readings = (self._ends.finite_or(self._read(formula, share), start) for share in shares)
        return self._let(sympy.Max(*readings, evaluate=False))

    @cached_property
    def _bending(self) -> list[sympy.Symbol]:
        """The states without noise whose drift changes smoothly."""
        dynamics = self._symbols.dynamics
        return [
            x
            for x, drift, row in zip(self._states, dynamics.drift, dynamics.diffusion, strict=True)
            if not any(row) and drift.has(*self._variables) and is_smooth(drift, dynamics)
        ]

    def _read(self, formula: sympy.Expr, share: sympy.Expr, straight: bool = False) -> sympy.Expr:
        ends = self._ends
        point = {self._symbols.time: self._let(ends.early + share * self._let(ends.late - ends.early))}
        for i, x in ((i, x) for i, x in enumerate(self._states) if formula.has(x)):
            moved = x + share * self._let(ends.free(x) - x)
            if x in self._bending and not straight:
                drift = self._symbols.dynamics.drift[i]
                first, second = (self._read(drift, sympy.Rational(k, 4), straight=True) for k in (1, 3))
                bend = ends.finite_or(self._still_moving[i] * STEP_SIZE * (first - second), sympy.S.Zero)
                moved += share * (1 - share) * bend
            point[x] = self._let(self._symbols.clamped(i, self._let(moved)))
        return self._let(substituted(formula, point))

    def _curves(self, formula: sympy.Expr, rises: bool = True) -> Iterator[sympy.Expr]:
        """The curved parts at whose turns the formula may peak. That of exp(−x²) is x², which a parabola fits.

        ``rises`` says whether the whole is known to rise with this part. A bowl, such as x² + y², then has no peak.
        """
        inner = [part for part in sympy.ordered(formula.args) if part.has(*self._variables)]
        keeps_order = formula.is_Add or formula.is_Mul or formula.func in RISING
        if formula.is_Pow:
            keeps_order = formula.exp.is_number and not formula.exp.is_even
        if isinstance(formula, _KINKS) or (keeps_order and len(inner) == 1):
            for part in inner:
                yield from self._curves(part, rises and _rises_with(formula, part))
        elif self._is_curved(formula) and not (rises and self._is_bowl(formula)):
            yield formula

    def _is_bowl(self, formula: sympy.Expr) -> bool:
        """Whether a formula is a sum of squares of things that are linear along the way, each with a weight above 0."""
        terms = (term.as_coeff_Mul() for term in sympy.Add.make_args(formula) if term.has(*self._variables))
        return all(
            weight > 0 and square.is_Pow and square.exp == 2 and not self._is_curved(square.base)
            for weight, square in terms
        )

    def _is_curved(self, formula: sympy.Expr) -> bool:
        read = [x for x in self._variables if formula.has(x)]
        if not is_linear_between_kinks(formula, read):
            return True
        # Next to noise, the bend of a state is of a higher order.
        rows = (row for x, row in zip(self._states, self._symbols.dynamics.diffusion, strict=True) if x in read)
        return formula.has(*self._bending) and not any(map(any, rows))

    def _vertex(self, curve: sympy.Expr) -> sympy.Expr:
        """The share at which the parabola through a formula's values at the ends and at the middle turns."""
        start, middle, end = self._ends.before(curve), self._read(curve, sympy.S.Half), self._ends.free(curve)
        return self._within_step(sympy.S.Half + self._over(start - end, 4 * (start - 2 * middle + end)))

    def _root(self, kink: sympy.Expr) -> sympy.Expr:
        """The share at which a kink passes from its branch at the start of the step to its branch at the end."""
        switch = kink.args[0]
        if not isinstance(kink, sympy.Abs):
            switch = self._branch(kink, at_end=False) - self._branch(kink, at_end=True)
        let, start, end = self._let, self._ends.before(switch), self._ends.free(switch)
        if not any(map(self._is_curved, kink.args)):
            return self._within_step(self._over(start, start - end))
        share = sympy.S.Half
        for _ in range(_ROUNDS):  # the first root of the parabola through the ends and the last guess
            bend = self._over(start + share * (end - start) - self._read(switch, share), share * (1 - share))
            rise = let(end - start - bend)
            root = sympy.sign(start, evaluate=False) * sympy.sqrt(let(rise**2 - 4 * bend * start))
            share = self._within_step(self._over(2 * start, root - rise))
        return share

    def _branch(self, kink: sympy.Expr, at_end: bool) -> sympy.Expr:
        """The argument of a min or a max that gives it its value at one end of the step, as a formula."""
        read, sign = self._ends.free if at_end else self._ends.before, 1 if isinstance(kink, sympy.Max) else -1
        chosen, *others = sympy.ordered(kink.args)
        for other in others:
            chosen = Select(self._let(Positive(sign * (read(other) - read(chosen)))), other, chosen)
        return chosen

    def _over(self, numerator: sympy.Expr, denominator: sympy.Expr) -> sympy.Expr:
        if denominator == 0:
            return sympy.S.Zero
        return self._ends.finite_or(self._let(numerator) / self._let(denominator), sympy.S.Zero)

    def _within_step(self, share: sympy.Expr) -> sympy.Expr:
        return self._let(sympy.Min(sympy.Max(self._let(share), 0, evaluate=False), 1, evaluate=False))
