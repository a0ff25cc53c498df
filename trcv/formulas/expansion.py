"""Writing out what a formula abbreviates: calls of definitions, their derivatives, members of families, and sums.

What comes out has only the kinds of node that the rest of trcv knows. Every step is counted before it is taken, so
n = 1e9, sums within sums and a definition that calls itself all end in a quick refusal.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from trcv.errors import ProblemError
from trcv.formulas import numeric
from trcv.formulas.primes import derivative
from trcv.formulas.syntax import limits
from trcv.formulas.syntax.tokens import Source
from trcv.formulas.syntax.tree import Formula, Names, Node, joined, walk

Index = tuple[int, ...]
_ABBREVIATIONS = frozenset(("bound", "member", "apply", "start", "over", "final", "slope"))
_ROUND_OFF = 1e-9  # of an index such as L/h


class Place(NamedTuple):
    """Where a node is written out: which text its errors point into, and what its names stand for there."""

    source: Source
    bound: Mapping[str, tuple[Node, "Place"]] = {}  # each index and argument, and the place where that was given
    replaced: Mapping[str, tuple[Node, "Place"]] = {}  # each state or time that is an argument of a call on the way
    position: int | None = None  # of the call, if the node comes from another text

    def at(self, node: Node) -> int:
        return node.position if self.position is None else self.position

    def error(self, message: str, node: Node) -> ProblemError:
        return self.source.error(message, self.at(node))

    def with_indices(self, indices: Mapping[str, int]) -> "Place":
        return self._replace(bound={**self.bound, **{name: (_whole(value), self) for name, value in indices.items()}})

    def entering(self, formula: Formula, call: Node) -> "Place":
        """The place of a definition's formula that is used here."""
        return Place(self.source, {}, self.replaced, None if formula.source == self.source else self.at(call))


class Given(NamedTuple):
    """The formula of a family's member, and the values of the indices in it."""

    formula: Formula
    indices: Mapping[str, int]


@dataclass
class Expansion:
    """All that one problem's formulas can refer to, by canonical names. Its reader fills these in as it finds them.

    Attributes:
        names: The names of the problem.
        numbers: The parameters that are plain numbers, if any index or range may read them.
        stepped: The tables that go in steps.
        ends_at_t: Whether T is the horizon, as it is unless the user has another T.
        named: The formula of each definition and derived parameter, and of the built-in T.
        functions: The formula of each definition with arguments.
        states: The name of each state that is a member of a family.
        members: The other members.
        patterns: For a family that is defined for any index, its formula and the names of the indices.
        starts: The start of each state.
        counts: The parameters that indices and ranges have read so far.
        drawn: Each member or start that is drawn and that a formula has read, under a name such as k[3] or x(0).
    """

    names: Names
    numbers: Mapping[str, float]
    stepped: Collection[str] = ()
    ends_at_t: bool = True
    named: dict[str, Formula] = field(default_factory=dict)
    functions: dict[str, Formula] = field(default_factory=dict)
    states: dict[tuple[str, Index], str] = field(default_factory=dict)
    members: dict[tuple[str, Index], Given] = field(default_factory=dict)
    patterns: dict[str, tuple[Formula, tuple[str, ...]]] = field(default_factory=dict)
    starts: dict[str, Given] = field(default_factory=dict)
    counts: dict[str, None] = field(default_factory=dict)
    drawn: dict[str, Given] = field(default_factory=dict)
    _steps: int = 0
    _depth: int = 0

    def written_out(self, formula: Formula, indices: Mapping[str, int] | None = None) -> Formula:
        if not is_abbreviated(formula.tree):
            return formula
        return formula._replace(tree=self._visit(formula.tree, Place(formula.source).with_indices(indices or {})))

    def index(self, nodes: Sequence[Node], place: Place) -> Index:
        return tuple(self._whole_value(node, place) for node in nodes)

    def each(self, ranges: Sequence[Node], place: Place, most: int | None = None) -> Iterator[dict[str, int]]:
        """The values of the indices, the last changing fastest. A range of more than ``most`` states is refused."""
        if not ranges:
            yield {}
        elif (first := ranges[0]).kind != "range":
            if self._holds(first, place):
                yield from self.each(ranges[1:], place, most)
        else:
            low, high = self.index(first.children, place)
            count, words = high - low + 1, f"{self.names.spellings.get(first.text, first.text)} = {low:,}..{high:,}"
            if count < 0:
                raise place.error(f"The range {words} runs backwards. Put its smaller end first.", first)
            if most and count > most:
                raise place.error(f"{words} makes {count:,} states, and the limit is {most}. Use fewer.", first)
            self._charge(first, place, count)
            for value in range(low, high + 1):
                inner = place.with_indices({first.text: value})
                yield from ({first.text: value} | rest for rest in self.each(ranges[1:], inner, most))

    def spelled(self, family: str, index: Index) -> str:
        return f"{self.names.spellings[family]}[{', '.join(map(str, index))}]"

    def _charge(self, node: Node, place: Place, steps: int = 1) -> None:
        self._steps += steps
        if self._steps > limits.EXPANSION_STEPS:
            message = f"Writing out the sums, families and functions takes more than {limits.EXPANSION_STEPS:,} steps"
            raise place.error(f"{message}, the limit. Use shorter ranges, or fewer within one another.", node)

    def _visit(self, node: Node, place: Place) -> Node:
        self._charge(node, place)
        self._descend(node, place)
        written = self._written(node, place)
        self._depth -= 1
        return written

    def _descend(self, node: Node, place: Place) -> None:
        self._depth += 1
        if self._depth > limits.EXPANSION_DEPTH:
            message = f"Written out, this is nested more than {limits.EXPANSION_DEPTH} deep."
            raise place.error(f"{message} Does a definition use itself without end? If not, simplify it.", node)

    def _written(self, node: Node, place: Place) -> Node:
        match node.kind:
            case "bound" if node.text in place.bound:  # the variable of a derivative stays
                given, where = place.bound[node.text]
                return self._visit(given, where._replace(position=place.at(node)) if given.position < 0 else where)
            case "name":
                return self._name(node, place)
            case "member":
                return self._member(node, place)
            case "apply":
                return self._applied(node, place)
            case "over":
                return self._over(node, place)
            case "start":
                return self._start(node, place)
            case "final" if not self.ends_at_t:
                dates = Node("dates", node.position, children=(Node("name", node.position, "T"),))
                return self._visit(Node("path", node.position, "at", (*node.children, dates)), place)
            case "differential" if node.children:
                stem = node.text + "_" * (len(node.text) > 2)  # dW[1] is dW1, and dW_S[1] is dWS_1
                return Node(node.kind, place.at(node), stem + suffix(self.index(node.children, place)))
            case "slope" if node.text in self.stepped:
                raise place.error("A table of steps has no derivative. Join its points by lines.", node)
            case "if" if any(part.kind == "bound" for part in walk(node.children[0])):
                # The branch not taken may name a member that there is not, as in if(i > 1, x[i-1], 0).
                if not math.isnan(condition := self._value(node.children[0], place, {})):
                    return self._visit(node.children[1 if condition else 2], place)
        children = [self._visit(child, place) for child in node.children]
        return Node(node.kind, place.at(node), node.text, tuple(children))

    def _name(self, node: Node, place: Place) -> Node:
        if node.text in place.replaced:
            return self._visit(*place.replaced[node.text])
        if place.replaced and node.text in self.named and node.text in self.names.timed:  # it may read what is replaced
            return self._visit(self.named[node.text].tree, place.entering(self.named[node.text], node))
        return self._state(node, place) if node.text in self.names.states else node._replace(position=place.at(node))

    def _state(self, node: Node, place: Place) -> Node:
        """A state, which in Y(t) = 2 X is read at whatever time Y is."""
        state = Node("name", place.at(node), node.text)
        if "()" not in place.replaced or (time := self._visit(*place.replaced["()"])).text == "t":
            return state
        if time.text == "T":
            return self._visit(Node("final", state.position, children=(state,)), Place(place.source))
        message = "This reads a state at another time. Only the payoff can, as in at(x, 0.5), and trcv has no delays."
        raise place.error(message, node)

    def _member(self, node: Node, place: Place) -> Node:
        key = node.text, self.index(node.children, place)
        if key in self.states:
            return self._state(node._replace(text=self.states[key]), place)
        given = self.members.get(key)
        if given is None and node.text in self.patterns and len(self.patterns[node.text][1]) == len(key[1]):
            formula, indices = self.patterns[node.text]
            given = Given(formula, dict(zip(indices, key[1], strict=True)))
        if given is None:
            raise place.error(self._lacking(*key), node)
        if given.formula.tree.kind == "law":
            return self._drawn(self.spelled(*key), given, place.at(node))
        return self._visit(given.formula.tree, place.entering(given.formula, node).with_indices(given.indices))

    def _drawn(self, name: str, given: Given, position: int) -> Node:
        """A name in place of a law, since writing that out twice would draw twice."""
        self.drawn[name] = given
        return Node("name", position, name)

    def _lacking(self, family: str, index: Index) -> str:
        """The message for a member that no line gives. The lines that it offers hold for any n."""
        name, spelled = self.names.spellings[family], self.spelled(family, index)
        start, size = f"This needs {spelled}, which no line gives.", next(iter(self.counts), None)
        if size and len(index) == 1 and family in self.names.states:
            n, beyond = self.names.spellings[size], index[0] - round(self.numbers[size])
            if beyond > 0:
                after = f"{name}[{n}+{beyond}]"
                return f"{start} Add one, such as {after} = 0, or for a ring {after} = {name}[{beyond}]."
            if index[0] <= 0:
                return f"{start} Add one, such as {spelled} = 0, or for a ring {spelled} = {name}[{n}{index[0] or ''}]."
        return f"{start} Add one, such as {spelled} = 0."

    def _start(self, node: Node, place: Place) -> Node:
        state = self._visit(node.children[0], place._replace(replaced={}))
        if state.kind != "name" or state.text not in self.starts:
            raise place.error("Only a state has a start. Write out the value that is meant.", node)
        formula, indices = self.starts[state.text]
        if formula.tree.kind == "law":
            return self._drawn(f"{state.text}(0)", self.starts[state.text], place.at(node))
        return self._visit(formula.tree, place._replace(replaced={}).entering(formula, node).with_indices(indices))

    def _over(self, node: Node, place: Place) -> Node:
        term, *ranges = node.children
        terms = tuple(self._visit(term, place.with_indices(indices)) for indices in self.each(ranges, place))
        if node.text in ("sum", "prod"):
            nothing = Node("number", place.at(node), "0" if node.text == "sum" else "1")
            return joined("sum" if node.text == "sum" else "product", terms or [nothing])
        if not terms:
            raise place.error(f"This range is empty, so it has no {node.text}. Make it longer.", node)
        return Node("call", place.at(node), node.text, terms) if terms[1:] else terms[0]

    def _applied(self, node: Node, place: Place) -> Node:
        name = node.text.rstrip("'")
        order, given = len(node.text) - len(name), [(child, place) for child in node.children]
        if name in self.functions:
            formula, arguments = self.functions[name], self.names.functions[name]
        elif node.children[0].kind == "name" and node.children[0].text in (*self.names.states, "t"):
            formula, arguments = self.named[name], (node.children[0].text,)
        else:
            typed = self.names.spellings[name]
            raise place.error(
                f"Define {typed} with its argument, as in {typed}(x) = x^4, to take its derivative.", node
            )
        if not order and arguments == ("t",) and name in self.named and node.children[0].text == "t":
            return self._name(Node("name", node.position, name), place)
        variable = Node("bound", place.at(node), f"'{self._steps}")
        inner = place.entering(formula, node)
        for argument, value in zip(arguments, [(variable, Place(place.source))] if order else given, strict=True):
            if moves(argument, self.names):  # "()" is the time of a definition of time alone
                marks = (argument, "()") if arguments == ("t",) else (argument,)
                inner = inner._replace(replaced={**inner.replaced, **dict.fromkeys(marks, value)})
            else:
                inner = inner._replace(bound={**inner.bound, argument: value})
        body = self._visit(formula.tree, inner)
        for _ in range(order):
            slope = derivative(body, variable.text, place.source, lambda part: self._charge(part, Place(place.source)))
            # Visiting it counts the parts that it shares, and limits its depth.
            body = self._visit(slope or Node("number", variable.position, "0"), Place(place.source))
        return self._visit(body, Place(place.source, {variable.text: given[0]})) if order else body

    def _holds(self, condition: Node, place: Place) -> bool:
        if condition.kind == "differs":
            return len(set(self.index(condition.children, place))) == 2
        return bool(self._whole_value(condition, place))

    def _whole_value(self, node: Node, place: Place) -> int:
        value = self._value(node, place, self.counts)
        if math.isnan(value):
            message = "An index or a range cannot change along a path. Use numbers, fixed parameters and other indices."
            raise place.error(message, node)
        if abs(value - round(value)) > _ROUND_OFF:
            raise place.error(f"An index or a range takes whole numbers, and this is {value:.12g}. Change it.", node)
        return round(value)

    def _value(self, node: Node, place: Place, read: dict[str, None]) -> float:
        """The node's number, or NaN if it has none before a path is drawn. ``read`` gains the parameters in it."""
        parts = list(walk(written := self._visit(node, place)))
        if any(part.kind in ("bound", "table", "slope", "differential", "law") for part in parts):
            return math.nan
        self._descend(node, place)
        names = {part.text: part for part in parts if part.kind == "name"}
        values = {name: self._value_of_name(part, Place(place.source), read) for name, part in names.items()}
        self._depth -= 1
        return numeric.evaluate(written, place.source, values)

    def _value_of_name(self, name: Node, place: Place, read: dict[str, None]) -> float:
        if name.text in self.numbers:
            read[name.text] = None
            return self.numbers[name.text]
        if formula := self.named.get(name.text):
            return self._value(formula.tree, place.entering(formula, name), {})
        return math.nan if name.text in self.names.states else numeric.CONSTANTS.get(name.text, math.nan)


def is_abbreviated(tree: Node) -> bool:
    return any(node.kind in _ABBREVIATIONS or (node.kind == "differential" and node.children) for node in walk(tree))


def moves(argument: str, names: Names) -> bool:
    """Whether a function's argument is named like a state or the time.

    A call then replaces it in the definitions that the function uses too, as it does on paper.
    """
    return argument == "t" or (argument in names.states and argument not in names.families)


def suffix(index: Index) -> str:
    """An index as the end of a name: 2_3 for [2, 3], and m1 for [-1]."""
    return "_".join(map(str, index)).replace("-", "m")


def _whole(value: int) -> Node:
    """An index as a formula. It has no position until it is used."""
    number = Node("number", -1, str(abs(value)))
    return number if value >= 0 else Node("negative", -1, children=(number,))
