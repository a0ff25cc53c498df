"""The grammar of formulas, as a recursive-descent parser. Text that could mean two things is refused, not guessed.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed | power}
signed  = ("+" | "-") signed | power
power   = atom ["^" signed | superscript]
atom    = number | name | bracket | function [exponent] "(" sum {"," sum} ")" | "√" atom
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from trcv.errors import ProblemError
from trcv.formulas import limits
from trcv.formulas.advice import unknown_name
from trcv.formulas.functions import SPELLINGS, VARIADIC
from trcv.formulas.names import canonical
from trcv.formulas.tokens import BRACKETS, Source, Token, plain_number, tokenize

_STARTS_A_FACTOR = ("name", "√", *BRACKETS)
_DECIMAL_COMMA = "This looks like a decimal comma. Write a point, as in 0.5, and no thousands separators."


class Node(NamedTuple):
    """A piece of a formula. ``kind`` is number, name, call, sum, product, power, negative or reciprocal."""

    kind: str
    position: int
    text: str = ""  # a number's digits, a canonical name, or a key of FUNCTIONS
    children: tuple["Node", ...] = ()


def parse(source: Source, names: Mapping[str, str]) -> Node:
    """The tree of a formula. ``names`` maps each canonical name that it may use to its spelling in messages."""
    return _Parser(source, names).formula()


class _Parser:
    def __init__(self, source: Source, names: Mapping[str, str]) -> None:
        self.source = source
        self.names = names
        self.tokens = tokenize(source)
        self.index = 0
        self.depth = 0

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.index + ahead, len(self.tokens) - 1)]

    def take(self) -> Token:
        self.index += 1
        return self.peek(-1)

    def error(self, message: str, token: Token | None = None) -> ProblemError:
        return self.source.error(message, (token or self.peek()).start)

    def nested(self, rule: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise self.error(f"The formula is nested more than {limits.NESTING} deep. Simplify it.")
        node = rule()
        self.depth -= 1
        return node

    def formula(self) -> Node:
        if self.peek().kind == "end":
            raise self.error("The formula is empty. Write 0 if there is no such term.")
        node = self.sum()
        if self.peek().kind != "end":
            raise self.unexpected()
        return node

    def sum(self) -> Node:
        terms = [self.product()]
        while self.peek().kind in ("+", "-"):
            sign, term = self.take(), self.product()
            terms.append(term if sign.kind == "+" else Node("negative", sign.start, children=(term,)))
        return _joined("sum", terms)

    def product(self) -> Node:
        factors = [self.signed()]
        while True:
            if self.peek().kind in ("*", "/"):
                sign, factor = self.take(), self.signed()
                factors.append(factor if sign.kind == "*" else Node("reciprocal", sign.start, children=(factor,)))
            elif self.peek().kind in _STARTS_A_FACTOR:
                if factors[-1].kind == "reciprocal":
                    raise self.error("It is unclear what is divided by. Add brackets or a *: (1/2)*x, or 1/(2*x).")
                factors.append(self.power())
            else:
                return _joined("product", factors)

    def signed(self) -> Node:
        if self.peek().kind not in ("+", "-"):
            return self.power()
        sign, operand = self.take(), self.nested(self.signed)
        return operand if sign.kind == "+" else Node("negative", sign.start, children=(operand,))

    def power(self) -> Node:
        base, sign = self.atom(), self.peek()
        if sign.kind == "superscript":
            return Node("power", sign.start, children=(base, self.number()))
        if sign.kind != "^":
            return base
        self.take()
        # Otherwise (S - K)^+ - c would be read, without a word, as a power.
        if self.peek().kind == "+" and self.peek(1).kind != "number":
            raise self.error("Write max(x, 0) for the positive part x^+. For a power, leave the + out.")
        exponent = self.nested(self.signed)
        self.refuse_run_on("exponent", "e^(2*x), or x^2*y")
        return Node("power", sign.start, children=(base, exponent))

    def refuse_run_on(self, what: str, examples: str) -> None:
        """In e^2x and √2x, the x may be meant inside or outside."""
        last, following = self.peek(-1), self.peek()
        if last.kind == "number" and following.kind == "name" and last.end == following.start:
            raise self.error(f"It is unclear where the {what} ends. Add brackets or a *: {examples}.")

    def atom(self) -> Node:
        token = self.peek()
        if token.kind == "number":
            return self.number()
        if token.kind == "name":
            return self.name()
        if token.kind in BRACKETS:
            self.take()
            node = self.nested(self.sum)
            self.close(token)
            return node
        if token.kind == "√":
            self.take()
            radicand = self.nested(self.atom)
            self.refuse_run_on("root", "sqrt(2*x), or sqrt(2)*x")
            return Node("call", token.start, "sqrt", (radicand,))
        if token.kind == "end":
            raise self.error("The formula ends too early: a number or a name is missing.")
        raise self.error(f"A number or a name is missing before '{token.text}'.")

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

    def name(self) -> Node:
        token = self.take()
        name = canonical(token.text)
        if name in self.names:
            self.refuse_call_of(token)
            return Node("name", token.start, name)
        if name.lower() in SPELLINGS:
            return self.call(token, SPELLINGS[name.lower()])
        raise self.error(unknown_name(token.text, self.peek().kind == "(", self.names), token)

    def refuse_call_of(self, token: Token) -> None:
        """x(1 - x) is a product, but S(t) and S[1] are not meant as one."""
        if self.peek().kind not in BRACKETS:
            return
        name = token.text
        if name.lower() in SPELLINGS:
            raise self.error(f"'{name}' is one of your names, so it is no function here. Rename it, or add a *.", token)
        if self.peek(1).kind in ("name", "number") and self.peek(2).kind in (",", *BRACKETS.values()):
            raise self.error(f"'{name}' is not a function. Write {name} alone for its value, or add a * to multiply.")

    def call(self, token: Token, function: str) -> Node:
        exponent = self.exponent_of_function()
        opening = self.take()
        if opening.kind not in BRACKETS:
            raise self.error(f"'{token.text}' is a function. Put its argument in brackets: {token.text}(x).", token)
        arguments, doubtful_comma = [self.nested(self.sum)], None
        while self.peek().kind == ",":
            if self.at_decimal_comma():
                doubtful_comma = self.peek()
            self.take()
            arguments.append(self.nested(self.sum))
        self.close(opening)

        # max(x - 1,0) can only have two arguments; max(x, 0,5) may have two or three.
        fewest = 2 if function in VARIADIC else 1
        if doubtful_comma and len(arguments) > fewest:
            advice = " If it separates two arguments, put a space after it." if function in VARIADIC else ""
            raise self.error(_DECIMAL_COMMA + advice, doubtful_comma)
        if len(arguments) < fewest:
            raise self.error(f"'{token.text}' takes two or more arguments, as in {token.text}(x, 0).", token)
        if len(arguments) > 1 and function not in VARIADIC:
            raise self.error(f"'{token.text}' takes one argument, not {len(arguments)}.", token)
        node = Node("call", token.start, function, tuple(arguments))
        return node if exponent is None else Node("power", exponent.position, children=(node, exponent))

    def exponent_of_function(self) -> Node | None:
        """The 2 of cos^2(x) or cos²(x)."""
        sign = self.peek()
        if sign.kind not in ("^", "superscript"):
            return None
        if sign.kind == "^":
            self.take()
        if self.peek().kind not in ("number", "superscript") or not plain_number(self.peek()).isdigit():
            raise self.error("Put this power after the brackets, as in sin(x)^n. The inverse of sin is asin.", sign)
        return self.number()

    def close(self, opening: Token) -> None:
        if self.peek().kind == "end":
            raise self.error(f"This bracket is never closed. Add a '{BRACKETS[opening.kind]}'.", opening)
        if self.peek().kind != BRACKETS[opening.kind]:
            raise self.unexpected()
        self.take()

    def at_decimal_comma(self) -> bool:
        before, comma, after = self.peek(-1), self.peek(), self.peek(1)
        between_numbers = before.kind == after.kind == "number" and "." not in before.text + after.text
        return between_numbers and before.end == comma.start and comma.end == after.start

    def unexpected(self) -> ProblemError:
        token = self.peek()
        if token.kind == ",":
            stray = "A comma only separates the arguments of min and max. Give one formula here."
            return self.error(_DECIMAL_COMMA if self.at_decimal_comma() else stray)
        if token.kind in BRACKETS.values():
            return self.error(f"This '{token.text}' has no opening bracket to match it.")
        return self.error(f"An operator, such as * or +, is missing before '{token.text}'.")


def _joined(kind: str, nodes: list[Node]) -> Node:
    return nodes[0] if len(nodes) == 1 else Node(kind, nodes[0].position, children=tuple(nodes))
