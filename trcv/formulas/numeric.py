"""The value of a parsed formula, in floating point."""

import math
from collections.abc import Mapping, Sequence

from trcv.formulas.functions import FUNCTIONS, SPELLINGS
from trcv.formulas.names import canonical
from trcv.formulas.parser import Node, parse
from trcv.formulas.tokens import Source, tokenize

CONSTANTS = {"pi": math.pi, "e": math.e}


def evaluate(node: Node, source: Source, values: Mapping[str, float]) -> float:
    """The formula's value, or NaN if it needs a name whose value is NaN. Every part that has a value is checked."""
    if node.kind == "number":
        return float(node.text)
    if node.kind == "name":
        return values[node.text]
    operands = [evaluate(child, source, values) for child in node.children]
    return math.nan if any(map(math.isnan, operands)) else apply(node, source, operands)


def apply(node: Node, source: Source, operands: Sequence[float]) -> float:
    """The node's operation on numbers; an error at its place unless the result is real and finite."""
    try:
        value = _operate(node, operands)
    except ZeroDivisionError:
        raise source.error("This divides by zero. Change the divisor.", node.position) from None
    except ValueError:
        shown = [f"{operand:g}" for operand in operands]
        what = f"{node.text}({shown[0]})" if node.kind == "call" else f"({shown[0]})^{shown[1]}"
        raise source.error(f"{what} is not a finite real number. Change the argument.", node.position) from None
    except OverflowError:
        value = math.inf
    if not math.isfinite(value):
        raise source.error("This is too large: numbers end at 1e308. Rescale the problem.", node.position)
    return value


def _operate(node: Node, operands: Sequence[float]) -> float:
    match node.kind:
        case "sum":
            return math.fsum(operands)
        case "product":
            return math.prod(operands)
        case "negative":
            return -operands[0]
        case "reciprocal":
            return 1 / operands[0]
        case "power":
            return math.pow(*operands)
        case _:
            return FUNCTIONS[node.text].numeric(*operands)


def constant(text: str, field: str) -> float:
    """The value of a formula without names of the user's, such as 1/3."""
    source = Source(text, field)
    for token in tokenize(source):
        if token.kind == "name" and canonical(token.text) not in CONSTANTS and token.text.lower() not in SPELLINGS:
            raise source.error("Expected a number, such as 0.5 or 1/3, without names.", token.start)
    return evaluate(parse(source, {name: name for name in CONSTANTS}), source, CONSTANTS)
