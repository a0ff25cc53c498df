"""Ready problems with exact values. A new one is a module that defines PRESET, and its name in PresetName."""

import contextlib
import functools
import importlib
import math
from typing import Any, Literal, get_args

import numpy as np

from trcv.checks import is_number
from trcv.errors import OptionError, did_you_mean
from trcv.problems.presets.definition import Preset, PresetOption
from trcv.problems.problem import Problem

__all__ = ["PRESETS", "Preset", "PresetOption", "preset"]

PresetName = Literal[
    "arctan",
    "ornstein-uhlenbeck",
    "basket",
    "noncommutative",
    "double-well",
    "limit-cycle",
    "heston",
    "asian",
    "barrier",
    "lookback",
    "exit-time",
    "rare-event",
]
PRESETS: dict[str, Preset] = {
    name: importlib.import_module(f"{__name__}.{name.replace('-', '_')}").PRESET for name in get_args(PresetName)
}


def preset(name: PresetName | str, /, **options: Any) -> Problem:
    """A ready problem, with its exact value for the options chosen.

    The presets, and each option's default and range:

    {presets}

    Args:
        name: The preset.
        **options: Its ``dimension``, which is the number of states, and any of its options.

    Returns:
        The problem, with the exact value as its ``reference``.

    Raises:
        OptionError: There is no such preset or option, or a value is outside its range. To go beyond a range, use
            the problem's ``with_parameters``.

    Example:
        >>> call = trcv.preset("basket", dimension=1, payoff="call")
        >>> round(call.reference, 4)
        10.4506
    """
    if not isinstance(name, str) or name not in PRESETS:
        advice = did_you_mean(str(name), PRESETS)
        raise OptionError(f"There is no preset {name!r}.{advice} The presets are {', '.join(PRESETS)}.")
    family = PRESETS[name]
    known = ["dimension", *(option.name for option in family.options)]
    for key in options:
        if key not in known:
            advice = did_you_mean(key, known)
            raise OptionError(f"The {name} preset has no option '{key}'.{advice} It has {', '.join(known)}.")
    dimension = _checked_dimension(name, options.get("dimension"))
    values = tuple(option.checked(options.get(option.name, option.default)) for option in family.options)
    return _build(name, dimension, values)


def _listing(name: str, family: Preset) -> str:
    """A preset's entry in the docstring of ``preset``."""
    sizes = family.dimensions
    options = [f"dimension={family.default_dimension} ({sizes[0]} to {sizes[-1]})"] if len(sizes) > 1 else []
    for option in family.options:
        allowed = ", ".join(option.choices) or f"{option.low:g} to {option.high:g}"
        options.append(f"{option.name}={option.default!r} ({allowed}): {option.help}")
    return "\n        ".join([f'"{name}": {family.title}', *options])


# Listed from the table, so that help() cannot fall behind it.
preset.__doc__ = (preset.__doc__ or "").format(presets="\n    ".join(_listing(*entry) for entry in PRESETS.items()))


def _checked_dimension(name: str, dimension: Any) -> int:
    allowed = PRESETS[name].dimensions
    if dimension is None:
        return PRESETS[name].default_dimension
    if not is_number(dimension) or dimension not in allowed:
        span = f"a whole number from {allowed[0]} to {allowed[-1]}" if len(allowed) > 1 else allowed[0]
        raise OptionError(f"dimension must be {span} for the {name} preset, not {dimension!r}.")
    return int(float(dimension))


class _PresetProblem(Problem):
    """Knows its preset, so that other parameter values get their own exact value."""

    origin: tuple[str, dict[str, Any]]
    warnings = ()  # an option may well be idle in one dimension, as a correlation is

    def with_parameters(self, /, **values: float) -> Problem:
        name, options = self.origin
        with contextlib.suppress(OptionError):
            return preset(name, **(options | values))
        # Beyond its ranges the problem is no preset any more, since ``preset`` could not make it again.
        if choices := {key: values.pop(key) for key in options if key in values and key not in self.parameters}:
            return preset(name, **(options | choices)).with_parameters(**values)
        plain = super().with_parameters(**values)
        reference = _trusted_value(PRESETS[name], options | dict(plain.parameters))
        return Problem.from_dict(plain.to_dict() | {"reference": reference})

    def __reduce__(self) -> tuple[Any, ...]:
        name, options = self.origin
        return functools.partial(preset, name, **options), ()


def _trusted_value(family: Preset, options: dict[str, Any]) -> float | None:
    """The exact value for options outside their ranges, or None where its formula may not hold."""
    if all(low < options[name] < high for name, (low, high) in family.trusted.items()):
        with contextlib.suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
            value = family.exact_value(**options)
            return value if math.isfinite(value) else None
    return None


@functools.lru_cache(maxsize=256)
def _build(name: str, dimension: int, values: tuple[float | str, ...]) -> Problem:
    family = PRESETS[name]
    options = {option.name: value for option, value in zip(family.options, values, strict=True)}
    choices = {option.name: options[option.name] for option in family.options if option.choices}
    problem = _PresetProblem(
        name=family.title,
        description=family.description,
        parameters={key: value for key, value in options.items() if key not in choices},
        reference=family.exact_value(dimension, **options),
        **family.equations(dimension, **choices),
    )
    vars(problem)["origin"] = (name, {"dimension": dimension, **options})
    return problem
