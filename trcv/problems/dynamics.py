"""All the formulas of a problem, parsed: what stays the same when a parameter moves."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy

from trcv.formulas import numeric, symbolic
from trcv.formulas.names import canonical
from trcv.formulas.parser import Node, parse
from trcv.formulas.tokens import Source
from trcv.problems import limits
from trcv.problems.observables import Observables
from trcv.problems.reading.fields import field_error
from trcv.problems.reading.keys import PROBLEM_KEYS, STATE_KEYS, State, formulas_in
from trcv.problems.stratonovich import ito_correction


@dataclass(frozen=True)
class Dynamics:
    """The model in generated symbols. Equal for problems that differ only in numbers given at run time."""

    states: tuple[sympy.Symbol, ...]
    parameters: tuple[sympy.Symbol, ...]
    time: sympy.Symbol
    horizon: sympy.Symbol
    drift: tuple[sympy.Expr, ...]  # in Itô's form
    diffusion: tuple[tuple[sympy.Expr, ...], ...]  # d rows of m, against the correlated motions
    correlation: tuple[tuple[sympy.Expr, ...], ...]
    lower: tuple[sympy.Expr | None, ...]
    upper: tuple[sympy.Expr | None, ...]


@dataclass(frozen=True)
class Formula:
    source: Source
    tree: Node

    def value(self, values: Mapping[str, float]) -> float:
        return numeric.evaluate(self.tree, self.source, values)


@dataclass(frozen=True)
class Equations:
    """The text of a problem's formulas, and the names of its parameters."""

    states: tuple[State, ...]
    parameters: tuple[str, ...]
    payoff: str
    horizon: str
    correlation: tuple[tuple[str, ...], ...] | None
    interpretation: str

    def sources(self) -> Iterator[tuple[Source, bool]]:
        """Each formula, and whether it may depend on time and on the state."""
        for state in self.states:
            yield from formulas_in(state, STATE_KEYS, f"state.{state.name}.")
        yield from formulas_in(self, PROBLEM_KEYS)

    def scope(self, builtin: Mapping[str, object], parameters: Sequence, states: Sequence) -> dict:
        """What each canonical name stands for. The user's own names win over the built-in ones."""
        names = (*self.parameters, *(state.name for state in self.states))
        return {**builtin, **dict(zip(map(canonical, names), (*parameters, *states), strict=True))}

    def values(self, parameters: Sequence[float], horizon: float = math.nan) -> dict[str, float]:
        """The scope of numbers, with NaN for what varies along a path."""
        builtin = numeric.CONSTANTS | {"t": math.nan, "T": horizon}
        return self.scope(builtin, parameters, [math.nan] * len(self.states))


@functools.lru_cache(maxsize=64)
def parse_equations(equations: Equations) -> dict[str, Formula]:
    """Each formula, by its field."""
    sources = list(equations.sources())
    if (length := sum(len(source.text) for source, _ in sources)) > limits.TOTAL_FORMULA_LENGTH:
        message = f"The formulas have {length:,} characters in all, and the limit is {limits.TOTAL_FORMULA_LENGTH:,}."
        raise field_error("state", message)
    builtin = {name: name for name in ("t", "T", *numeric.CONSTANTS)}
    names = equations.scope(builtin, equations.parameters, [state.name for state in equations.states])
    formulas = {}
    for source, may_vary in sources:
        tree = parse(source, names)
        if not may_vary:
            horizon = math.nan if source.field == "horizon" else 1.0
            _check_fixed(tree, source, equations.values([1.0] * len(equations.parameters), horizon), names)
        formulas[source.field] = Formula(source, tree)
    return formulas


def _check_fixed(node: Node, source: Source, values: Mapping[str, float], names: Mapping[str, str]) -> None:
    if node.kind == "name" and math.isnan(values[node.text]):
        message = f"This cannot depend on '{names[node.text]}'. Use numbers and parameters."
        raise source.error(message, node.position)
    for child in node.children:
        _check_fixed(child, source, values, names)


@functools.lru_cache(maxsize=64)
def derive(equations: Equations) -> tuple[Dynamics, Observables]:
    formulas = parse_equations(equations)
    states = tuple(sympy.Symbol(f"x{i}", real=True) for i in range(len(equations.states)))
    parameters = tuple(sympy.Symbol(f"p{i}", real=True) for i in range(len(equations.parameters)))
    time, horizon = sympy.Symbol("t", real=True), sympy.Symbol("T", real=True)
    on_the_way = equations.scope(symbolic.CONSTANTS | {"t": time, "T": horizon}, parameters, states)
    at_the_end = equations.scope(symbolic.CONSTANTS | {"t": horizon, "T": horizon}, parameters, states)

    def build(field: str, absent: sympy.Expr | None = None) -> sympy.Expr:
        if field not in formulas:
            return absent
        formula = formulas[field]
        return symbolic.expression(formula.tree, formula.source, at_the_end if field == "payoff" else on_the_way)

    prefixes = [f"state.{state.name}" for state in equations.states]
    noises = range(len(equations.states[0].diffusion))
    drift = tuple(build(f"{prefix}.drift") for prefix in prefixes)
    diffusion = tuple(tuple(build(f"{prefix}.diffusion[{k}]") for k in noises) for prefix in prefixes)
    correlation = tuple(tuple(build(f"correlation[{i}][{j}]", sympy.Integer(i == j)) for j in noises) for i in noises)
    if equations.interpretation == "stratonovich":
        for prefix, row in zip(prefixes, diffusion, strict=True):
            for k, entry in enumerate(row):
                _check_continuous(entry, states, f"{prefix}.diffusion[{k}]")
        corrections = ito_correction(states, diffusion, correlation)
        drift = tuple(given + correction for given, correction in zip(drift, corrections, strict=True))
    lower, upper = (tuple(build(f"{prefix}.{key}") for prefix in prefixes) for key in ("lower", "upper"))
    dynamics = Dynamics(states, parameters, time, horizon, drift, diffusion, correlation, lower, upper)
    return dynamics, Observables(build("payoff"))


def _check_continuous(entry: sympy.Expr, states: Sequence[sympy.Symbol], field: str) -> None:
    if any(jump.has_free(*states) for jump in entry.atoms(sympy.Heaviside, sympy.sign)):
        message = "A Stratonovich diffusion must not jump with the state: its Itô form would need a local time."
        raise field_error(field, f"{message} Smooth the jump with tanh, or give the equation in Itô's form.")
