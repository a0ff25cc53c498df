"""A parsed formula as a SymPy expression.

SymPy evaluates as it builds, exactly and over the complex numbers. So constants are tried in floating point first,
and whatever would make it compute with huge integers is rounded or refused before it sees it.
"""

from collections.abc import Mapping
from typing import Any

import sympy

from trcv.formulas import limits, numeric
from trcv.formulas.functions import FUNCTIONS, VARIADIC
from trcv.formulas.parser import Node
from trcv.formulas.tokens import Source

CONSTANTS = {"pi": sympy.pi, "e": sympy.E}
_EXACT_BITS = 256  # of a fraction that is kept exact
_EXACT_ROOT = 12  # the highest root of a constant that is kept exact
_FUNCTION_TYPES = tuple(function.symbolic for function in FUNCTIONS.values() if isinstance(function.symbolic, type))
_NODE_TYPES: Any = (sympy.Symbol, sympy.Rational, sympy.NumberSymbol, sympy.Add, sympy.Mul, sympy.Pow, *_FUNCTION_TYPES)


def expression(node: Node, source: Source, symbols: Mapping[str, sympy.Expr]) -> sympy.Expr:
    """Build the formula from ``symbols``, which maps canonical names to what they stand for."""
    if node.kind == "number":
        return _rational(float(node.text))
    if node.kind == "name":
        return symbols[node.text]
    operands = [expression(child, source, symbols) for child in node.children]
    if all(operand.is_number for operand in operands):
        value = numeric.apply(node, source, [float(operand) for operand in operands])
        if not _stays_exact(node, operands):
            return _rational(value)
    return _checked(_combine(node, source, operands), node, source)


def _rational(value: float) -> sympy.Rational:
    """The shortest decimal that rounds to ``value``, so that 0.1 is exactly a tenth."""
    return sympy.Rational(repr(value))


def _stays_exact(node: Node, constants: list[sympy.Expr]) -> bool:
    """Arithmetic and roots do, since sqrt(3)^2 may have to cancel a 3; sin(1) is just a number."""
    if node.kind == "call":
        return node.text == "sqrt" and constants[0].is_Rational
    return node.kind != "power" or (constants[0].is_Rational and _is_cheap_power(*constants))


def _is_cheap_power(constant: sympy.Expr, exponent: sympy.Expr) -> bool:
    if not exponent.is_Rational or exponent.q > _EXACT_ROOT:
        return False
    return max(map(_bits, constant.atoms(sympy.Rational)), default=0) * abs(exponent) <= _EXACT_BITS


def _bits(fraction: sympy.Rational) -> int:
    return max(abs(fraction.p), fraction.q).bit_length()


def _combine(node: Node, source: Source, operands: list[sympy.Expr]) -> sympy.Expr:
    match node.kind:
        case "sum":
            return sympy.Add(*operands)
        case "product":
            return sympy.Mul(*operands)
        case "negative":
            return -operands[0]
        case "reciprocal":
            return 1 / operands[0]
        case "power":
            return _power(operands[0], operands[1], node, source)
    if node.text == "exp":
        return _power(sympy.E, operands[0], node, source)
    function = FUNCTIONS[node.text].symbolic
    # Left to itself, SymPy turns tan(x + pi/2) into cot and abs(exp(sqrt(x))) into re, and compares all pairs in max.
    if node.text in VARIADIC or node.text in ("tan", "abs", "sign"):
        return function(*operands, evaluate=False)
    return function(*operands)


def _power(base: sympy.Expr, exponent: sympy.Expr, node: Node, source: Source) -> sympy.Expr:
    if base is sympy.E:
        return _exponential(exponent, node, source)
    if base.is_number and not exponent.is_number and float(base) <= 0:
        raise source.error("A power with a varying exponent needs a positive base.", node.position)
    if not exponent.is_number:
        return base**exponent
    _check_exponent(exponent, node, source)
    factor, rest = base.as_independent(*base.free_symbols, as_Add=False)
    if _is_cheap_power(factor, exponent):
        return base**exponent
    # SymPy would raise the primes of the 12 in (12*x)^0.123456789 to powers with nine digits.
    size = numeric.apply(node._replace(kind="power"), source, [abs(float(factor)), float(exponent)])
    return _rational(size) * (rest if float(factor) > 0 else -rest) ** exponent


def _exponential(argument: sympy.Expr, node: Node, source: Source) -> sympy.Expr:
    """SymPy reads exp(c*log(x)) as x^c, so such terms need the care that powers get."""
    powers, others = [], []
    for term in sympy.Add.make_args(argument):
        factor, rest = term.as_independent(*term.free_symbols, as_Add=False)
        if isinstance(rest, sympy.log):
            powers.append(_power(rest.args[0], factor, node, source))
        else:
            others.append(term)
    return sympy.Mul(*powers, sympy.exp(sympy.Add(*others)))


def _check_exponent(exponent: sympy.Expr, node: Node, source: Source) -> None:
    if abs(float(exponent)) > limits.EXPONENT:
        message = f"The exponent comes to {float(exponent):g}, and the limit is {limits.EXPONENT:,}. Use a smaller one."
        raise source.error(message, node.position)


def _checked(result: sympy.Expr, node: Node, source: Source) -> sympy.Expr:
    """``result`` with its long fractions rounded; an error if SymPy has left the real numbers."""
    rounded = {}
    for part in sympy.preorder_traversal(result):
        if not isinstance(part, _NODE_TYPES):
            raise source.error("This is not a finite real number. Check its signs and divisors.", node.position)
        if part.is_Pow and part.exp.is_Rational:
            _check_exponent(part.exp, node, source)
        if part.is_Rational and _bits(part) > _EXACT_BITS:
            rounded[part] = _rational(numeric.apply(node._replace(kind="sum"), source, [float(part)]))
    return result.xreplace({long: short for long, short in rounded.items() if long != short})
