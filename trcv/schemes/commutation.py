"""The structure of the noise: where it is correlated, and where it fails to commute."""

from functools import lru_cache

import numpy as np
import sympy

from trcv.formulas.identity import provably_equal
from trcv.problems import Dynamics
from trcv.problems.regularity import is_smooth
from trcv.schemes.operators import Operators

Pairs = tuple[tuple[int, int], ...]


@lru_cache(maxsize=64)
def factor_pattern(dynamics: Dynamics) -> np.ndarray:
    """Where the Cholesky factor of the correlation can be non-zero, for any values of the parameters."""
    pattern = np.tril([[entry != 0 for entry in row] for row in dynamics.correlation])
    for column in range(len(pattern)):
        pattern |= np.tril(np.outer(pattern[:, column], pattern[:, column]))
    return pattern


@lru_cache(maxsize=64)
def noncommuting_motions(dynamics: Dynamics, states: tuple[int, ...] | None = None) -> Pairs:
    """The pairs a < b of correlated motions for which L^a σ^b − L^b σ^a is not 0, in ``states`` or in any state."""
    operators = Operators(dynamics)

    def commutes(row: tuple[sympy.Expr, ...], a: int, b: int) -> bool:
        for entry, other in ((row[a], b), (row[b], a)):
            moved = {state for state, by in zip(dynamics.states, dynamics.diffusion, strict=True) if by[other] != 0}
            if entry.free_symbols & moved and not is_smooth(entry, dynamics):
                return False  # there is no derivative to compare
        return provably_equal(operators.along_motion(a, row[b]), operators.along_motion(b, row[a]))

    rows = [row for i, row in enumerate(dynamics.diffusion) if states is None or i in states]
    found: set[tuple[int, int]] = set()
    for row in rows:
        found |= {
            (a, b) for a, b in operators.pairs_in(row) if a < b and (a, b) not in found and not commutes(row, a, b)
        }
    return tuple(sorted(found))


@lru_cache(maxsize=64)
def area_pairs(dynamics: Dynamics) -> Pairs:
    """The pairs k < l of independent increments that need a variable V. Empty when the noise commutes."""
    return increment_pairs(dynamics, noncommuting_motions(dynamics))


def increment_pairs(dynamics: Dynamics, motions: Pairs) -> Pairs:
    """The pairs k < l of independent increments that lie behind pairs of correlated motions."""
    pattern = factor_pattern(dynamics)
    needed = np.zeros_like(pattern)
    for a, b in motions:
        needed |= np.outer(pattern[a], pattern[b])
    return tuple((int(first), int(second)) for first, second in np.argwhere(np.triu(needed | needed.T, 1)))
