"""A parsed formula, and the names that it may use."""

from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from trcv.formulas.syntax.tokens import Source, Token
from trcv.notices import Notice

CONDITIONS = ("compare", "and", "or", "not")


class Node(NamedTuple):
    """A piece of a formula. Its ``text`` and ``children`` depend on its ``kind``:

    number: the digits. name: the canonical name. differential: "dt", or "d" and a motion's name, and its indices.
    sum, product, power, negative, reciprocal, and, or, not, if: the operands.
    compare: the signs with spaces between them, and the things compared.
    call: the function's key in FUNCTIONS, and the arguments.
    table, slope: the table's canonical name, and where it or its derivative is read.
    path: one of PATH_FUNCTIONS; its argument, and perhaps a node of the kind dates (a list) or count (how many).
    final: what is read at the end of the path, as in S_T.

    ``expansion`` writes the other kinds out, so that nothing after it meets them:

    bound: the name of an index or of a function's argument. member: a family's name, and the indices.
    apply: a definition's name with a prime for each derivative, and the arguments. start: a state, as in S(0).
    over: sum, prod, max or min; the term, and then the ranges.
    range: the index, and its first and last value. Among ranges may stand conditions, and differs for j != i.
    law: one of the laws that a start or a parameter is drawn from, and its arguments. ``reading.laws`` writes it out.
    """

    kind: str
    position: int
    text: str = ""
    children: tuple["Node", ...] = ()


class Names(NamedTuple):
    """The canonical names that a formula may use."""

    spellings: Mapping[str, str]  # how the user spells each
    tables: frozenset[str] = frozenset()
    states: frozenset[str] = frozenset()  # with the families of states
    timed: frozenset[str] = frozenset()  # the states and the definitions, which may be written S_t or S(t)
    families: frozenset[str] = frozenset()  # those that take indices
    functions: Mapping[str, tuple[str, ...]] = MappingProxyType({})  # the arguments of each definition that has any
    bound: frozenset[str] = frozenset()  # the indices and the arguments, where they hold
    starts: bool = False  # whether S_0 is the start of S. In an equation it is as likely a level that lacks its value.

    def binding(self, spellings: Mapping[str, str]) -> "Names":
        """These names with further indices or arguments, which hide the user's other names of the same spelling."""
        if not spellings:
            return self
        return self._replace(spellings={**self.spellings, **spellings}, bound=self.bound | spellings.keys())


class Formula(NamedTuple):
    source: Source
    tree: Node
    tokens: Sequence[Token] = ()
    doubts: tuple[Notice, ...] = ()  # about notation that could also be read another way


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, from left to right."""
    waiting = [node]
    while waiting:
        yield (current := waiting.pop())
        waiting += reversed(current.children)


def joined(kind: str, nodes: Sequence[Node]) -> Node:
    """The sum, product, "and" or "or" of one or more nodes."""
    return nodes[0] if len(nodes) == 1 else Node(kind, nodes[0].position, children=tuple(nodes))
