"""The options that the commands share. An option that is not given is not passed on, so Python's defaults hold."""

import dataclasses
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from trcv.cli.values import NUMBER, PARAMETER, WHOLE
from trcv.errors import OptionError, did_you_mean
from trcv.estimators import Options
from trcv.problems import PRESETS, Problem, load_problem, preset
from trcv.schemes import SCHEMES

Decorator = Callable[[Any], Any]

# Each field of Options, with its type in the shell and its help.
ESTIMATE_OPTIONS: dict[str, tuple[Any, str]] = {
    "eps": (NUMBER, "The RMSE to reach, such as 0.01 or 2^-5. Under the paper's schedule it only sets the sizes."),
    "schedule": (click.Choice(["adaptive", "paper"]), "How eps sets the steps and the paths."),
    "scheme": (click.Choice(list(SCHEMES)), "The weak scheme: of order 2, or Euler."),
    "increments": (click.Choice(["discrete", "gaussian"]), "The noise of a step. By default the method chooses."),
    "degree": (WHOLE, "Total degree of the polynomial basis, 0 to 5."),
    "include_payoff": (bool, "Put the payoff in the basis."),
    "powers": (WHOLE, "Add each coordinate's powers up to this degree to the basis."),
    "pieces": (WHOLE, "Cells per coordinate of a piecewise basis, in up to 3 dimensions."),
    "clip": (NUMBER, "Clip the coefficients at this constant times (step size)^order."),
    "truncation": (NUMBER, "The highest order of term to keep: 0.5, 1, 1.5 ..."),
    "antithetic": (bool, "Use antithetic pairs."),
    "sobol": (bool, "Use scrambled Sobol points."),
    "extrapolate": (bool, "Use Richardson extrapolation."),
    "steps": (WHOLE, "Time steps J, in place of the schedule's."),
    "training_paths": (WHOLE, "Training paths N, in place of the schedule's."),
    "testing_paths": (WHOLE, "Testing paths N0, in place of the schedule's."),
    "max_seconds": (NUMBER, "The most work for a run that plans for itself."),
}

PROBLEM_HELP = f"PROBLEM is a problem file or a preset: {', '.join(PRESETS)}."


def together(decorators: Iterable[Decorator]) -> Decorator:
    listed = list(decorators)

    def decorate(command: Any) -> Any:
        for decorator in reversed(listed):
            command = decorator(command)
        return command

    return decorate


def estimate_options(*names: str, without: Iterable[str] = (), **defaults: Any) -> Decorator:
    """The named options of ``estimate``, or all. ``defaults`` is for the help, where a command's differ."""
    defaults = {field.name: field.default for field in dataclasses.fields(Options)} | defaults
    decorators = []
    for name in names or (name for name in ESTIMATE_OPTIONS if name not in without):
        kind, text = ESTIMATE_OPTIONS[name]
        flag, default = name.replace("_", "-"), defaults[name]
        if kind is bool:
            text += f"  [default: {'on' if default else 'off'}]"
            decorators.append(click.option(f"--{flag}/--no-{flag}", default=None, help=text))
        else:
            text += "" if default is None else f"  [default: {default}]"
            decorators.append(click.option(f"--{flag}", type=kind, help=text))
    return together(decorators)


problem_options = together(
    [
        click.option("-d", "--dimension", type=WHOLE, help="The dimension of a preset."),
        click.option(
            "-p", "--parameter", "parameters", type=PARAMETER, multiple=True, help="Set a parameter; repeatable."
        ),
    ]
)
workers_option = click.option("--workers", type=WHOLE, help="Threads to use.  [default: all cores]")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, not a table.")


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
    if dimension is not None:
        raise OptionError("--dimension is for presets: the equations of a problem file fix its dimension.")
    return load_problem(path).with_parameters(**values)
