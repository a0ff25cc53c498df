"""Substitutions over the real numbers. Use these in place of SymPy's ``subs`` and ``xreplace``.

SymPy's own simplify each node again, slowly and over the complex numbers. There 1/0 is a complex infinity, which
``Min`` and ``Max`` refuse and no generated code can hold. Here it stays 1/0, and is evaluated as a processor would.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import sympy

from trcv.formulas import special, ties
from trcv.formulas.arrays import evaluate
from trcv.formulas.calculus import derivative

Values = Mapping[sympy.Expr, sympy.Expr]


def substituted(formula: sympy.Expr, values: Values) -> sympy.Expr:
    """The formula with ``values`` in place of their keys. Arguments that can meet a tie keep their written form."""

    @cache
    def visit(node: sympy.Expr, as_written: bool) -> sympy.Expr:
        if node in values:
            return values[node]
        parts = tuple(visit(part, as_written or ties.has_ties(node)) for part in node.args)
        if parts == node.args:
            return node
        if as_written and (node.is_Add or node.is_Mul):
            written = ties.in_order(node.func, parts)
            usual = ties.simplified(written) if node.is_Add else node.func(*parts)
            return usual if usual.is_number else ties.unless_cancelled(written, usual)
        return rebuilt(node, parts)

    return visit(sympy.sympify(formula, strict=True), False)


def folded(formula: sympy.Expr, values: Values) -> sympy.Expr:
    """The formula with ``values`` put in and the constants that result worked out, to tell whether it vanishes.

    So min(1/x, 2) is 2 at x = 0, and x·y is 0. But x/|x| is not 0 there: it is undefined, and equals no number.
    """
    usual = {ties.simplified(key): ties.simplified(value) for key, value in values.items()}

    @cache
    def visit(node: sympy.Expr) -> sympy.Expr:
        if node in usual:
            return usual[node]
        parts = tuple(map(visit, node.args))
        return node if parts == node.args else _worked_out(node, parts)

    return visit(ties.simplified(sympy.sympify(formula, strict=True)))


def rebuilt(node: sympy.Expr, parts: Sequence[sympy.Expr]) -> sympy.Expr:
    """The node's operation on other ``parts``. Where it may be undefined on them, SymPy is not shown their numbers."""
    if isinstance(node, special.Select) and parts[0].is_Number:
        return parts[1] if parts[0] else parts[2]
    if node.is_Add or node.is_Mul:
        return node.func(*parts)
    result = node.func(*parts, evaluate=False)
    is_safe = np.isfinite(evaluate(result, {})) if result.is_number else not (node.is_Pow and parts[0] == 0)
    return result if is_safe else node.func(*map(_hidden, parts), evaluate=False)


def with_merged_powers(formula: sympy.Expr, base: sympy.Symbol) -> sympy.Expr:
    """The formula with x·x^(β − 1) written as x^β, which has a value at 0. SymPy merges only numeric exponents."""
    if formula.is_Add:
        return sympy.Add(*(with_merged_powers(term, base) for term in formula.args))
    if not formula.is_Mul:
        return formula
    powers, others = sympy.sift(formula.args, lambda factor: factor.as_base_exp()[0] == base, binary=True)
    return sympy.Mul(*others, base ** sympy.Add(*(power.as_base_exp()[1] for power in powers)))


def slope(formula: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """The derivative between the formula's jumps."""
    held = {jump: sympy.Dummy(real=True) for jump in formula.atoms(sympy.Heaviside, sympy.sign)}
    return substituted(derivative(substituted(formula, held), symbol), {dummy: jump for jump, dummy in held.items()})


def _worked_out(node: sympy.Expr, parts: Sequence[sympy.Expr]) -> sympy.Expr:
    """As ``rebuilt``, but a finite constant becomes a number, and no factor of 0 cancels an undefined one."""
    if node.is_Mul and any(map(_holds_hidden, parts)):
        parts = [_hidden(part) for part in parts]
    if node.is_Pow and parts[1] == 0:
        return sympy.S.One
    result = rebuilt(node, parts)
    if result.is_Atom or result.free_symbols or result.has(special.Lookup):
        return result
    if not np.isfinite(number := float(evaluate(result, {}))):
        return result
    # SymPy keeps sin(π) at exactly 0, but would raise primes to powers with nine digits in 12^0.123456789.
    is_exact = result.is_number and not (result.is_Pow and result.exp.is_Rational and result.exp.q > 12)
    return result.func(*result.args) if is_exact else sympy.Rational(number)


def _hidden(part: sympy.Expr) -> sympy.Expr:
    """A number as a choice between itself and itself, which every evaluator knows and SymPy cannot see into."""
    return special.Select(1, part, part) if part.is_number else part


def _holds_hidden(formula: sympy.Expr) -> bool:
    return any(choice.args[0] == 1 for choice in formula.atoms(special.Select))
