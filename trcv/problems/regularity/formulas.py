"""Questions about single formulas of a problem: their kinks and jumps, their bounds, and their values."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import fields
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from trcv.formulas import special
from trcv.formulas.arrays import TABLES, evaluate
from trcv.formulas.identity import provably_equal
from trcv.formulas.rewriting import folded, slope, substituted
from trcv.problems.dynamics import Dynamics
from trcv.problems.model import Model

JUMPS: tuple[Any, ...] = special.JUMPS
KINKS: tuple[Any, ...] = (sympy.Abs, sympy.Min, sympy.Max, special.Interpolate)

# What the proofs about a model have been written for.
_PROVED_FOR = {
    *("dynamics", "observables", "horizon", "initial_state", "parameter_values", "correlation_matrix", "tables"),
    *("dates", "known", "words", "conditioning"),
    *("states", "parameters", "time", "drift", "diffusion", "correlation", "lower", "upper", "at_lower", "at_upper"),
}


def is_plain_diffusion(model: Model) -> bool:
    """Whether the model has only parts that the proofs know: that steps are exact, a payoff constant, a state Gaussian.

    They read the drifts and diffusions, and would overlook another source of noise, such as jumps or a random start.
    So a field that is added to ``Model`` or ``Dynamics`` makes each of them say no, wherever it is in use.
    """
    parts = ((each.name, getattr(owner, each.name)) for owner in (model, model.dynamics) for each in fields(owner))
    return all(name in _PROVED_FOR or part is None or (isinstance(part, tuple) and not part) for name, part in parts)


def applies(functions: tuple[type, ...], formula: sympy.Expr, to: Iterable[sympy.Symbol]) -> bool:
    """Whether the formula applies one of ``functions`` to one of some symbols; max(K, 0) is just a number."""
    moving = set(to)
    return any(node.free_symbols & moving for node in formula.atoms(*functions))


def coefficients(model: Model) -> Iterator[tuple[str, sympy.Expr]]:
    """Each drift and diffusion entry, after words that name it and quote it as it was typed."""
    dynamics = model.dynamics
    for state, drift, row in zip(model.words.states, dynamics.drift, dynamics.diffusion, strict=True):
        for text, entry in zip(state.diffusion, row, strict=True):
            yield f"diffusion of {state.name}, '{text}',", entry
        yield f"drift of {state.name}, '{state.drift}',", drift


def is_smooth(formula: sympy.Expr, dynamics: Dynamics) -> bool:
    return not applies(JUMPS + KINKS, formula, (*dynamics.states, dynamics.time))


def jumps_in(formula: sympy.Expr, moving: Collection[sympy.Symbol]) -> bool:
    """Whether the formula may jump as ``moving`` does. It does not where its two sides provably meet, as in x·H(x)."""
    for switch in formula.atoms(*JUMPS):
        if read := sorted(switch.free_symbols & set(moving), key=str):
            lead, steepness = switch.args[0], slope(switch.args[0], read[0])
            if isinstance(switch, special.Floor | special.Lookup) or steepness == 0 or steepness.has(*moving):
                return True
            root = {read[0]: read[0] - lead / steepness}
            sides = (sympy.S.NegativeOne if isinstance(switch, sympy.sign) else sympy.S.Zero, sympy.S.One)
            if not provably_equal(*(folded(substituted(formula, {switch: side}), root) for side in sides)):
                return True
    return False


def is_proportional(dynamics: Dynamics, state: int, with_drift: bool = True) -> bool:
    """Whether a state's noise, and perhaps its drift, are multiples of the state itself."""
    x, row = dynamics.states[state], dynamics.diffusion[state]
    entries = (*row, dynamics.drift[state]) if with_drift else row
    return all(entry == 0 or entry.as_independent(x, as_Add=False)[1] == x for entry in entries)


def noise_vanishes_at(dynamics: Dynamics, state: int, bound: sympy.Expr) -> bool:
    """Whether a state's noise falls to 0 as it nears a bound.

    All values of the parameters share the answer. So x^β is taken to vanish at 0, and x^−β to be outweighed by a factor
    that does. A factor that jumps, as sign(x) does, is not: its value on the bound says nothing of its values nearby.
    """
    at_bound = {dynamics.states[state]: bound}

    def vanishes(entry: sympy.Expr) -> bool:
        values = at_bound | {jump: sympy.Dummy(real=True) for jump in entry.atoms(*JUMPS)}
        powers = (each for each in entry.atoms(sympy.Pow) if each.exp.free_symbols and folded(each.base, values) == 0)
        limits = {each: sympy.S.Zero if each.exp.as_coeff_Mul()[0] > 0 else sympy.Dummy(real=True) for each in powers}
        return folded(entry, values | limits) == 0

    return all(map(vanishes, dynamics.diffusion[state]))


@lru_cache(maxsize=64)
def reachable_bounds(dynamics: Dynamics) -> tuple[tuple[int, sympy.Expr], ...]:
    """(state, bound) for each bound that matters. A state that only ever moves in proportion to itself, as a
    Black-Scholes price does, never reaches 0."""
    return tuple(
        (i, bound)
        for i, bounds in enumerate(zip(dynamics.lower, dynamics.upper, strict=True))
        for bound in bounds
        if bound is not None and not (bound == 0 and is_proportional(dynamics, i))
    )


def values_at(model: Model, state: Iterable[Any], time: Any) -> dict[sympy.Symbol, Any]:
    """What each symbol of the problem stands for at ``state`` and ``time``, the state clamped to its bounds."""
    dynamics = model.dynamics
    values: dict[sympy.Symbol, Any] = dict(zip(dynamics.parameters, model.parameter_values, strict=True))
    values |= {dynamics.time: time, dynamics.horizon: model.final_time, TABLES: model.tables}
    for symbol, value, lower, upper in zip(dynamics.states, state, dynamics.lower, dynamics.upper, strict=False):
        low = -np.inf if lower is None else evaluate(lower, values)
        high = np.inf if upper is None else evaluate(upper, values)
        values[symbol] = np.clip(value, low, high)
    return values
