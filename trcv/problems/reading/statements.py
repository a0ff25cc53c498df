"""Cutting the text of ``equations`` into statements. Several may share a line, and one may run on over several.

Any text is accepted here, as the Your SDE page asks for what a half-written one lacks.
"""

import itertools
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from trcv.formulas.syntax.names import NAME, canonical
from trcv.formulas.syntax.tokens import BRACKETS

Span = tuple[int, int]
KEYWORDS: tuple[str, ...] = ("until",)  # the words that begin a statement without a sign
DOTS = re.compile(r"\.\.|[…⋯]")
_COMMENT = re.compile(r"(#|//).*")
_IN_BRACKETS = r"[(\[{⟨](?:[^()\[\]{}⟨⟩\n]|[(\[{][^()\[\]{}\n]*[)\]}])*[)\]}⟩]|<[WB][^<>=\n]*>"
_SIGN = r":=|(?<![<>=!])=|[~∼]"
_LEFT = re.compile(
    rf"\s*(?P<left>(?>{_IN_BRACKETS}|(?!\bfor\s|:=)[^=~∼,;\n()\[\]{{}}⟨⟩]|(?<=[<>!])=){{0,200}}?)\s*(?P<sign>{_SIGN})"
)
_CHAINED = re.compile(r"[ \t]*[^\W\d]\w*(\[[^\]]*\])?(\(0\))?[ \t]*[=~∼]")
_FOR = r"(?:for(?:\s+(?:all|each|every))?\s|∀)\s*"
_FIRST = r"(?:[^=,;\n()\[\]]|\([^=,;\n()]*\)){1,60}?(?:,\s*\d+\s*)?,?\s*"  # 1, or 1, 2, before the dots
_RANGE = re.compile(rf"(?P<index>{NAME.pattern})\s*(?:=|∈|\sin\s){_FIRST}(?:{DOTS.pattern})")
_CLAUSE = re.compile(
    rf"\s*(?:{_FOR}(?=\w+\s*(?:[=∈≠<>]|!=|in\s|,\s*\w+\s*[=∈]|(?<=\s\w)$))|(?={_RANGE.pattern}|\w\s*(?:≠|!=)\s*\w\b))"
)
_RANGE_IN_BRACKETS = re.compile(rf"(?<=\s)\(({_RANGE.pattern}[^()=\n]{{1,30}})\)(?=[ \t.,]*$)", re.MULTILINE)
_LINK = r"\b(?:with|where|and)\s+"
_WORDS = re.compile(rf"(?i)\b(?:for|with|where|and|{'|'.join(KEYWORDS)})\b")
_BREAK = re.compile(rf"[()\[\]{{}}\n;,]|(?<!\w){_FOR}|{_LINK}|:(?=\s)|[ \t](?=until\s[^\n]*[<>≤≥])")
_TIMES = re.compile(
    r"\s*(?:0\s*(?:<=?|≤)\s*t\s*(?:<=?|≤)(?P<end>[^\n,;]+)|t\s*(?:∈|in)\s*[\[(]\s*0\s*,(?P<inside>[^\n,;\])]+)[\])]"
    r"|t\s*(?:>=?|≥)\s*0(?=[ \t]*(?:[,;\n]|\.?$|\.\s)))"
)


class Piece(NamedTuple):
    """One statement's places in the text.

    Attributes:
        left: What stands before its sign; empty if it has none.
        sign: "=", "~", one of the ``KEYWORDS``, "times" for 0 <= t <= 5, or nothing.
        right: The rest.
        ranges: The ranges that follow it on its line, or on the next.
    """

    left: Span
    sign: str
    right: Span
    ranges: tuple[Span, ...] = ()


def without_comments(text: str) -> str:
    """The text with spaces for its comments, so that every other character keeps its place."""
    return _COMMENT.sub(lambda comment: " " * len(comment[0]), text)


def indices_in(text: str) -> set[str]:
    """The names that the text gives a range, as i in i = 1..n."""
    return {canonical(found["index"]) for found in _RANGE.finditer(text)} if DOTS.search(text) else set()


def listed(text: str, span: Span) -> list[Span]:
    """The entries of a list in brackets, if the stretch is one."""
    cuts, depth = [span[0]], 0
    for found in re.compile(r"[()\[\]{}]|,").finditer(text, *span):
        depth += (found[0] in BRACKETS) - (found[0] in BRACKETS.values())
        if (found[0], depth) == (",", 1) or not depth:
            cuts.append(found.start())
        if not depth:
            break
    is_list = text[span[0] : span[0] + 1] in ("(", "[") and cuts[-1] == span[1] - 1 and not DOTS.search(text, *span)
    entries = [(start + 1, text[start + 1 : end]) for start, end in itertools.pairwise(cuts)] if is_list else []
    return [(start + len(entry) - len(entry.lstrip()), start + len(entry.rstrip())) for start, entry in entries]


def cut(text: str, own: Collection[str]) -> tuple[list[Piece], list[Span]]:
    """The statements of a text without comments, and all its ranges after "for" or a comma.

    The user's ``own`` names win over the words that begin or join statements.
    """
    text = _WORDS.sub(lambda word: "x" * len(word[0]) if word[0] in own else word[0], text)
    if DOTS.search(text):
        text = _RANGE_IN_BRACKETS.sub(r",\1 ", text)
    pieces: list[Piece] = []
    clauses: list[Span] = []
    waiting = 0  # how many of the last pieces share a line, and so the ranges that follow
    for start, end, is_new_line in stretches(text):
        if clause := _CLAUSE.match(text, start, end):
            clauses.append(span := (clause.end(), end))
            for place in range(len(pieces) - waiting, len(pieces)):
                pieces[place] = pieces[place]._replace(ranges=(*pieces[place].ranges, span))
        else:
            is_after_ranges = bool(pieces and pieces[-1].ranges)
            found = list(_pieces(text, start, end))
            waiting = len(found) + waiting * (not is_new_line and not is_after_ranges)
            pieces += found
    return pieces, clauses


def stretches(text: str) -> Iterator[tuple[int, int, bool]]:
    """Where each statement or range starts and ends, and whether it is the first on its line."""
    start, depth, is_new_line = 0, 0, True
    for found in [*_BREAK.finditer(text), None]:
        sign = found[0] if found else ""
        depth = max(0, depth + (sign in BRACKETS) - (sign in BRACKETS.values()))
        if found and not _ends_at(text, start, found, depth):
            continue
        stretch = text[start : found.start() if found else None]
        if kept := stretch.strip().strip(",").strip():  # without the punctuation of a paper
            first = start + stretch.index(kept)
            yield first, first + len(kept.removesuffix(".").rstrip()), is_new_line
            is_new_line = False
        if found:
            start = found.start() if sign.startswith(("for", "∀")) else found.end()
            depth, is_new_line = 0, is_new_line or sign == "\n"


def _ends_at(text: str, start: int, found: re.Match[str], depth: int) -> bool:
    sign, after = found[0], found.end()
    if sign in BRACKETS or sign in BRACKETS.values() or (depth and sign not in "\n;"):
        return False
    if sign.startswith(("for", "∀")):
        return bool(_CLAUSE.match(text, found.start()))
    if sign == ";" and not depth:
        return True
    if sign == ":":
        return bool(_CLAUSE.match(text, start, after))
    is_range, head = _CLAUSE.match(text, after), _LEFT.match(text, after)
    is_named = bool(head and head["left"] and head["left"][0] not in "+-−–" and head["left"] != "dates")
    begins = (not depth if is_range else is_named) or _keyword(text, after) or _TIMES.match(text, after)
    if sign[0].isalpha() and "\n" in sign:  # a name of the user's may end a line
        return bool(begins) and text[start : found.start()].rstrip()[-1:] in ","
    if sign not in "\n;":
        # The comma in d<W1, W2> = rho dt ends nothing.
        return bool(begins) and not re.search(r"[<⟨]\s*[WB][^\s=]*$", text[max(start, after - 30) : found.start()])
    before, following = text[start : found.start()].rstrip(), text[after : after + 200].lstrip(" \t")[:1]
    return bool(begins) or not (depth or following in "\n+-−–" or before[-1:] in "=+-−–*/")


def _keyword(text: str, start: int) -> re.Match[str] | None:
    """A keyword, unless it is a name that gets a value."""
    found = re.compile(r"\s*([A-Za-z]+)\b(?!\s*=):?\s*").match(text, start)
    return found if found and found[1].lower() in KEYWORDS else None


def _pieces(text: str, start: int, end: int) -> Iterator[Piece]:
    """One piece, or one for each left side of x(0) = y(0) = 1 and of (a, b) = (1, 2)."""
    if keyword := _keyword(text, start):
        yield Piece((start, start), keyword[1].lower(), (min(keyword.end(), end), end))
    elif times := _TIMES.fullmatch(text, start, end):
        if times.lastgroup:  # t >= 0 says nothing
            yield Piece((start, start), "times", times.span(times.lastgroup))
    elif head := _LEFT.match(text, start, end):
        while (following := _LEFT.match(text, head.end(), end)) and _CHAINED.fullmatch(following[0]):
            yield Piece(head.span("left"), "=", following.span("left"))
            head = following
        sign, right = "~" if head["sign"] in "~∼" else "=", (end - len(text[head.end() : end].lstrip()), end)
        lefts, rights = listed(text, head.span("left")), listed(text, right)
        pairs = zip(lefts, rights, strict=True) if len(lefts) == len(rights) > 1 else [(head.span("left"), right)]
        yield from (Piece(left, sign, entry) for left, entry in pairs)
    else:
        yield Piece((start, start), "", (start, end))
