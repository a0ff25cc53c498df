"""Words that are no name of the problem, but are made of its names: S_t, x_i, and products such as rT and σS_t."""

import itertools
import re
from collections.abc import Iterator, Sequence

from trcv.formulas.functions import SPELLINGS
from trcv.formulas.syntax import limits
from trcv.formulas.syntax.advice import has_advice
from trcv.formulas.syntax.names import GREEK, canonical
from trcv.formulas.syntax.tokens import BRACKETS, Source, Token
from trcv.formulas.syntax.tree import Names
from trcv.notices import Notice

_MOST_FACTORS = 4  # any longer word can be spelled from one-letter names by chance
_BUILT_IN = {*SPELLINGS, "and", "or", "not", "in", "for", "dates"}
_TIME = re.compile("_[tT]|ₜ")
_START = re.compile("_0(?![0-9])|₀(?![₀-₉])")
_NUMBERED = re.compile("_[0-9]+|[0-9]+|[₀-₉]+")


def separated(tokens: Sequence[Token], source: Source, names: Names) -> tuple[list[Token], list[Notice]]:
    """The tokens with each such word taken apart, and a warning for each product that may be a forgotten name."""
    found: list[Token] = []
    doubts: dict[str, Notice] = {}
    exponents = [False]  # for each open bracket, whether it lies in an exponent
    waiting = list(reversed(tokens))
    while waiting:
        token = waiting.pop()
        if token.kind in BRACKETS:
            exponents.append(exponents[-1] or (bool(found) and (found[-1].kind == "^" or found[-1].text == "exp")))
        elif token.kind in BRACKETS.values() and exponents[1:]:
            exponents.pop()
        if token.kind != "name" or canonical(token.text) in names.spellings:
            found.append(token)
            continue
        if token.text.endswith("_") and waiting[-1].kind == "{":
            token = _with_braced_subscript(token, waiting, names)
        pieces = split(token, names, powered=waiting[-1].kind == "^") or [token]
        factors = [piece.text for piece in pieces if piece.kind == "name"]
        if factors[1:] and not exponents[-1] and _may_be_a_name(factors, names):
            doubts[token.text] = Notice(
                "name-read-as-product",
                f"{source.field}: {token.text} has no value, so it is read as {' times '.join(factors)}. If that is "
                f"meant, write {' '.join(factors)}. If {token.text} is a name of its own, give it a value.",
            )
        found += pieces
    return found, list(doubts.values())


def _with_braced_subscript(token: Token, waiting: list[Token], names: Names) -> Token:
    """V_{th} as the one word V_th, taken off ``waiting``. In x_{i+1} the braces stay, as a family's brackets."""
    inside = waiting[-2] if len(waiting) > 3 and waiting[-3].kind == "}" else None
    if inside and inside.kind in ("name", "number"):
        whole = token._replace(text=token.text + inside.text)
        if split(whole, names):
            del waiting[-3:]
            return whole
    stem = token._replace(text=token.text[:-1])
    last = split(stem, names)[-1:]
    return stem if last and canonical(last[0].text) in names.families else token


def split(word: Token, names: Names, powered: bool = False) -> list[Token]:
    """The names, marks of time and subscripts that spell a word in just one way; or none.

    An e counts only at the end of a word that is ``powered``, as in Ke^x.
    """
    if canonical(word.text) in names.spellings:
        return [word]
    if len(word.text) > limits.NAME_LENGTH or word.text in GREEK.values() or word.text.lower() in _BUILT_IN:
        return []
    ways = list(itertools.islice(_ways(word.text, word.start, names, _MOST_FACTORS), 20))
    if single := [way for way in ways if sum(piece.kind == "name" for piece in way) == 1]:
        return single[0]
    ways = [way for way in ways if _has_e_in_place(way, names, powered)]
    return ways[0] if len(ways) == 1 and _is_product(ways[0], names) and not has_advice(word.text, False) else []


def _ways(text: str, start: int, names: Names, factors: int) -> Iterator[list[Token]]:
    if not text:
        yield []
    for end in range(len(text), 0, -1) if factors else ():
        if (name := canonical(text[:end])) in names.spellings:
            for marks, length in _subscripts(name, text[end:], start + end, names):
                for rest in _ways(text[end + length :], start + end + length, names, factors - 1):
                    yield [Token("name", text[:end], start), *marks, *rest]


def _subscripts(name: str, text: str, start: int, names: Names) -> Iterator[tuple[list[Token], int]]:
    """Each way in which ``text`` can begin with the subscripts of a name, and how many characters they take."""
    indices: list[tuple[list[Token], int]] = [([], 0)]
    if name in names.families and text:
        numbered = _NUMBERED.match(text)
        spelled = [numbered[0]] if numbered else [f"_{each}" for each in names.spellings if text.startswith(f"_{each}")]
        indices = [([Token("subscript", canonical(each.lstrip("_")), start)], len(each)) for each in spelled]
        indices = [(marks, length) for marks, length in indices if marks[0].text not in ("t", "T")]
    for marks, length in indices:
        yield marks, length
        is_start = names.starts and name in names.states
        mark = _TIME.match(text, length) or (_START.match(text, length) if is_start else None)
        if mark and name in names.timed:
            yield [*marks, Token("time", canonical(mark[0][-1]), mark.end() - 1 + start)], mark.end()


def _has_e_in_place(pieces: Sequence[Token], names: Names, powered: bool) -> bool:
    return all(piece.text != "e" or (powered and piece is pieces[-1]) for piece in pieces)


def _is_product(pieces: Sequence[Token], names: Names) -> bool:
    """Nobody writes a product as xx, tax or Vr. The last is a subscript that lost its sign, and so are Xt and ST.

    A d before another name makes a differential, even if d is a name too.
    """
    for before, after in itertools.pairwise(pieces):
        first, second = canonical(before.text), canonical(after.text)
        if before.kind == after.kind == "name":
            is_subscript = first in names.states and second not in (*names.states, "e")
            is_time = first in names.timed and second in ("t", "T")
            if first in (second, "t", "d") or first.startswith(("dW", "dB")) or is_subscript or is_time:
                return False
    return True


def _may_be_a_name(factors: Sequence[str], names: Names) -> bool:
    """kT and sigmaS may be parameters whose value was forgotten. That is unlikely of rS, ωt, γβ, ζω₀ and Ke^x."""
    if factors[0] in GREEK and not factors[-1].isalpha():
        return False
    is_spelled_out = any(len(factor) > 2 and factor.isalpha() for factor in factors)
    return is_spelled_out or not (canonical(factors[-1]) in (*names.timed, "t", "e") or factors[-1] in GREEK)
