"""Families, such as x[i] for i = 1..n: which states they make, where those start, and what their other members are."""

from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from trcv.errors import ProblemError
from trcv.formulas.expansion import Expansion, Given, Index, suffix
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.tree import Formula
from trcv.problems import limits
from trcv.problems.reading.keys import State
from trcv.problems.reading.stated import Stated


class Row(NamedTuple):
    """One state of the problem. The member x[3] of a family is the state x_3.

    Attributes:
        name: Its name.
        typed: Its state or its family, as the problem gives it.
        equation: Its line, if the problem has lines.
        indices: The values of the indices in that line.
        subscript: Its index in its family; empty if it has none.
    """

    name: str
    typed: State
    equation: Stated | None = None
    indices: Mapping[str, int] = MappingProxyType({})
    subscript: Index = ()


def _error(message: str, stated: Stated) -> ProblemError:
    return stated.formula.source.error(message, stated.statement.start)


def add_members(stated: Sequence[Stated], expansion: Expansion) -> None:
    """Tell ``expansion`` the members that are no states: x[0] = 0, and w[i] = 1/i with or without a range."""
    for each in stated:
        family = canonical(name := each.statement.name)
        if each.free:
            if family in expansion.names.states:
                raise _error(f"{name} is a family of states. For their start, write {name}[i](0) =.", each)
            if each.ranges or tuple(node.text for node in each.left) != each.free or family in expansion.patterns:
                raise _error(
                    f"Say which {each.free[0]} this is for: end the line with for {each.free[0]} = 1..n.", each
                )
            expansion.patterns[family] = each.formula, each.free
            continue
        for index, indices in each.members(expansion):
            if (family, index) in expansion.members:
                raise _error(f"{expansion.spelled(family, index)} is given twice. Remove one of the two.", each)
            expansion.members[family, index] = Given(each.formula, indices)


def rows_of(states: Sequence[State], equations: Sequence[Stated], expansion: Expansion) -> list[Row]:
    """The states with each family written out, in the order of its indices. ``expansion`` learns their names."""
    rows: list[Row] = []
    for state in states:
        own = [each for each in equations if canonical(each.statement.name) == canonical(state.name)]
        if canonical(state.name) in expansion.names.families:
            rows += sorted(_members(state, own, expansion, len(rows)), key=lambda row: row.subscript)
        elif own[1:]:
            raise _error(f"{state.name} has a line already. Put all its terms in one.", own[1])
        else:
            rows.append(Row(state.name, state, own[0] if own else None))
    if not 0 < len(rows) <= limits.STATES:
        raise _error(f"The equations make {len(rows)} states, and there can be 1 to {limits.STATES}.", equations[-1])
    return rows


def _members(state: State, equations: Sequence[Stated], expansion: Expansion, before: int) -> Iterator[Row]:
    family, count = canonical(state.name), before
    for each in equations:
        if not each.left:
            raise _error(f"{state.name} is a family, so its equation needs an index: d{state.name}[i] =.", each)
        for index, indices in each.members(expansion, most=limits.STATES):
            name, spelled = f"{state.name}_{suffix(index)}", expansion.spelled(family, index)
            if (family, index) in expansion.states:
                raise _error(f"{spelled} has a line already. Make the ranges of its lines differ.", each)
            if (family, index) in expansion.members:
                message = f"{spelled} has both an equation and a value. For its start, write {spelled}(0) =."
                raise _error(message, each)
            if canonical(name) in expansion.names.spellings:
                raise _error(f"{spelled} is called {name}, which is another of your names. Rename one of them.", each)
            if (count := count + 1) > limits.STATES:
                raise _error(f"The equations make more than {limits.STATES} states, the limit. Use fewer.", each)
            expansion.states[family, index] = canonical(name)
            yield Row(name, state, each, indices, index)


def add_starts(
    stated: Sequence[Stated], rows: Sequence[Row], keyed: Mapping[str, Formula], expansion: Expansion
) -> None:
    """Tell ``expansion`` each state's start, from the lines or from the fields that are ``keyed``.

    One for any member of a family, x[i](0) or x(0), yields to one for a single member.
    """
    general: dict[str, Given] = {}
    for each in stated:
        family = canonical(each.statement.name)
        own = [row for row in rows if canonical(row.typed.name) == family]
        is_general = bool(each.free) or (not each.left and family in expansion.names.families)
        settings: Iterator[tuple[Index, Mapping[str, int]]]
        if each.left:
            values = {value for row in own for value in row.subscript}
            settings = ((expansion.index(each.left, place), indices) for indices, place in each.each(expansion, values))
        else:
            settings = ((row.subscript, row.indices) for row in own)
        for index, indices in settings:
            row = next((row for row in own if row.subscript == index), None)
            if row is None and not is_general:
                raise _error(f"{expansion.spelled(family, index)} has a start, but no equation.", each)
            if row:
                starts = general if is_general else expansion.starts
                if canonical(row.name) in starts:
                    raise _error(f"The start of {row.name} is given twice. Remove one of the two.", each)
                starts[canonical(row.name)] = Given(each.formula, indices)
    expansion.starts = general | expansion.starts
    for row in rows:
        if formula := keyed.get(f"state.{row.typed.name}.initial"):
            expansion.starts[canonical(row.name)] = Given(formula, row.indices)
        elif row.equation and canonical(row.name) not in expansion.starts:
            spelled = expansion.spelled(canonical(row.typed.name), row.subscript)
            raise _error(f"{spelled} has no start. Add a line such as {spelled}(0) = 1.", row.equation)
