"""What a formula of the state does between the ends of a step, taken as a Brownian bridge with a frozen variance.

Reading only the ends would leave a bias of order √Δ. The bridge restores order 1 (Gobet 2000).
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property

import sympy

from trcv.formulas.rewriting import slope
from trcv.formulas.special import Positive, Select
from trcv.problems.regularity import is_proportional
from trcv.schemes.step import STEP_SIZE
from trcv.schemes.tracking.base import Ends

_TINY = sympy.Rational(1, 10**300)


def at_least(formula: sympy.Expr, floor: sympy.Expr | int) -> sympy.Expr:
    return sympy.Max(formula, floor, evaluate=False)


def smooth_pieces(formula: sympy.Expr, states: Sequence[sympy.Symbol]) -> Iterator[tuple[sympy.Expr, list[sympy.Expr]]]:
    """Pieces whose largest is the formula, as x and −x are for |x|, each with the caps that it stays under.

    Each needs a bridge of its own. A cap reads no state: it is the 2 in min(x, 2), or t − 0.5 in the margin of
    "x > 1 and t > 0.5".
    """
    rest, moving = formula.as_independent(*states, as_Add=True)
    factor, inner = moving.as_coeff_Mul()
    timed = [part for part in inner.args if not part.has(*states)]
    if isinstance(inner, sympy.Abs) and factor > 0:
        parts = [inner.args[0], -inner.args[0]]
    elif isinstance(inner, sympy.Max if factor > 0 else sympy.Min):
        parts = list(sympy.ordered(inner.args))
    elif isinstance(inner, sympy.Min | sympy.Max) and len(timed) == len(inner.args) - 1:
        (part,) = set(inner.args) - set(timed)
        caps = [rest + factor * limit for limit in sympy.ordered(timed)]
        yield from ((piece, caps + more) for piece, more in smooth_pieces(rest + factor * part, states))
        return
    else:
        yield formula, []
        return
    for part in parts:
        yield from smooth_pieces(rest + factor * part, states)


class Bridges:
    """The bridges of one step. Those that watch the same noise share a uniform number, so that they agree."""

    def __init__(self, ends: Ends, moving: Sequence[sympy.Expr]) -> None:
        self.ends, self.moving = ends, moving  # 0 for a state that has been absorbed, and else 1
        self.uniforms: dict[Hashable, sympy.Symbol] = {}  # each on (−½, ½)
        self.first_sampled: Bridge | None = None
        self.midpoints = sympy.symbols(f"midpoint:{ends.symbols.outcomes.motions}", real=True)
        self.in_use = False


class Bridge:
    """The bridge of one smooth formula g. Where g is linear in a state that multiplies its own noise, as a price
    does, it is a bridge of that state's logarithm, which is exact for Black-Scholes.
    """

    def __init__(self, bridges: Bridges, formula: sympy.Expr) -> None:
        self._bridges, self._ends, self._formula = bridges, bridges.ends, formula
        symbols = bridges.ends.symbols
        dynamics, self._let = symbols.dynamics, symbols.let
        self._slopes = {i: slope(formula, x) for i, x in enumerate(dynamics.states) if formula.has(x)}
        # The one state in which g is linear, if there is one.
        self.state = next(iter(self._slopes)) if len(self._slopes) == 1 else None
        if self.state is not None and self._slopes[self.state].has(*dynamics.states):
            self.state = None
        self._in_logarithms = self.state is not None and is_proportional(dynamics, self.state, with_drift=False)
        rows = [(self._slopes[i] * bridges.moving[i], dynamics.diffusion[i]) for i in self._slopes]
        if self.state is not None and self._in_logarithms:
            x = dynamics.states[self.state]
            rising = sympy.sign(self._slopes[self.state] * x, evaluate=False) * bridges.moving[self.state]
            rows = [(rising, tuple(entry / x for entry in dynamics.diffusion[self.state]))]
        motions = range(symbols.outcomes.motions)
        correlated = sympy.Matrix([[sympy.Add(*(weight * row[a] for weight, row in rows)) for a in motions]])
        # How far each independent increment moves the bridge toward larger g, in a unit of time.
        self.loadings = list(correlated * symbols.cholesky)
        self._scaled = [self._ends.before(entry * sympy.sqrt(STEP_SIZE), self._ends.middle) for entry in self.loadings]
        self._variance = self._let(sympy.Add(*(entry**2 for entry in self._scaled)))
        self.is_noisy = any(entry != 0 for entry in self.loadings)
        bridges.in_use |= self.is_noisy

    @cached_property
    def side(self) -> sympy.Expr:
        """1 or −1. A maximum and a minimum of one noise read their shared uniform from opposite ends."""
        if len(self.loadings) == 1:
            return sympy.sign(self.loadings[0], evaluate=False)
        if len(self._slopes) == 1:
            return sympy.sign(*self._slopes.values(), evaluate=False)
        return sympy.Integer(-1 if self._moving_part.could_extract_minus_sign() else 1)

    @property
    def _moving_part(self) -> sympy.Expr:
        return self._formula.as_independent(*self._ends.symbols.dynamics.states, as_Add=True)[1].primitive()[1]

    @cached_property
    def _uniform(self) -> sympy.Expr:
        bridges, key = self._bridges, frozenset(self._slopes if len(self.loadings) > 1 else ())
        key = self._moving_part * self.side if len(key) > 1 else key
        row = bridges.uniforms.setdefault(key, sympy.Symbol(f"uniform{len(bridges.uniforms)}", real=True))
        bridges.first_sampled = bridges.first_sampled or self
        return self._let(sympy.S.Half + self._ends.before(self.side) * row)

    @cached_property
    def _gaps(self) -> list[sympy.Expr]:
        """How far below 0 the two ends are, in the bridge's own coordinate."""
        gap = at_least(-self._formula, 0)
        if self.state is not None and self._in_logarithms:
            x = self._ends.symbols.dynamics.states[self.state]
            level_over_x = 1 - self._formula / (self._slopes[self.state] * x)
            distance = sympy.Abs(sympy.log(at_least(level_over_x, _TINY), evaluate=False), evaluate=False)
            gap = Select(Positive(-self._formula), Select(x, distance, 1 / _TINY), 0)
        return [self._ends.before(gap), self._ends.free(gap)]

    def _chance(self, exponent: sympy.Expr) -> sympy.Expr:
        return self._let(Select(Positive(self._variance), sympy.exp(-self._let(exponent / self._variance)), 0))

    def crossing_chance(self) -> sympy.Expr:
        """The chance that g reaches 0 within the step, given its ends."""
        return self._chance(2 * self._gaps[0] * self._gaps[1]) if self.is_noisy else sympy.S.Zero

    def split_crossing_chance(self) -> sympy.Expr:
        """The same, given also the midpoint that a grid twice as fine drew. Its mean is ``crossing_chance``."""
        if not self.is_noisy:
            return sympy.S.Zero
        toward = sympy.Add(*(entry * z for entry, z in zip(self._scaled, self._bridges.midpoints, strict=True)))
        middle = self._let(at_least((self._gaps[0] + self._gaps[1] - toward) / 2, 0))
        return 1 - sympy.Mul(*(1 - self._chance(4 * gap * middle) for gap in self._gaps))

    def crosses(self) -> sympy.Expr:
        """1 or 0, drawn with ``crossing_chance``."""
        return Positive(self.crossing_chance() - self._uniform) if self.is_noisy else sympy.S.Zero

    def maximum(self) -> sympy.Expr:
        """The largest value of g within the step, drawn from its law given the ends."""
        ends, start = self._ends, self._ends.before(self._formula)
        if not self.is_noisy:
            return start
        spread = -2 * self._variance * sympy.log(self._uniform)
        if self.state is None or not self._in_logarithms:
            rise = self._let(ends.free(self._formula) - start)
            return start + (rise + sympy.sqrt(self._let(rise**2 + spread))) / 2
        x = ends.symbols.dynamics.states[self.state]
        size = ends.before(self._slopes[self.state] * x)
        growth = self._let(
            Select(size, sympy.log(self._let(at_least(1 + (ends.free(self._formula) - start) / size, _TINY))), 0)
        )
        extreme = (growth + sympy.sign(size, evaluate=False) * sympy.sqrt(self._let(growth**2 + spread))) / 2
        return start + size * (sympy.exp(self._let(extreme)) - 1)
