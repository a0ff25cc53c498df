"""How regular a problem is: kinks, jumps, bounds, and fast changes in time."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import sympy

from trcv.problems import Dynamics, Problem
from trcv.problems.evaluation import evaluate, values_at

_JUMPS = (sympy.Heaviside, sympy.sign)
_KINKS = (sympy.Abs, sympy.Min, sympy.Max)
_SATURATING = (sympy.exp, sympy.tanh, sympy.erf)
_FINEST_TIME_GRID = 1024


def _applies(functions: tuple[type, ...], formula: sympy.Expr, dynamics: Dynamics) -> bool:
    """Whether the formula applies one of ``functions`` to something that moves; max(K, 0) is just a number."""
    moving = {*dynamics.states, dynamics.time}
    return any(node.free_symbols & moving for node in formula.atoms(*functions))


def coefficients(problem: Problem) -> Iterator[tuple[str, sympy.Expr]]:
    """Each drift and diffusion entry, after words that name it and quote it as it was typed."""
    dynamics = problem.dynamics
    for state, drift, row in zip(problem.states, dynamics.drift, dynamics.diffusion, strict=True):
        for text, entry in zip(state.diffusion, row, strict=True):
            yield f"diffusion of {state.name}, '{text}',", entry
        yield f"drift of {state.name}, '{state.drift}',", drift


def is_smooth(formula: sympy.Expr, dynamics: Dynamics) -> bool:
    return not _applies(_JUMPS + _KINKS, formula, dynamics)


def rough_coefficient(problem: Problem) -> str | None:
    """Words for the first coefficient with a kink or a jump, if there is one."""
    return next((words for words, formula in coefficients(problem) if not is_smooth(formula, problem.dynamics)), None)


def payoff_jumps(dynamics: Dynamics) -> bool:
    return _applies(_JUMPS, dynamics.payoff, dynamics)


def payoff_has_plateau(dynamics: Dynamics) -> bool:
    """Whether the payoff can be constant, to the last digit, on most paths and not on all."""
    return _applies(_JUMPS + _KINKS + _SATURATING, dynamics.payoff, dynamics)


@lru_cache(maxsize=64)
def reachable_bounds(dynamics: Dynamics) -> tuple[tuple[int, sympy.Expr], ...]:
    """(state, bound) for each bound that matters. A state that only ever moves in proportion to itself, as a
    Black-Scholes price does, never reaches 0."""

    def proportional(i: int) -> bool:
        state = dynamics.states[i]
        entries = (dynamics.drift[i], *dynamics.diffusion[i])
        return all(entry == 0 or entry.as_independent(state, as_Add=False)[1] == state for entry in entries)

    return tuple(
        (i, bound)
        for i, bounds in enumerate(zip(dynamics.lower, dynamics.upper, strict=True))
        for bound in bounds
        if bound is not None and not (bound == 0 and proportional(i))
    )


def has_regular_coefficients(problem: Problem) -> bool:
    """Whether the theorems on a scheme's order apply: smooth coefficients, and no bound to clamp at."""
    return not reachable_bounds(problem.dynamics) and rough_coefficient(problem) is None


def is_regular(problem: Problem) -> bool:
    return has_regular_coefficients(problem) and is_smooth(problem.dynamics.payoff, problem.dynamics)


@lru_cache(maxsize=64)
def value_function_degree(dynamics: Dynamics) -> float:
    """A linear equation keeps a polynomial payoff's degree in every q_j. Otherwise q_j is no polynomial: infinity."""

    def degree(formula: sympy.Expr) -> float:
        if not formula.has(*dynamics.states):
            return 0
        if formula.is_Add or formula.is_Mul:
            return (max if formula.is_Add else sum)(map(degree, formula.args))
        if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
            return degree(formula.base) * int(formula.exp)
        return 1 if formula.is_Symbol else math.inf

    entries = dynamics.drift + sum(dynamics.diffusion, ())
    linear = all(degree(entry) <= 1 for entry in entries) and not reachable_bounds(dynamics)
    return degree(dynamics.payoff) if linear else math.inf


def steps_to_resolve_time(problem: Problem) -> int:
    """The coarsest grid, a power of two, that sees at least half of how each coefficient varies in time.

    Grids of 1, 2, 4 and 8 steps all meet sin(16πt) at its zeros, so their agreement would prove nothing.
    """
    timed = [formula for _, formula in coefficients(problem) if formula.has(problem.dynamics.time)]
    # Multiples of the golden ratio fill the interval evenly and share no period with a grid.
    shares = np.arange(1, 4 * _FINEST_TIME_GRID) * (np.sqrt(5) - 1) / 2 % 1
    state = problem.initial_state + 0.1  # off the start, where a factor is often zero
    steps = 1
    for formula in timed:
        fine = evaluate(formula, values_at(problem, state, shares * problem.horizon))
        while steps < _FINEST_TIME_GRID and np.isfinite(fine).all() and np.ptp(fine) > 0:
            held = evaluate(formula, values_at(problem, state, np.floor(shares * steps) / steps * problem.horizon))
            if not np.mean((fine - held) ** 2) > np.var(fine) / 2:
                break
            steps *= 2
    return steps


def payoff_is_random(problem: Problem) -> bool:
    """Whether any noise reaches the payoff, directly or through other states, with the parameters as they are."""
    dynamics = problem.dynamics
    zeros = {
        symbol: sympy.S.Zero
        for symbol, value in zip(dynamics.parameters, problem.parameter_values, strict=True)
        if not value
    }
    states = list(zip(dynamics.states, dynamics.drift, dynamics.diffusion, strict=True))
    random = {state for state, _, row in states if any(entry.xreplace(zeros) != 0 for entry in row)}
    for _ in states:
        random |= {state for state, drift, _ in states if drift.free_symbols & random}
    return bool(dynamics.payoff.xreplace(zeros).free_symbols & random)
