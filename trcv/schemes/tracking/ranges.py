"""Limits that a formula cannot pass, by interval arithmetic. They may be loose, or infinite if none is known."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import sympy

from trcv.formulas import special
from trcv.formulas.rewriting import slope, substituted
from trcv.formulas.special import Positive, Select


class Range(NamedTuple):
    """Both ends are formulas of the parameters, or infinite."""

    low: sympy.Expr
    high: sympy.Expr


UNBOUNDED = Range(-sympy.oo, sympy.oo)
_ZERO, _ONE = sympy.S.Zero, sympy.S.One

# The functions that rise everywhere, with their limits.
RISING: dict[Any, Range] = {
    sympy.exp: Range(_ZERO, sympy.oo),
    sympy.log: UNBOUNDED,
    sympy.asinh: UNBOUNDED,
    special.sinh: UNBOUNDED,
    sympy.atan: Range(-sympy.pi / 2, sympy.pi / 2),
    sympy.erf: Range(-_ONE, _ONE),
    special.tanh: Range(-_ONE, _ONE),
    special.NormalCdf: Range(_ZERO, _ONE),
}
_OTHERS: dict[Any, Range] = {
    **dict.fromkeys((sympy.sin, sympy.cos, sympy.sign), Range(-_ONE, _ONE)),
    **dict.fromkeys((Positive, special.NonNegative, sympy.Heaviside), Range(_ZERO, _ONE)),
    special.cosh: Range(_ONE, sympy.oo),
}


def range_of(formula: sympy.Expr, moving: Mapping[sympy.Symbol, Range]) -> Range:
    """The range of a formula, given those of the symbols that move."""
    if not formula.has(*moving):
        return Range(formula, formula)
    if formula in moving:
        return moving[formula]
    parts = [range_of(part, moving) for part in formula.args]
    lows, highs = zip(*parts, strict=True)
    if formula.is_Add or formula.is_Mul:
        found = Range(sympy.Add(*lows), sympy.Add(*highs)) if formula.is_Add else _product(formula, moving)
        vertex = _parabola(formula, moving)
        return Range(_most(found.low, vertex.low), _least(found.high, vertex.high))
    if formula.is_Pow:
        if formula.exp.has(*moving) or not formula.exp.is_number:
            return Range(_ZERO, sympy.oo) if parts[0].low.is_extended_nonnegative else UNBOUNDED
        return _power(parts[0], formula.exp)
    if isinstance(formula, sympy.Abs):
        return _size(parts[0])
    if isinstance(formula, sympy.Max):
        return Range(_most(*lows, *_meeting_points(formula, moving)), _most(*highs))
    if isinstance(formula, sympy.Min):
        return Range(_least(*lows), _least(*highs, *_meeting_points(formula, moving)))
    if isinstance(formula, Select):
        return Range(_least(*lows[1:]), _most(*highs[1:]))
    if formula.func in RISING:
        ends = zip(parts[0], RISING[formula.func], strict=True)
        return Range(*(limit if end.is_infinite else formula.func(end, evaluate=False) for end, limit in ends))
    return _OTHERS.get(formula.func, UNBOUNDED)


def _most(*values: sympy.Expr) -> sympy.Expr:
    kept = list(dict.fromkeys(value for value in values if value != -sympy.oo)) or [-sympy.oo]
    if sympy.oo in kept:
        return sympy.oo
    if all(value.is_Number for value in kept):
        return max(kept)
    return kept[0] if len(kept) == 1 else sympy.Max(*kept, evaluate=False)


def _least(*values: sympy.Expr) -> sympy.Expr:
    return -_most(*(-value for value in values))


def _size(of: Range) -> Range:
    return Range(_most(of.low, -of.high, _ZERO), _most(-of.low, of.high))


def _power(base: Range, exponent: sympy.Expr) -> Range:
    if exponent.is_even:
        base = _size(base)
    elif not exponent.is_integer:
        base = Range(*(_most(end, _ZERO) for end in base))
    elif exponent < 0 and not base.low.is_extended_nonnegative:
        return UNBOUNDED
    if exponent > 0:
        return Range(base.low**exponent, base.high**exponent)
    return Range(*(sympy.oo if end == 0 else end**exponent for end in (base.high, base.low)))


def _product(formula: sympy.Expr, moving: Mapping[sympy.Symbol, Range]) -> Range:
    constant, rest = formula.as_independent(*moving, as_Add=False)
    found, *others = (range_of(factor, moving) for factor in sympy.Mul.make_args(rest))
    for other in others:
        if not any(end.is_infinite for end in (*found, *other)):
            corners = [one * another for one in found for another in other]
            found = Range(_least(*corners), _most(*corners))
        elif found.low.is_extended_nonnegative and other.low.is_extended_nonnegative:
            found = Range(found.low * other.low, sympy.oo)
        else:
            return UNBOUNDED
    kept = Range(*(end if end.is_infinite else constant * end for end in found))
    flipped = Range(*(-end if end.is_infinite else constant * end for end in reversed(found)))
    number, symbolic = constant.as_coeff_Mul()
    if all(factor.is_nonnegative or factor.as_base_exp()[1].is_even for factor in sympy.Mul.make_args(symbolic)):
        return kept if number > 0 else flipped
    return Range(*(a if a == b else Select(Positive(constant), a, b) for a, b in zip(kept, flipped, strict=True)))


def _parabola(formula: sympy.Expr, moving: Mapping[sympy.Symbol, Range]) -> Range:
    """The range of a quadratic in one symbol, such as x (1 − x), for which that of its terms is too loose."""
    x, *others = formula.free_symbols & moving.keys()
    if others or not formula.is_polynomial(x):
        return UNBOUNDED
    first = slope(formula, x)
    second = slope(first, x)
    if not second.is_number or second == 0:
        return UNBOUNDED
    vertex = substituted(formula, {x: -substituted(first, {x: _ZERO}) / second})
    return Range(vertex, sympy.oo) if second > 0 else Range(-sympy.oo, vertex)


def _meeting_points(formula: sympy.Expr, moving: Mapping[sympy.Symbol, Range]) -> Iterator[sympy.Expr]:
    """The values at which two arguments meet that move against each other, as x and 2 − x do at 1."""
    split = (part.as_independent(*moving, as_Add=True) for part in sympy.ordered(formula.args))
    lines = [(rest, *varying.primitive()) for rest, varying in split if varying != 0]
    for (rest, size, varying), (other_rest, other_size, other) in itertools.combinations(lines, 2):
        if varying + other == 0:
            yield (other_size * rest + size * other_rest) / (size + other_size)
