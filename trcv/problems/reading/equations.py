"""All the formulas of a problem, as text and parsed: what stays the same when a parameter moves."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from trcv.formulas import numeric
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.parser import Formula, Names, parse
from trcv.formulas.syntax.tokens import Source, counted_length
from trcv.formulas.tables import Table
from trcv.problems import limits
from trcv.problems.reading import dependencies
from trcv.problems.reading.fields import field_error
from trcv.problems.reading.keys import KNOWN_KEYS, PROBLEM_KEYS, STATE_KEYS, Known, State, formulas_in
from trcv.problems.reading.lines import read_lines
from trcv.problems.reading.writing import unparse


@dataclass(frozen=True)
class Equations:
    """The text of a problem's formulas and its names, without the numbers of its parameters and tables."""

    states: tuple[State, ...]  # with None for each drift and diffusion if there are lines
    lines: str | None  # the key "equations"
    parameters: tuple[str, ...]
    derived: tuple[tuple[str, str], ...]  # the name and the formula of each parameter that has one
    definitions: tuple[tuple[str, str], ...]
    tables: tuple[tuple[str, str], ...]  # each one's name and ``between``
    known: tuple[Known, ...]
    payoff: str
    horizon: str
    correlation: tuple[tuple[str, ...], ...] | None
    interpretation: str | None

    def sources(self) -> Iterator[tuple[Source, bool]]:
        """Each formula outside the lines, and whether it may depend on time and on the state."""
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
        return [*self.parameters, *(state.name for state in self.states), *others]

    def scope(self, builtin: Mapping[str, Any], parameters: Sequence, states: Sequence, tables: Sequence) -> dict:
        """What each canonical name but a definition's stands for. The user's own names win over the built-in ones."""
        names = (*self.parameters, *(state.name for state in self.states), *(name for name, _ in self.tables))
        own = dict(zip(map(canonical, names), (*parameters, *states, *tables), strict=True))
        defined = {canonical(name) for name, _ in self.definitions}
        return {name: meaning for name, meaning in builtin.items() if name not in defined} | own


@dataclass(frozen=True)
class Parsed:
    """A problem's formulas as trees, the same whether it was given as lines or as drifts and diffusions."""

    equations: Equations
    names: Names
    formulas: Mapping[str, Formula]  # by field, with a "state.x.drift" and a "state.x.diffusion[k]" for lines too
    named: Mapping[str, str]  # the field that gives T, each derived parameter and each definition; needs come first
    paths: frozenset[str]  # the fields that hold a path function
    states: tuple[State, ...]
    motions: tuple[str, ...]  # their names, if there are lines
    interpretation: str

    @property
    def definitions(self) -> dict[str, Formula]:
        """By canonical name."""
        return {canonical(name): self.formulas[f"definitions.{name}"] for name, _ in self.equations.definitions}

    def values(self, parameters: Mapping[str, Any], tables: Sequence[Table]) -> numeric.Scope:
        """The number that each name stands for, with NaN for what varies along a path."""
        equations = self.equations
        given = equations.scope(
            numeric.CONSTANTS | {"t": math.nan}, list(parameters.values()), [math.nan] * len(self.states), tables
        )
        formulas = {name: self.formulas[field] for name, field in self.named.items()}
        scope = numeric.Scope({name: value for name, value in given.items() if name not in formulas}, formulas)
        # A definition waits until it is needed, since it may be undefined in a branch that is not taken.
        for name, field in self.named.items():
            if not field.startswith("definitions."):
                scope[name] = numeric.value(formulas[name], scope)
        return scope


@functools.lru_cache(maxsize=64)
def parse_equations(equations: Equations) -> Parsed:
    sources = list(equations.sources())
    length = len(equations.lines or "") + sum(counted_length(source.text) for source, _ in sources)
    if length > limits.TOTAL_FORMULA_LENGTH:
        message = f"The formulas have {length:,} characters in all, and the limit is {limits.TOTAL_FORMULA_LENGTH:,}."
        raise field_error("equations" if equations.lines else "state", message)
    own = {canonical(name): name for name in equations.own_names}
    spellings = {name: name for name in ("t", "T", *numeric.CONSTANTS)} | own
    names = Names(spellings, frozenset(canonical(name) for name, _ in equations.tables))
    states, motions, interpretation = equations.states, (), equations.interpretation or "ito"
    state_names = [state.name for state in states]
    defined = [name for name, _ in equations.definitions]

    formulas = {}
    if equations.lines is not None:
        lines = read_lines(equations.lines, names, state_names, defined, equations.interpretation)
        formulas, motions, interpretation = lines.formulas, lines.motions, lines.interpretation  # type: ignore[assignment]
    formulas |= {source.field: parse(source, names) for source, _ in sources}

    named = {} if "T" in own else {"T": "horizon"}
    named |= {canonical(name): f"parameters.{name}" for name, _ in equations.derived}
    named |= {canonical(name): f"definitions.{name}" for name in defined}
    named = dependencies.in_order(named, formulas, names)
    varying = {*map(canonical, state_names), *({"t"} - own.keys())}
    fixed = {source.field for source, varies in sources if not varies}
    paths = dependencies.check(formulas, named, names, varying, fixed)
    if equations.lines is not None:
        states = tuple(_filled(state, formulas, len(motions), names) for state in states)
    return Parsed(equations, names, formulas, named, paths, states, motions, interpretation)


def _filled(state: State, formulas: Mapping[str, Formula], noises: int, names: Names) -> State:
    keys = ["drift", *(f"diffusion[{k}]" for k in range(noises))]
    drift, *diffusion = (unparse(formulas[f"state.{state.name}.{key}"].tree, names) for key in keys)
    return dataclasses.replace(state, drift=drift, diffusion=tuple(diffusion))
