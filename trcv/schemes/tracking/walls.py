"""Bounds that reflect a path, or absorb it."""

from collections.abc import Iterator, Sequence

import sympy

from trcv.formulas.special import Floor, NonNegative, Positive, Select
from trcv.problems import Dynamics
from trcv.problems.regularity import noise_vanishes_at
from trcv.schemes.step import StepSymbols
from trcv.schemes.tracking.bridge import Bridge, Bridges


def _walls(dynamics: Dynamics, state: int, kind: str) -> Iterator[tuple[int, sympy.Expr]]:
    """The side of each such wall, −1 for the lower and 1 for the upper, and where it stands."""
    for side, bounds, kinds in ((-1, dynamics.lower, dynamics.at_lower), (1, dynamics.upper, dynamics.at_upper)):
        if kinds[state] == kind:
            yield side, bounds[state]


def still_moving(symbols: StepSymbols) -> list[sympy.Expr]:
    """For each state, 0 once it sits at an absorbing wall, and else 1."""
    dynamics, let = symbols.dynamics, symbols.let  # a wall that SymPy rearranged would miss the state by a rounding
    return [
        let(sympy.Mul(*(Positive(side * (let(wall) - x)) for side, wall in _walls(dynamics, i, "absorb"))))
        for i, x in enumerate(symbols.unclamped)
    ]


def reflected(symbols: StepSymbols, state: int, x: sympy.Expr) -> sympy.Expr:
    """Folding the step back has weak order 1, where stopping it at the wall would have ½."""
    walls = list(_walls(symbols.dynamics, state, "reflect"))
    if len(walls) == 2:
        (_, lower), (_, upper) = walls
        x = symbols.let(x - 2 * (upper - lower) * Floor((x - lower) / (2 * (upper - lower)) + sympy.S.Half))
    for side, wall in walls:
        x = symbols.let(Select(Positive(side * (x - wall)), 2 * wall - x, x))
    return x


def absorbed(bridges: Bridges, state: int, moved: Sequence[sympy.Expr]) -> sympy.Expr:
    """A path may also touch the wall between the ends of a step, unless its noise vanishes there."""
    symbols, x = bridges.ends.symbols, moved[state]
    dynamics, result = symbols.dynamics, moved[state]
    for side, wall in _walls(dynamics, state, "absorb"):
        touches = NonNegative(side * (x - symbols.let(wall)))
        if not noise_vanishes_at(dynamics, state, wall):
            crosses = Bridge(bridges, side * (dynamics.states[state] - wall)).crosses()
            # A step that ends beyond the other wall was absorbed there.
            touches = sympy.Max(touches, crosses * NonNegative(side * (result - x)), evaluate=False)
        result = symbols.let(Select(touches, wall, result))
    return result
