"""Euler's scheme, of weak order 1."""

import sympy

from trcv.schemes.step import STEP_SIZE, Move, Scheme, StepSymbols


def euler_increment(symbols: StepSymbols, state: int) -> sympy.Expr:
    """μ Δ + σ √Δ y."""
    dynamics, root = symbols.dynamics, sympy.sqrt(STEP_SIZE)
    shocks = (root * entry * symbols.increments[a] for a, entry in enumerate(dynamics.diffusion[state]) if entry)
    return dynamics.drift[state] * STEP_SIZE + sympy.Add(*shocks)


def _next_state(symbols: StepSymbols) -> list[sympy.Expr]:
    return [Move(state, euler_increment(symbols, i)) for i, state in enumerate(symbols.unclamped)]


# Its corrections between levels shrink slowly, so longer strides pay (Giles 2008).
EULER = Scheme("euler", "Euler", order=1, support=2, next_state=_next_state, differentiates=False, level_factor=4)
