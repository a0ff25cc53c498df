"""Names and parsed formulas as LaTeX, in the order in which they were typed."""

import re
import unicodedata
from collections.abc import Mapping

from trcv.problems.functions import FUNCTIONS
from trcv.problems.names import GREEK
from trcv.problems.parser import Node


def symbol(name: str) -> str:
    """A name with its Greek letters and its subscript: sigma_S, x1, λ₀."""
    plain = unicodedata.normalize("NFKC", name)
    parts = re.fullmatch(r"([^_]+)_(.+)", plain) or re.fullmatch(r"([^\d_]+)([0-9]+)", plain)
    return f"{_word(parts[1])}_{{{_word(parts[2])}}}" if parts else _word(plain)


def _word(word: str) -> str:
    if (spelled := GREEK.get(word, word)) in GREEK.values():
        return "\\" + spelled
    if re.fullmatch("[A-Za-z]|[0-9]+", word):
        return word
    return r"\text{" + re.sub(r"\W", "", word).replace("_", r"\_") + "}"


def number(text: str) -> str:
    digits, _, exponent = text.lower().partition("e")
    return rf"{digits} \times 10^{{{exponent.removeprefix('+')}}}" if exponent else digits


def bracketed(text: str) -> str:
    return rf"\left({text}\right)"


def render(node: Node, symbols: Mapping[str, str]) -> str:
    """``symbols`` maps canonical names to their LaTeX."""
    match node.kind:
        case "number":
            return number(node.text)
        case "name":
            return symbols[node.text]
        case "sum":
            return joined(
                [factor(term, symbols) if term.kind == "sum" else render(term, symbols) for term in node.children]
            )
        case "negative":
            inner = node.children[0]
            text = render(inner, symbols)
            return "-" + (bracketed(text) if inner.kind == "sum" or text.startswith("-") else text)
        case "product":
            return _product(node.children, symbols)
        case "power":
            base, exponent = node.children
            text = render(base, symbols)
            is_plain = base.kind == "name" or (base.kind == "number" and "^" not in text)
            is_plain |= base.kind == "call" and base.text != "sqrt"
            return f"{text if is_plain else bracketed(text)}^{{{render(exponent, symbols)}}}"
    arguments = ", ".join(render(child, symbols) for child in node.children)
    if node.text == "sqrt":
        return rf"\sqrt{{{arguments}}}"
    return (
        rf"\left|{arguments}\right|"
        if node.text == "abs"
        else FUNCTIONS[node.text].latex + r"\!" + bracketed(arguments)
    )


def factor(node: Node, symbols: Mapping[str, str]) -> str:
    """The formula, in brackets if it needs them to be multiplied."""
    text = render(node, symbols)
    return bracketed(text) if node.kind == "sum" else text


def joined(terms: list[str]) -> str:
    """A sum of terms, each of which may begin with a minus sign."""
    return terms[0] + "".join(f" {signed(term)}" for term in terms[1:])


def signed(term: str) -> str:
    return f"- {term[1:]}" if term.startswith("-") else f"+ {term}"


def _product(factors: tuple[Node, ...], symbols: Mapping[str, str]) -> str:
    above = [node for node in factors if node.kind != "reciprocal"]
    below = [node.children[0] for node in factors if node.kind == "reciprocal"]
    if below:
        sign = ""
        if above[0].kind == "negative":
            sign, above[0] = "-", above[0].children[0]
        top, bottom = (
            render(row[0], symbols) if len(row) == 1 else _product(tuple(row), symbols) for row in (above, below)
        )
        return rf"{sign}\frac{{{top}}}{{{bottom}}}"
    text = factor(above[0], symbols)
    for node in above[1:]:
        following = factor(node, symbols)
        following = bracketed(following) if following.startswith("-") else following
        # Side by side, 2 and 3 would read as 23, and 2 and ½ as two and a half.
        text += (r" \cdot " if re.match(r"[\d.]|\\frac", following) else r"\,") + following
    return text
