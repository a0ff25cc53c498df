"""Ready problems with exact values. A new one is a module that defines PRESET, and a line in PRESETS."""

import functools
from typing import Any

from trcv.checks import is_number
from trcv.errors import OptionError, did_you_mean
from trcv.problems.presets import arctan, basket, double_well, heston, noncommutative, ornstein_uhlenbeck
from trcv.problems.presets.definition import Option, Preset
from trcv.problems.problem import Problem

__all__ = ["PRESETS", "Option", "Preset", "preset"]

PRESETS: dict[str, Preset] = {
    "arctan": arctan.PRESET,
    "ornstein-uhlenbeck": ornstein_uhlenbeck.PRESET,
    "basket": basket.PRESET,
    "noncommutative": noncommutative.PRESET,
    "double-well": double_well.PRESET,
    "heston": heston.PRESET,
}


def preset(name: str, /, **options: Any) -> Problem:
    """A ready problem, with its exact value for the chosen ``dimension`` and other options."""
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

    def with_parameters(self, /, **values: float) -> Problem:
        name, options = self.origin
        return preset(name, **(options | values))

    def __reduce__(self) -> tuple[Any, ...]:
        name, options = self.origin
        return functools.partial(preset, name, **options), ()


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
