"""The part of the grammar that joins numbers and names: operators, brackets, the positive part and indicators."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from decimal import Decimal

from trcv.formulas.syntax import advice
from trcv.formulas.syntax.cursor import Cursor
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.tokens import BRACKETS, Source, Token, plain_number
from trcv.formulas.syntax.tree import CONDITIONS, Names, Node, joined
from trcv.notices import Notice

_STARTS_A_FACTOR = ("name", "differential", "√", *BRACKETS)
_COMPARISONS = ("<", "<=", ">", ">=")
CLOSING = tuple(BRACKETS.values())


class Operators(Cursor, ABC):
    """Reads a formula, and leaves each name and differential in it to a subclass."""

    def __init__(self, source: Source, names: Names, tokens: Sequence[Token]) -> None:
        super().__init__(source, tokens)
        self.names = names
        self.doubts: list[Notice] = []
        self.is_in_bars = False  # if so, a | closes them, and begins no factor
        self.exponent = -1  # where the latest one, or a root, starts. The 1 of x^-1 (x > 0) is no indicator's.

    @abstractmethod
    def name(self) -> Node:
        """What begins with the present name."""

    @abstractmethod
    def differential(self) -> Node:
        """What begins with the present differential."""

    def formula(self) -> Node:
        """Takes "and" as well as "or", to keep Python's stack short."""
        alternatives = [[self.negation()]]
        while self.peek().kind in ("and", "or"):
            if self.take().kind == "or":
                alternatives.append([])
            alternatives[-1].append(self.negation())
        return joined("or", [joined("and", conditions) for conditions in alternatives])

    def negation(self) -> Node:
        if self.peek().kind == "not":
            return Node("not", self.take().start, children=(self.nested(self.negation),))
        operands, signs = [self.sum()], []
        while self.peek().kind in _COMPARISONS:
            signs.append(self.take())
            if signs[-1].kind[0] != signs[0].kind[0]:
                raise self.error("A chain must run one way, as in a < x < b. Join these with and.", signs[-1])
            operands.append(self.sum())
        if not signs:
            return operands[0]
        return Node("compare", signs[0].start, " ".join(sign.kind for sign in signs), tuple(operands))

    def sum(self) -> Node:
        terms = [self.product()]
        while self.peek().kind in ("+", "-"):
            if self.peek().kind == "+" and self.peek(-1).kind == ")":
                self.doubt_sum()
            sign, term = self.take(), self.product()
            terms.append(term if sign.kind == "+" else Node("negative", sign.start, children=(term,)))
        return joined("sum", terms)

    def doubt_sum(self) -> None:
        """(S - K)+ (S < B) is a sum, but it is spaced like a positive part that lost its ^."""
        is_spaced_so = self.peek(-1).end == self.peek().start and self.peek().end < self.peek(1).start
        inside = self.tokens[self.index + 1 : self.closing(self.index + 1)] if self.peek(1).kind in BRACKETS else ()
        if is_spaced_so and (self.indicator_length(1) or any(token.kind in _COMPARISONS for token in inside)):
            message = "The + after a bracket adds the condition that follows. If that is meant, put a space before it."
            message += " For the positive part, write ^+."
            self.doubts.append(Notice("plus-read-as-sum", f"{self.source.field}: {message}"))

    def product(self) -> Node:
        factors = [self.signed()]
        while True:
            if self.peek().kind in ("*", "/"):
                sign, factor = self.take(), self.signed()
                factors.append(factor if sign.kind == "*" else Node("reciprocal", sign.start, children=(factor,)))
            elif (
                self.peek().kind in _STARTS_A_FACTOR
                or self.indicator_length()
                or (self.peek().kind == "|" and not self.is_in_bars)
            ):
                if factors[-1].kind == "reciprocal" and self.peek().kind != "differential":  # nobody divides by dt
                    raise self.error("It is unclear what is divided by. Add brackets or a *: (1/2)*x, or 1/(2*x).")
                factors.append(self.power())
            else:
                return joined("product", factors)

    def signed(self) -> Node:
        if self.peek().kind not in ("+", "-"):
            return self.power()
        sign, operand = self.take(), self.nested(self.signed)
        return operand if sign.kind == "+" else Node("negative", sign.start, children=(operand,))

    def power(self) -> Node:
        base = self.positive_part(self.atom())
        sign = self.peek()
        if sign.kind == "superscript":
            return Node("power", sign.start, children=(base, self.number()))
        if sign.kind != "^":
            return base
        self.take()
        if self.peek().kind == "-" and self.peek(-2).kind in CLOSING and self.peek(1).kind in ("end", *CLOSING):
            raise self.error("For the negative part of x, write max(-x, 0).")
        if self.peek().kind == "+" and self.peek(-2).text not in ("e", "10"):
            self.doubt_plus()
        self.exponent = next(i for i in range(self.index, len(self.tokens)) if self.tokens[i].kind not in ("+", "-"))
        exponent = self.nested(self.signed)
        self.refuse_run_on("exponent", "e^(2*x), or x^2*y")
        return Node("power", sign.start, children=(base, exponent))

    def positive_part(self, base: Node) -> Node:
        """max(base, 0) if one of ^+, ^{+}, _+ and ⁺ follows, and else the base."""
        sign, last = self.peek(), self.peek(-1)
        if sign.kind == "⁺":
            length = 1
        elif sign.kind != "^" and (sign.text != "_" or "_" in self.names.spellings):
            return base
        elif self.peek(1).kind in BRACKETS and self.peek(2).kind == "+" and self.peek(3).kind in CLOSING:
            length = 4
        elif self.peek(1).kind == "+" and (self.peek(2).kind != "number" or self.indicator_length(2)):
            length = 2
            is_glued = self.peek(2).start == self.peek(1).end and self.peek(2).kind in _STARTS_A_FACTOR
            if last.kind not in CLOSING and (is_glued or base.kind == "number" or base.text == "e"):
                raise self.error("For a power, leave the + out. For the positive part, write max(x, 0).", self.peek(1))
        else:
            return base
        self.index += length
        return Node("call", sign.start, "max", (base, Node("number", sign.start, "0")))

    def doubt_plus(self) -> None:
        """x^+2 has always been a power. Its writer may have meant twice the positive part."""
        number = self.peek(1).text
        message = f"^+{number} is read as the power {number}. If that is meant, leave the + out. For the positive part"
        self.doubts.append(Notice("plus-read-as-power", f"{self.source.field}: {message}, write ^+ * {number}."))

    def refuse_run_on(self, what: str, examples: str) -> None:
        """In e^2x, e^rT and √2x, the last letter may be meant inside or outside."""
        last, following = self.peek(-1), self.peek()
        if last.kind in ("number", "name", "time") and following.kind == "name" and last.end == following.start:
            raise self.error(f"It is unclear where the {what} ends. Add brackets or a *: {examples}.")

    def atom(self) -> Node:
        token = self.peek()
        if self.indicator_length():
            return self.indicator()
        if token.kind == "number":
            number = self.number()
            return self.per_cent(number) if self.peek().kind == "%" else number
        if token.kind == "name":
            return self.name()
        if token.kind == "differential":
            return self.differential()
        if token.kind in BRACKETS:
            self.take()
            node = self.nested(self.formula)
            self.close(token)
            return node
        if token.kind == "|":
            return self.absolute()
        if token.kind == "√":
            self.take()
            self.exponent = self.index
            radicand = self.nested(self.atom)
            self.refuse_run_on("root", "sqrt(2*x), or sqrt(2)*x")
            return Node("call", token.start, "sqrt", (radicand,))
        if self.peek(-1).kind == "+" and self.peek(-2).kind in CLOSING:
            what = "The formula ends too early" if token.kind == "end" else "A term is missing"
            raise self.error(f"{what}. For the positive part, write ^+, as in (S - K)^+.")
        if token.kind == "end":
            raise self.error("The formula ends too early: a number or a name is missing.")
        if token.kind == "not":
            raise self.error("Put 'not' and its condition in brackets here: (not x > 0).")
        if token.kind == "or" and token.text == "||":
            raise self.error("A condition is missing before '||'. Write abs(x) for an absolute value.")
        raise self.error(f"A number or a name is missing before '{token.text}'.")

    def absolute(self) -> Node:
        opening, outside = self.take(), self.is_in_bars
        self.is_in_bars = True
        inside = self.nested(self.sum)
        if self.take().kind != "|":
            raise self.error("Write an absolute value as |x| or abs(x), and or between conditions.", opening)
        self.is_in_bars = outside
        return Node("call", opening.start, "abs", (inside,))

    def number(self) -> Node:
        token, following = self.take(), self.peek()
        if following.text in ("e", "E") and following.start == token.end and self.peek(1).kind != "^":
            product = f"{token.text}*{following.text}"
            raise self.error(f"Complete the exponent, as in 2e-3, or write {product} for a product.")
        text = plain_number(token)
        value = float(text)
        if math.isinf(value) or (value == 0 and re.match(r"[0.]*[1-9]", text)):
            raise self.error("This number is out of range. Keep its size between 1e-308 and 1e308.", token)
        return Node("number", token.start, text)

    def per_cent(self, number: Node) -> Node:
        sign, following = self.take(), self.peek()
        is_spaced_like_a_sign = self.peek(-2).end < sign.start or sign.end == following.start
        if following.kind in ("number", "name", *BRACKETS) and is_spaced_like_a_sign:
            raise self.error(advice.REMAINDER, sign)
        return number._replace(text=repr(float(Decimal(number.text).scaleb(-2))))

    def indicator_length(self, ahead: int = 0) -> int:
        """How many tokens stand before the bracket of an indicator, such as 1{, 1_{ or I{, that starts there; or 0."""
        first, own = self.peek(ahead), self.names.spellings
        if self.peek(ahead + 1).kind not in ("name", *BRACKETS):
            return 0
        if first.kind == "number" and first.text in ("1", "𝟙", "𝟏") and self.index + ahead != self.exponent:
            length = 1 + (self.peek(ahead + 1).text == "_" and "_" not in own)
        elif canonical(first.text) in ("I", "I_") and canonical(first.text) not in own:
            length = 1
        else:
            return 0
        opening = self.index + ahead + length
        if self.peek(ahead + length).kind not in BRACKETS:
            return 0
        compares = any(token.kind in _COMPARISONS for token in self.tokens[opening : self.closing(opening)])
        is_braced = self.peek(ahead + length).kind == "{" and (length == 2 or first.kind == "name")
        return length * (compares or is_braced)

    def indicator(self) -> Node:
        self.index += self.indicator_length()
        opening, parts = self.take(), self.listed(self.formula)
        self.close(opening)
        # An "and" of one part makes sure that it is a condition. 1(2 + (x > 0)) has always been a product.
        is_plain = parts[0].kind in CONDITIONS or self.source.text[opening.start - 1 : opening.start] != "_"
        return parts[0] if is_plain and len(parts) == 1 else Node("and", parts[0].position, children=parts)
