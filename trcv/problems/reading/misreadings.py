"""Warnings about text that is valid, and that probably means something other than its writer meant."""

import contextlib
import dataclasses
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from trcv.errors import ProblemError
from trcv.formulas import numeric
from trcv.formulas.syntax.names import NAME, canonical
from trcv.formulas.syntax.tokens import BRACKETS, Token, printable
from trcv.formulas.syntax.tree import Node, walk
from trcv.formulas.tables import Table
from trcv.notices import Notice
from trcv.problems.reading.equations import Equations, Parsed, parse_equations
from trcv.problems.reading.keys import sharing_one_motion

_TIMES = 16  # intervals of the horizon, at whose ends the tables are tried


def misreadings(
    equations: Equations,
    content: Mapping[str, Any],
    values: Mapping[str, float],
    typed: Mapping[str, Any],
    horizon: float,
) -> tuple[Notice, ...]:
    """``content`` holds the problem's keys. ``values`` and ``typed`` are its parameters: as numbers, and as given."""
    parsed = parse_equations(equations)  # which equal problems share, whether their diffusions were lists or not
    doubts = dict.fromkeys([*parsed.doubts, *(doubt for formula in parsed.as_typed for doubt in formula.doubts)])
    is_implied = content["horizon"] is None and equations.horizon == "T" and "horizon" not in dict(equations.places)
    return (
        *doubts,
        *_delays(parsed),
        *_shared_motion(equations),
        *_constants(parsed, typed),
        *_two_meanings_of_t(parsed, values, horizon, is_implied),
        *_idle(parsed, values, horizon),
        *_short_tables(parsed, values, content["tables"], horizon),
    )


def _delays(parsed: Parsed) -> Iterator[Notice]:
    states = set(parsed.names.states)
    clock = {"t"} - set(parsed.equations.own_names)
    payoff = parsed.typed["payoff"]
    for formula in parsed.as_typed:
        source, tokens = formula.source, formula.tokens
        times = clock | ({"T"} if formula is payoff else set())
        for index, token in enumerate(tokens):
            first = _after_index(tokens, index) if canonical(token.text) in parsed.names.families else index + 1
            if canonical(token.text) in states and (end := _bracket_of_time(tokens, first, times, states)):
                name = printable(source.text[token.start : tokens[first].start].strip())
                bracket = printable(source.text[tokens[first].start : end])
                if formula is payoff:
                    meant = f"For the value at that time, write at({name}, {bracket[1:-1]})"
                else:
                    meant = f"trcv has no delays, but a further state y with the drift ({name} - y)/lag follows {name}"
                yield Notice(
                    "delay-read-as-product",
                    f"{source.field}: {name}{bracket} is read as {name} times {bracket}, not as {name} at another "
                    f"time. {meant}. If the product is meant, write {name}*{bracket}.",
                )
                break


def _after_index(tokens: Sequence[Token], family: int) -> int:
    ends = (index for index in range(family, len(tokens)) if tokens[index].kind in ("]", "}", "subscript"))
    return next(ends, family) + 1


def _bracket_of_time(tokens: Sequence[Token], first: int, times: set[str], states: set[str]) -> int | None:
    """Where the bracket that opens at ``first`` ends, if it could be a time: t - 1 could, 1 + sin(t) could not."""
    if tokens[first].kind not in BRACKETS or tokens[first + 2].kind in BRACKETS.values():  # S(T) is no product
        return None
    calls: list[bool] = []  # for each open bracket, whether it holds an argument, a divisor or an exponent
    timed = False
    for before, token, after in zip(tokens[first - 1 :], tokens[first:], tokens[first + 1 :], strict=False):
        if token.kind in BRACKETS:
            calls.append(bool(calls) and before.kind in ("name", "√", "/", "^"))
        elif token.kind in BRACKETS.values():
            calls.pop()
            if not calls:
                return token.end if timed else None
        elif canonical(token.text) in states or token.kind == "differential":
            return None
        elif token.text in times and not any(calls):
            timed |= before.kind not in ("/", "^", "√") and after.kind not in ("^", "superscript")
    return None


def _shared_motion(equations: Equations) -> Iterator[Notice]:
    if noisy := sharing_one_motion(equations.states):
        first, second = noisy[:2]
        zeros = ', "0"' * (len(noisy) - 2)
        yield Notice(
            "shared-motion",
            printable(
                f"state.{second.name}.diffusion: {', '.join(state.name for state in noisy)} have one formula each, so "
                "one Brownian motion drives them all. For independent noises, give every state a list with an entry "
                f'for each motion: ["{first.diffusion[0]}", "0"{zeros}] for {first.name}, and '
                f'["0", "{second.diffusion[0]}"{zeros}] for {second.name}. If one motion is meant, write each as a '
                f'list of one: ["{second.diffusion[0]}"].'
            ),
        )


def _constants(parsed: Parsed, typed: Mapping[str, Any]) -> Iterator[Notice]:
    hidden = numeric.CONSTANTS.keys() & set(map(canonical, parsed.equations.own_names))
    for name, text in typed.items():
        if isinstance(text, str) and name not in dict(parsed.equations.derived):
            words = {canonical(word) for word in NAME.findall(re.sub(r"(?<=[\d.])e(?=[-+−]?\d)", "", text))}
            for constant in sorted(words & hidden - {canonical(name)}):
                yield Notice(
                    "name-read-as-constant",
                    f"parameters.{name}: In a parameter's formula without other names, {constant} is the number "
                    f"{numeric.CONSTANTS[constant]:.5f}, and not your own {constant}. Rename yours.",
                )


def _two_meanings_of_t(
    parsed: Parsed, values: Mapping[str, float], horizon: float, is_implied: bool
) -> Iterator[Notice]:
    """T is the horizon in one book and the temperature in another. ``is_implied`` says that a line T = 2 set it."""
    if "T" not in values:
        return
    stops = parsed.equations.until is not None  # such a problem needs no horizon, so T is more likely something else
    parts = (".diffusion", ".drift") if stops else (".diffusion",)
    read = [formula.tree for field, formula in parsed.formulas.items() if any(part in field for part in parts)]
    if is_implied and _reads_t(parsed, read) and not _reads_t_as_a_time(parsed):
        yield Notice(
            "hidden-horizon",
            f"equations: T = {horizon:g} stands in the equations, and is also taken as the horizon. If it is a "
            f"temperature, add {'the line horizon = inf' if stops else 'a line such as horizon = 10'}. If it is the "
            "horizon, add the line horizon = T.",
        )
    elif _hides_the_horizon(parsed, values, horizon) and ("T" not in parsed.used or _reads_t_as_a_time(parsed)):
        yield Notice(
            "hidden-horizon",
            f"parameters.T: T is {values['T']:g} in the formulas, but the paths run to the horizon, {horizon:g}. "
            f'To run to {values["T"]:g}, write horizon = "T". If T is something else, rename it.',
        )


def _hides_the_horizon(parsed: Parsed, values: Mapping[str, float], horizon: float) -> bool:
    given = parsed.formulas.get("horizon")
    return values["T"] != horizon and not (given and _reads_t(parsed, [given.tree]))


def _nodes(
    parsed: Parsed, trees: Iterable[Node], passing: Callable[[Node], bool] = lambda node: True
) -> Iterator[Node]:
    """The nodes of the trees and of the named formulas that they use, looking below those that are ``passing``."""
    waiting, seen = list(trees), {"T"}
    while waiting:
        yield (node := waiting.pop())
        waiting += node.children if passing(node) else ()
        if node.kind == "name" and node.text in parsed.named and node.text not in seen:
            seen.add(node.text)
            waiting.append(parsed.formulas[parsed.named[node.text]].tree)


def _reads_t(parsed: Parsed, trees: Iterable[Node], passing: Callable[[Node], bool] = lambda node: True) -> bool:
    return any((node.kind, node.text) == ("name", "T") for node in _nodes(parsed, trees, passing))


def _reads_t_as_a_time(parsed: Parsed) -> bool:
    """Whether T is a date, meets another time as in T - t, or multiplies in the payoff as in exp(-r T)."""
    for node in (node for formula in parsed.formulas.values() for node in walk(formula.tree)):
        if node.kind == "dates" and _reads_t(parsed, [node]):
            return True
        near = [child.children[0] if child.kind in ("negative", "reciprocal") else child for child in node.children]
        words = {child.text for child in near if child.kind in ("name", "path")}
        if "T" in words and words & {"t", "first_time", "integral"}:
            return True
    payoff = [parsed.formulas["payoff"].tree]
    if _reads_t(parsed, (formula.tree for field, formula in parsed.formulas.items() if field.startswith("state."))):
        payoff = [node for node in _nodes(parsed, payoff) if node.text == "exp" or node.kind == "power"]
        payoff = [node.children[-1] for node in payoff if node.children]  # only the exponents
    return _reads_t(parsed, payoff, lambda node: node.kind != "reciprocal")


def _idle(parsed: Parsed, values: Mapping[str, float], horizon: float) -> Iterator[Notice]:
    used = parsed.used
    for name in values:
        if canonical(name) not in used and not (name == "T" and _hides_the_horizon(parsed, values, horizon)):
            yield Notice(
                "unused-parameter",
                f"parameters.{name}: No formula uses this parameter, so its value changes nothing. Write it in the "
                "formula that it belongs to, or remove it.",
            )
    for name, given in parsed.equations.paper.named("function", "value").items():
        # A formula of the time and the states may be there to be plotted.
        is_plotted = given.arguments in ((), ("t",)) and f"definitions.{given.name}" not in parsed.paths and name != "f"
        if name not in used and not is_plotted and given.name not in values:
            call = f"{given.name}({', '.join(given.arguments)})" if given.arguments else given.name
            message = f"No formula uses {given.name}. If it is the payoff, write payoff = {call}; if not, remove it."
            yield Notice("unused-definition", f"equations: {message}")


def _short_tables(
    parsed: Parsed, values: Mapping[str, float], tables: Sequence[Table], horizon: float
) -> Iterator[Notice]:
    """A table of steps holds its last value for a step, and any table may begin a step late, as a yield curve does."""
    watched = [_Watched(**vars(table)) for table in tables]
    for time in np.linspace(0, horizon, _TIMES + 1) if tables and "t" not in parsed.equations.own_names else ():
        scope = parsed.values(values, watched)
        scope["t"] = float(time)
        for field, formula in parsed.formulas.items():
            if not field.startswith("definitions."):
                with contextlib.suppress(ProblemError):
                    numeric.value(formula, scope)
    for table in watched:
        if len(table.x) > 1 and (read := table.read):
            step = np.diff(table.x).max()
            slack = step if table.between == "steps" else 1e-9 * step
            if (is_late := max(read) > table.x[-1] + slack) or min(read) < table.x[0] - step:
                verb, end, at = ("ends", table.x[-1], max(read)) if is_late else ("begins", table.x[0], min(read))
                yield Notice(
                    "table-ends-early",
                    f"tables.{table.name}: The table {verb} at {end:g}, but is read as far as {at:g}, and is flat out "
                    f"there. Add points as far as {at:g}; if flat is meant, one that repeats the value at {end:g}.",
                )


@dataclasses.dataclass(frozen=True, eq=False)
class _Watched(Table):
    """A table that notes where it is read."""

    read: list[float] = dataclasses.field(default_factory=list)

    def __call__(self, at: Any) -> Any:
        self.read.append(at)
        return super().__call__(at)
