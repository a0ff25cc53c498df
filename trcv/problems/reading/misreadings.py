"""Warnings about text that is valid, and that probably means something other than its writer meant."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from trcv.formulas.names import canonical
from trcv.formulas.tokens import BRACKETS, Token, printable, tokenize
from trcv.notices import Notice
from trcv.problems.reading.keys import sharing_one_motion

if TYPE_CHECKING:
    from trcv.problems.problem import Problem


def misreadings(problem: "Problem") -> tuple[Notice, ...]:
    return (*_delays(problem), *_shared_motion(problem), *_parameters(problem))


def _delays(problem: "Problem") -> Iterator[Notice]:
    states = set(map(canonical, problem.state_names))
    clock = {"t"} - states - set(problem.parameters)
    for source, _ in problem.equations.sources():
        tokens = tokenize(source)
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


def _shared_motion(problem: "Problem") -> Iterator[Notice]:
    if noisy := sharing_one_motion(problem.equations.states):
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


def _parameters(problem: "Problem") -> Iterator[Notice]:
    used = {
        source.field: {canonical(token.text) for token in tokenize(source)} for source, _ in problem.equations.sources()
    }
    for name, value in problem.parameters.items():
        if name == "T" and value != problem.horizon and "T" not in used["horizon"]:
            yield Notice(
                "hidden-horizon",
                f"parameters.T: T is {value:g} in the formulas, but the paths run to the horizon, {problem.horizon:g}. "
                f'To run to {value:g}, write horizon = "T". If T is something else, rename it.',
            )
        elif not any(canonical(name) in names for names in used.values()):
            yield Notice(
                "unused-parameter",
                f"parameters.{name}: No formula uses {name}, so its value changes nothing. Write {name} in the "
                "formula that it belongs to, or remove it.",
            )
