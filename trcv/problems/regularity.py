"""What is known of a problem's regularity, and so the rate of convergence that a planner may expect."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy

from trcv.formulas.arrays import evaluate
from trcv.problems.equations import Dynamics
from trcv.problems.problem import Problem

_JUMPS = (sympy.Heaviside, sympy.sign)
_KINKS = (sympy.Abs, sympy.Min, sympy.Max)
_SATURATING = (sympy.exp, sympy.tanh, sympy.erf)
_FINEST_TIME_GRID = 1024
_OFTEN_AT_A_BOUND = 0.02  # as a share of all steps of all paths


@dataclass(frozen=True)
class Rates:
    """The r in bias ∝ Δ^r: the one that theory promises, and the fastest that a pilot should be believed about."""

    proved: float
    fastest: float
    may_extrapolate: bool


class Regularity:
    """Kinks, jumps, bounds and fast changes in time, read from a problem's formulas. Get it from ``regularity``."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._dynamics, self._payoff = problem, problem.dynamics, problem.observables.payoff

    def rates(self, order: float, gaussian: bool, share_at_a_bound: float = 0.0) -> Rates:
        """For a scheme of weak ``order``, whose paths are clamped at a bound on that share of their steps."""
        if not gaussian and not self.payoff_is_smooth:
            order = 0.5 if self.payoff_jumps else 1.0  # the lattice of increments meets it as in a binomial tree
        if share_at_a_bound > _OFTEN_AT_A_BOUND:
            return Rates(0.5, min(order, 1.0), False)
        # Near a bound, coarse grids can show the full order and hide a slower part that the clamping leaves.
        return Rates(order if self._has_regular_coefficients else min(order, 1.0), order, not self.has_bounds)

    @cached_property
    def rough_coefficient(self) -> str | None:
        """Words for the first coefficient with a kink or a jump, if there is one."""
        return next(
            (words for words, entry in coefficients(self._problem) if not is_smooth(entry, self._dynamics)), None
        )

    @property
    def has_bounds(self) -> bool:
        return bool(reachable_bounds(self._dynamics))

    @property
    def _has_regular_coefficients(self) -> bool:
        return not self.has_bounds and self.rough_coefficient is None

    @property
    def is_regular(self) -> bool:
        """Whether the theorems on a scheme's order apply: smooth formulas, and no bound to clamp at."""
        return self._has_regular_coefficients and self.payoff_is_smooth

    @cached_property
    def payoff_is_smooth(self) -> bool:
        return is_smooth(self._payoff, self._dynamics)

    @cached_property
    def payoff_jumps(self) -> bool:
        return _applies(_JUMPS, self._payoff, self._dynamics)

    @cached_property
    def payoff_may_be_rare(self) -> bool:
        """Whether the payoff can be constant, to the last digit, on most paths and not on all."""
        return _applies(_JUMPS + _KINKS + _SATURATING, self._payoff, self._dynamics) and self.payoff_is_random

    @cached_property
    def payoff_is_random(self) -> bool:
        """Whether any noise reaches the payoff, directly or through other states, with the parameters as they are."""
        dynamics = self._dynamics
        values = zip(dynamics.parameters, self._problem.parameter_values, strict=True)
        zeros = {symbol: sympy.S.Zero for symbol, value in values if not value}
        states = list(zip(dynamics.states, dynamics.drift, dynamics.diffusion, strict=True))
        random = {state for state, _, row in states if any(entry.xreplace(zeros) != 0 for entry in row)}
        for _ in states:
            random |= {state for state, drift, _ in states if drift.free_symbols & random}
        return bool(self._payoff.xreplace(zeros).free_symbols & random)

    @cached_property
    def value_function_degree(self) -> float:
        """A linear equation keeps a polynomial payoff's degree in every q_j. Otherwise q_j is no polynomial: inf."""
        dynamics = self._dynamics

        def degree(formula: sympy.Expr) -> float:
            if not formula.has(*dynamics.states):
                return 0
            if formula.is_Add or formula.is_Mul:
                return (max if formula.is_Add else sum)(map(degree, formula.args))
            if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
                return degree(formula.base) * int(formula.exp)
            return 1 if formula.is_Symbol else math.inf

        linear = all(degree(entry) <= 1 for entry in dynamics.drift + sum(dynamics.diffusion, ()))
        return degree(self._payoff) if linear and not self.has_bounds else math.inf

    @cached_property
    def steps_to_resolve_time(self) -> int:
        """The coarsest grid, a power of two, that sees at least half of how each coefficient varies in time.

        Grids of 1, 2, 4 and 8 steps all meet sin(16πt) at its zeros, so their agreement would prove nothing.
        """
        problem = self._problem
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


regularity = lru_cache(maxsize=256)(Regularity)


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
    for symbol, value, lower, upper in zip(dynamics.states, state, dynamics.lower, dynamics.upper, strict=True):
        low = -np.inf if lower is None else evaluate(lower, values)
        high = np.inf if upper is None else evaluate(upper, values)
        values[symbol] = np.clip(value, low, high)
    return values
