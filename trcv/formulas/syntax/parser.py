"""The grammar of formulas, as a recursive-descent parser. Text that could mean two things is refused, not guessed.

formula     = conjunction {"or" conjunction}
conjunction = negation {"and" negation}
negation    = "not" negation | sum {("<" | "<=" | ">" | ">=") sum}
sum         = product {("+" | "-") product}
product     = signed {("*" | "/") signed | power}
signed      = ("+" | "-") signed | power
power       = atom ["^+"] ["^" signed | superscript]
atom        = number ["%"] | name [indices] [time] | "(" formula ")" | "1{" formula "}" | "|" sum "|" | "√" atom | call
call        = function {"'"} [exponent] "(" formula {"," formula} [dates | "," ranges] ")"
dates       = "," "dates" "=" (sum | "[" sum {"," sum} "]")
indices     = "[" sum {"," sum} "]"
time        = "_t" | "_T" | "(" ("t" | "T" | number) ")"
ranges      = name "=" sum ".." sum {"," (ranges | sum "!=" sum | formula)}
"""

import re
from collections.abc import Sequence

from trcv.formulas.functions import FIRST_SPELLINGS, FUNCTIONS, OVER_A_RANGE, PATH_FUNCTIONS, SPELLINGS, VARIADIC
from trcv.formulas.syntax import advice
from trcv.formulas.syntax.cursor import DECIMAL_COMMA
from trcv.formulas.syntax.idioms import explaining_idioms
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.operators import CLOSING, Operators
from trcv.formulas.syntax.tokens import BRACKETS, Source, Token, plain_number, tokenize
from trcv.formulas.syntax.tree import CONDITIONS, Formula, Names, Node, walk
from trcv.formulas.syntax.words import separated
from trcv.notices import Notice

__all__ = ["Formula", "Names", "Node", "parse", "parse_indices", "parse_ranges", "walk"]

_USAGES = (
    {"if": "(x > 0, a, b)", "mod": "(t, 12)", "at": "(x, 0.5)"}
    | dict.fromkeys(("average", "path_max", "path_min"), "(x), with dates=12 or dates=[0.5, 1] after x if wanted")
    | dict.fromkeys(("ever", "first_time"), "(x > 1), with dates=12 or dates=[0.5, 1] after it if wanted")
)
_DATES_GO_LAST = "dates= is the last argument of average, path_max, path_min, ever or first_time, and of no other."
_SHORT_NUMBER = re.compile(r"[0-9]{1,20}(\.[0-9]{1,20})?")


def parse(source: Source, names: Names, tokens: Sequence[Token] | None = None) -> Formula:
    """The formula in ``source``, or in those of its ``tokens`` that are given."""
    if tokens is None and _SHORT_NUMBER.fullmatch(text := source.text):  # most entries of a large diffusion are 0
        return Formula(source, Node("number", 0, text), (Token("number", text, 0), Token("end", "", len(text))))
    with explaining_idioms(source, names.spellings, *((tokens[0].start, tokens[-1].start) if tokens else ())):
        parser = _Parser(source, names, tokenize(source) if tokens is None else tokens)
        if parser.peek().kind == "end":
            raise parser.error("The formula is empty. Write 0 if there is no such term.")
        return Formula(source, parser.whole(parser.formula), parser.tokens, tuple(parser.doubts))


def parse_indices(source: Source, names: Names, tokens: Sequence[Token]) -> tuple[Node, ...]:
    """The formulas between the brackets of x[i, j + 1]."""
    parser = _Parser(source, names, tokens)
    return parser.whole(parser.indices)


def parse_ranges(source: Source, names: Names, tokens: Sequence[Token]) -> tuple[Node, ...]:
    """What follows "for": i = 1..n, j = 1..n, j != i."""
    parser = _Parser(source, names, tokens)
    parser.names = names.binding(parser.ranged(0, len(parser.tokens)))
    return parser.whole(parser.ranges)


class _Parser(Operators):
    def __init__(self, source: Source, names: Names, tokens: Sequence[Token]) -> None:
        super().__init__(source, names, tokens)
        has_ranges = any(token.kind == ".." for token in tokens)
        visible = names.binding(self.ranged(0, len(tokens), nested=True)) if has_ranges else names
        words, self.doubts = separated(tokens, source, visible)
        self.tokens = [self.as_keyword(token) for token in words]

    def as_keyword(self, token: Token) -> Token:
        is_keyword = token.text.lower() in ("and", "or", "not") and token.text not in self.names.spellings
        return token._replace(kind=token.text.lower()) if is_keyword else token

    def differential(self) -> Node:
        token = self.take()
        if not token.text.endswith("["):
            return Node("differential", token.start, token.text)
        return self.at_its_time(Node("differential", token.start, token.text[:-1], self.bracketed_indices()))

    def name(self) -> Node:
        token, names = self.take(), self.names
        name, called = canonical(token.text), self.peek().kind in BRACKETS
        if name in names.bound:
            self.refuse_call_of(token)
            return Node("bound", token.start, name)
        if name in names.tables or self.peek().kind == "prime" or self.is_applied(name):
            return self.applied(token, name)
        if name in names.spellings:
            node = self.member(token) if name in names.families else Node("name", token.start, name)
            node = self.at_its_time(node) if name in names.timed else node
            self.refuse_call_of(token)
            return node
        if name == "dates" and self.peek().kind == "=":
            raise self.error(_DATES_GO_LAST, token)
        function = SPELLINGS.get(name.lower())
        if function is None or (function == "at" and not called and advice.run_together(token.text, names.spellings)):
            raise self.error(advice.unknown_name(token.text, self.peek().kind == "(", names), token)
        if function in OVER_A_RANGE and called and (indices := self.ranged(self.index + 1, self.closing(self.index))):
            return self.over(token, function, indices)
        if function in ("sum", "prod"):
            raise self.error(f"Give {function} a term and a range, as in {function}(x[i], i = 1..n).", token)
        return self.call(
            token, "path" if function in PATH_FUNCTIONS else "if" if function == "if" else "call", function
        )

    def is_applied(self, name: str) -> bool:
        """Whether a definition is called here. One of time alone may also multiply a bracket: θ(m - x), r(1 - q)."""
        arguments = self.names.functions.get(name)
        if arguments != ("t",):
            return arguments is not None
        if self.peek().kind != "(":
            return False
        inside = self.tokens[self.index + 1 : self.closing(self.index)]
        words = {canonical(token.text) for token in inside if token.kind == "name"}
        is_factor = bool(words & self.names.states) or any(token.kind == "differential" for token in inside)
        is_call = not is_factor and (len(inside) == 1 or bool(words & {"t", "T", *self.names.bound}))
        if is_call and any(token.kind in ("+", "-") for token in inside):
            typed, time = self.peek(-1).text, self.source.excerpt(inside[0].start, inside[-1].end)
            message = (
                f"{typed}({time}) is read as {typed} at that time. For a product, write {typed}*({time}). If the time "
                f"is meant, give the function's argument another name than t, as in {typed}(s) = …."
            )
            self.doubts.append(Notice("product-read-as-call", f"{self.source.field}: {message}"))
        return is_call

    def applied(self, token: Token, name: str) -> Node:
        """A table or a definition with its arguments, or a derivative of one."""
        order = len(self.take().text.replace("″", "''")) if self.peek().kind == "prime" else 0
        names, arguments = self.names, self.names.functions.get(name)
        if name in names.tables:
            if order > 1:
                raise self.error(f"The table {token.text} has corners, and so no second derivative.", token)
            return self.call(token, "slope" if order else "table", name)
        if name in names.states or name in names.families or (arguments is None and name not in names.timed):
            raise self.error(advice.no_derivative(token.text, names), token)
        if order and arguments and arguments[1:]:
            message = f"{token.text} has several arguments, so it is unclear which derivative is meant."
            raise self.error(f"{message} Define a function of one, such as g(x), and write g'(x).", token)
        if (
            arguments
            and self.peek().kind not in (*BRACKETS, "^", "superscript")
            and names.timed | {"t"} >= {*arguments}
        ):
            same = tuple(Node("name", token.start, argument) for argument in arguments)
            return self.at_its_time(Node("apply", token.start, name + "'" * order, same))
        return self.call(token, "apply", name + "'" * order)

    def member(self, token: Token) -> Node:
        if self.peek().kind == "subscript":
            index = self.take()
            kind = "number" if index.text.isdigit() else "bound" if index.text in self.names.bound else "name"
            if kind == "name" and index.text not in self.names.spellings:
                raise self.error(advice.unknown_name(index.text, False, self.names), index)
            return Node("member", token.start, canonical(token.text), (Node(kind, index.start, index.text),))
        if self.peek().kind not in ("[", "{"):
            name = token.text
            message = f"{name} is a family. Write one member, as {name}[1], or all, as in sum({name}[i], i = 1..n)."
            raise self.error(message, token)
        return Node("member", token.start, canonical(token.text), self.bracketed_indices())

    def bracketed_indices(self) -> tuple[Node, ...]:
        opening, indices = self.take(), self.indices()
        self.close(opening)
        return indices

    def indices(self) -> tuple[Node, ...]:
        return self.listed(self.sum)

    def at_its_time(self, node: Node) -> Node:
        """The node at the time that may follow it: S_t and S(t), S_T and S(T), S(0) and S(0.5)."""
        first, second = self.peek(), self.peek(1)
        is_bracketed = first.kind in BRACKETS and self.peek(2).kind == BRACKETS[first.kind]
        if first.kind == "time":
            time = self.take()
        elif first.text in ("_t", "_T", "ₜ") and first.start == self.peek(-1).end:  # after an index
            time = self.take()._replace(text=canonical(first.text[-1]))
        elif is_bracketed and (
            second.text == "t" or (first.kind == "(" and (second.text == "T" or second.kind == "number"))
        ):
            self.index += 3
            time = second
        else:
            return node
        if time.text in ("t", "T"):
            return node if time.text == "t" else Node("final", node.position, children=(node,))
        date = Node("number", time.start, plain_number(time))
        if float(date.text) == 0 and node.text in self.names.states:
            return Node("start", node.position, children=(node,))
        return Node("path", node.position, "at", (node, Node("dates", time.start, children=(date,))))

    def refuse_call_of(self, token: Token) -> None:
        """x(1 - x) is a product, but k(t) and S[1] are not meant as one."""
        if self.peek().kind not in BRACKETS or self.peek(-1).kind in CLOSING:
            return
        name = token.text
        is_call = self.peek(1).kind in ("name", "number") and self.peek(2).kind in (",", *CLOSING)
        if name.lower() in (SPELLINGS if is_call else FIRST_SPELLINGS):
            raise self.error(f"'{name}' is one of your names, so it is no function here. Rename it, or add a *.", token)
        if is_call:
            raise self.error(advice.no_function(name, self.peek().kind, self.peek(1).text, self.names))

    def over(self, token: Token, function: str, indices: dict[str, str]) -> Node:
        """sum(x[i], i = 1..n), where the indices hold before their ranges are read."""
        outside, opening = self.names, self.take()
        self.names = outside.binding(indices)
        term = self.nested(self.formula)
        if self.take().kind != "," or not self.is_range(self.index):
            raise self.error(f"Give one term and then the range, as in {token.text}(x[i], i = 1..n).", token)
        ranges = self.ranges()
        self.close(opening)
        self.names = outside
        return Node("over", token.start, function, (term, *ranges))

    def ranges(self) -> tuple[Node, ...]:
        return self.listed(self.range)

    def range(self) -> Node:
        """i = 1..n, also as i = 1, 2, ..., n or i in {1, ..., n}; or a condition on the indices."""
        if not self.is_range(self.index):
            first = self.formula()
            if self.peek().kind == "!=":
                return Node("differs", self.take().start, children=(first, self.sum()))
            if first.kind not in CONDITIONS:
                raise self.error("Write a range as i = 1..n, and a condition on it as j != i or j < i.")
            return first
        index, _ = self.take(), self.take()
        opening = self.take() if self.peek().kind == "{" else None
        ends = [self.sum()]
        if self.peek().kind == "," and self.peek(1).kind == "number" and ends[0].kind == "number":
            self.take()
            if float(self.number().text) != float(ends[0].text) + 1:
                raise self.error("A range goes in steps of 1. For every other index, write 2 i in place of i.", index)
        self.index += self.peek().kind == ","
        if self.take().kind != "..":
            raise self.error(f"Write a range with two points, as in {index.text} = 1..n.", index)
        self.index += self.peek().kind == ","
        ends.append(self.sum())
        if opening:
            self.close(opening)
        return Node("range", index.start, canonical(index.text), tuple(ends))

    def call(self, token: Token, kind: str, function: str) -> Node:
        """A call of a function, an "if", a path function, a table or a definition, as ``kind`` says."""
        own = self.names.functions.get(function.rstrip("'"), ("x",)) if kind == "apply" else ("t",)
        is_own = kind in ("table", "slope", "apply")
        usage = token.text + (f"({', '.join(own)})" if is_own else _USAGES.get(function, "(x)"))
        exponent = self.exponent_of_function()
        opening = self.take()
        if opening.kind not in BRACKETS:
            if kind == "call" and function in VARIADIC:
                raise self.error(advice.extreme(token.text, function, "x"), token)
            what = "a table" if kind in ("table", "slope") else "a function"
            raise self.error(f"'{token.text}' is {what}. Put its argument in brackets: {usage}.", token)
        arguments, doubtful_comma = [self.nested(self.formula)], None
        dates: list[Node] = []
        while self.peek().kind == "," and not dates:
            if self.at_decimal_comma():
                doubtful_comma = self.peek()
            elif (kind, function) == ("path", "integral") and self.peek(2).kind != "=":  # before its limits are judged
                raise self.error(f"'{token.text}' takes one argument. {advice.LIMITS}", token)
            self.take()
            if kind == "path" and function not in ("integral", "at") and self.peek(1).kind == "=":
                dates.append(self.nested(self.dates))
            else:
                arguments.append(self.nested(self.formula))
        if dates and self.peek().kind == ",":
            raise self.error("The dates come last. Put several in square brackets: dates=[0.5, 1].")
        self.close(opening)

        # max(x - 1,0) can only have two arguments; max(x, 0,5) may have two or three.
        fewest = FUNCTIONS[function].arguments if kind == "call" else 3 if kind == "if" else len(own)
        fewest += (kind, function) == ("path", "at")
        variadic = kind == "call" and function in VARIADIC
        if doubtful_comma and len(arguments) > fewest:
            spaced = " If it separates two arguments, put a space after it." if variadic else ""
            raise self.error(DECIMAL_COMMA + spaced, doubtful_comma)
        if variadic and len(arguments) < fewest:
            inside = self.source.excerpt(opening.end, self.peek(-1).start)
            raise self.error(advice.extreme(token.text, function, inside), token)
        if not variadic and len(arguments) != fewest:
            count = {1: "one argument", 2: "two arguments", 3: "three arguments"}.get(fewest, f"{fewest} arguments")
            more = "" if is_own else advice.MORE_ARGUMENTS.get(function, "")
            raise self.error(f"'{token.text}' takes {count}, not {len(arguments)}, as in {usage}.{more}", token)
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
