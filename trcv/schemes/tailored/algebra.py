"""Find a factor or a slope in a formula, whether it was typed multiplied out or not. Each gives None if it fails."""

from collections import defaultdict
from collections.abc import Callable, Collection
from functools import lru_cache

import numpy as np
import sympy

from trcv.formulas.arrays import evaluate
from trcv.formulas.special import Select
from trcv.problems import Model
from trcv.problems.regularity import values_at

Row = tuple[sympy.Expr, ...]
Parts = dict[sympy.Expr, sympy.Expr]
_MOST_PARTS = 64
_TIMES = 257
_TOWARD_ZERO = np.logspace(0, -200, 41)


def separated(formula: sympy.Expr, variables: Collection[sympy.Symbol]) -> Parts:
    """The formula as a sum of parts that read ``variables``, and 1, each with a coefficient that reads none."""
    return dict(_separated(formula, frozenset(variables)))


@lru_cache(maxsize=4096)  # nested powers would otherwise take exponential time
def _separated(formula: sympy.Expr, variables: frozenset[sympy.Symbol]) -> Parts:
    if formula.free_symbols.isdisjoint(variables):
        return {sympy.S.One: formula} if formula != 0 else {}
    sums = defaultdict(list)
    if formula.is_Add:
        for term in formula.args:
            for part, coefficient in _separated(term, variables).items():
                sums[part].append(coefficient)
    elif formula.is_Mul or (formula.is_Pow and formula.base.is_Add and formula.exp in (2, 3, 4)):
        split = formula.as_two_terms() if formula.is_Mul else (formula.base, formula.base ** (formula.exp - 1))
        left, right = (_separated(factor, variables) for factor in split)
        if len(left) * len(right) > _MOST_PARTS:
            return {formula: sympy.S.One}
        for one, first in left.items():
            for other, second in right.items():
                sums[one * other].append(first * second)
    elif isinstance(formula, Select) and formula.args[0].free_symbols.isdisjoint(variables):
        yes, no = (_separated(branch, variables) for branch in formula.args[1:])
        return {part: formula.between(yes.get(part, sympy.S.Zero), no.get(part, sympy.S.Zero)) for part in yes | no}
    else:
        return {formula: sympy.S.One}
    return {part: total for part, terms in sums.items() if (total := sympy.Add(*terms)) != 0}


def affine(formula: sympy.Expr, x: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr] | None:
    """The a and b of a + b x, which do not read x."""
    parts = separated(formula, {x})
    return (parts.get(sympy.S.One, sympy.S.Zero), parts.get(x, sympy.S.Zero)) if parts.keys() <= {1, x} else None


def without_factor(formula: sympy.Expr, divide: Callable[[sympy.Expr], sympy.Expr | None]) -> sympy.Expr | None:
    """The formula with a factor taken out of each of its terms. ``divide`` takes it out of one part."""
    if formula == 0:
        return formula
    if (quotient := divide(formula)) is not None:
        return quotient
    if formula.is_Add:
        terms = [without_factor(term, divide) for term in formula.args]
        return None if None in terms else sympy.Add(*terms)
    for place, factor in enumerate(formula.args if formula.is_Mul else ()):
        if (quotient := without_factor(factor, divide)) is not None:
            return sympy.Mul(*formula.args[:place], quotient, *formula.args[place + 1 :])
    if isinstance(formula, Select):
        branches = [without_factor(branch, divide) for branch in formula.args[1:]]
        return None if None in branches else formula.between(*branches)
    return None


def over(model: Model, formula: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    """formula / x, where x is a factor of it. It is none in x·(a/x − b) or x/|x|, whose quotients have a pole at 0."""

    def divide(part: sympy.Expr) -> sympy.Expr | None:
        base, exponent = part.as_base_exp()
        return x ** (exponent - 1) if base == x and exponent.is_Rational and exponent >= 1 else None

    quotient = without_factor(formula, divide)
    return None if quotient is None or _has_pole(model, quotient, x) else quotient


def _has_pole(model: Model, formula: sympy.Expr, x: sympy.Symbol) -> bool:
    """Whether the formula holds a negative power of x, or grows faster than log|x| as x nears 0 within its bounds.

    The growth is measured with the model's numbers, since algebra cannot tell the sign of the β − 1 in x^(β − 1), or
    that |x| and sin(x) vanish. From 1e-100 to 1e-200 a logarithm doubles, and x^−0.005 triples.
    """
    if not formula.has(x):
        return False
    if any(power.base == x and power.exp.is_negative for power in formula.atoms(sympy.Pow)):
        return True
    # The other states stand at their start, or beside it if it is 0, where they might switch the pole off.
    states = [start or 0.1 for start in model.initial_state]
    states[model.dynamics.states.index(x)] = np.multiply.outer(_TOWARD_ZERO, [[1.0], [-1.0]])
    sizes = np.abs(evaluate(formula, values_at(model, states, _times(model, formula))))
    near, nearer = np.array_split(np.where(np.isnan(sizes), 0, sizes), 2)
    return bool((np.isinf(nearer) | (nearer / 3 > near.max(axis=0))).any())


def inner(left: Row, right: Row, correlation: tuple[Row, ...]) -> sympy.Expr:
    """The covariance of two combinations of the correlated motions, in a unit of time."""
    firsts, seconds = ([(a, entry) for a, entry in enumerate(row) if entry != 0] for row in (left, right))
    return sympy.Add(*(f * g * correlation[a][b] for a, f in firsts for b, g in seconds if correlation[a][b] != 0))


def over_time(model: Model, formula: sympy.Expr) -> np.ndarray:
    """The formula's values at the starting state, at times all over (0, T) if it reads the time."""
    return evaluate(formula, values_at(model, model.initial_state, _times(model, formula)))


def _times(model: Model, formula: sympy.Expr) -> np.ndarray:
    count = _TIMES if formula.has(model.dynamics.time) else 1
    return (np.arange(count) + 0.5) / count * model.horizon
