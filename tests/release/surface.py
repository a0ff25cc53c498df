"""The names that a program or a shell script can rely on, as plain data."""

import inspect

import click

import trcv
from trcv.cli import main
from trcv.estimators import METHODS
from trcv.estimators.options import OPTIONS
from trcv.problems import PRESETS


def surface():
    """Each public thing with the list of what it offers. A later release may add to a list, and takes nothing away."""
    found = {"trcv": list(trcv.__all__), "methods": list(METHODS), "options": list(OPTIONS)}
    for name in trcv.__all__:
        subject = getattr(trcv, name)
        if inspect.isfunction(subject):
            found[f"{name}()"] = _parameters(subject)
        elif issubclass(subject, Exception):
            found[name] = [base.__name__ for base in subject.__mro__[1:-2]]
        else:
            found[name] = _attributes(subject)
    for method in (trcv.Problem.__init__, trcv.Problem.from_dict, trcv.Study.save, trcv.Report.save):
        found[f"{method.__name__}() of {method.__qualname__.split('.')[0]}"] = _parameters(method)
    for name in PRESETS:
        found[f"preset {name}"] = [f"{option}={value!r}" for option, value in trcv.preset(name).origin[1].items()]
    context = click.Context(main)
    for name in main.list_commands(context):
        options = [option for option in main.get_command(context, name).params if isinstance(option, click.Option)]
        found[f"trcv {name}"] = [flag for option in options for flag in (*option.opts, *option.secondary_opts)]
    return found


def _parameters(function):
    """Every way to call ``function``: each keyword, each position, and each argument that may be left out."""
    ways = []
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            ways.append(name)
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.POSITIONAL_ONLY):
            ways.append(f"{name} at {position}")
        if parameter.default is not parameter.empty:
            ways.append(f"{name} optional")
    return ways


def _attributes(kind):
    """The fields, properties and methods of a class."""
    names = {name for base in kind.__mro__ for name in inspect.get_annotations(base)} | set(dir(kind))
    return sorted(name for name in names if not name.startswith("_"))
