"""Changes to a formula that leave its form alone. SymPy's own would simplify, slowly and over the complex numbers."""

from collections.abc import Mapping
from functools import cache

import sympy

from trcv.formulas import special, ties
from trcv.formulas.calculus import derivative


def substituted(formula: sympy.Expr, values: Mapping[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    """The formula with ``values`` in place of their keys. Arguments that can meet a tie keep their written form."""

    @cache
    def visit(node: sympy.Expr, as_written: bool) -> sympy.Expr:
        if node in values:
            return values[node]
        parts = tuple(visit(part, as_written or ties.has_ties(node)) for part in node.args)
        if parts == node.args:
            return node
        if isinstance(node, special.Select) and parts[0].is_Number:
            return parts[1] if parts[0] else parts[2]
        if as_written and (node.is_Add or node.is_Mul):
            written = ties.in_order(node.func, parts)
            usual = ties.simplified(written) if node.is_Add else node.func(*parts)
            return usual if usual.is_number else ties.unless_cancelled(written, usual)
        return node.func(*parts, evaluate=node.is_Add or node.is_Mul)

    return visit(sympy.sympify(formula, strict=True), False)


def slope(formula: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """The derivative between the formula's jumps."""
    held = {jump: sympy.Dummy(real=True) for jump in formula.atoms(sympy.Heaviside, sympy.sign)}
    return substituted(derivative(substituted(formula, held), symbol), {dummy: jump for jump, dummy in held.items()})
