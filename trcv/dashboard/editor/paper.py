"""The text of the form's main box, sorted into the equations and what a paper states beside them.

This only finds out what there is to ask for, so it accepts any text. The problem's own parser judges it afterwards.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from trcv.errors import ProblemError
from trcv.formulas.functions import FIRST_SPELLINGS, SPELLINGS
from trcv.formulas.syntax.names import NAME, canonical
from trcv.formulas.syntax.parser import Names
from trcv.formulas.syntax.tokens import BRACKETS
from trcv.problems.reading.lines import COMMENT, EQUALS, LEFT, MOTION_TAIL, OF_TIME, read_lines

_WORD = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?|(?P<name>{NAME.pattern})")
_MOTION = re.compile(rf"d[WB]\w*{MOTION_TAIL.pattern}")
_DIFFERENTIAL = re.compile(r"dt\b|d[WB]")
_NEXT_STATEMENT = re.compile(r"[^=,;]{1,60}(,[^=,;]{1,30}[)⟩>\]][^=,;]{0,5})?=")
_START = re.compile(r"(?P<state>\w+?)\s*(\(\s*(t\s*=\s*)?0\s*\)|_\{0\}|(?P<plain>_?[0₀]))")
_NAMED = re.compile(rf"(?P<name>{NAME.pattern})\s*(?P<timed>\(\s*t\s*\))?")
_FIELDS = {"f": "payoff", "payoff": "payoff", "horizon": "horizon"}
_CALL = re.compile(r"\s*\(\s*([\w.]+)\s*[,)]")


class Use(NamedTuple):
    """A name in a formula."""

    name: str
    called: bool  # a bracket follows at once
    argument: str | None  # the first argument, if it is one word


@dataclass
class Paper:
    """``stated`` holds formulas by the keys of the form's fields, such as ``value.r`` and ``state.S.initial``."""

    lines: str = ""
    states: dict[str, str] = field(default_factory=dict)  # spellings, by canonical name
    uses: list[Use] = field(default_factory=list)
    stated: dict[str, str] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)  # of the names that are given a value
    repeated: str | None = None  # the left side of a statement that stands twice


def uses(formula: str, own: Collection[str]) -> Iterator[Use]:
    """The names in a formula, without the built-in ones that are not among the user's ``own``."""
    for word in _WORD.finditer(formula):
        if typed := word["name"]:
            lower, rest = typed.lower(), formula[word.end() : word.end() + 50]
            is_function = lower in FIRST_SPELLINGS or (lower in SPELLINGS and re.match(r"\s*[(\[{]", rest))
            is_keyword = lower in ("and", "or", "not") or (lower == "dates" and re.match(r"\s*=", rest))
            if canonical(typed) in own or not (is_function or is_keyword or canonical(typed) in ("t", "T", "pi", "e")):
                call = _CALL.match(rest)
                yield Use(typed, rest.startswith("("), call[1] if call else None)


@lru_cache(maxsize=32)
def read_paper(text: str, own: frozenset[str], states: frozenset[str], elsewhere: str) -> Paper:
    """``own`` and ``states`` are canonical names that the form already has, and ``elsewhere`` is its payoff."""
    paper, bare = Paper(), COMMENT.sub(lambda comment: " " * len(comment[0]), text)
    statements = [(start, end, *_sides(bare[start:end])) for start, end in _statements(bare)]
    mentioned = {
        canonical(use.name) for formula in (elsewhere, *(each[3] for each in statements)) for use in uses(formula, own)
    }
    others, right_sides = [], []
    for statement in statements:
        if state := _state_of(*statement[2:], mentioned, states):
            paper.states.setdefault(canonical(state), state)
            right_sides.append(statement[3])
        else:
            others.append(statement)
    kept = list(text)
    for start, end, left, right in others:
        if stated := _stated(paper, left, right.strip(" \t\n,").removesuffix("."), mentioned):
            paper.repeated = paper.repeated or (left if stated.keys() & paper.stated.keys() else None)
            paper.stated |= stated
            kept[start:end] = "\0" * (end - start)
    paper.lines = _without_gaps("".join(kept)) if paper.stated else text
    own |= paper.spellings.keys()
    paper.uses = [use for side in right_sides for use in _uses_in_line(side, own, paper.states)]
    return paper


def _statements(text: str) -> Iterator[tuple[int, int]]:
    """Where each starts and ends. Several may share a line, and one may run on over several."""
    cuts, depth = [0], 0
    for place, character in enumerate(text):
        depth = max(0, depth + (character in BRACKETS) - (character in BRACKETS.values()))
        if character not in "\n;,":
            continue
        before, following = text[cuts[-1] : place].strip(), text[place + 1 : place + 200].partition("\n")[0].strip()
        begins = _NEXT_STATEMENT.match(following) and EQUALS.search(following) and not following.startswith("dates")
        if character == ",":
            ends = begins and not depth and "=" in before
        else:
            ends = begins or not (depth or following[:1] in "+-−–" or before[-1:] in "=+-−–*/")
        if ends:
            cuts.append(place + 1)
            depth = 0
    for start, end in zip(cuts, [*cuts[1:], len(text)], strict=True):
        piece = text[start:end].rstrip().removesuffix(";")
        yield start + len(piece) - len(piece.lstrip()), start + len(piece)


def _sides(statement: str) -> tuple[str, str]:
    for sign in EQUALS.finditer(statement):
        if not (left := statement[: sign.start()].strip()).endswith("(t"):  # as in S(t=0) = 100
            return left, statement[sign.end() :]
    return "", statement


def _state_of(left: str, right: str, mentioned: set[str], states: frozenset[str]) -> str | None:
    """The state whose equation this is. The line "delta = 0.1" is none, though "dx = 0" is."""
    if len(left) > 100 or not (match := LEFT.fullmatch(left)) or len(_motions_in(left)) > 1:
        return None
    state, whole = match["state"], match["state"] + (match["timed"] or "")
    # The t of dXt marks time only if X is used and Xt is not.
    ends_in_t = match["timed"] == "t" and (canonical(whole) in mentioned or canonical(state) not in mentioned | states)
    if ends_in_t or canonical(whole) in states:
        state = whole
    is_likely = (canonical(state) in mentioned | states or len(state) == 1) and canonical(left) not in mentioned
    is_equation = match["divisor"] or _DIFFERENTIAL.search(right) or is_likely
    return state if is_equation and NAME.fullmatch(state) else None


def _stated(paper: Paper, left: str, right: str, mentioned: set[str]) -> dict[str, str]:
    """The fields that a statement fills; none if it is left for the parser to explain."""
    right = " ".join(right.split())
    if len(motions := _motions_in(left)) == 2:
        return {"correlation.{}.{}".format(*motions): re.sub(r"\s*[*·]?\s*dt$", "", right) or "1"}
    if not right or _DIFFERENTIAL.search(right):
        return {}
    if left in _FIELDS and left not in mentioned:
        return {_FIELDS[left]: right}
    start, named, stated = _START.fullmatch(left), _NAMED.fullmatch(left), {}
    if start and canonical(start["state"]) in paper.states:
        is_name = start["plain"] and canonical(left) in mentioned  # S0 may serve in the formulas too
        stated[f"state.{canonical(start['state'])}.initial"] = left if is_name else right
        if not is_name:
            return stated
    if named:
        paper.spellings[canonical(named["name"])] = named["name"]
        stated[f"value.{canonical(named['name'])}"] = right
    return stated


def _motions_in(left: str) -> tuple[str, ...]:
    """The motions on the left of dW1 dW2 = rho dt, of d⟨W1, W2⟩ = rho dt, or of corr(W1, W2) = rho."""
    spaced = re.sub(r"(?<=[(⟨<,\[])\s*(?=[WB])", "d", left)
    motions = _MOTION.findall(re.sub("d[WB]", r" \g<0>", spaced))
    try:
        return (
            read_lines(f"dx = {' + '.join(motions)}", Names({"x": "x"}), ["x"], (), None).motions if motions[1:] else ()
        )
    except ProblemError:
        return ()


def _without_gaps(text: str) -> str:
    """Drop the statements that were overwritten with zero bytes, and each line that had nothing else."""
    lines = (re.sub("\0[\0\\s;]*", "", line).rstrip(" ,;") if "\0" in line else line for line in text.split("\n"))
    return "\n".join(filter(str.strip, lines))


def _uses_in_line(side: str, own: frozenset[str], states: Collection[str]) -> Iterator[Use]:
    """The names on an equation's right, which may also hold differentials, circles and marks of time."""

    def unless_own(match: re.Match[str]) -> str:
        word = NAME.search(match[0])
        return match[0] if word and canonical(word[0]) in own else " "

    side = re.sub(r"(?<![^\W\d])o\s*(?=d[WB]|[(\[])", unless_own, side)
    side = re.sub(rf"(?<![^\W\d])(dt\b|{_MOTION.pattern})", unless_own, side)
    for use in uses(re.sub(r"_\{t\}", "_t", side), own):
        stem = re.sub(f"{OF_TIME}$", "", use.name)
        marked = canonical(use.name) not in {*own, *states} and canonical(stem) in {*own, *states}
        yield use._replace(name=stem, called=True, argument="t") if marked else use
