"""All the formulas of a problem, as text and parsed: what stays the same when a parameter moves."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from trcv.formulas import numeric
from trcv.formulas.expansion import Expansion, Given
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.parser import parse
from trcv.formulas.syntax.tokens import Source, counted_length
from trcv.formulas.syntax.tree import Formula, Names, walk
from trcv.formulas.tables import Table
from trcv.notices import Notice
from trcv.problems import limits
from trcv.problems.reading import dependencies, families, laws
from trcv.problems.reading.fields import field_error
from trcv.problems.reading.keys import KNOWN_KEYS, PROBLEM_KEYS, STATE_KEYS, Known, State, formulas_in
from trcv.problems.reading.lines import Lines, read_correlations, read_lines
from trcv.problems.reading.paper import Paper, Statement
from trcv.problems.reading.stated import Stated, StatementParser
from trcv.problems.reading.stopping import check_without_horizon
from trcv.problems.reading.writing import unparse


@dataclass(frozen=True)
class Equations:
    """The text of a problem's formulas and its names, whether its keys or its lines give them."""

    states: tuple[State, ...]  # a family counts as one. With lines, each drift and diffusion is None.
    lines: str | None  # the key "equations"
    paper: Paper  # its statements
    places: tuple[tuple[str, Statement], ...]  # each field that a statement fills, such as "parameters.r"
    parameters: tuple[str, ...]
    numbers: tuple[tuple[str, float], ...]  # the plain parameters' values, only if an index or a range may read them
    derived: tuple[tuple[str, str], ...]  # the name and the formula of each parameter that has one
    definitions: tuple[tuple[str, str], ...]
    tables: tuple[tuple[str, str], ...]  # each one's name and ``between``
    known: tuple[Known, ...]
    payoff: str
    horizon: str | None  # None if paths run until they stop
    until: str | None
    correlation: tuple[tuple[str, ...], ...] | None
    interpretation: str | None

    def sources(self) -> Iterator[tuple[Source, bool]]:
        """Each field's formula, but for the equations themselves, and whether it may depend on time and the state."""
        yield from ((Source(text, f"parameters.{name}"), False) for name, text in self.derived)
        yield from ((Source(text, f"definitions.{name}"), True) for name, text in self.definitions)
        for state in self.states:
            yield from formulas_in(state, STATE_KEYS, f"state.{state.name}.")
        for known in self.known:
            yield from formulas_in(known, KNOWN_KEYS, f"known.{known.name}.")
        yield from formulas_in(self, PROBLEM_KEYS)

    @property
    def own_names(self) -> list[str]:
        others = (name for name, _ in self.definitions + self.tables)
        abbreviations = (statement.name for statement in self.paper.of_kind("function", "member"))
        return list(dict.fromkeys([*self.parameters, *(state.name for state in self.states), *others, *abbreviations]))

    @property
    def names(self) -> Names:
        own = {canonical(name): name for name in reversed(self.own_names)}
        states = frozenset(canonical(state.name) for state in self.states)
        functions = self.paper.named("function")
        return Names(
            spellings={name: name for name in ("t", "T", *numeric.CONSTANTS)} | dict(reversed(own.items())),
            tables=frozenset(canonical(name) for name, _ in self.tables),
            states=states,
            timed=states | self.paper.families | {canonical(name) for name, _ in self.definitions},
            families=self.paper.families,
            functions={name: tuple(map(canonical, each.arguments)) for name, each in functions.items()},
        )


@dataclass(frozen=True)
class Parsed:
    """A problem's formulas as trees, the same whether it was given as lines or as drifts and diffusions."""

    equations: Equations
    names: Names  # with the members of the families
    formulas: Mapping[str, Formula]  # by field and written out, with a "state.x.drift" and so on for lines too
    typed: Mapping[str, Formula]  # those of the ``sources``, before they are written out
    stated: tuple[Stated, ...]  # each statement of the lines
    named: Mapping[str, str]  # the field that gives T, each derived parameter and each definition; needs come first
    paths: frozenset[str]  # the fields that hold a path function
    states: tuple[State, ...]  # with the members of the families
    motions: tuple[str, ...]  # their names, if there are lines
    interpretation: str
    counts: tuple[str, ...]  # the parameters that an index or a range reads
    dimensions: tuple[str, ...]  # those of them that say how many states there are
    doubts: tuple[Notice, ...]  # about motions that could be read another way
    draws: Mapping[str, laws.Draw]  # by field
    random: tuple[str, ...]  # the fields of the parameters and starts that the draws reach; needs come first

    @property
    def held(self) -> list[str]:
        """The canonical names of the parameters that differ from path to path. Each is held in a state of its own."""
        return [name for name, field in self.named.items() if field in self.random]

    @property
    def definitions(self) -> dict[str, Formula]:
        """By canonical name."""
        return {canonical(name): self.formulas[f"definitions.{name}"] for name, _ in self.equations.definitions}

    @property
    def is_correlated(self) -> bool:
        return any(field.startswith("correlation[") for field in self.formulas)

    @property
    def as_typed(self) -> list[Formula]:
        """Each formula of the fields and the lines once, before it is written out."""
        formulas = (*(each.formula for each in self.stated), *self.typed.values())
        return list({id(formula): formula for formula in formulas}.values())

    @property
    def used(self) -> set[str]:
        """The canonical names that any formula, index or range reads."""
        trees = [node for each in self.stated for node in (*each.left, *each.ranges)]
        trees += [each.factor.tree for each in self.stated if each.factor] + [each.tree for each in self.as_typed]
        return {node.text.rstrip("'") for tree in trees for node in walk(tree) if node.kind in ("name", "apply")}

    def scope(self, builtin: Mapping[str, Any], parameters: Sequence, states: Sequence, tables: Sequence) -> dict:
        """What each canonical name but a definition's stands for. The user's own names win over the built-in ones."""
        given = self.equations
        names = (*given.parameters, *(state.name for state in self.states), *(name for name, _ in given.tables))
        own = dict(zip(map(canonical, names), (*parameters, *states, *tables), strict=True))
        defined = {canonical(name) for name, _ in given.definitions}
        return {name: meaning for name, meaning in builtin.items() if name not in defined} | own

    def values(self, parameters: Mapping[str, Any], tables: Sequence[Table]) -> numeric.Scope:
        """The number that each name stands for, with NaN for what varies along a path."""
        medians = {draw.variate: laws.LAWS[draw.law].median for draw in self.draws.values()}
        builtin = numeric.CONSTANTS | medians | {"t": math.nan}
        given = self.scope(builtin, list(parameters.values()), [math.nan] * len(self.states), tables)
        formulas = {name: self.formulas[field] for name, field in self.named.items()}
        scope = numeric.Scope({name: value for name, value in given.items() if name not in formulas}, formulas)
        for field, draw in self.draws.items():
            laws.check_arguments(draw, self.formulas[field], scope)
        # A definition waits until it is needed, since it may be undefined in a branch that is not taken.
        for name, field in self.named.items():
            if not field.startswith("definitions."):
                scope[name] = numeric.value(formulas[name], scope)
        return scope


@functools.lru_cache(maxsize=64)
def parse_equations(equations: Equations) -> Parsed:
    sources, names, own = list(equations.sources()), equations.names, set(map(canonical, equations.own_names))
    parser = StatementParser(equations.paper, names)
    typed, stated = _typed(equations, [source for source, _ in sources], parser)

    def of_kind(kind: str) -> list[Stated]:
        return [each for each in stated if each.statement.kind == kind]

    named = {} if "T" in own or equations.horizon is None else {"T": "horizon"}
    named |= {canonical(name): f"parameters.{name}" for name, _ in equations.derived}
    named |= {canonical(name): f"definitions.{name}" for name, _ in equations.definitions}
    expansion = Expansion(
        names,
        numbers={canonical(name): value for name, value in equations.numbers},
        stepped={canonical(name) for name, between in equations.tables if between == "steps"},
        ends_at_t="T" not in equations.parameters or (equations.horizon or "").strip() == "T",
        named={name: typed[field] for name, field in named.items() if field in typed},
        functions={canonical(each.statement.name): each.formula for each in of_kind("function")},
    )
    families.add_members(of_kind("member"), expansion)
    counts, expansion.counts = expansion.counts, {}
    rows = families.rows_of(equations.states, of_kind("equation"), expansion)
    dimensions = tuple(names.spellings[name] for name in expansion.counts)
    keyed = {field: formula for field, formula in typed.items() if field not in dict(equations.places)}
    families.add_starts(of_kind("start"), rows, keyed, expansion)

    lines = Lines({}, (), equations.interpretation or "ito")
    if equations.lines is not None:
        lines = read_lines(rows, expansion, parser.differentials, equations.interpretation)
    formulas, motions, interpretation = lines
    formulas |= _written_out(typed, rows, expansion)
    formulas |= _correlations(read_correlations(of_kind("correlation"), motions, expansion), formulas)

    with_laws = dict(formulas)
    drawn = laws.name_the_drawn(formulas, [row.name for row in rows], expansion)
    draws, named = laws.write_out(formulas), named | drawn
    if equations.horizon is None:
        check_without_horizon(formulas, has_own_t="T" in own)

    members = {canonical(row.name): row.name for row in rows} | {name: name for name in drawn}
    names = names._replace(spellings={**names.spellings, **members})
    named = dependencies.in_order(named, formulas, names)
    varying = {*(canonical(row.name) for row in rows), *({"t"} - own)}
    fixed = {source.field for source, varies in sources if not varies}
    fixed |= {*drawn.values(), *(field for field in formulas if field.startswith("correlation["))}
    fixed |= {f"state.{row.name}.{key}" for row in rows for key, spec in STATE_KEYS.items() if spec.varies is False}
    return Parsed(
        equations=equations,
        names=names,
        formulas=formulas,
        typed=typed,
        stated=stated,
        named=named,
        paths=dependencies.check(formulas, named, names, varying, fixed),
        states=tuple(_filled(row, with_laws, len(motions), names) if row.equation else row.typed for row in rows),
        motions=motions,
        interpretation=interpretation,
        counts=tuple(names.spellings[name] for name in counts | expansion.counts),
        dimensions=dimensions,
        doubts=tuple(parser.differentials.doubts),
        draws=draws,
        random=laws.random_fields(draws, formulas, named, fixed),
    )


def _typed(
    equations: Equations, sources: Sequence[Source], parser: StatementParser
) -> tuple[dict[str, Formula], tuple[Stated, ...]]:
    """The formula of each field, and each statement. An error in a stated field points into the lines."""
    places = dict(equations.places)
    length = len(equations.lines or "") + sum(counted_length(each.text) for each in sources if each.field not in places)
    if length > limits.TOTAL_FORMULA_LENGTH:
        message = f"The formulas have {length:,} characters in all, and the limit is {limits.TOTAL_FORMULA_LENGTH:,}."
        raise field_error("equations" if equations.lines else "state", message)
    stated = {statement: parser.parsed(statement) for statement in equations.paper.statements}
    # The start and the bounds of a family may read the indices of its equations.
    indices: dict[str, dict[str, str]] = {}
    for statement in equations.paper.of_kind("equation"):
        indices.setdefault(canonical(statement.name), parser.indices(statement))
    typed = {}
    for source in sources:
        table, _, rest = source.field.partition(".")
        names = parser.names._replace(starts=table != "state")
        if table == "state":
            names = names.binding(indices.get(canonical(rest.partition(".")[0]), {}))
        read = laws.parse_drawn if laws.may_be_drawn(source.field) else parse
        typed[source.field] = stated[places[source.field]].formula if source.field in places else read(source, names)
    return typed, tuple(stated.values())


def _written_out(
    typed: Mapping[str, Formula], rows: Sequence[families.Row], expansion: Expansion
) -> dict[str, Formula]:
    """The formula of each field, with one for each member in place of a family's."""
    formulas = {}
    for row in rows:
        prefix = f"state.{row.typed.name}."
        for field in (field for field in typed if field.startswith(prefix)):
            given = Given(typed[field], row.indices)
            if field == f"{prefix}initial":
                given = expansion.starts[canonical(row.name)]
            formulas[f"state.{row.name}.{field.removeprefix(prefix)}"] = expansion.written_out(*given)
    first = {
        field: expansion.written_out(formula) for field, formula in typed.items() if not field.startswith("state.")
    }
    return (
        {field: first[field] for field in first if field.startswith(("parameters.", "definitions."))} | formulas | first
    )


def _correlations(stated: Mapping[str, Formula], formulas: Mapping[str, Formula]) -> Mapping[str, Formula]:
    """The stated entries, which may fill the zeros of the key's matrix."""
    for field, formula in stated.items():
        if field in formulas and formulas[field].tree.text != "0":
            message = "The key correlation gives this too. Remove one of the two."
            raise formula.source.error(message, formula.tree.position)
    return stated


def _filled(row: families.Row, formulas: Mapping[str, Formula], noises: int, names: Names) -> State:
    """The state with the text of its drift and its diffusion and, if it is a member, of its start and its bounds."""

    def text(key: str) -> str:
        return unparse(formulas[f"state.{row.name}.{key}"].tree, names)

    keys = ("drift", *(key for key in ("initial", "lower", "upper") if row.subscript and getattr(row.typed, key)))
    diffusion = tuple(text(f"diffusion[{k}]") for k in range(noises))
    return dataclasses.replace(row.typed, name=row.name, diffusion=diffusion, **{key: text(key) for key in keys})  # type: ignore[arg-type]
