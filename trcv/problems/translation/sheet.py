"""The statements of a text as strings that can be rewritten, and the tools that the rewriting rules share."""

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from trcv.errors import ProblemError
from trcv.formulas import numeric
from trcv.formulas.syntax.names import NAME as _NAME
from trcv.problems.reading.statements import stretches, without_comments

NAME = _NAME.pattern
LONGEST = 3000  # characters; no book's problem is longer, and the patterns stay quick
OPENING, CLOSING = "([{⟨", ")]}⟩"
OF_TIME = r"(?:\(t\)|_t\b|_\{t\})"
NO_LETTER_BEFORE = r"(?<![A-Za-z_])"  # a Greek factor or a number may touch the name that follows it
WORD_ENDS = r"(?![^\W²³⁴])"  # Python counts the ² of τ² as a letter
_EQUALS = re.compile(r":=|≡|(?<![<>=!])=|[~∼]")
_CHANGE = re.compile(rf"(?:.*[\s*)])?d(?P<state>{NAME}?)(?:\[.*?\]|_\{{.*?\}})?{OF_TIME}?(?:\s*/.*)?")


class UntranslatableError(Exception):
    """The text says something that the rules would get wrong, so no lines are offered for it."""


@dataclass
class Entry:
    """One statement. An empty ``text`` removes it."""

    text: str
    begins_line: bool = True
    comment: str = ""

    def __setattr__(self, name: str, value: object) -> None:
        """Writing one statement into another can double its length each time, so the length is limited."""
        if name == "text" and len(str(value)) > LONGEST:
            raise UntranslatableError
        super().__setattr__(name, value)

    @property
    def sides(self) -> tuple[str, str]:
        """What stands before and after its first sign outside all brackets. Without one, the left side is empty."""
        sign = _EQUALS.search(outside(self.text))
        return (self.text[: sign.start()].strip(), self.text[sign.end() :].strip()) if sign else ("", self.text)


class Sheet:
    """A text's statements, and the ``notes`` that a reader of the rewritten ones needs."""

    def __init__(self, text: str) -> None:
        found = list(stretches(plain := without_comments(text)))
        self.entries = [Entry(" ".join(plain[start:end].split()), is_first) for start, end, is_first in found]
        self.notes: list[str] = []
        for comment in re.finditer(r"(#|//).*", text) if found else ():
            before = sum(start < comment.start() for start, _, _ in found)
            self.entries[max(before - 1, 0)].comment += f"  {comment[0]}"

    def __iter__(self) -> Iterator[Entry]:
        return iter([entry for entry in self.entries if entry.text])

    def __str__(self) -> str:
        lines: list[list[Entry]] = []
        for entry in self.entries:
            lines += [[]] * (entry.begins_line or not lines)
            lines[-1].append(entry)
        texts = (", ".join(e.text for e in line if e.text) + "".join(e.comment for e in line) for line in lines)
        return "\n".join(text.strip() for text in texts if text)

    def add(self, text: str, before: Entry | None = None) -> None:
        """Add a line at the end, or before that of another statement."""
        place = next((k for k, entry in enumerate(self.entries) if entry is before), len(self.entries))
        while before and place and not self.entries[place].begins_line:
            place -= 1
        self.entries.insert(place, Entry(text))

    def replace(self, pattern: str, new: str | Callable[[re.Match[str]], str]) -> None:
        for entry in self:
            entry.text = re.sub(pattern, new, entry.text)

    def has(self, pattern: str) -> bool:
        return any(re.search(pattern, entry.text) for entry in self)

    def unused(self, *names: str) -> str:
        """The first of the names that the text does not hold, or else the last with a number."""
        numbered = (f"{names[-1]}{count}" for count in itertools.count(1))
        return next(name for name in itertools.chain(names, numbered) if not self.has(re.escape(name)))

    @property
    def equations(self) -> dict[str, Entry]:
        """By state."""
        changes = ((_CHANGE.fullmatch(entry.sides[0]), entry) for entry in self)
        return {found["state"]: e for found, e in changes if found and re.search(r"dt\b|d[WB]", e.text)}

    @property
    def values(self) -> dict[str, str]:
        """The right side of each left side. In a = b = 1, both have the 1."""
        chains = (split(entry.text, "=") for entry in self)
        return {left: chain[-1] for chain in chains for left in chain[:-1]}

    def number(self, formula: str) -> float | None:
        """The value of a formula at the start, if plain values give it."""
        values = self.values
        starts = {re.sub(r"(\(0\)|_0|₀)$", "", left): right for left, right in values.items()}
        known = starts | values
        for _ in range(4):
            formula = re.sub(rf"({NAME})(?:\(0\))?", lambda w: f"({known[w[1]]})" if w[1] in known else w[0], formula)
            if len(formula) > 500:
                return None
        try:
            return numeric.constant(formula, "equations")
        except ProblemError:
            return None


def outside(text: str) -> str:
    """The text with a filler for all that stands inside brackets."""
    depth, kept = 0, []
    for character in text:
        depth -= character in CLOSING
        kept.append(character if depth <= 0 else "\0")
        depth += character in OPENING
    return "".join(kept)


def closing(text: str, start: int) -> int:
    """Where the bracket that opens at ``start`` closes."""
    if not (found := re.match(r".\0*[)\]}⟩]", outside(text[start:]))):
        raise UntranslatableError
    return start + found.end() - 1


def split(text: str, pattern: str) -> list[str]:
    """The parts between the matches of a pattern outside all brackets."""
    cuts = [0, *(end for found in re.finditer(pattern, outside(text)) for end in found.span()), len(text)]
    return [text[start:end].strip() for start, end in zip(cuts[::2], cuts[1::2], strict=True)]


def terms(text: str) -> list[str]:
    """The terms of a sum, each with its sign."""
    return [term for term in split(text, r"(?<![\^*/])(?<![0-9]e)(?=[-+−–])") if term]


def added(parts: list[str]) -> str:
    """The sum of terms that may have a sign."""
    return " ".join(part if part[0] in "-+−–" else f"+ {part}" for part in parts).removeprefix("+").strip() or "0"


def grouped(text: str) -> str:
    """The text as one factor."""
    return text if re.fullmatch(r"[\w.]*(\(\0*\))?", outside(text)) else f"({text})"
