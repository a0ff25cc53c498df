"""A problem's formulas in SymPy: the equations, from which schemes are derived, and what is read off them."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import NamedTuple

import sympy

from trcv.formulas import special, symbolic
from trcv.formulas.last_resort import explaining_algebra
from trcv.formulas.rewriting import substituted
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.parser import Formula, Node
from trcv.problems.observables import Observables, PathReader
from trcv.problems.reading.equations import Equations, parse_equations
from trcv.problems.reading.keys import Wall
from trcv.problems.reading.laws import LAWS
from trcv.problems.stratonovich import ito_correction


@dataclass(frozen=True)
class Dynamics:
    """The equations in generated symbols. Equal for problems that differ only in numbers given at run time.

    A parameter that differs from path to path is one more state, after the user's own, which never moves.
    """

    states: tuple[sympy.Symbol, ...]
    parameters: tuple[sympy.Symbol, ...]
    time: sympy.Symbol
    horizon: sympy.Symbol
    drift: tuple[sympy.Expr, ...]  # in Itô's form
    diffusion: tuple[tuple[sympy.Expr, ...], ...]  # d rows of m, against the correlated motions
    correlation: tuple[tuple[sympy.Expr, ...], ...]
    lower: tuple[sympy.Expr | None, ...]
    upper: tuple[sympy.Expr | None, ...]
    at_lower: tuple[Wall, ...]  # "clamp" also where there is no bound
    at_upper: tuple[Wall, ...]
    draws: tuple[str, ...] = ()  # the law of each number that a path draws before it starts
    starts: tuple[tuple[int, sympy.Expr], ...] = ()  # each state that starts at random, and where: see draw_symbols

    @property
    def has_walls(self) -> bool:
        """Whether a bound reflects or absorbs."""
        return {*self.at_lower, *self.at_upper} != {"clamp"}


def draw_symbols(count: int) -> tuple[sympy.Symbol, ...]:
    """The independent standard normal numbers behind a model's draws."""
    return sympy.symbols(f"draw:{count}", real=True) if count else ()


class Symbolic(NamedTuple):
    dynamics: Dynamics
    observables: Observables
    definitions: Mapping[str, sympy.Expr]  # those without a path function, by name
    dates: tuple[Formula | None, ...]  # of each path function
    known: tuple[tuple[Observables, tuple[Formula | None, ...]], ...]  # each known quantity, and its dates


@functools.lru_cache(maxsize=64)
@explaining_algebra()
def derive(equations: Equations) -> Symbolic:
    parsed = parse_equations(equations)
    formulas = parsed.formulas
    states = tuple(sympy.Symbol(f"x{i}", real=True) for i in range(len(parsed.states)))
    parameters = tuple(sympy.Symbol(f"p{i}", real=True) for i in range(len(equations.parameters)))
    time, horizon = sympy.Symbol("t", real=True), sympy.Symbol("T", real=True)
    tables = [
        functools.partial(special.Steps if between == "steps" else special.Interpolate, index)
        for index, (_, between) in enumerate(equations.tables)
    ]

    held = {name: sympy.Symbol(f"x{i}", real=True) for i, name in enumerate(parsed.held, len(states))}
    normals = zip(parsed.draws.values(), draw_symbols(len(parsed.draws)), strict=True)
    variates = {draw.variate: LAWS[draw.law].variate(normal) for draw, normal in normals}

    def scope_at(now: sympy.Symbol, paths: PathReader | None = None) -> symbolic.Scope:
        builtin = symbolic.CONSTANTS | variates | {"t": now, "T": horizon}
        symbols = parsed.scope(builtin, parameters, states, tables) | held
        return symbolic.Scope(symbols, parsed.definitions, paths)

    on_the_way = scope_at(time)

    def build(field: str, absent: sympy.Expr | None = None, scope: symbolic.Scope = on_the_way) -> sympy.Expr:
        return symbolic.expression(formulas[field].tree, formulas[field].source, scope) if field in formulas else absent

    def bound(field: str) -> sympy.Expr:
        """The bound as it is written, so that a path on it ties with the same text in a condition."""
        given = formulas.get(field)
        return None if given is None else symbolic.as_written(given.tree, given.source, on_the_way)

    prefixes = [*(f"state.{state.name}" for state in parsed.states), *(parsed.named[name] for name in held)]
    everything, zero = (*states, *held.values()), sympy.S.Zero
    noises = range(len(parsed.states[0].diffusion))
    drift = tuple(build(f"{prefix}.drift", zero) for prefix in prefixes)
    diffusion = tuple(tuple(build(f"{prefix}.diffusion[{k}]", zero) for k in noises) for prefix in prefixes)
    correlation = tuple(tuple(build(f"correlation[{i}][{j}]", sympy.Integer(i == j)) for j in noises) for i in noises)
    if parsed.interpretation == "stratonovich":
        for prefix, row in zip(prefixes, diffusion[: len(states)], strict=False):
            for k, entry in enumerate(row):
                _check_continuous(entry, states, formulas[f"{prefix}.diffusion[{k}]"])
        corrections = ito_correction(everything, diffusion, correlation)
        drift = tuple(given + correction for given, correction in zip(drift, corrections, strict=True))
    bounds = (tuple(bound(f"{prefix}.{key}") for prefix in prefixes) for key in ("lower", "upper"))
    walls = (
        (*(getattr(state, key) for state in parsed.states), *["clamp"] * len(held)) for key in ("at_lower", "at_upper")
    )
    starting = [f"{prefix}.initial" for prefix in prefixes[: len(states)]] + prefixes[len(states) :]
    starts: dict[sympy.Symbol, sympy.Expr] = {}
    for field in parsed.random:
        starts[everything[starting.index(field)]] = substituted(build(field), starts)
    dynamics = replace(
        Dynamics(everything, parameters, time, horizon, drift, diffusion, correlation, *bounds, *walls),
        draws=tuple(draw.law for draw in parsed.draws.values()),
        starts=tuple((everything.index(state), start) for state, start in starts.items()),
    )

    def observed(field: str) -> tuple[Observables, tuple[Formula | None, ...]]:
        """A formula with path functions of its own, so that a run pays only for those that it reads."""
        paths, end = PathReader(on_the_way), horizon
        if until := formulas.get("until"):
            end = paths(Node("path", until.tree.position, "until", (until.tree,)), until.source)
        formula = build(field, scope=scope_at(end, paths))
        return Observables(formula, tuple(paths.functions)), tuple(paths.dates)

    observables, dates = observed("payoff")
    known = tuple(observed(f"known.{each.name}.formula") for each in equations.known)
    plain = (name for name, _ in equations.definitions if f"definitions.{name}" not in parsed.paths)
    definitions = MappingProxyType({name: on_the_way[canonical(name)] for name in plain})
    return Symbolic(dynamics, observables, definitions, dates, known)


def _check_continuous(entry: sympy.Expr, states: Sequence[sympy.Symbol], formula: Formula) -> None:
    if any(jump.has_free(*states) for jump in entry.atoms(*special.JUMPS)):
        raise formula.source.error(
            "A Stratonovich diffusion must not jump with the state: its Itô form would need a local time. Smooth a "
            "jump with tanh, write a kink with max, min or abs, or give the equation in Itô's form.",
            formula.tree.position,
        )
