"""The statements of ``equations``, and what can be told of their names before any formula is parsed."""

import functools
import re
from collections.abc import Collection, Iterator, Mapping, Set
from dataclasses import dataclass
from typing import NamedTuple

from trcv.errors import ProblemError
from trcv.formulas.functions import PATH_FUNCTIONS
from trcv.formulas.syntax.names import NAME, canonical
from trcv.formulas.syntax.tokens import Source
from trcv.formulas.syntax.tree import Names
from trcv.problems.reading.mentions import BUILT_IN, Use, names_in, uses
from trcv.problems.reading.statements import Piece, Span, indices_in

EXAMPLE = "dS = r S dt + sigma S dW"


class Statement(NamedTuple):
    """One statement, as places in the text.

    Attributes:
        kind: "equation", "start", "value", "function", "member", "correlation", or a key such as "payoff".
        piece: Its two sides, its sign and the ranges after it.
        name: The state, value, function or family that it is about, as it is spelled.
        subscript: What stands between the brackets of x[i] on the left.
        arguments: Of a function, their names; of a correlation, its two motions.
        divisor: Of an equation, "dt" for dx/dt, and "itself" for dS/S.
        factor: Of an equation, the tau of tau dV.
        entry: Of a member that a list gives, its index. Its ``subscript`` is then empty.
    """

    kind: str
    piece: Piece
    name: str = ""
    subscript: Span | None = None
    arguments: tuple[str, ...] = ()
    divisor: str | None = None
    factor: Span | None = None
    entry: int | None = None

    @property
    def start(self) -> int:
        return self.piece.left[0]


@dataclass(frozen=True)
class Paper:
    """A text's statements. ``fault`` is the first thing wrong with their left sides."""

    source: Source  # the text without its comments
    statements: tuple[Statement, ...] = ()
    ranges: tuple[Span, ...] = ()  # all that follow statements
    fault: tuple[str, int] | None = None
    endless: int | None = None  # where a line says that the horizon is infinite

    def of_kind(self, *kinds: str) -> list[Statement]:
        return [statement for statement in self.statements if statement.kind in kinds]

    def named(self, *kinds: str) -> dict[str, Statement]:
        """The first statement of these kinds about each canonical name."""
        found: dict[str, Statement] = {}
        for statement in self.of_kind(*kinds):
            found.setdefault(canonical(statement.name), statement)
        return found

    def text(self, span: Span) -> str:
        return " ".join(self.source.text[slice(*span)].split())

    def right(self, statement: Statement) -> str:
        return self.text(statement.piece.right)

    def error(self, message: str, statement: Statement) -> ProblemError:
        return self.source.error(message, statement.start)

    @functools.cached_property
    def indices(self) -> set[str]:
        """The names that run over a range after a statement."""
        return self.ranged(self.ranges)

    def ranged(self, spans: Collection[Span]) -> set[str]:
        """The names that these stretches give a range. In "for i, j = 1..n" the i stands alone."""
        texts = map(self.text, spans)
        return {index for text in texts for index in ([canonical(text)] if NAME.fullmatch(text) else indices_in(text))}

    @functools.cached_property
    def families(self) -> frozenset[str]:
        return frozenset(canonical(each.name) for each in self.statements if each.subscript and each.name)

    @functools.cached_property
    def names(self) -> dict[str, str]:
        """The spelling of each name that the statements give."""
        return {name: each.name for name, each in self.named("equation", "value", "function", "member").items()}

    @property
    def function_as_payoff(self) -> str | None:
        """f(X), if the lines have one state X and a function f(x) that nothing uses."""
        states, function = self.named("equation"), self.named("function").get("f")
        used = {use.name for each in self.statements for use in self.uses(each, {*self.names})}
        is_payoff = (
            function
            and function.arguments != ("t",)
            and len(function.arguments) == len(states) == 1
            and not (self.families or "f" in used)
        )
        return f"f({next(iter(states.values())).name})" if is_payoff else None

    def vocabulary(self, others: Collection[str]) -> Names:
        """The names of the lines and the canonical ``others``, before it is known which of them are definitions."""
        indices = {*indices_in(self.source.text), *"ijk"} if self.families else ()
        spellings, states = (
            {name: name for name in (*BUILT_IN, *others, *indices)} | self.names,
            frozenset(self.named("equation")),
        )
        timed = frozenset({*others, *self.names})
        return Names(spellings, states=states, timed=timed, families=self.families, starts=True)

    def moving(self, others: Collection[str], formulas: Mapping[str, str]) -> set[str]:
        """The names that change along a path, among those of the lines and those with the ``formulas``.

        They read the time, a state or a path function, or the equations write them with a time, as r(t) or r_t.
        """
        names = self.vocabulary(others)
        own = {*names.spellings, *PATH_FUNCTIONS} - {"e", "pi"}
        found = {name: list(uses(text, own)) for name, text in formulas.items()}
        for each in self.of_kind("value", "function", "member"):
            found.setdefault(canonical(each.name), []).extend(self.uses(each, own))
        reads = {
            name: {read for use in words for read in names_in(use, names) or [use.name.lower()]}
            for name, words in found.items()
        }
        moves = {*names.states, *({"t", *PATH_FUNCTIONS} - {*others, *self.names})}
        for use in (use for each in self.of_kind("equation") for use in self.uses(each, own)):
            stem = canonical(use.name if use.argument == "t" else re.sub("(_t|ₜ)$", "", use.name))
            if (
                (use.argument == "t" or canonical(use.name) not in own)
                and stem in found
                and stem not in (*self.named("function"), "T")
            ):
                moves.add(stem)
        while more := {name for name in reads.keys() - moves if reads[name] & moves}:
            moves |= more
        return moves & found.keys()

    def uses(self, statement: Statement, own: Set[str]) -> Iterator[Use]:
        """The words of a statement's formulas, without its own arguments and indices."""
        bound = set(map(canonical, statement.arguments))
        if statement.subscript:  # an index that is one letter and has no value runs, also without a range
            bound |= {each.strip() for each in self.text(statement.subscript).split(",")} & {*"ijkl"} - {*own}
        if statement.kind == "correlation":
            bound |= {*"ijk"} - {*own}
        if statement.subscript or statement.kind == "correlation":
            bound |= self.indices
        for span in filter(
            None, (statement.factor, statement.subscript, statement.piece.right, *statement.piece.ranges)
        ):
            found = uses(self.text(span), {*own, *bound}, in_equation=statement.kind in ("equation", "correlation"))
            yield from (use for use in found if canonical(use.name) not in bound)
