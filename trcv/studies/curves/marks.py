"""The levels at which something happens to a path: its bounds, and the barriers that the payoff watches."""

from collections.abc import Iterator

import numpy as np
import sympy

from trcv.formulas.arrays import evaluate
from trcv.formulas.special import NonNegative, Positive
from trcv.problems import Problem
from trcv.problems.observables import CONDITIONS
from trcv.problems.regularity import values_at
from trcv.studies.curves.reading import quantities

_LEVEL = sympy.Symbol("level", real=True)
_PROBES, _MOST_BARRIERS = 400, 6


def bounds(problem: Problem, quantity: str) -> Iterator[tuple[float, str]]:
    """Where each bound of a state stands, and whether it is to "clamp", "reflect" or "absorb"."""
    if quantity in problem.state_names:
        model, state = problem.dynamics, problem.state_names.index(quantity)
        for bound, kind in ((model.lower[state], model.at_lower[state]), (model.upper[state], model.at_upper[state])):
            if bound is not None:
                yield float(evaluate(bound, values_at(problem.model, problem.model.initial_state, 0.0))), kind


def barriers(problem: Problem, quantity: str, times: np.ndarray, low: float, high: float) -> list[np.ndarray]:
    """The levels of a quantity, from ``low`` to ``high``, across which a watched condition changes.

    Each is an array over ``times``, with NaN where it does not stand. A condition that reads anything else of the
    state has no such level.
    """
    formula, states = quantities(problem)[quantity], problem.dynamics.states
    found: list[np.ndarray] = []
    conditions = (each.formula for each in problem.observables.path_functions if each.kind in CONDITIONS)
    for condition in dict.fromkeys(conditions):
        if formula.has(*states) and not (alone := condition.subs(formula, _LEVEL)).has(*states):
            found += _edges(problem, alone, times, np.linspace(low, high, _PROBES))
    return found[:_MOST_BARRIERS]


def _edges(problem: Problem, condition: sympy.Expr, times: np.ndarray, probes: np.ndarray) -> Iterator[np.ndarray]:
    values = values_at(problem.model, problem.model.initial_state, times[:, None])

    def at(formula: sympy.Expr, levels: np.ndarray) -> np.ndarray:
        return np.broadcast_to(evaluate(formula, values | {_LEVEL: levels}), (len(times), levels.shape[-1]))

    # Comparison by comparison, so that both edges of a narrow band are found.
    for comparison in sympy.ordered(condition.atoms(Positive, NonNegative)):
        changes = np.abs(np.diff(at(comparison, probes))) > 0
        counts = changes.cumsum(axis=1)
        for number in range(1, min(int(counts.max()), _MOST_BARRIERS) + 1):
            place = (counts >= number).argmax(axis=1)[:, None]
            below, above = probes[place], probes[place + 1]
            for _ in range(24):
                middle = (below + above) / 2
                same = at(comparison, middle) == at(comparison, below)
                below, above = np.where(same, middle, below), np.where(same, above, middle)
            matters = (counts[:, -1:] >= number) & (at(condition, below) != at(condition, above))
            if matters.any():
                yield np.where(matters, (below + above) / 2, np.nan)[:, 0]
