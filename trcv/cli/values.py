"""The types of the commands' arguments."""

from collections.abc import Callable
from typing import Any

import click

from trcv.studies.notation import number, numbers, parse_integer


def whole_numbers(text: str) -> list[int]:
    return [parse_integer(repr(value)) for value in numbers(text)]


def words(text: str) -> list[str]:
    return text.lower().replace(",", " ").split()


def parameter(text: str) -> tuple[str, float | str]:
    """NAME=VALUE. A value that is no number is left to the problem: it may be a choice, or a formula such as pi/2."""
    name, value = _assignment(text, "start=0.5")
    try:
        return name, number(value)
    except ValueError:
        return name, value


def axis(text: str) -> tuple[str, list[float]]:
    name, values = _assignment(text, "degree=1,2,3")
    return name.replace("-", "_"), numbers(values)


def _assignment(text: str, example: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise ValueError(f"{text!r} needs a name, = and a value, such as {example}.")
    return name, value


class Typed(click.ParamType):
    """A click type from a function that raises ValueError."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)


NUMBER, WHOLE = Typed("number", number), Typed("integer", parse_integer)
NUMBERS, WHOLES, WORDS = Typed("list", numbers), Typed("list", whole_numbers), Typed("list", words)
PARAMETER, AXIS = Typed("name=value", parameter), Typed("name=list", axis)
