"""A formula's text: cutting it into tokens, and pointing at a place in it."""

import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from trcv.errors import ProblemError
from trcv.formulas.syntax import limits
from trcv.formulas.syntax.advice import LATEX, RANDOM_NUMBERS
from trcv.formulas.syntax.names import NAME, SUPERSCRIPT_DIGITS

BRACKETS = {"(": ")", "[": "]", "{": "}"}
NUMBER = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?"
BY_SIZE = "Compare with <, <=, > or >=, since paths pass a value without landing on it. Negate with not."
_CONTEXT = 30  # characters shown on each side of a fault

_OPERATORS = (
    {sign: sign for sign in "+-*/^(),[]{}√<>=%∈|"}
    | dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·⋅∙∗•", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("∘◦○°", "∘")
    | dict.fromkeys(("<=", "≤", "⩽", "≦"), "<=")
    | dict.fromkeys((">=", "≥", "⩾", "≧"), ">=")
    | dict.fromkeys(("..", "...", "…", "⋯"), "..")
    | dict.fromkeys(("!=", "≠"), "!=")
    | dict.fromkeys("⁺₊", "⁺")
    | {"**": "^", "ˆ": "^", "&&": "and", "∧": "and", "||": "or", "∨": "or", "¬": "not"}
)
_TOKEN = re.compile(
    r"(?P<space>[\s\u200b\u2060\ufeff]+)"
    rf"|(?P<number>{NUMBER}|[½¼¾𝟙𝟏])"
    r"|(?P<prime>(?<=[\w)\]])['′’″]+)"
    rf"|(?P<superscript>[⁻⁺]?[{SUPERSCRIPT_DIGITS}]+)"
    rf"|(?P<operator>(?!==)(?:{'|'.join(map(re.escape, sorted(_OPERATORS, key=len, reverse=True)))}))"
    rf"|(?P<name>{NAME.pattern})"
)
_DATE_LIST = re.compile(r"(?<=dates)\s*=\s*\[[0-9.,/eE\s-]*\]")
_ADVICE = (
    {
        "∉": "Write a set with comparisons, as in x <= a or x >= b.",
        "&": "Write and between conditions.",
        "~": RANDOM_NUMBERS,
        "=": BY_SIZE,
        "!": "Negate with not. For a factorial, write prod(k, k = 1..n).",
        "\\": LATEX,
        ";": "Separate arguments with a comma, and write decimals with a point.",
        ".": "Write names without a prefix, such as exp(x), and numbers with one decimal point.",
    }
    | dict.fromkeys("$€£¥", "Write numbers without their units.")
    | dict.fromkeys("?:", "Write a choice as if(condition, a, b).")
    | dict.fromkeys("\"'“”„‘’", "Leave out the quotation marks.")
    | dict.fromkeys("⅓⅔", "Write a fraction with a slash, such as (1/2)*x.")
)


class Token(NamedTuple):
    # "number", "superscript", "name", "prime", "end", or the operator in its plain spelling. The readers of words and
    # of equations make three more: "time" and "subscript", for the t of S_t and the i of x_i, and "differential".
    kind: str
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
        """An error of three lines: the message, the line around ``position``, and a caret under that place."""
        before, after = self.text[:position].rpartition("\n")[2], self.text[position:].partition("\n")[0]
        before = "…" * (len(before) > _CONTEXT) + before[-_CONTEXT:]
        after = after[:_CONTEXT] + "…" * (len(after) > _CONTEXT)
        excerpt = printable(before + after)
        return ProblemError(f"{self.field}: {message}\n    {excerpt}\n    {' ' * len(before)}^", self.field, position)

    def excerpt(self, start: int, end: int) -> str:
        """A stretch of the text, to quote within a message; "…" if it is too long for that."""
        return printable(text) if len(text := self.text[start:end].strip()) <= 2 * _CONTEXT else "…"


def printable(text: str) -> str:
    """One line that is safe to show on a terminal, with every character in its place."""
    return "".join(character if character.isprintable() else " " for character in text)


def plain_number(token: Token) -> str:
    """The text of a number or a superscript, in ASCII."""
    if token.text in ("½", "¼", "¾"):
        return str(unicodedata.numeric(token.text))
    return re.sub("[−–]", "-", unicodedata.normalize("NFKC", token.text))


def counted_length(text: str) -> int:
    """The length that the limits apply to, which leaves out lists of dates in plain numbers."""
    return len(text) if len(text) > limits.DATE_LISTS_LENGTH else len(_DATE_LIST.sub("", text))


def tokenize(source: Source, position: int = 0, end: int | None = None) -> list[Token]:
    """The tokens of the whole formula; or of a stretch of it, in which case the caller limits its length."""
    text = source.text
    if end is None and (length := counted_length(text)) > limits.FORMULA_LENGTH:
        message = f"The formula has {length:,} characters, and the limit is {limits.FORMULA_LENGTH:,}. Shorten it."
        raise source.error(message, limits.FORMULA_LENGTH)
    tokens, end = [], len(text) if end is None else end
    while position < end:
        match = _TOKEN.match(text, position, end)
        if match is None:
            character = text[position]
            advice = _ADVICE.get(character, "Use numbers, names, brackets and + - * / ^.")
            raise source.error(f"The character {character!r} cannot be used in a formula. {advice}", position)
        if match.lastgroup != "space":
            kind = _OPERATORS[match[0]] if match.lastgroup == "operator" else str(match.lastgroup)
            tokens.append(Token(kind, match[0], position))
        position = match.end()
    return [*tokens, Token("end", "", end)]
