"""Warnings about text that is valid, and that probably means something other than its writer meant."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from trcv.formulas import numeric
from trcv.formulas.syntax.names import NAME, canonical
from trcv.formulas.syntax.tokens import BRACKETS, Token, printable
from trcv.notices import Notice
from trcv.problems.reading.equations import Equations, Parsed, parse_equations
from trcv.problems.reading.keys import sharing_one_motion


def misreadings(
    equations: Equations, values: Mapping[str, float], typed: Mapping[str, Any], horizon: float
) -> tuple[Notice, ...]:
    """``values`` and ``typed`` are the parameters: as numbers, and as they were given."""
    parsed = parse_equations(equations)  # which equal problems share, whether their diffusions were lists or not
    return (*_delays(parsed), *_shared_motion(equations), *_constants(parsed, typed), *_idle(parsed, values, horizon))


def _delays(parsed: Parsed) -> Iterator[Notice]:
    states = {canonical(state.name) for state in parsed.states}
    clock = {"t"} - set(parsed.equations.own_names)
    for source, _, tokens in parsed.formulas.values():
        times = clock | ({"T"} if source.field == "payoff" else set())
        for index, token in enumerate(tokens):
            if canonical(token.text) in states and (end := _bracket_of_time(tokens, index + 1, times, states)):
                name, bracket = token.text, printable(source.text[tokens[index + 1].start : end])
                if source.field == "payoff":
                    meant = f"For the value at that time, write at({name}, {bracket[1:-1]})"
                else:
                    meant = f"trcv has no delays, but a further state y with the drift ({name} - y)/lag follows {name}"
                yield Notice(
                    "delay-read-as-product",
                    f"{source.field}: {name}{bracket} is read as {name} times {bracket}, not as {name} at another "
                    f"time. {meant}. If the product is meant, write {name}*{bracket}.",
                )
                break


def _bracket_of_time(tokens: Sequence[Token], first: int, times: set[str], states: set[str]) -> int | None:
    """Where the bracket that opens at ``first`` ends, if it could be a time: t - 1 could, 1 + sin(t) could not."""
    if tokens[first].kind not in BRACKETS:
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


def _idle(parsed: Parsed, values: Mapping[str, float], horizon: float) -> Iterator[Notice]:
    used = {field: {canonical(token.text) for token in formula.tokens} for field, formula in parsed.formulas.items()}
    for name, value in values.items():
        if name == "T" and value != horizon and "T" not in used["horizon"]:
            yield Notice(
                "hidden-horizon",
                f"parameters.T: T is {value:g} in the formulas, but the paths run to the horizon, {horizon:g}. "
                f'To run to {value:g}, write horizon = "T". If T is something else, rename it.',
            )
        elif not any(canonical(name) in names for names in used.values()):
            yield Notice(
                "unused-parameter",
                f"parameters.{name}: No formula uses this parameter, so its value changes nothing. Write it in the "
                "formula that it belongs to, or remove it.",
            )
