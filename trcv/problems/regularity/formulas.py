"""Questions about single formulas of a problem: their kinks and jumps, their bounds, and their values."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from trcv.formulas.arrays import evaluate
from trcv.problems.dynamics import Dynamics
from trcv.problems.problem import Problem

JUMPS: tuple[Any, ...] = (sympy.Heaviside, sympy.sign)
KINKS: tuple[Any, ...] = (sympy.Abs, sympy.Min, sympy.Max)


def applies(functions: tuple[type, ...], formula: sympy.Expr, to: Iterable[sympy.Symbol]) -> bool:
    """Whether the formula applies one of ``functions`` to one of some symbols; max(K, 0) is just a number."""
    moving = set(to)
    return any(node.free_symbols & moving for node in formula.atoms(*functions))


def coefficients(problem: Problem) -> Iterator[tuple[str, sympy.Expr]]:
    """Each drift and diffusion entry, after words that name it and quote it as it was typed."""
    dynamics = problem.dynamics
    for state, drift, row in zip(problem.states, dynamics.drift, dynamics.diffusion, strict=True):
        for text, entry in zip(state.diffusion, row, strict=True):
            yield f"diffusion of {state.name}, '{text}',", entry
        yield f"drift of {state.name}, '{state.drift}',", drift


def is_smooth(formula: sympy.Expr, dynamics: Dynamics) -> bool:
    return not applies(JUMPS + KINKS, formula, (*dynamics.states, dynamics.time))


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


def values_at(problem: Problem, state: np.ndarray, time: Any) -> dict[sympy.Symbol, Any]:
    """What each symbol of the problem stands for at ``state`` and ``time``, the state clamped to its bounds."""
    dynamics = problem.dynamics
    values: dict[sympy.Symbol, Any] = dict(zip(dynamics.parameters, problem.parameter_values, strict=True))
    values |= {dynamics.time: time, dynamics.horizon: problem.horizon}
    for symbol, value, lower, upper in zip(dynamics.states, state, dynamics.lower, dynamics.upper, strict=False):
        low = -np.inf if lower is None else evaluate(lower, values)
        high = np.inf if upper is None else evaluate(upper, values)
        values[symbol] = np.clip(value, low, high)
    return values
