"""A formula's text: cutting it into tokens, and pointing at a place in it."""

import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from trcv.errors import ProblemError
from trcv.formulas import limits
from trcv.formulas.advice import RANDOM_NUMBERS
from trcv.formulas.names import NAME, SUPERSCRIPT_DIGITS

BRACKETS = {"(": ")", "[": "]", "{": "}"}
_CONTEXT = 30  # characters shown on each side of a fault

_OPERATORS = (
    {sign: sign for sign in "+-*/^(),[]{}√"}
    | dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·⋅∙∗•", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | {"**": "^", "ˆ": "^"}
)
_TOKEN = re.compile(
    r"(?P<space>[\s\u200b\u2060\ufeff]+)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?)"
    rf"|(?P<superscript>[⁻⁺]?[{SUPERSCRIPT_DIGITS}]+)"
    rf"|(?P<operator>\*\*|[{re.escape(''.join(_OPERATORS))}])"
    rf"|(?P<name>{NAME.pattern})"
)
_ADVICE = (
    {
        "|": "Write abs(x) for an absolute value.",
        "=": "Give only the right-hand side.",
        "~": RANDOM_NUMBERS,
        "%": "Write a percentage as a decimal, such as 0.05.",
        "\\": "Leave out LaTeX's backslashes: write sigma*sqrt(x).",
        ";": "Separate arguments with a comma, and write decimals with a point.",
        ".": "Write names without a prefix, such as exp(x), and numbers with one decimal point.",
    }
    | dict.fromkeys("<>≤≥", "Write heaviside(x - K) for the indicator of x > K.")
    | dict.fromkeys("\"'“”„‘’", "Leave out the quotation marks.")
    | dict.fromkeys("¼½¾⅓⅔", "Write a fraction with a slash, such as (1/2)*x.")
)


class Token(NamedTuple):
    kind: str  # "number", "superscript", "name", "end", or the operator in its plain spelling
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


@dataclass(frozen=True)
class Source:
    """A formula as it was typed, and the field that holds it."""

    text: str
    field: str

    def error(self, message: str, position: int) -> ProblemError:
        """An error of three lines: the message, the formula around ``position``, and a caret under that place."""
        start, end = max(0, position - _CONTEXT), position + _CONTEXT
        before = ("…" if start else "") + self.text[start:position]
        after = self.text[position:end] + ("…" if end < len(self.text) else "")
        excerpt = printable(before + after)
        return ProblemError(f"{self.field}: {message}\n    {excerpt}\n    {' ' * len(before)}^", self.field, position)


def printable(text: str) -> str:
    """One line that is safe to show on a terminal, with every character in its place."""
    return "".join(character if character.isprintable() else " " for character in text)


def plain_number(token: Token) -> str:
    """The text of a number or a superscript, in ASCII."""
    return re.sub("[−–]", "-", unicodedata.normalize("NFKC", token.text))


def tokenize(source: Source) -> list[Token]:
    text = source.text
    if len(text) > limits.FORMULA_LENGTH:
        message = f"The formula has {len(text):,} characters, and the limit is {limits.FORMULA_LENGTH:,}. Shorten it."
        raise source.error(message, limits.FORMULA_LENGTH)
    tokens, position = [], 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            character = text[position]
            advice = _ADVICE.get(character, "Use numbers, names, brackets and + - * / ^.")
            raise source.error(f"The character {character!r} cannot be used in a formula. {advice}", position)
        if match.lastgroup != "space":
            kind = _OPERATORS[match[0]] if match.lastgroup == "operator" else str(match.lastgroup)
            tokens.append(Token(kind, match[0], position))
        position = match.end()
    return [*tokens, Token("end", "", len(text))]
