"""The statements of ``equations``, parsed: each one's formula, and for a family its indices and their ranges."""

import itertools
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from trcv.formulas.expansion import Expansion, Index, Place, moves
from trcv.formulas.syntax.idioms import explaining_idioms
from trcv.formulas.syntax.names import NAME, canonical
from trcv.formulas.syntax.parser import parse, parse_indices, parse_ranges
from trcv.formulas.syntax.tokens import Source, tokenize
from trcv.formulas.syntax.tree import Formula, Names, Node, walk
from trcv.problems.reading.differentials import Differentials
from trcv.problems.reading.laws import parse_drawn
from trcv.problems.reading.paper import Paper, Statement
from trcv.problems.reading.statements import Span, indices_in


class Stated(NamedTuple):
    """A statement with its parts parsed.

    Attributes:
        statement: Its kind, its name and its places in the text.
        formula: Its right side.
        left: The indices of x[i] on the left. Of a correlation, the two differentials.
        ranges: Those of the indices, with any conditions on them.
        free: The indices that have no range, and so stand for any.
        factor: The tau of tau dV.
    """

    statement: Statement
    formula: Formula
    left: tuple[Node, ...] = ()
    ranges: tuple[Node, ...] = ()
    free: tuple[str, ...] = ()
    factor: Formula | None = None

    def each(
        self, expansion: Expansion, values: Collection[int] = (), most: int | None = None
    ) -> Iterator[tuple[dict[str, int], Place]]:
        """Each setting of the indices that the statement is about. A free index takes each of the ``values``."""
        outside = Place(self.formula.source)
        for chosen in itertools.product(sorted(values), repeat=len(self.free)):
            free = dict(zip(self.free, chosen, strict=True))
            for indices in expansion.each(self.ranges, outside.with_indices(free), most):
                yield free | indices, outside.with_indices(free | indices)

    def members(self, expansion: Expansion, most: int | None = None) -> Iterator[tuple[Index, dict[str, int]]]:
        """The index of each member on the left, and the values of the indices for it."""
        for indices, place in self.each(expansion, most=most):
            yield expansion.index(self.left, place), indices


class StatementParser:
    def __init__(self, paper: Paper, names: Names) -> None:
        self.paper, self.source, self.names = paper, paper.source, names
        self.differentials = Differentials(paper.source)

    def parsed(self, statement: Statement) -> Stated:
        kind, right = statement.kind, statement.piece.right
        indices = self.indices(statement)
        names = self.names.binding(indices)._replace(starts=kind != "equation")
        if kind == "function":
            names = names.binding(
                {canonical(each): each for each in statement.arguments if not moves(canonical(each), names)}
            )
        with explaining_idioms(self.source, names.spellings, statement.start, right[1]):
            if kind in ("equation", "correlation"):
                formula = parse(self.source, names, self.differentials.tokens(right, names))
            else:
                read = parse_drawn if kind in ("start", "value", "member") else parse
                formula = read(self.source, names, tokenize(self.source, *right))
            factor = statement.factor and parse(self.source, names, tokenize(self.source, *statement.factor))
        if kind == "correlation":
            left = tuple(self.motion(motion, statement, names) for motion in statement.arguments)
        elif statement.entry:
            left = (Node("number", statement.start, str(statement.entry)),)
        else:
            left = (
                parse_indices(self.source, names, tokenize(self.source, *statement.subscript))
                if statement.subscript
                else ()
            )
        ranges = self.ranges(statement, indices, names)
        free = tuple(index for index in indices if all((each.kind, each.text) != ("range", index) for each in ranges))
        return Stated(statement, formula, left, ranges, free, factor)

    def motion(self, typed: str, statement: Statement, names: Names) -> Node:
        source = Source(f"d{typed}", self.source.field)
        tree = parse(source, names, Differentials(source).tokens((0, len(source.text)), names)).tree
        if tree.kind != "differential":
            raise self.paper.error(f"d{typed} is no motion of the equations. Write dW1 dW2 = rho dt.", statement)
        return _placed(tree, statement.start)

    def indices(self, statement: Statement) -> dict[str, str]:
        """The spelling of each name on the left that runs: one that has a range, or an i, j, k or l without a value."""
        ranged = self.paper.ranged(statement.piece.ranges)
        if statement.kind == "correlation" and self.names.families:
            words = [word for motion in statement.arguments for word in NAME.findall(motion[1:].replace("_", " "))]
        else:
            words = NAME.findall(self.paper.text(statement.subscript)) if statement.subscript else []
        running = ranged | ({*self.paper.indices, *"ijkl"} - self.names.spellings.keys())
        return {canonical(word): word for word in words if canonical(word) in running}

    def ranges(self, statement: Statement, indices: Mapping[str, str], names: Names) -> tuple[Node, ...]:
        """Those of the statement's line that concern its indices. An equation may take them from elsewhere."""
        if not indices:
            return ()
        everywhere = names.binding({index: index for index in self.paper.indices})
        own = self.clauses(statement.piece.ranges, everywhere)
        for index in indices if statement.kind == "equation" else ():
            if all((each.kind, each.text) != ("range", index) for each in own):
                spans = {self.paper.text(span): span for span in self.paper.ranges}
                others = [span for text, span in spans.items() if index in indices_in(text)]
                if len(others) != 1:
                    message = f"Say which {indices[index]} this is for: end the line with for {indices[index]} = 1..n."
                    raise self.paper.error(message, statement)
                own = [*self.clauses(others, everywhere), *own]
        kept = []
        for each in own:
            read = {node.text for node in walk(each) if node.kind in ("bound", "range")}
            if read <= indices.keys():
                kept.append(each)
            elif each.kind == "range" and each.text in indices:
                message = "This range reads an index that is not on the left. Use numbers and parameters."
                raise self.source.error(message, each.position)
        return tuple(sorted(kept, key=lambda each: each.kind != "range"))

    def clauses(self, spans: Collection[Span], names: Names) -> list[Node]:
        """The ranges and conditions in these stretches. In "for i, j = 1..n" the lone i takes the range of j."""
        nodes: list[Node] = []
        for span in reversed(list(spans)):
            if NAME.fullmatch(text := self.paper.text(span)) and nodes:
                nodes.insert(0, nodes[0]._replace(text=canonical(text)))
            else:
                lone = {word: word for word in "ijk" if word not in names.spellings}
                with explaining_idioms(self.source, names.spellings, *span):
                    nodes[:0] = parse_ranges(self.source, names.binding(lone), tokenize(self.source, *span))
        return nodes


def _placed(node: Node, position: int) -> Node:
    return node._replace(position=position, children=tuple(_placed(child, position) for child in node.children))
