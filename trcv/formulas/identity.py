"""Whether two formulas are one function. Sampling can prove only that they differ, so equality is shown by algebra."""

import math
from functools import cache

import numpy as np
import sympy

from trcv.formulas.arrays import evaluate

_MOST_TERMS = 2000  # of a product that is multiplied out; SymPy's own simplification has no such bound


def provably_equal(left: sympy.Expr, right: sympy.Expr) -> bool:
    """False in doubt."""
    if left == right:
        return True
    if _differ_somewhere(left, right):
        return False
    difference = _in_exponentials(left - right, {})
    for _ in range(3):  # (√u)² leaves a new u to multiply out
        if _terms(difference) > _MOST_TERMS:
            return False
        difference = sympy.expand(difference.as_numer_denom()[0], power_base=False, log=False)
        if difference == 0:
            return True
    return False


def _differ_somewhere(left: sympy.Expr, right: sympy.Expr) -> bool:
    """A quick way out for most pairs. The points lie in the unit cube, where roots and logarithms are often defined."""
    generator = np.random.default_rng(0)
    points = {symbol: generator.random(32) for symbol in sorted(left.free_symbols | right.free_symbols, key=str)}
    try:
        first, second = evaluate(left, points), evaluate(right, points)
    except (AttributeError, KeyError):  # a function that needs the problem's data
        return False
    with np.errstate(all="ignore"):
        return bool(np.mean(np.abs(first - second) > 1e-6 * (np.abs(first) + np.abs(second)) + 1e-12) > 0.5)


def _in_exponentials(formula: sympy.Expr, unknowns: dict[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    """Circular and hyperbolic functions by their exponentials, and any other function as an unknown of its own."""
    if formula.is_Atom:
        return formula
    if formula.is_Add or formula.is_Mul:
        return formula.func(*(_in_exponentials(part, unknowns) for part in formula.args))
    if formula.is_Pow and formula.exp.is_Rational:
        return _in_exponentials(formula.base, unknowns) ** formula.exp
    if formula.is_Pow:  # x^(p − 1) is x^p / x
        whole, rest = formula.exp.as_coeff_Add()
        power = unknowns.setdefault(formula.base**rest, sympy.Dummy())
        return power * _in_exponentials(formula.base, unknowns) ** whole
    name = type(formula).__name__
    if name not in ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh"):
        return unknowns.setdefault(formula, sympy.Dummy())
    unit, rising = sympy.I if name in ("sin", "cos", "tan") else sympy.S.One, sympy.S.One
    for term in sympy.Add.make_args(formula.args[0]):
        power, rest = term.as_coeff_Mul()
        power, rest = (power, rest) if abs(power.p) <= 8 and power.q <= 2 else (sympy.sign(power), abs(power) * rest)
        rising *= unknowns.setdefault(sympy.Tuple(unit, rest), sympy.Dummy(positive=True)) ** power
    odd, even = (rising - 1 / rising) / (2 * unit), (rising + 1 / rising) / 2
    return {"exp": rising, "sin": odd, "cos": even, "tan": odd / even}[name.removesuffix("h")]


def _terms(formula: sympy.Expr) -> float:
    """A bound on the terms of the numerator, once the formula is over one denominator and multiplied out."""

    @cache
    def count(part: sympy.Expr) -> tuple[float, float]:
        if part.is_Pow and part.exp.is_Rational:
            power = math.ceil(min(abs(part.exp), 64))
            sizes = [float(math.comb(int(min(size, _MOST_TERMS)) + power - 1, power)) for size in count(part.base)]
            return (sizes[0], sizes[1]) if part.exp > 0 else (sizes[1], sizes[0])
        if not (part.is_Add or part.is_Mul):
            return 1.0, 1.0
        above, below = zip(*map(count, part.args), strict=True)
        denominator = min(math.prod(below), 1e100)
        if part.is_Mul:
            return min(math.prod(above), 1e100), denominator
        return min(
            sum(top / bottom for top, bottom in zip(above, below, strict=True)) * denominator, 1e100
        ), denominator

    return count(formula)[0]
