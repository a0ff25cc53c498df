"""A parser's place among the tokens: looking ahead, brackets and lists, and what to say of a token out of place."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from trcv.errors import ProblemError
from trcv.formulas.syntax import limits
from trcv.formulas.syntax.advice import REMAINDER
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.tokens import BRACKETS, BY_SIZE, Source, Token

DECIMAL_COMMA = "This looks like a decimal comma. Write a point, as in 0.5, and no thousands separators."
_OUT_OF_PLACE = {
    ",": "A comma only separates a function's arguments, or dates in [ ]. Give one formula here.",
    "=": "Give only the right-hand side, and a comma before the next statement. To compare, write <=, >=, < or >.",
    "∘": 'A circle belongs in the equations\' lines. Here, set interpretation = "stratonovich".',
    "!=": BY_SIZE,
    "%": REMAINDER,
    "∈": "Write an interval with comparisons, as in a < x < b.",
    "..": "Write the terms over a range, as in sum(x[i], i = 1..n), and numbers with one decimal point.",
    "prime": "A prime follows the name of a definition or a table, as in U'(x). Define this as U(x), and write that.",
}
_Parsed = TypeVar("_Parsed")


class Cursor:
    def __init__(self, source: Source, tokens: Sequence[Token]) -> None:
        self.source, self.tokens = source, tokens
        self.index = self.depth = 0

    def peek(self, ahead: int = 0) -> Token:
        """The token that far from the present one; outside the formula, its end."""
        index = self.index + ahead
        return self.tokens[index if 0 <= index < len(self.tokens) else -1]

    def take(self) -> Token:
        self.index += 1
        return self.peek(-1)

    def error(self, message: str, token: Token | None = None) -> ProblemError:
        return self.source.error(message, (token or self.peek()).start)

    def nested(self, rule: Callable[[], _Parsed]) -> _Parsed:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise self.error(f"The formula is nested more than {limits.NESTING} deep. Simplify it.")
        node = rule()
        self.depth -= 1
        return node

    def whole(self, rule: Callable[[], _Parsed]) -> _Parsed:
        """What ``rule`` reads, which must be all the tokens."""
        parsed = rule()
        if self.peek().kind != "end":
            raise self.unexpected()
        return parsed

    def listed(self, rule: Callable[[], _Parsed]) -> tuple[_Parsed, ...]:
        """One or more of what ``rule`` reads, with commas between them."""
        entries = [self.nested(rule)]
        while self.peek().kind == ",":
            self.take()
            entries.append(self.nested(rule))
        return tuple(entries)

    def closing(self, opening: int) -> int:
        """The index of the bracket that closes the one at the index ``opening``, or else that of the end."""
        depth = 0
        for index in range(opening, len(self.tokens)):
            depth += (self.tokens[index].kind in BRACKETS) - (self.tokens[index].kind in BRACKETS.values())
            if not depth:
                return index
        return len(self.tokens) - 1

    def close(self, opening: Token) -> None:
        if self.peek().kind == "end":
            raise self.error(f"This bracket is never closed. Add a '{BRACKETS[opening.kind]}'.", opening)
        if self.peek().kind != BRACKETS[opening.kind]:
            raise self.unexpected()
        self.take()

    def is_range(self, index: int) -> bool:
        """Whether a range such as i = 1..n starts at that token."""
        if index + 1 >= len(self.tokens) or (index and self.tokens[index - 1].kind != ","):
            return False
        name, sign = self.tokens[index : index + 2]
        return name.kind == "name" and sign.text in ("=", "∈", "in") and any(each.kind == ".." for each in self.tokens)

    def ranged(self, first: int, end: int, nested: bool = False) -> dict[str, str]:
        """The spelling of each index that these tokens give a range, also in further brackets if ``nested``."""
        indices, depth = {}, 0
        for index, token in enumerate(self.tokens[first:end], first):
            depth += (token.kind in BRACKETS) - (token.kind in BRACKETS.values())
            if token.kind == "name" and (nested or not depth) and self.is_range(index):
                indices[canonical(token.text)] = token.text
        return indices

    def at_decimal_comma(self) -> bool:
        before, comma, after = self.peek(-1), self.peek(), self.peek(1)
        between_numbers = before.kind == after.kind == "number" and "." not in before.text + after.text
        return between_numbers and before.end == comma.start and comma.end == after.start

    def unexpected(self) -> ProblemError:
        token = self.peek()
        if token.kind == "," and self.at_decimal_comma():
            return self.error(DECIMAL_COMMA)
        if token.kind in BRACKETS.values():
            return self.error(f"This '{token.text}' has no opening bracket to match it.")
        return self.error(
            _OUT_OF_PLACE.get(token.kind, f"An operator, such as * or +, is missing before '{token.text}'.")
        )
