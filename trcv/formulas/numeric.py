"""The value of a parsed formula, in floating point, with its operations taken as they are written."""

import math
import operator
from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from typing import Any

from trcv.formulas.functions import FIRST_SPELLINGS, FUNCTIONS, SPELLINGS
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.parser import Formula, Names, Node, parse
from trcv.formulas.syntax.tokens import Source, Token, tokenize

CONSTANTS = {"pi": math.pi, "e": math.e}
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Scope(dict[str, Any]):
    """The number or the table that each canonical name stands for. Formulas are evaluated when first needed."""

    def __init__(self, values: Mapping[str, Any], formulas: Mapping[str, Formula]) -> None:
        super().__init__(values)
        self._formulas = formulas

    def __missing__(self, name: str) -> float:
        self[name] = value(self._formulas[name], self)
        return self[name]


def value(formula: Formula, values: Mapping[str, Any]) -> float:
    return evaluate(formula.tree, formula.source, values)


def evaluate(node: Node, source: Source, values: Mapping[str, Any]) -> float:
    """The formula's value, or NaN if it needs a name whose value is NaN.

    Every part that has a value is checked, but for the branches of an "if" that may not be taken.
    """
    if node.kind == "number":
        return float(node.text)
    if node.kind == "name":
        return values[node.text]
    if node.kind in ("if", "path", "final", "table", "slope"):
        first = evaluate(node.children[0], source, values)
        if node.kind in ("path", "final") or math.isnan(first):
            return math.nan
        if node.kind == "slope":
            return float(values[node.text].slope(first))
        if node.kind == "table":
            return float(values[node.text](first))
        return evaluate(node.children[1 if first else 2], source, values)
    if node.kind == "product":
        return _product(node, source, values)
    operands = [evaluate(child, source, values) for child in node.children]
    return math.nan if any(map(math.isnan, operands)) else apply(node, source, operands)


def _product(node: Node, source: Source, values: Mapping[str, Any]) -> float:
    """The factors from left to right. A divisor truly divides, since 49 · (1/49) is not 1."""
    total = 1.0
    for child in node.children:
        divides = child.kind == "reciprocal"
        operands = [total, evaluate(child.children[0] if divides else child, source, values)]
        if divides and operands[1] == 0:
            operands[0] = 1.0  # an error, even if the dividend has no value yet
        total = math.nan if any(map(math.isnan, operands)) else apply(child if divides else node, source, operands)
    return total


def apply(node: Node, source: Source, operands: Sequence[float]) -> float:
    """The node's operation on numbers; an error at its place unless the result is real and finite."""
    try:
        result = _operate(node, operands)
    except ZeroDivisionError:
        raise source.error("This divides by zero. Change the divisor.", node.position) from None
    except ValueError:
        shown = [f"{operand:g}" for operand in operands]
        what = f"{node.text}({shown[0]})" if node.kind == "call" else f"({shown[0]})^{shown[1]}"
        raise source.error(f"{what} is not a finite real number. Change the argument.", node.position) from None
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise source.error("This is too large: numbers end at 1e308. Rescale the problem.", node.position)
    return result


def _operate(node: Node, operands: Sequence[float]) -> float:
    match node.kind:
        case "sum":
            return reduce(operator.add, operands)
        case "compare":
            return float(all(_COMPARISONS[sign](*operands[i : i + 2]) for i, sign in enumerate(node.text.split())))
        case "or":
            return max(operands)
        case "not":
            return 1 - operands[0]
        case "product" | "and":
            return math.prod(operands)
        case "negative":
            return -operands[0]
        case "reciprocal":
            return operands[0] / operands[1] if len(operands) == 2 else 1 / operands[0]
        case "power":
            return math.pow(*operands)
        case _:
            return FUNCTIONS[node.text].numeric(*operands)


def constant(text: str, field: str) -> float:
    """The value of a formula without names of the user's, such as 1/3."""
    source = Source(text, field)
    if name := _first_name(source, SPELLINGS):
        raise source.error("Expected a number, such as 0.5 or 1/3, without names.", name.start)
    return value(parse(source, Names({name: name for name in CONSTANTS})), CONSTANTS)


def is_constant(text: str, field: str) -> bool:
    """Whether a parameter's formula is a plain number. In one, e and pi have always been the built-in constants."""
    return _first_name(Source(text, field), FIRST_SPELLINGS) is None


def _first_name(source: Source, functions: Collection[str]) -> Token | None:
    names = (token for token in tokenize(source) if token.kind == "name")
    return next(
        (name for name in names if canonical(name.text) not in CONSTANTS and name.text.lower() not in functions), None
    )
