"""The derivative of a parsed formula, as another such formula. It holds wherever the formula does not jump.

U'(x) is written out before SymPy sees it, so it has a value, a text and a place in the user's line like any formula.
"""

import functools
from collections.abc import Callable, Sequence

from trcv.formulas.syntax.parser import parse
from trcv.formulas.syntax.tokens import Source
from trcv.formulas.syntax.tree import Names, Node, joined

_SLOPES = {
    "exp": "exp(u)",
    "log": "1/u",
    "log2": "1/(u log(2))",
    "log10": "1/(u log(10))",
    "sqrt": "1/(2 sqrt(u))",
    "sin": "cos(u)",
    "cos": "-sin(u)",
    "tan": "1 + tan(u)^2",
    "asin": "1/sqrt(1 - u^2)",
    "acos": "-1/sqrt(1 - u^2)",
    "atan": "1/(1 + u^2)",
    "sinh": "cosh(u)",
    "cosh": "sinh(u)",
    "tanh": "1 - tanh(u)^2",
    "asinh": "1/sqrt(u^2 + 1)",
    "acosh": "1/sqrt(u^2 - 1)",
    "atanh": "1/(1 - u^2)",
    "erf": "exp(-u^2)/sqrt(atan(1))",  # without pi, which may be a name of the user's
    "abs": "sign(u)",
    "normcdf": "normpdf(u)",
    "normpdf": "-u normpdf(u)",
}


def derivative(node: Node, variable: str, source: Source, charge: Callable[[Node], None]) -> Node | None:
    """The derivative by the bound name ``variable``, or None if it is 0. ``charge`` gets each node, and may raise."""
    charge(node)
    if node.kind == "bound" and node.text == variable:
        return Node("number", node.position, "1")
    slopes = [derivative(child, variable, source, charge) for child in node.children]
    if not any(slopes):
        return None
    if node.kind in ("path", "final", "slope"):
        what = "The slope of a table" if node.kind == "slope" else "What is read off the whole path"
        raise source.error(f"{what} has no derivative. Write the derivative out.", node.position)

    def formula(text: str, *parts: Node | None) -> Node:
        zero = Node("number", node.position, "0")
        return _filled(_template(text), {name: part or zero for name, part in zip("uvw", parts, strict=False)}, node)

    first, *others = node.children
    terms: Sequence[tuple[Node | None, Node | None]]  # a slope, and what multiplies it
    match node.kind, node.text:
        case "sum", _:
            terms = [(slope, None) for slope in slopes]
        case "negative", _:
            return formula("-u", slopes[0])
        case "reciprocal", _:
            return formula("-v/u^2", first, slopes[0])
        case "product", _:
            rests = (node.children[:i] + node.children[i + 1 :] for i in range(len(slopes)))
            terms = [(slope, _product(rest, node)) for slope, rest in zip(slopes, rests, strict=True) if slope]
        case "power", _ if others[0].kind == "number" and others[0].text.isdigit() and float(others[0].text) >= 2:
            lower = Node("number", node.position, f"{float(others[0].text) - 1:.0f}")
            terms = [(slopes[0], formula("v u" if lower.text == "1" else "v u^w", first, others[0], lower))]
        case "power", _:
            by_base, by_exponent = formula("v u^(v - 1)", *node.children), formula("u^v log(u)", *node.children)
            terms = [(slopes[0], by_base), (slopes[1], by_exponent)]
        case "if", _:
            return formula("if(u, v, w)", first, *slopes[1:])
        case "table", _:
            terms = [(slopes[0], node._replace(kind="slope"))]
        case "call", "mod":
            terms = [(slopes[0], None), (slopes[1], formula("-floor(u/v)", *node.children))]
        case "call", "max" | "min":
            rest = node._replace(children=tuple(others)) if others[1:] else others[0]
            leads = formula("u > v" if node.text == "max" else "u < v", first, rest)
            return formula("if(u, v, w)", leads, slopes[0], derivative(rest, variable, source, charge))
        case "call", name if name in _SLOPES:
            terms = [(slopes[0], formula(_SLOPES[name], first))]
        case _:  # a condition, or a step
            return None
    return joined("sum", [_product([factor, slope], node) if factor else slope for slope, factor in terms if slope])


def _product(factors: Sequence[Node], place: Node) -> Node:
    """The product without its ones, but for one before a divisor."""
    flat = (part for factor in factors for part in (factor.children if factor.kind == "product" else [factor]))
    kept = [part for part in flat if (part.kind, part.text) != ("number", "1")]
    needs_one = not kept or kept[0].kind == "reciprocal"
    return joined("product", [Node("number", place.position, "1")] * needs_one + kept)


@functools.cache
def _template(text: str) -> Node:
    return parse(Source(text, "derivative"), Names({name: name for name in "uvw"})).tree


def _filled(template: Node, parts: dict[str, Node], place: Node) -> Node:
    if template.kind == "name":
        return parts[template.text]
    children = tuple(_filled(child, parts, place) for child in template.children)
    return template._replace(position=place.position, children=children)
