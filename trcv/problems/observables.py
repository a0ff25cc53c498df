"""What is read off a path, apart from the model that makes the path."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import sympy

from trcv.formulas import numeric, symbolic
from trcv.formulas.syntax.parser import Formula, Node
from trcv.formulas.syntax.tokens import Source
from trcv.problems import limits

CONDITIONS = ("ever", "first_time", "until")  # the path functions that watch a condition
_ROUND_OFF = 1e-12  # of a date, as a share of the horizon


@dataclass(frozen=True)
class PathFunction:
    """One number that the payoff reads off the whole path.

    Attributes:
        kind: What is taken of the formula along the path. "until" is a "first_time" at which the path also stops.
        symbol: What stands for that number in the payoff.
        formula: In the states, the running time, the horizon and the parameters. For "ever", "first_time" and
            "until" it is the condition, 1 or 0.
        dated: Whether the path is read on dates only, which are in the problem's ``dates``.
        margin: For a condition, an expression that is positive where it holds and negative where it fails, and is
            continuous where the things compared are. At 0 the condition holds unless it is strict. A dated
            condition may have none.
    """

    kind: Literal["integral", "average", "path_max", "path_min", "ever", "first_time", "at", "until"]
    symbol: sympy.Symbol
    formula: sympy.Expr
    dated: bool
    margin: sympy.Expr | None = None


@dataclass(frozen=True)
class Observables:
    """In the symbols of the problem's ``Dynamics``. Equal for problems that differ only in their numbers."""

    payoff: sympy.Expr  # of the state at the horizon, and of the symbols of the path functions
    path_functions: tuple[PathFunction, ...] = ()
    whole_law: bool = False  # whether the payoff's law is wanted; for its mean, a smoother payoff may stand in

    @property
    def until(self) -> PathFunction | None:
        """The condition at which paths stop, if there is one. Its symbol is the time at which they do."""
        return next((function for function in self.path_functions if function.kind == "until"), None)

    def reads_along_the_path(self, state: sympy.Symbol) -> bool:
        return any(function.formula.has(state) for function in self.path_functions)


class PathReader:
    """Gives each distinct path function its symbol while a payoff is built, and keeps the formula of its dates."""

    def __init__(self, on_the_way: symbolic.Scope) -> None:
        self._scope = on_the_way
        self._symbols: dict[tuple, sympy.Symbol] = {}
        self.functions: list[PathFunction] = []
        self.dates: list[Formula | None] = []

    def __call__(self, node: Node, source: Source) -> sympy.Symbol:
        argument, *dates = node.children
        build = symbolic.as_written if dates and node.text != "average" else symbolic.expression
        formula = build(argument, source, self._scope)
        when = [(given.kind, frozenset(self._date(date, source) for date in given.children)) for given in dates]
        if (key := (node.text, formula, *when)) in self._symbols:
            return self._symbols[key]
        if len(self.functions) == limits.PATH_FUNCTIONS:
            message = f"A payoff may use {limits.PATH_FUNCTIONS} path functions. For a sum over dates, use average."
            raise source.error(message, node.position)
        margin = None
        if node.text in CONDITIONS:
            margin = symbolic.margin(argument, source, self._scope)
            if margin is None and not dates:
                message = "Between steps, trcv can watch comparisons joined by and, or and not, but no 'if'."
                other = "" if node.text == "until" else ", or give dates="
                raise source.error(f"{message} Write the condition with those{other}.", argument.position)
        symbol = self._symbols[key] = sympy.Symbol(f"z{len(self.functions)}", real=True)
        self.functions.append(PathFunction(node.text, symbol, formula, bool(dates), margin))  # type: ignore[arg-type]
        self.dates.append(Formula(source, dates[0]) if dates else None)
        return symbol

    def _date(self, node: Node, source: Source) -> object:
        if node.kind == "number":  # a long list is mostly these, and SymPy would be slow on it
            return float(node.text)
        date = symbolic.expression(node, source, self._scope)
        return float(date) if date.is_number else date


def dates_of(dates: Formula | None, values: Mapping[str, float], horizon: float) -> np.ndarray:
    """The sorted times that a path function's dates come to, with these values of the names."""
    if dates is None:
        return np.empty(0)
    source, entries = dates.source, dates.tree.children
    numbers = np.array([numeric.evaluate(entry, source, values) for entry in entries])
    if dates.tree.kind == "count":
        count = round(float(numbers[0]))
        if not (1 <= count <= limits.DATES and abs(numbers[0] - count) <= _ROUND_OFF * count):
            message = f"The number of dates must be whole, from 1 to {limits.DATES:,}, and it is {numbers[0]:.12g}."
            raise source.error(f"{message} For given times, write a list: dates=[0.5, 1].", entries[0].position)
        return np.append(np.arange(1, count) * horizon / count, horizon)
    if len(entries) > limits.DATES:
        raise source.error(f"There are {len(entries):,} dates, and the limit is {limits.DATES:,}.", dates.tree.position)
    slack = _ROUND_OFF * (horizon if horizon < np.inf else np.abs(numbers).max())
    if len(outside := np.flatnonzero((numbers < -slack) | (numbers > horizon + slack))):
        message = f"The date {numbers[outside[0]]:.12g} is not between 0 and the horizon, {horizon:g}."
        raise source.error(f"{message} Change it, or the horizon.", entries[outside[0]].position)
    order = np.argsort(numbers, kind="stable")
    if len(repeats := order[1:][np.diff(numbers[order]) <= slack]):
        message = f"The date {numbers[repeats[0]]:.12g} is given twice. Give it once, and write decimals with a point."
        raise source.error(message, entries[repeats[0]].position)
    return np.select([numbers < slack, numbers > horizon - slack], [0, horizon], numbers)[order]
