"""``path_max`` and ``path_min`` over continuous time."""

import sympy

from trcv.formulas.rewriting import slope, substituted
from trcv.formulas.special import Positive, Select
from trcv.problems.observables import PathFunction
from trcv.schemes.tracking.base import Tracker
from trcv.schemes.tracking.bridge import Bridge, Bridges, smooth_pieces


def extreme(function: PathFunction, bridges: Bridges) -> Tracker:
    """A minimum is the negative of the maximum of the negative."""
    ends, sign = bridges.ends, 1 if function.kind == "path_max" else -1
    dynamics, formula = ends.symbols.dynamics, sign * function.formula
    candidates = [sign * function.symbol, ends.before(formula), ends.after(formula)]
    for piece, caps in smooth_pieces(formula, dynamics.states):
        bridge = Bridge(bridges, piece)
        highest = [bridge.maximum(), *caps]
        if bridge.state is not None:
            highest += _at_bounds(piece, bridge.state, bridges)
        candidates.append(sympy.Min(*map(ends.before, highest), evaluate=False))
    return Tracker(function.symbol, function.formula, sign * ends.symbols.let(sympy.Max(*candidates, evaluate=False)))


def _at_bounds(piece: sympy.Expr, state: int, bridges: Bridges) -> list[sympy.Expr]:
    """A piece that is linear in a bounded state cannot pass its value at the bound toward which it rises."""
    dynamics = bridges.ends.symbols.dynamics
    x, caps = dynamics.states[state], []
    for side, bound in ((-1, dynamics.lower[state]), (1, dynamics.upper[state])):
        if bound is not None:
            caps.append(Select(Positive(side * slope(piece, x)), substituted(piece, {x: bound}), sympy.oo))
    return caps
