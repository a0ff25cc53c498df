"""Where the last digit of a value matters, and how a formula keeps its written form there.

Walls and clamps put paths exactly on the tie of a condition such as S/B >= 1, or on the edge of a root's domain. There
one rounding decides between two branches, or between 0 and NaN. So the arguments of such functions are held as
unevaluated SymPy trees, and every evaluator takes their operations one by one, from left to right.

Ties are kept in conditions, ``sign``, ``heaviside``, ``floor``, ``mod``, table look-ups, bounds, readings on dates, and
the arguments of roots, logarithms and inverse functions that can reach the edge of their domain. Powers there call
libm, apart from squares and square roots. The inlined functions stay inlined: ``log(S) >= log(B)`` keeps its tie, but
may differ from libm beside it.
"""

from collections.abc import Sequence
from functools import lru_cache

import sympy

from trcv.formulas import special

_JUMPS_OR_ENDS = (*special.JUMPS, special.Lookup, special.AsWritten, sympy.asin, sympy.acos, sympy.acosh, sympy.atanh)


def has_ties(node: sympy.Expr) -> bool:
    """Whether a rounding error in the node's arguments can move it across a jump, or out of its domain."""
    if isinstance(node, sympy.log) or (node.is_Pow and not node.exp.is_Integer):
        return not has_exact_sign(node.args[0])
    return isinstance(node, _JUMPS_OR_ENDS)


def is_remainder(formula: sympy.Expr) -> bool:
    """Whether the formula has the shape of mod(a, b), which is a − b·floor(a/b) and must be 0 at a multiple of b."""
    factors = (factor for term in formula.args if formula.is_Add for factor in sympy.Mul.make_args(term))
    return any(isinstance(each, special.Floor) and each.free_symbols == formula.free_symbols for each in factors)


def has_exact_sign(formula: sympy.Expr) -> bool:
    """Whether no order of operations can change the formula's sign, because nothing in it cancels."""
    if formula.is_Add:
        return all(term.is_nonnegative for term in formula.args)
    if formula.is_Mul:
        return all(map(has_exact_sign, formula.args))
    if formula.is_Pow:
        return has_exact_sign(formula.base)
    return formula.is_Atom or isinstance(formula, sympy.exp)


def operations(product: sympy.Expr) -> list[tuple[bool, sympy.Expr]]:
    """A product's factors in the order in which they are applied, each with whether it divides. The first does not."""
    factors = [
        (True, part.base) if part.is_Pow and part.exp == -1 else (False, part) for part in sympy.Mul.make_args(product)
    ]
    first = next((place for place, (divides, factor) in enumerate(factors) if not divides and factor != -1), None)
    return [(False, sympy.S.One) if first is None else factors.pop(first), *factors]


def whole_logarithm(product: sympy.Expr) -> tuple[str, sympy.Expr] | None:
    """The name log2 or log10 and its argument, if the product is that function. As a quotient, log10(1000) is not 3."""
    match operations(product):
        case [(_, sympy.log(args=[argument])), (True, sympy.log(args=[base]))] if base in (2, 10):
            return f"log{base}", argument
    return None


def in_order(operation: type[sympy.Expr], operands: Sequence[sympy.Expr]) -> sympy.Expr:
    """The sum, product or power of the operands as they stand. It is SymPy's usual form if that rounds alike."""
    kept = operation(*operands, evaluate=False)
    if operation is sympy.Pow or kept.func is not operation:
        return kept
    usual = operation(*operands)
    if usual.func is not operation:
        return kept
    ours, theirs = (list(each.args) if each.is_Add else operations(each) for each in (kept, usual))
    return usual if theirs in (ours, ours[1::-1] + ours[2:]) else kept


@lru_cache(maxsize=4096)  # a formula shares its parts, and would otherwise take exponential time
def simplified(formula: sympy.Expr) -> sympy.Expr:
    """The formula with its arithmetic in SymPy's usual form, in which equal terms cancel."""
    parts = tuple(map(simplified, formula.args))
    if formula.is_Add or formula.is_Mul or (formula.is_Pow and formula.exp.is_Integer):
        return formula.func(*parts)
    return formula if parts == formula.args else formula.func(*parts, evaluate=False)


def unless_cancelled(written: sympy.Expr, usual: sympy.Expr) -> sympy.Expr:
    """The written form of a formula, or its usual form if a symbol cancels there, as x does in x − x."""
    return written if written.free_symbols == usual.free_symbols else usual
