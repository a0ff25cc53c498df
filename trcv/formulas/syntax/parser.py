"""The grammar of formulas, as a recursive-descent parser. Text that could mean two things is refused, not guessed.

formula     = conjunction {"or" conjunction}
conjunction = negation {"and" negation}
negation    = "not" negation | sum {("<" | "<=" | ">" | ">=") sum}
sum         = product {("+" | "-") product}
product     = signed {("*" | "/") signed | power}
signed      = ("+" | "-") signed | power
power       = atom ["^" signed | superscript]
atom        = number | name | "(" formula ")" | function [exponent] "(" formula {"," formula} [dates] ")" | "√" atom
dates       = "," "dates" "=" (sum | "[" sum {"," sum} "]")
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from trcv.errors import ProblemError
from trcv.formulas.functions import FIRST_SPELLINGS, FUNCTIONS, PATH_FUNCTIONS, SPELLINGS, VARIADIC
from trcv.formulas.syntax import limits
from trcv.formulas.syntax.advice import run_together, unknown_name
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.tokens import BRACKETS, Source, Token, plain_number, tokenize

_STARTS_A_FACTOR = ("name", "differential", "√", *BRACKETS)
_COMPARISONS = ("<", "<=", ">", ">=")
_USAGES = (
    {"if": "(x > 0, a, b)", "mod": "(t, 12)", "at": "(x, 0.5)"}
    | dict.fromkeys(("average", "path_max", "path_min"), "(x), with dates=12 or dates=[0.5, 1] after x if wanted")
    | dict.fromkeys(("ever", "first_time"), "(x > 1), with dates=12 or dates=[0.5, 1] after it if wanted")
)
_DATES_GO_LAST = "dates= is the last argument of average, path_max, path_min, ever or first_time, and of no other."
_DECIMAL_COMMA = "This looks like a decimal comma. Write a point, as in 0.5, and no thousands separators."


class Node(NamedTuple):
    """A piece of a formula. Its ``text`` and ``children`` depend on its ``kind``:

    number: the digits. name: the canonical name. differential: "dt", or "d" and a motion's name.
    sum, product, power, negative, reciprocal, and, or, not, if: the operands.
    compare: the signs with spaces between them, and the things compared.
    call, table: the function's key in FUNCTIONS or the table's canonical name, and the arguments.
    path: one of PATH_FUNCTIONS; its argument, and perhaps a node of the kind dates (a list) or count (how many).
    """

    kind: str
    position: int
    text: str = ""
    children: tuple["Node", ...] = ()


class Names(NamedTuple):
    """The canonical names that a formula may use."""

    spellings: Mapping[str, str]  # how the user spells each
    tables: frozenset[str] = frozenset()  # those that are called like functions


class Formula(NamedTuple):
    source: Source
    tree: Node
    tokens: Sequence[Token] = ()


def parse(source: Source, names: Names, tokens: Sequence[Token] | None = None) -> Formula:
    """The formula in ``source``, or in those of its ``tokens`` that are given."""
    tokens = tokenize(source) if tokens is None else tokens
    return Formula(source, _Parser(source, names, tokens).whole(), tokens)


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, from left to right."""
    waiting = [node]
    while waiting:
        yield (current := waiting.pop())
        waiting += reversed(current.children)


class _Parser:
    def __init__(self, source: Source, names: Names, tokens: Sequence[Token]) -> None:
        self.source = source
        self.names, self.tables = names
        self.tokens = [self.as_keyword(token) for token in tokens]
        self.index = 0
        self.depth = 0

    def as_keyword(self, token: Token) -> Token:
        is_keyword = token.text.lower() in ("and", "or", "not") and token.text not in self.names
        return token._replace(kind=token.text.lower()) if is_keyword else token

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

    def whole(self) -> Node:
        if self.peek().kind == "end":
            raise self.error("The formula is empty. Write 0 if there is no such term.")
        node = self.formula()
        if self.peek().kind != "end":
            raise self.unexpected()
        return node

    def formula(self) -> Node:
        """Takes "and" as well as "or", to keep Python's stack short."""
        alternatives = [[self.negation()]]
        while self.peek().kind in ("and", "or"):
            if self.take().kind == "or":
                alternatives.append([])
            alternatives[-1].append(self.negation())
        return _joined("or", [_joined("and", conditions) for conditions in alternatives])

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
                if factors[-1].kind == "reciprocal" and self.peek().kind != "differential":  # nobody divides by dt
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
        if token.kind == "differential":
            return Node("differential", self.take().start, token.text)
        if token.kind in BRACKETS:
            self.take()
            node = self.nested(self.formula)
            self.close(token)
            return node
        if token.kind == "√":
            self.take()
            radicand = self.nested(self.atom)
            self.refuse_run_on("root", "sqrt(2*x), or sqrt(2)*x")
            return Node("call", token.start, "sqrt", (radicand,))
        if token.kind == "end":
            raise self.error("The formula ends too early: a number or a name is missing.")
        if token.kind == "not":
            raise self.error("Put 'not' and its condition in brackets here: (not x > 0).")
        if token.kind == "or" and token.text == "||":
            raise self.error("A condition is missing before '||'. Write abs(x) for an absolute value.")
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
        name, called = canonical(token.text), self.peek().kind in BRACKETS
        if name in self.tables:
            return self.call(token, "table", name)
        if name in self.names:
            self.refuse_call_of(token)
            return Node("name", token.start, name)
        if name == "dates" and self.peek().kind == "=":
            raise self.error(_DATES_GO_LAST, token)
        function = SPELLINGS.get(name.lower())
        if function is None or (function == "at" and not called and run_together(token.text, self.names)):
            raise self.error(unknown_name(token.text, self.peek().kind == "(", self.names), token)
        return self.call(
            token, "path" if function in PATH_FUNCTIONS else "if" if function == "if" else "call", function
        )

    def refuse_call_of(self, token: Token) -> None:
        """x(1 - x) is a product, but S(t) and S[1] are not meant as one."""
        if self.peek().kind not in BRACKETS:
            return
        name = token.text
        is_call = self.peek(1).kind in ("name", "number") and self.peek(2).kind in (",", *BRACKETS.values())
        if name.lower() in (SPELLINGS if is_call else FIRST_SPELLINGS):
            raise self.error(f"'{name}' is one of your names, so it is no function here. Rename it, or add a *.", token)
        if is_call:
            earlier = f" For its value at an earlier time, write at({name}, time)." * (self.source.field == "payoff")
            raise self.error(
                f"'{name}' is not a function. Write {name} alone for its value, or add a * to multiply.{earlier}"
            )

    def call(self, token: Token, kind: str, function: str) -> Node:
        """A call of a function, an "if", a path function or a table, as ``kind`` says."""
        usage = token.text + ("(t)" if kind == "table" else _USAGES.get(function, "(x)"))
        exponent = self.exponent_of_function()
        opening = self.take()
        if opening.kind not in BRACKETS:
            what = "a table" if kind == "table" else "a function"
            raise self.error(f"'{token.text}' is {what}. Put its argument in brackets: {usage}.", token)
        arguments, doubtful_comma = [self.nested(self.formula)], None
        dates: list[Node] = []
        while self.peek().kind == "," and not dates:
            if self.at_decimal_comma():
                doubtful_comma = self.peek()
            self.take()
            if kind == "path" and function not in ("integral", "at") and self.peek(1).kind == "=":
                dates.append(self.nested(self.dates))
            else:
                arguments.append(self.nested(self.formula))
        if dates and self.peek().kind == ",":
            raise self.error("The dates come last. Put several in square brackets: dates=[0.5, 1].")
        self.close(opening)

        # max(x - 1,0) can only have two arguments; max(x, 0,5) may have two or three.
        fewest = FUNCTIONS[function].arguments if kind == "call" else 3 if kind == "if" else 1
        fewest += (kind, function) == ("path", "at")
        variadic = kind == "call" and function in VARIADIC
        if doubtful_comma and len(arguments) > fewest:
            advice = " If it separates two arguments, put a space after it." if variadic else ""
            raise self.error(_DECIMAL_COMMA + advice, doubtful_comma)
        if variadic and len(arguments) < fewest:
            message = f"'{token.text}' takes two or more arguments, as in {token.text}(x, 0)."
            raise self.error(f"{message} Over time, a payoff can take path_{function}(x).", token)
        if not variadic and len(arguments) != fewest:
            count = ("one argument", "two arguments", "three arguments")[fewest - 1]
            raise self.error(f"'{token.text}' takes {count}, not {len(arguments)}, as in {usage}.", token)
        if (kind, function) == ("path", "at"):
            dates = [Node("dates", arguments[1].position, children=(arguments.pop(),))]
        node = Node(kind, token.start, function, (*arguments, *dates))
        return node if exponent is None else Node("power", exponent.position, children=(node, exponent))

    def dates(self) -> Node:
        if self.peek().text.lower() != "dates":
            raise self.error("The only named argument is dates, as in dates=12 or dates=[0.5, 1].")
        self.index += 2
        if self.peek().kind != "[":
            return Node("count", self.peek().start, children=(self.sum(),))
        opening, entries = self.take(), [self.sum()]
        while self.peek().kind == ",":
            self.take()
            if self.peek().kind != "]":
                entries.append(self.sum())
        self.close(opening)
        return Node("dates", opening.start, children=tuple(entries))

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
            stray = "A comma only separates a function's arguments, or dates in [ ]. Give one formula here."
            return self.error(_DECIMAL_COMMA if self.at_decimal_comma() else stray)
        if token.kind == "=":
            return self.error("Give only the right-hand side. To compare, write <=, >=, < or >.")
        if token.kind == "∘":
            return self.error('A circle belongs in the equations\' lines. Here, set interpretation = "stratonovich".')
        if token.kind in BRACKETS.values():
            return self.error(f"This '{token.text}' has no opening bracket to match it.")
        return self.error(f"An operator, such as * or +, is missing before '{token.text}'.")


def _joined(kind: str, nodes: list[Node]) -> Node:
    return nodes[0] if len(nodes) == 1 else Node(kind, nodes[0].position, children=tuple(nodes))
