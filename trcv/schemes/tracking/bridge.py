"""What a formula of the state does between the ends of a step, taken as a Brownian bridge with a frozen variance.

Reading only the ends would leave a bias of order √Δ. The bridge restores order 1 (Gobet 2000).

Coupled grids share their bridges. A coarse step is watched at the fine grid's midpoint, or takes the uniform number
under which its maximum is the fine steps'. Either way it keeps its own expectation exactly. A step that starts where
the formula has no finite slope, as a radius does at the origin, is watched without noise.
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property

import sympy

from trcv.formulas.rewriting import slope
from trcv.formulas.special import NonNegative, Positive, Select
from trcv.problems.regularity import is_proportional
from trcv.schemes.step import STEP_SIZE
from trcv.schemes.tracking.base import Ends
from trcv.schemes.tracking.chord import Chord
from trcv.schemes.tracking.outer import Outer, outer_of
from trcv.schemes.tracking.ranges import UNBOUNDED, range_of

_TINY = sympy.Rational(1, 10**300)
_LARGEST_EXPONENT = 60  # no uniform number is as small as e^−60, and a chance that underflows is slow to compute
_FAR_IN_LOGARITHMS = 600  # nearly the logarithm of 1/_TINY


def at_least(formula: sympy.Expr, floor: sympy.Expr | int) -> sympy.Expr:
    return sympy.Max(formula, floor, evaluate=False)


def pieces(formula: sympy.Expr, bridges: "Bridges") -> Iterator[tuple[sympy.Expr, list[sympy.Expr]]]:
    """Pieces whose largest is the formula, as x and −x are for |x|, each with the caps that it stays under.

    Each needs a bridge of its own. A cap reads no state: it is the 2 in min(x, 2), or t − 0.5 in the margin of
    "x > 1 and t > 0.5". The least of several moving things stays one piece, whose bridge follows the one that binds.
    """
    states = bridges.ends.symbols.dynamics.states
    rest, moving = formula.as_independent(*states, as_Add=True)
    factor, inner = moving.as_coeff_Mul()
    timed = [part for part in inner.args if not part.has(*states)]
    others = [part for part in inner.args if part.has(*states)]
    if isinstance(inner, sympy.Abs) and factor > 0:
        parts = [inner.args[0], -inner.args[0]]
    elif isinstance(inner, sympy.Max if factor > 0 else sympy.Min):
        parts = list(sympy.ordered(inner.args))
    elif isinstance(inner, sympy.Min | sympy.Max) and timed and (len(others) == 1 or bridges.refined):
        part = others[0] if len(others) == 1 else inner.func(*others, evaluate=False)
        caps = [rest + factor * limit for limit in sympy.ordered(timed)]
        yield from ((piece, caps + more) for piece, more in pieces(rest + factor * part, bridges))
        return
    else:
        yield formula, []
        return
    for part in parts:
        yield from pieces(rest + factor * part, bridges)


class Bridges:
    """The bridges of one step. Those that watch the same noise share a uniform number, so that they agree.

    ``refined`` ones also follow the shape of a formula that is not linear: see ``Bridge``.
    """

    def __init__(self, ends: Ends, moving: Sequence[sympy.Expr], refined: bool) -> None:
        self.refined = refined
        self.ends, self.moving = ends, moving  # 0 for a state that has been absorbed, and else 1
        self.uniforms: dict[Hashable, sympy.Symbol] = {}  # each on (−½, ½)
        self.first_sampled: Bridge | None = None
        self.midpoints = sympy.symbols(f"midpoint:{ends.symbols.outcomes.motions}", real=True)
        self.in_use = False
        self.stops = False  # whether paths stop, and so take many steps far from where they do

    def outer(self, formula: sympy.Expr) -> Outer | None:
        """The formula taken apart, if its inner formula is to be watched in its place."""
        symbols = self.ends.symbols
        return outer_of(formula, symbols.dynamics, symbols.time, self.refined)


class Bridge:
    """The bridge of one formula g.

    Where g is linear in a state that multiplies its own noise, as a price does, it is a bridge of that state's
    logarithm, which is exact for Black-Scholes. Where the slope of g is not finite at the start of a step, as that of
    a radius is at the origin, the bridge has no noise in that step.

    A refined bridge differs in two ways. If g peaks on the chord of the step, the whole bridge is lifted until its
    higher end is level with that peak. And if g is a constant less some squares, it is a bridge of the root of those
    squares: that is a distance, whose noise does not fade toward the top of g as the noise of g does.
    """

    def __init__(self, bridges: Bridges, formula: sympy.Expr) -> None:
        self._bridges, self._ends, self._formula = bridges, bridges.ends, formula
        symbols = bridges.ends.symbols
        dynamics, self._let = symbols.dynamics, symbols.let
        self._slopes = {i: slope(formula, x) for i, x in enumerate(dynamics.states) if formula.has(x)}
        # The one state in which g is linear, if there is one.
        self.state = next(iter(self._slopes)) if len(self._slopes) == 1 else None
        if self.state is not None and (self._slopes[self.state] == 0 or self._slopes[self.state].has(*dynamics.states)):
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
        self._top = _top_over_squares(formula, dynamics.states, symbols.time) if bridges.refined else None
        self._peak = Chord(self._ends, bridges.moving).peak(formula) if bridges.refined else None
        unit = sympy.sqrt(STEP_SIZE)
        if self._top is not None:
            unit *= self._rooted(-1 / (2 * self._height(self._ends.before(formula, self._ends.middle))), sympy.S.One)
        self._scaled = [self._at_start(entry * unit, self._ends.middle) for entry in self.loadings]
        self._variance = self._let(sympy.Add(*(entry**2 for entry in self._scaled)))
        self.is_noisy = any(entry != 0 for entry in self.loadings)
        bridges.in_use |= self.is_noisy

    def _at_start(self, formula: sympy.Expr, time: sympy.Expr | None = None) -> sympy.Expr:
        """A formula in the slopes of g, at the start of the step, or 0 where those are not finite."""
        value, states = self._ends.before(formula, time), self._ends.symbols.dynamics.states
        powers = (power for each in self._slopes.values() for power in each.atoms(sympy.Pow))
        has_pole = any(power.base.has(*states) and not power.exp.is_nonnegative for power in powers)
        return self._ends.finite_or(value, sympy.S.Zero) if has_pole or self._top is not None else value

    def _height(self, value: sympy.Expr) -> sympy.Expr:
        """A value of g as the quantity that is bridged, which rises with g."""
        if self._top is None:
            return value
        return self._rooted(-sympy.sqrt(self._let(at_least(self._top - value, 0))), value)

    def _rooted(self, with_root: sympy.Expr, without: sympy.Expr) -> sympy.Expr:
        """The first if g has a top, and else the second. For k x² that is known only once k has its value."""
        assert self._top is not None
        if not self._top.has(sympy.oo, -sympy.oo):
            return self._let(with_root)
        return self._let(Select(Positive(1 / _TINY - self._ends.finite_or(self._top, sympy.oo)), with_root, without))

    @cached_property
    def _heights(self) -> list[sympy.Expr]:
        """The height at the start of the step, and at its end."""
        return [self._height(read(self._formula)) for read in (self._ends.before, self._ends.free)]

    @cached_property
    def _lift(self) -> sympy.Expr:
        """How far the peak on the chord is above the higher end."""
        if self._peak is None:
            return sympy.S.Zero
        return self._let(at_least(self._height(self._peak) - sympy.Max(*self._heights, evaluate=False), 0))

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
    def row(self) -> sympy.Symbol:
        """The uniform number that it reads."""
        bridges, key = self._bridges, frozenset(self._slopes if len(self.loadings) > 1 else ())
        key = self._moving_part * self.side if len(key) > 1 else key
        bridges.first_sampled = bridges.first_sampled or self
        return bridges.uniforms.setdefault(key, sympy.Symbol(f"uniform{len(bridges.uniforms)}", real=True))

    @cached_property
    def _uniform(self) -> sympy.Expr:
        return self._let(sympy.S.Half + self._at_start(self.side) * self.row)

    @cached_property
    def _gaps(self) -> list[sympy.Expr]:
        """How far below 0 the two ends are, in the bridge's own coordinate."""
        if self.state is None or not self._in_logarithms:
            level = self._height(sympy.S.Zero) - self._lift
            return [self._let(at_least(level - height, 0)) for height in self._heights]
        gap = Select(Positive(-(self._formula + self._lift)), self._in_logarithm(self.state), 0)
        return [self._ends.before(gap), self._ends.free(gap)]

    def _in_logarithm(self, state: int) -> sympy.Expr:
        """How far the logarithm of the state is from that of the level at which g is 0."""
        x, lifted = self._ends.symbols.dynamics.states[state], self._formula + self._lift
        level_over_x = 1 - lifted / (self._slopes[state] * x)
        distance = sympy.Abs(sympy.log(at_least(level_over_x, _TINY), evaluate=False), evaluate=False)
        return Select(x, distance, 1 / _TINY)

    def crossing_share(self) -> sympy.Expr:
        """The mean share of the step that has passed when g first reaches 0, given that it does.

        If the ends are a and b standard deviations from 0, that is a times Mills's ratio at a + b. Boyd's bound (1959)
        gives the ratio to 1.2%, and without noise it gives the share at which the chord crosses.
        """
        start, end = (sympy.Abs(self._height(sympy.S.Zero) - height, evaluate=False) for height in self._heights)
        if self.state is not None and self._in_logarithms and self.is_noisy:
            # A level that the logarithm cannot reach, such as 0, is crossed by the drift alone.
            logs = self._gaps[0], self._ends.free(self._in_logarithm(self.state))
            along_chord = self._ends.finite_or(start / self._let(start + end), sympy.S.Zero)
            return self._let(Select(Positive(_FAR_IN_LOGARITHMS - sum(logs)), self._share_for(*logs), along_chord))
        return self._share_for(start, end)

    def _share_for(self, start: sympy.Expr, end: sympy.Expr) -> sympy.Expr:
        both = self._let(start + end)
        ratio = sympy.pi / ((sympy.pi - 1) * both + sympy.sqrt(self._let(both**2 + 2 * sympy.pi * self._variance)))
        return self._ends.finite_or(start * ratio, sympy.S.Zero)

    def _chance(self, exponent: sympy.Expr) -> sympy.Expr:
        capped = self._let(exponent / self._variance)
        if self._bridges.stops:
            capped = self._let(sympy.Min(capped, _LARGEST_EXPONENT, evaluate=False))
        return self._let(Select(Positive(self._variance), sympy.exp(-capped), 0))

    def _given_shape(self, chance: sympy.Expr) -> sympy.Expr:
        """A chance of crossing, made 1 where the chord itself crosses, and 0 where the top of g is below 0."""
        if self._peak is not None:
            chance = sympy.Max(chance, Positive(self._peak), evaluate=False)
        return chance if self._top is None else self._rooted(NonNegative(self._top), sympy.S.One) * chance

    def crossing_chance(self) -> sympy.Expr:
        """The chance that g reaches 0 within the step, given its ends."""
        return self._given_shape(self._chance(2 * self._gaps[0] * self._gaps[1]) if self.is_noisy else sympy.S.Zero)

    def split_crossing_chance(self) -> sympy.Expr:
        """The same, given also the midpoint that a grid twice as fine drew. Its mean is ``crossing_chance``."""
        if not self.is_noisy:
            return self.crossing_chance()
        toward = sympy.Add(*(entry * z for entry, z in zip(self._scaled, self._bridges.midpoints, strict=True)))
        middle = self._let(at_least((self._gaps[0] + self._gaps[1] - toward) / 2, 0))
        return self._given_shape(1 - sympy.Mul(*(1 - self._chance(4 * gap * middle) for gap in self._gaps)))

    def crosses(self) -> sympy.Expr:
        """1 or 0, drawn with ``crossing_chance``."""
        return Positive(self.crossing_chance() - self._uniform) if self.is_noisy else self.crossing_chance()

    def maximum(self) -> sympy.Expr:
        """The largest value of g within the step, drawn from its law given the ends."""
        if not self.is_noisy:
            return self._ends.before(self._formula) if self._peak is None else self._peak
        highest = self._highest() + self._lift
        return (
            highest if self._top is None else self._rooted(self._top - self._let(at_least(-highest, 0)) ** 2, highest)
        )

    def _highest(self) -> sympy.Expr:
        """The largest height of the bridge before it is lifted."""
        ends, (start, end) = self._ends, self._heights
        spread = -2 * self._variance * sympy.log(self._uniform)
        if self.state is None or not self._in_logarithms:
            rise = self._let(end - start)
            return start + (rise + sympy.sqrt(self._let(rise**2 + spread))) / 2
        x = ends.symbols.dynamics.states[self.state]
        size = ends.before(self._slopes[self.state] * x)
        growth = self._let(Select(size, sympy.log(self._let(at_least(1 + (end - start) / size, _TINY))), 0))
        extreme = (growth + sympy.sign(size, evaluate=False) * sympy.sqrt(self._let(growth**2 + spread))) / 2
        return start + size * (sympy.exp(self._let(extreme)) - 1)


def _top_over_squares(formula: sympy.Expr, states: Sequence[sympy.Symbol], time: sympy.Symbol) -> sympy.Expr | None:
    """The c of a formula that is c less some squares, such as 1 − x² − y² or x (1 − x). For any other, None."""
    terms = sympy.Add.make_args(formula.as_independent(*states, as_Add=True)[1])
    varying = [term.as_independent(*states, as_Add=False)[1] for term in terms]
    read = [x for x in states if formula.has(x)]
    is_parabola = len(read) == 1 and formula.is_polynomial(*read) and slope(slope(formula, *read), *read).is_number
    if not (is_parabola or all(each.is_Pow and each.exp == 2 for each in varying)):
        return None
    top = range_of(formula, dict.fromkeys((*states, time), UNBOUNDED)).high
    is_linear = not any(slope(formula, x).has(*states) for x in read)
    return None if is_linear or top.is_infinite else top
