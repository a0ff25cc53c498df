"""The options that the commands share. An option that is not given is not passed on, so Python's defaults hold."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from trcv.cli.values import NUMBER, PARAMETER, WHOLE
from trcv.errors import OptionError, did_you_mean
from trcv.estimators.options import OPTIONS
from trcv.problems import PRESETS, Problem, dimension_name, load_problem, preset

Decorator = Callable[[Any], Any]

PROBLEM_HELP = f"PROBLEM is a problem file or a preset: {', '.join(PRESETS)}. 'trcv presets' lists their options."


def together(decorators: Iterable[Decorator]) -> Decorator:
    listed = list(decorators)

    def decorate(command: Any) -> Any:
        for decorator in reversed(listed):
            command = decorator(command)
        return command

    return decorate


def estimate_options(without: Iterable[str] = (), **defaults: Any) -> Decorator:
    """The options of ``estimate``, from their table. ``defaults`` is for the help, where a command's differ."""
    decorators = []
    for name in (name for name in OPTIONS if name not in without):
        spec, flag = OPTIONS[name], name.replace("_", "-")
        default = defaults.get(name, spec.default)
        notes = [] if spec.high is None else [f"{spec.low} to {spec.high}"]
        if default is not None:
            notes.append(f"default: {('off', 'on')[default] if spec.kind is bool else default}")
        text = spec.help + (f"  [{'; '.join(notes)}]" if notes else "")
        if spec.kind is bool:
            decorators.append(click.option(f"--{flag}/--no-{flag}", default=None, help=text))
        else:
            kind = click.Choice(spec.choices) if spec.choices else WHOLE if spec.kind is int else NUMBER
            decorators.append(click.option(f"--{flag}", type=kind, help=text))
    return together(decorators)


problem_options = together(
    [
        click.option("-d", "--dimension", type=WHOLE, help="The dimension of a preset, or the n of a file's family."),
        click.option(
            "-p", "--parameter", "parameters", type=PARAMETER, multiple=True, help="Set a parameter; repeatable."
        ),
    ]
)
workers_option = click.option("--workers", type=WHOLE, help="Threads to use.  [default: all cores]")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, not text.")


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def distinct(flag: str, pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The pairs of a repeatable option."""
    values: dict[str, Any] = {}
    for name, value in pairs:
        if name in values:
            raise OptionError(f"{flag} gives {name} twice. Give it once.")
        values[name] = value
    return values


def read_problem(source: str, dimension: int | None, parameters: Iterable[tuple[str, Any]]) -> Problem:
    """The preset or the file that ``source`` names, with its parameters set."""
    values = distinct("--parameter", parameters)
    if source in PRESETS:
        return preset(source, **values | given({"dimension": dimension}))
    path = Path(source)
    if path.name == source and not path.suffix and not os.path.exists(source):  # noqa: PTH110, as it never raises
        advice = did_you_mean(source, PRESETS) or f" The presets are {', '.join(PRESETS)}."
        raise OptionError(f"There is no preset and no file named {source!r}.{advice}")
    problem = load_problem(path)
    if dimension is not None:
        values = distinct("--parameter or --dimension", [*values.items(), (dimension_name(problem), dimension)])
    return problem.with_parameters(**values)
