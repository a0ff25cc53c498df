"""The names that a formula mentions, found without parsing it.

Which names a problem has must be known before any formula can be parsed, and the Your SDE page asks for those that a
half-written text lacks. So any text is accepted here.
"""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from trcv.formulas.functions import FIRST_SPELLINGS, SPELLINGS
from trcv.formulas.syntax.names import NAME, SUPERSCRIPT_DIGITS, canonical
from trcv.formulas.syntax.tokens import NUMBER, Token
from trcv.formulas.syntax.tree import Names
from trcv.formulas.syntax.words import split
from trcv.problems.reading.laws import LAW
from trcv.problems.reading.statements import indices_in

BUILT_IN = ("t", "T", "pi", "e")
# What may follow a motion's name: braces, a raised index, a further subscript, and (t).
MOTION_TAIL = re.compile(
    r"(?:(?<=_)\{[\w, ]+\}|\^(?:\{\(?\w+\)?\}|\(\w+\)|[0-9]+|[^\W\d_]+)|_\{[\w, ]+\}|_[^\W_]+"
    rf"|[{SUPERSCRIPT_DIGITS}]+)*(?:\s*\(\s*t\s*\)|\[t\])?"
)
DIFFERENTIAL = re.compile(r"dt\b|d[WB]")
_WORD = re.compile(rf"{NUMBER}|(?P<name>{NAME.pattern})")
_CALL = re.compile(r"['′’″]+|\s*\(\s*(?:[\w.]+\s*(,)|([\w.]+)(?:\[[^\]]*\]|\(t\))?\s*\))")


class Use(NamedTuple):
    """A name in a formula."""

    name: str
    called: bool = False  # a bracket follows at once
    argument: str | None = None  # the argument, if it is one word; a comma if there are several; or a prime
    powered: bool = False
    in_equation: bool = False


def uses(formula: str, own: Collection[str], in_equation: bool = False) -> Iterator[Use]:
    """The words of a formula, without the indices of its sums and the built-in words that are not the user's ``own``.

    The right side of an equation may also hold differentials and circles.
    """
    formula, indices, covered = re.sub(r"_\{(\w+)\}", r"_\1", formula), indices_in(formula), 0
    for word in _WORD.finditer(formula):
        typed, rest = word["name"], formula[word.end() : word.end() + 50]
        if not typed or word.start() < covered or canonical(typed) in indices:
            continue
        if canonical(typed) not in own:
            if in_equation and (differential := DIFFERENTIAL.search(typed)):
                tail = MOTION_TAIL.match(formula, word.end())
                typed, rest = typed[: differential.start()], ""
                covered = tail.end() if tail and differential[0] != "dt" else 0
            if (
                not typed
                or _is_built_in(typed, rest)
                or (in_equation and typed == "o" and re.match(r"\s*[d(\[]", rest))
            ):
                continue
        call = _CALL.match(rest)
        yield Use(
            typed,
            rest.startswith("("),
            call and (call[1] or call[2] or "'"),
            rest.lstrip().startswith("^"),
            in_equation,
        )


def _is_built_in(word: str, rest: str) -> bool:
    lower = word.lower()
    is_function = lower in FIRST_SPELLINGS or (lower in SPELLINGS and re.match(r"\s*[(\[{]", rest))
    is_keyword = lower in ("and", "or", "not", "in") or word[0] == "_" or (lower == "dates" and re.match(r"\s*=", rest))
    is_indicator = canonical(word) in ("I", "I_") and re.match(r"[{(\[][^\n]*[<>≤≥]", rest)
    return bool(is_function or LAW.match(word + rest) or is_keyword or is_indicator or canonical(word) in BUILT_IN)


def names_in(use: Use, names: Names) -> list[str]:
    """The canonical names that a word is made of, as S of S_t, and r and T of rT; none if it is unknown."""
    word = use.name.removesuffix("_") if canonical(use.name) not in names.spellings else use.name
    # Which names move is not known yet, and any that does may have a mark of time.
    token, still = Token("name", word, 0), names._replace(timed=names.states)
    pieces = split(token, still, use.powered) or split(token, names, use.powered)
    return [
        canonical(piece.text) for piece in pieces if canonical(piece.text) in names.spellings and piece.kind != "time"
    ]
