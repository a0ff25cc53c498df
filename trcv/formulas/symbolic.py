"""A parsed formula as a SymPy expression.

SymPy evaluates as it builds, exactly and over the complex numbers. So constants are tried in floating point first,
and whatever would make it compute with huge integers is rounded or refused before it sees it. It also rearranges, so
the arguments whose last digit matters are built a second time, as they are written (see ``ties``).
"""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import sympy

from trcv.formulas import numeric, special, ties
from trcv.formulas.functions import FUNCTIONS, VARIADIC
from trcv.formulas.rewriting import substituted
from trcv.formulas.syntax import limits
from trcv.formulas.syntax.parser import Formula, Node
from trcv.formulas.syntax.tokens import Source

CONSTANTS = {"pi": sympy.pi, "e": sympy.E}
_TESTED_AT_TIES = ("sign", "heaviside", "floor", "mod", "asin", "acos", "acosh", "atanh")
_ENDING_AT_ZERO = ("sqrt", "log", "log2", "log10")
_EXACT_BITS = 256  # of a fraction that is kept exact
_EXACT_ROOT = 12  # the highest root of a constant that is kept exact
_FUNCTION_TYPES = tuple(function.symbolic for function in FUNCTIONS.values() if isinstance(function.symbolic, type))
_ARITHMETIC = (sympy.Symbol, sympy.Rational, sympy.NumberSymbol, sympy.Add, sympy.Mul, sympy.Pow)
_NODE_TYPES: Any = (*_ARITHMETIC, *_FUNCTION_TYPES, special.Special)


class Scope(dict[str, Any]):
    """What each canonical name stands for: an expression or, for a table, a function that makes one.

    Each of the ``definitions`` is built when it is first needed. ``read_path`` gives a path function's symbol.
    """

    def __init__(
        self,
        symbols: Mapping[str, Any],
        definitions: Mapping[str, Formula],
        read_path: Callable[[Node, Source], sympy.Expr] | None = None,
    ) -> None:
        super().__init__(symbols)
        self.definitions, self.read_path = definitions, read_path
        self.usual: dict[Node, sympy.Expr] = {}  # both forms of each node that has been built
        self.written: dict[Node, sympy.Expr] = {}

    def __missing__(self, name: str) -> sympy.Expr:
        self[name] = expression(self.definitions[name].tree, self.definitions[name].source, self)
        return self[name]


def expression(node: Node, source: Source, scope: Scope) -> sympy.Expr:
    """The formula in SymPy's usual form, except for the arguments that can meet a tie."""
    if node not in scope.usual:
        scope.usual[node] = _usual(node, source, scope)
    return scope.usual[node]


def as_written(node: Node, source: Source, scope: Scope) -> sympy.Expr:
    """The formula with its operations as they are typed: S/110 stays a division, and 2*(x - 1) a product."""
    if node not in scope.written:
        usual = expression(node, source, scope)
        scope.written[node] = ties.unless_cancelled(_written(node, source, scope, usual), usual)
    return scope.written[node]


def _usual(node: Node, source: Source, scope: Scope) -> sympy.Expr:
    if node.kind == "number":
        return _rational(float(node.text))
    if node.kind == "name":
        return scope[node.text]
    if node.kind == "path" and scope.read_path:
        return scope.read_path(node, source)
    if node.kind == "final":  # only the payoff has one, and it reads every state at the end
        return expression(node.children[0], source, scope)
    if node.kind in ("table", "slope"):
        lookup = scope[node.text](as_written(node.children[0], source, scope))
        return lookup if node.kind == "table" else lookup.fdiff(2)
    if node.kind == "if":
        first = expression(node.children[0], source, scope)
        if first.is_number:
            return expression(node.children[1 if float(first) else 2], source, scope)
        return special.Select(first, *(expression(branch, source, scope) for branch in node.children[1:]))
    operands = [expression(child, source, scope) for child in node.children]
    if all(operand.is_number for operand in operands):
        value = numeric.apply(node, source, [float(operand) for operand in operands])
        if not _stays_exact(node, operands):
            return _rational(value)
    usual = _checked(_combine(node, source, operands), node, source)
    if usual.is_number or not _meets_ties(node, operands):
        return usual
    written = [as_written(child, source, scope) for child in node.children]
    if node.kind == "compare":
        links = zip(_sides(node, written), _leads(node, operands), node.text.split(), strict=True)
        return sympy.Mul(*(_holds(ties.unless_cancelled(_less(*sides), lead), sign) for sides, lead, sign in links))
    if node.text == "mod":
        return _remainder(*written)
    return _combine(node, source, [written[0], *operands[1:]])


def _meets_ties(node: Node, operands: list[sympy.Expr]) -> bool:
    if node.text in _ENDING_AT_ZERO or (node.kind == "power" and not operands[1].is_Integer):
        return not operands[0].is_number and not ties.has_exact_sign(operands[0])
    return node.kind == "compare" or node.text in _TESTED_AT_TIES


def _written(node: Node, source: Source, scope: Scope, usual: sympy.Expr) -> sympy.Expr:
    """One operation on operands that are as written. ``usual`` is its usual form, which has passed every check."""
    if node.kind == "name" and node.text in scope.definitions:
        return as_written(scope.definitions[node.text].tree, scope.definitions[node.text].source, scope)
    if node.kind == "final":
        return as_written(node.children[0], source, scope)
    if node.kind == "if":
        first = expression(node.children[0], source, scope)
        if first.is_number:
            return as_written(node.children[1 if float(first) else 2], source, scope)
        return special.Select(first, *(as_written(branch, source, scope) for branch in node.children[1:]))
    if node.kind not in ("sum", "product", "negative", "reciprocal", "power", "call"):
        return usual
    operands = [as_written(child, source, scope) for child in node.children]
    match node.kind:
        case "sum" | "product":
            return ties.in_order(sympy.Add if node.kind == "sum" else sympy.Mul, operands)
        case "negative":
            return _negative(operands[0])
        case "reciprocal":
            return ties.in_order(sympy.Pow, [operands[0], sympy.S.NegativeOne])
        case "power":
            base, exponent = (expression(child, source, scope) for child in node.children)
            if base is sympy.E:
                return sympy.exp(operands[1], evaluate=False)
            if exponent.is_number and not _is_cheap_power(_constant_factor(base)[0], exponent):
                return usual
            return ties.in_order(sympy.Pow, [operands[0], exponent if exponent.is_number else operands[1]])
    function = FUNCTIONS[node.text].symbolic
    if node.text in ("log2", "log10"):
        divisor = 1 / sympy.log(int(node.text.removeprefix("log")))
        return sympy.Mul(sympy.log(operands[0], evaluate=False), divisor, evaluate=False)
    if usual.is_number and node.text in ("floor", "mod", "normcdf"):  # SymPy cannot take these for numbers
        return usual
    if node.text == "mod":
        return _remainder(*operands)
    return function(*operands, evaluate=False)


def _negative(written: sympy.Expr) -> sympy.Expr:
    return sympy.Mul(-1, written, evaluate=False) if written.is_Add else -written


def _less(left: sympy.Expr, right: sympy.Expr) -> sympy.Expr:
    return ties.in_order(sympy.Add, [left, _negative(right)])


def _remainder(dividend: sympy.Expr, divisor: sympy.Expr) -> sympy.Expr:
    times = special.Floor(ties.in_order(sympy.Mul, [dividend, sympy.Pow(divisor, -1, evaluate=False)]))
    return _less(dividend, ties.in_order(sympy.Mul, [divisor, times]))


def margin(condition: Node, source: Source, scope: Scope) -> sympy.Expr | None:
    """An expression that is positive where the condition holds and negative where it fails; None for an "if"."""
    if condition.kind == "name":
        return margin(scope.definitions[condition.text].tree, scope.definitions[condition.text].source, scope)
    if condition.kind == "compare":
        operands = [expression(child, source, scope) for child in condition.children]
        margins = [_checked(lead, condition, source) for lead in _leads(condition, operands)]
    elif condition.kind in ("and", "or", "not"):
        margins = [margin(child, source, scope) for child in condition.children]
    else:
        return None
    if None in margins:
        return None
    if condition.kind == "not":
        return -margins[0]
    return (sympy.Max if condition.kind == "or" else sympy.Min)(*margins, evaluate=False)


def _leads(comparison: Node, operands: list[sympy.Expr]) -> list[sympy.Expr]:
    """For each link of a chain, the side that should be the larger less the other."""
    return [larger - smaller for larger, smaller in _sides(comparison, operands)]


def _sides(comparison: Node, operands: list[sympy.Expr]) -> list[tuple[sympy.Expr, sympy.Expr]]:
    pairs = itertools.pairwise(operands)
    return [(right, left) if comparison.text[0] == "<" else (left, right) for left, right in pairs]


def _holds(lead: sympy.Expr, sign: str) -> sympy.Expr:
    if lead.is_number:
        return sympy.Integer(int(float(lead) >= 0 if "=" in sign else float(lead) > 0))
    return special.NonNegative(lead) if "=" in sign else special.Positive(lead)


def _rational(value: float) -> sympy.Rational:
    """The shortest decimal that rounds to ``value``, so that 0.1 is exactly a tenth."""
    return sympy.Rational(repr(value))


def _stays_exact(node: Node, constants: list[sympy.Expr]) -> bool:
    """Arithmetic and roots do, since sqrt(3)^2 may have to cancel a 3; sin(1) is just a number."""
    if node.kind == "call":
        return node.text == "sqrt" and constants[0].is_Rational
    if node.kind in ("compare", "or"):
        return False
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
        case "compare":
            return sympy.Mul(*map(_holds, _leads(node, operands), node.text.split()))
        case "or":
            return sympy.Max(*operands, evaluate=False)
        case "not":
            return 1 - operands[0]
        case "product" | "and":
            return sympy.Mul(*operands)
        case "negative":
            return -operands[0]
        case "reciprocal":
            return 1 / operands[0]
        case "power":
            return _power(operands[0], operands[1], node, source)
    if node.text == "exp":
        return _power(sympy.E, operands[0], node, source)
    if node.text == "mod" and operands[1] == 0:
        raise source.error("This divides by zero. Change the divisor.", node.position)
    if node.text == "heaviside":
        return special.heaviside(*operands)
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
    factor, rest = _constant_factor(base)
    if _is_cheap_power(factor, exponent):
        return base**exponent
    # SymPy would raise the primes of the 12 in (12*x)^0.123456789 to powers with nine digits.
    size = numeric.apply(node._replace(kind="power"), source, [abs(float(factor)), float(exponent)])
    return _rational(size) * (rest if float(factor) > 0 else -rest) ** exponent


def _constant_factor(product: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The factor that is a number, and the rest. A table's value at a fixed place is no number yet."""
    return product.as_independent(*product.free_symbols, *product.atoms(special.Special), as_Add=False)


def _exponential(argument: sympy.Expr, node: Node, source: Source) -> sympy.Expr:
    """SymPy reads exp(c*log(x)) as x^c, so such terms need the care that powers get."""
    powers, others = [], []
    for term in sympy.Add.make_args(argument):
        factor, rest = _constant_factor(term)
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
    return substituted(result, {long: short for long, short in rounded.items() if long != short})
