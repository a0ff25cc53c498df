"""Square-root states, by the quadratic-exponential (QE) step of Andersen, J. Computational Finance 11 (2008).

The next value has the right mean and variance, and never passes the edge at which the noise vanishes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from trcv.formulas.identity import provably_equal
from trcv.formulas.rewriting import folded, substituted
from trcv.formulas.special import NonNegative, NormalCdf, Positive, Select
from trcv.problems import Dynamics, Model
from trcv.problems.starts import far_starts
from trcv.schemes.step import STEP_SIZE, StepSymbols
from trcv.schemes.tailored.algebra import Row, affine, inner, over, over_time, without_factor
from trcv.schemes.tailored.linear import relative_growth

_SWITCH = sympy.Rational(3, 2)  # Andersen's: the variance over the squared mean, above which the exponential is used
_NEAR = sympy.Rational(1, 9)  # the same ratio, three standard deviations from the edge


@dataclass(frozen=True)
class Edge:
    """A state ``x`` lives above ``level`` if ``side`` is 1, and below it if ``side`` is −1."""

    x: sympy.Symbol
    level: sympy.Expr
    side: int

    @property
    def distance(self) -> sympy.Expr:
        return self.side * (self.x - self.level)

    def holds_the_starts(self, model: Model) -> bool:
        """Whether every path starts on the edge or on its own side of it."""
        starts = far_starts(model)[model.dynamics.states.index(self.x)]
        ends = (substituted(self.distance, {self.x: sympy.Float(start)}) for start in (starts.min(), starts.max()))
        return all((over_time(model, each) >= 0).all() for each in ends)

    def over_distance(self, model: Model, formula: sympy.Expr) -> sympy.Expr | None:
        def divide(part: sympy.Expr) -> sympy.Expr | None:
            line = affine(part, self.x)
            return line[1] if line and line[1] != 0 and provably_equal(line[0], -line[1] * self.level) else None

        quotient = over(model, formula, self.x) if self.level == 0 else without_factor(formula, divide)
        return None if quotient is None else self.side * quotient

    def over_root(self, model: Model, formula: sympy.Expr) -> sympy.Expr | None:
        """formula / √distance, where that stays finite at the edge."""

        def divide(part: sympy.Expr) -> sympy.Expr | None:
            base, exponent = part.as_base_exp()
            if (base.is_Mul and not part.is_Pow) or exponent.has(*model.dynamics.states) or not base.has(self.x):
                return None
            if not (over_time(model, exponent) >= 0.5).all() or (rest := self.over_distance(model, base)) is None:
                return None
            return rest**exponent * self.distance ** (exponent - sympy.S.Half)

        return without_factor(formula, divide)


@dataclass(frozen=True)
class Root:
    """du = (inflow + rate · u) dt + √u Σ loadings dW, for the distance u of a state from its edge.

    It is ``constant`` if those three read no state. Otherwise they are frozen over a step, which has order 1, and
    so QE is used only near the edge.
    """

    state: int
    edge: Edge
    inflow: sympy.Expr
    rate: sympy.Expr
    loadings: Row
    constant: bool

    def stays_inside(self, model: Model) -> bool:
        """Whether the equation itself never passes the edge."""
        moves = self.inflow.has(*model.dynamics.states)
        return not moves and bool((over_time(model, self.inflow) >= 0).all()) and self.edge.holds_the_starts(model)

    def stays_clear(self, model: Model) -> bool:
        """Feller's condition, under which it never reaches the edge."""
        margin = 2 * self.inflow - inner(self.loadings, self.loadings, model.dynamics.correlation)
        return self.constant and self.stays_inside(model) and bool((over_time(model, margin) >= 0).all())


def find_root(model: Model, dynamics: Dynamics, state: int) -> Root | None:
    for edge in _edges(model, dynamics, state):
        loadings: Row = tuple(edge.over_root(model, edge.side * entry) for entry in dynamics.diffusion[state])
        if None in loadings or (state in dict(dynamics.starts) and not edge.holds_the_starts(model)):
            continue
        drift = edge.side * dynamics.drift[state]
        if line := affine(drift, edge.x):
            inflow, rate = line[0] + line[1] * edge.level, edge.side * line[1]
        else:
            inflow = folded(drift, {edge.x: edge.level}) if edge.over_distance(model, drift) is None else sympy.S.Zero
            rate = Select(Positive(edge.distance), (drift - inflow) / edge.distance, 0)
        at_edge = [folded(each, {edge.x: edge.level}) for each in (inflow, *loadings) if each != 0]
        if not all(np.isfinite(over_time(model, each)).all() for each in at_edge):
            continue
        # Against an inflow, QE can keep off an edge that the equation reaches, and a wall there would absorb nothing.
        absorbs = (dynamics.at_lower if edge.side > 0 else dynamics.at_upper)[state] == "absorb"
        if absorbs and (inflow.has(*dynamics.states) or (over_time(model, inflow) > 0).any()):
            continue
        constant = not any(each.has(*dynamics.states) for each in (inflow, rate, *loadings) if each != 0)
        return Root(state, edge, inflow, rate, loadings, constant)
    return None


def _edges(model: Model, dynamics: Dynamics, state: int) -> Iterator[Edge]:
    """Where a fractional power in the state's diffusion vanishes, and on which side of that it is defined."""
    x, row = dynamics.states[state], dynamics.diffusion[state]
    powers = {power for entry in row if entry != 0 for power in entry.atoms(sympy.Pow) if not power.exp.is_Integer}
    for base in (power.base for power in sympy.ordered(powers) if power.base.has(x)):
        if (slope := over(model, base, x)) is not None:
            level, slope = sympy.S.Zero, substituted(slope, {x: sympy.S.Zero})
        elif (line := affine(base, x)) and over_time(model, line[1]).all():
            level, slope = sympy.factor_terms(-line[0]) / line[1], line[1]
        else:
            continue
        if not level.has(model.dynamics.time, *dynamics.states):
            slopes = over_time(model, slope)
            yield from [Edge(x, level, side) for side in (1, -1) if (side * slopes >= 0).all()][:1]


class RootStep:
    """One step of a root, and what the states that read it need to know of that step."""

    def __init__(self, symbols: StepSymbols, root: Root) -> None:
        self._symbols, self.root, let = symbols, root, symbols.let
        size = let(sympy.sqrt(_at_least_zero(inner(root.loadings, root.loadings, symbols.dynamics.correlation))))
        self._size, self._inflow, self._distance = size, let(root.inflow), let(root.edge.distance)
        # The unit Brownian motion B that drives the root, as a combination of the correlated motions, and its normal.
        self.direction = tuple(entry and let(Select(size, entry / size, 0)) for entry in root.loadings)
        self.normal = let(sympy.Add(*(n * w for n, w in zip(self.direction, symbols.increments, strict=True))))

        z = let(root.rate * STEP_SIZE)
        self._decay = let(sympy.exp(z))
        self._span, self._area = (
            let(STEP_SIZE**power * each)
            for power, each in enumerate(relative_growth(symbols, z) if z != 0 else (1, sympy.S.Half), start=1)
        )
        kept, added = let(self._decay * self._distance), let(self._span * self._inflow)
        self._mean = let(kept + added)
        # The standard deviation of the next distance, over ``size``; and the whole of it, over the mean.
        self._spread = let(sympy.sqrt(_at_least_zero(self._span * let(kept + added / 2))))
        self._lean = let(Select(Positive(self._mean), size * self._spread / self._mean, 0))
        self._ratio = let(self._lean**2)

    @cached_property
    def _draw(self) -> tuple[sympy.Expr, sympy.Expr]:
        """The next distance over its mean; and its deviation in standard deviations, which holds at ``size`` 0 too."""
        let, y, ratio = self._symbols.let, self.normal, self._ratio
        steady = let(sympy.sqrt(let(1 - ratio / 2)))
        share = let(1 / (2 + 2 * steady))
        deviation = let(2 * let(sympy.sqrt(let(steady * share))) * y + self._lean * share * let(y * y - 1))
        square = _at_least_zero(1 + self._lean * deviation)  # (√steady + lean √share y)², with a square root fewer
        scale = let((1 + ratio) / 2)  # one over the chance of not landing on the edge
        exponential = let(scale * _at_least_zero(-sympy.log(let(scale * NormalCdf(-y)))))
        is_wide = let(Positive(ratio - _SWITCH))
        return let(Select(is_wide, exponential, square)), let(
            Select(is_wide, (exponential - 1) / self._lean, deviation)
        )

    @property
    def next(self) -> sympy.Expr:
        edge, dynamics = self.root.edge, self._symbols.dynamics
        moved = edge.level + edge.side * self._symbols.let(self._mean * self._draw[0])
        if (dynamics.lower if edge.side > 0 else dynamics.upper)[self.root.state] == edge.level:
            return moved
        # Beyond the edge, by more than rounding, the root is not defined, and the step fails as any scheme's would.
        return Select(NonNegative(self._distance + sympy.Abs(edge.level) / 10**14), moved, sympy.sqrt(self._distance))

    @property
    def is_near(self) -> sympy.Expr:
        """Whether the edge is within reach of this step, from where it starts or from where its drift takes it."""
        nearest = self._symbols.let(sympy.Min(self._distance, self._mean, evaluate=False))
        return NonNegative(self._size * self._spread - sympy.sqrt(_NEAR) * nearest)

    @cached_property
    def shock(self) -> sympy.Expr:
        """∫√u dB, from the root's own move: (Δu − ∫drift dt)/size, in a form that needs no division by ``size``."""
        return self._symbols.let(2 / (1 + self._decay) * self._spread * self._draw[1])

    @cached_property
    def integral(self) -> sympy.Expr:
        """∫u dt, given both ends. Its mean is exact, which the trapezoidal rule's is not."""
        mean = self._span * self._distance + self._area * self._inflow
        return self._symbols.let(_at_least_zero(mean + self._span * self._size / 2 * self.shock))


def _at_least_zero(formula: sympy.Expr) -> sympy.Expr:
    return formula if formula.is_Number else sympy.Max(formula, 0, evaluate=False)
