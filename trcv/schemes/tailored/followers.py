"""States that follow square-root ones, as Heston's price follows its variance, and a bond's exponent its rate.

The derivatives of √V are infinite at 0, where V often lands. So a follower's step takes none: it reads both ends of
the steps of the states that it follows.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from trcv.formulas.rewriting import substituted
from trcv.problems import Model
from trcv.schemes.step import STEP_SIZE, StepSymbols
from trcv.schemes.tailored.algebra import Row, inner, separated
from trcv.schemes.tailored.roots import Root, RootStep


@dataclass(frozen=True)
class Follower:
    """Its diffusion is ``plain``, plus √u times a row for each root in ``rows``. None of those reads a state."""

    state: int
    drift: sympy.Expr
    plain: Row
    rows: tuple[tuple[int, Row], ...]

    def increment(
        self, symbols: StepSymbols, roots: Mapping[int, RootStep], moved: Mapping[int, sympy.Expr]
    ) -> sympy.Expr:
        """``moved`` has the next values of the states that the drift reads."""
        let, dynamics = symbols.let, symbols.dynamics
        after = {dynamics.states[i]: let(symbols.clamped(i, value)) for i, value in moved.items()}
        integrals = {
            step.root.edge.x: step.root.edge.level * STEP_SIZE + step.root.edge.side * step.integral
            for step in roots.values()
            if step.root.constant
        }
        terms = [
            let(weight) * integrals.get(part, STEP_SIZE / 2 * (part + substituted(part, after)))
            for part, weight in separated(self.drift, dynamics.states).items()
        ]

        def shock(row: Row) -> sympy.Expr:
            return sympy.Add(*(entry * w for entry, w in zip(row, symbols.increments, strict=True)))

        for root, row in ((roots[i], row) for i, row in self.rows):
            # The correlation with the root must come from its actual move, which near the edge is far from normal.
            share = let(inner(row, root.direction, dynamics.correlation))
            terms += [share * root.shock, sympy.sqrt(root.integral) * let(shock(row) - share * root.normal)]
        return sympy.Add(*terms, sympy.sqrt(STEP_SIZE) * shock(self.plain))


def find_follower(model: Model, state: int, drift: sympy.Expr, row: Row, roots: list[Root]) -> Follower | None:
    """``drift`` and ``row`` are those of the state's logarithm, if it is stepped in that."""
    states = model.dynamics.states
    read = set().union(*(each.free_symbols for each in (drift, *row)))
    roots = [root for root in roots if root.constant and root.edge.x in read]
    if not roots or states[state] in read:
        return None
    plain, rows = [sympy.S.Zero] * len(row), {root.state: [sympy.S.Zero] * len(row) for root in roots}
    for motion, entry in enumerate(row):
        for part, weight in separated(entry, states).items():
            if part == 1:
                plain[motion] = weight
                continue
            for root in roots:
                if (loading := root.edge.over_root(model, part)) is not None and not loading.has(*states):
                    rows[root.state][motion] += weight * loading
                    break
            else:
                return None
    return Follower(state, drift, tuple(plain), tuple((i, tuple(each)) for i, each in rows.items() if any(each)))
