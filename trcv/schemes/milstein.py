"""Milstein's scheme, and the parts of it that higher Itô-Taylor schemes build on."""

from collections.abc import Callable

import sympy

from trcv.problems.regularity import reachable_bounds
from trcv.schemes.commutation import Pairs, factor_pattern, noncommuting_motions
from trcv.schemes.euler import euler_increment
from trcv.schemes.operators import require_small_step, tidy
from trcv.schemes.step import STEP_SIZE, Guarded, Move, Scheme, StepSymbols

Areas = dict[tuple[int, int], sympy.Expr]


def corrected_euler(symbols: StepSymbols, *higher_terms: Callable[[StepSymbols, int], sympy.Expr]) -> list[sympy.Expr]:
    """Euler's step with the double integrals and ``higher_terms``.

    Derivatives are often singular at a bound, as that of √V is at 0. So a path within half a step's standard
    deviation of a bound takes Euler's step alone.
    """
    dynamics = symbols.dynamics
    areas = levy_areas(symbols, noncommuting_motions(dynamics) if symbols.outcomes.areas else ())
    clearances = [clearance(symbols, i, bound) for i, bound in reachable_bounds(dynamics)]
    moves = []
    for i, state in enumerate(symbols.unclamped):
        euler = euler_increment(symbols, i)
        correction = double_integrals(symbols, i, areas) + sympy.Add(*(terms(symbols, i) for terms in higher_terms))
        parts = (euler, Guarded(correction, *clearances)) if clearances and correction != 0 else (euler + correction,)
        moves.append(Move(state, *parts))
    return moves


def clearance(symbols: StepSymbols, state: int, bound: sympy.Expr) -> sympy.Expr:
    """Positive where a state is more than half a step's standard deviation from a bound."""
    return (symbols.dynamics.states[state] - bound) ** 2 - STEP_SIZE / 4 * symbols.operators.covariance(state, state)


def levy_areas(symbols: StepSymbols, motions: Pairs) -> Areas:
    """The area of two correlated motions is a sum over the pairs of independent increments behind them."""
    outcomes, cholesky, pattern = symbols.outcomes, symbols.cholesky, factor_pattern(symbols.dynamics)
    require_small_step(3 * sum(int(pattern[a].sum() * pattern[b].sum()) for a, b in motions))
    return {
        (a, b): sympy.Add(
            *(
                (cholesky[a, k] * cholesky[b, n] - cholesky[a, n] * cholesky[b, k]) * sign
                for (k, n), sign in zip(
                    outcomes.areas, symbols.noise[outcomes.motions + outcomes.draws :], strict=False
                )
                if (pattern[a, k] and pattern[b, n]) or (pattern[a, n] and pattern[b, k])
            )
        )
        for a, b in motions
    }


def double_integrals(symbols: StepSymbols, state: int, areas: Areas) -> sympy.Expr:
    """½ Δ Σ L^a σ^b (y^a y^b + V^ab), split into its symmetric part and the part in V."""
    row, operators, increments = symbols.dynamics.diffusion[state], symbols.operators, symbols.increments
    parts = []
    for a, b in operators.pairs_in(row):
        forward, backward = operators.along_motion(a, row[b]), operators.along_motion(b, row[a])
        symmetric = forward if a == b else forward + backward
        parts.append(tidy(symmetric) * (increments[a] * increments[b] - symbols.dynamics.correlation[a][b]))
        if (a, b) in areas:
            parts.append(tidy(forward - backward) * areas[a, b])
    return sympy.Add(*(STEP_SIZE / 2 * part for part in parts))


# Only multilevel Monte Carlo uses it, and only on noise that commutes.
MILSTEIN = Scheme("milstein", "Milstein", order=1, support=3, next_state=corrected_euler)
