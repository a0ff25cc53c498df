"""``path_max`` and ``path_min`` over continuous time."""

from collections.abc import Iterator

import sympy

from trcv.formulas.rewriting import slope, substituted
from trcv.formulas.special import Positive, Select
from trcv.problems.observables import PathFunction
from trcv.schemes.tracking.base import Tracker
from trcv.schemes.tracking.bridge import Bridge, Bridges, pieces
from trcv.schemes.tracking.ranges import UNBOUNDED, Range, range_of


def extreme(function: PathFunction, bridges: Bridges) -> Tracker:
    """The tracker of a running maximum, or of a minimum as the negative of the maximum of the negative."""
    ends, sign = bridges.ends, 1 if function.kind == "path_max" else -1
    formula = sign * function.formula
    candidates = [sign * function.symbol, ends.before(formula), ends.after(formula)]
    candidates += _maxima(formula, bridges)
    return Tracker(function.symbol, function.formula, sign * ends.symbols.let(sympy.Max(*candidates, evaluate=False)))


def _maxima(formula: sympy.Expr, bridges: Bridges) -> Iterator[sympy.Expr]:
    """For each piece of a formula, its largest value between the ends of the step."""
    for piece, caps in pieces(formula, bridges):
        highest = _through_inner(piece, bridges) or _by_its_bridge(piece, bridges)
        yield sympy.Min(*map(bridges.ends.before, highest + caps), evaluate=False)


def _by_its_bridge(piece: sympy.Expr, bridges: Bridges) -> list[sympy.Expr]:
    """The maximum of a piece's bridge, and the limits that the piece itself cannot pass."""
    bridge = Bridge(bridges, piece)
    if bridge.state is not None:
        return [bridge.maximum(), *_at_bounds(piece, bridge.state, bridges)]
    return [bridge.maximum(), *_ceiling(piece, bridges)]


def _through_inner(piece: sympy.Expr, bridges: Bridges) -> list[sympy.Expr]:
    """The maximum of a piece such as exp(x) from the extremes of x, or nothing if the piece has no such form."""
    symbols, outer = bridges.ends.symbols, bridges.outer(piece)
    if outer is None or outer.rest.has(symbols.time):
        return []
    signs = [int(sympy.sign(outer.factor))] if outer.factor.is_Number else [1, -1]
    if -1 in signs and isinstance(outer.call, sympy.log):  # the inner bridge could fall to 0
        return []
    extremes = (sign * sympy.Max(*_maxima(sign * outer.inner, bridges), evaluate=False) for sign in signs)
    return [sympy.Max(*(outer.at(symbols.let(each)) for each in extremes), evaluate=False)]


def _ceiling(piece: sympy.Expr, bridges: Bridges) -> list[sympy.Expr]:
    """The top of a piece's range, if one is known. A bridge could pass it, and give x² a negative minimum."""
    symbols, dynamics = bridges.ends.symbols, bridges.ends.symbols.dynamics
    ranges = {symbols.time: Range(sympy.S.Zero, dynamics.horizon)}
    for x, lower, upper in zip(dynamics.states, dynamics.lower, dynamics.upper, strict=True):
        ranges[x] = Range(UNBOUNDED.low if lower is None else lower, UNBOUNDED.high if upper is None else upper)
    top = range_of(piece, ranges).high
    return [] if top.is_infinite else [bridges.ends.finite_or(top, sympy.oo)]


def _at_bounds(piece: sympy.Expr, state: int, bridges: Bridges) -> list[sympy.Expr]:
    """The caps of a piece that is linear in one state: its value at the bound toward which it rises."""
    dynamics = bridges.ends.symbols.dynamics
    x, caps = dynamics.states[state], []
    for side, bound in ((-1, dynamics.lower[state]), (1, dynamics.upper[state])):
        if bound is not None:
            caps.append(Select(Positive(side * slope(piece, x)), substituted(piece, {x: bound}), sympy.oo))
    return caps
