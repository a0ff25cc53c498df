"""The inputs that say what a sweep varies."""

from typing import Any

from trcv.dashboard import former_links, state
from trcv.dashboard.openings import opening
from trcv.dashboard.widgets import inputs, show
from trcv.errors import OptionError
from trcv.estimators.options import OPTIONS
from trcv.problems import PRESETS, Problem
from trcv.reports.sweep.labels import axis_label
from trcv.studies import axis_names, notation
from trcv.studies.sweep_ranges import sensible_values, telling_parameter
from trcv.studies.sweeps import PARAMETER, SETTING, is_setting

_USUAL_VALUES = {
    "degree": "0..3",
    "steps": "2^1..2^4",
    "training_paths": "2^8..2^14",
    "testing_paths": "2^10..2^16",
    "eps": "2^-2..2^-5",
    "truncation": "0.5..2:4",
}


def keep_meaning_of_links(problem: Problem) -> None:
    """Give a link from before the page opened on a parameter the defaults that it was written under."""
    was, values = opening(), state.tab().values
    axis = values.get("sweep.x") or _spelled(problem, was.axis)
    former: dict[str, Any] = {"sweep.x": axis, "sweep.show": "variance"}
    former |= {"sweep.methods": was.swept_methods, "sweep.repetitions": 5}
    for name in {axis, values.get("sweep.y")}.intersection(axis_names(problem)):
        former[f"sweep.values.{name}"] = (name == was.axis and was.values) or _former_values(problem, str(name))
    former_links.keep_meaning("sweep.", "sweep.version", 2, former)


def usual_axis(problem: Problem) -> str:
    """The axis that the page opens on: a parameter, or else the horizon, or else the steps."""
    parameter = telling_parameter(problem)
    if parameter is None:
        return "horizon" if "horizon" in axis_names(problem) else _spelled(problem, "steps")
    return PARAMETER + parameter if PARAMETER + parameter in axis_names(problem) else parameter


def _spelled(problem: Problem, name: str) -> str:
    return SETTING + name if SETTING + name in axis_names(problem) else name


def axes(problem: Problem) -> dict[str, str]:
    """Draw the choice of one or two axes, and return each with its values as typed."""
    labels = {name: axis_label(name.removeprefix(SETTING), problem) for name in axis_names(problem)}
    meaning = "A setting, or a parameter of the problem. Its values take the place of the one in the sidebar."
    first = inputs.choice("sweep.x", "Vary", labels, usual_axis(problem), help=meaning, width=170)
    texts = {first: _values(problem, first)}
    others = {None: "nothing else"} | {name: label for name, label in labels.items() if name != first}
    if second := inputs.choice("sweep.y", "And", others, None, width=170):
        texts[second] = _values(problem, second)
    return texts


def parsed(problem: Problem, texts: dict[str, str]) -> dict[str, list[float]]:
    """The ``vary`` of a sweep. It is apart from ``axes`` so that all inputs are drawn before a mistake is shown."""
    vary = {}
    for name, text in texts.items():
        try:
            vary[name] = notation.numbers(text)
        except OptionError as error:
            label = axis_label(name.removeprefix(SETTING), problem)
            raise OptionError(f"Values of {label}: {error} {notation.LIST_HELP}") from error
    return vary


def _values(problem: Problem, name: str) -> str:
    spec = OPTIONS.get(name.removeprefix(SETTING)) if name not in problem.parameters else None
    meaning = show.plain(f"{spec.help} {notation.LIST_HELP}" if spec else notation.LIST_HELP)
    # Each axis keeps its own text, so that degrees are never taken for path counts.
    return inputs.text(f"sweep.values.{name}", "Over", usual_values(problem, name), help=meaning, width=150)


def usual_values(problem: Problem, name: str) -> str:
    """The values that an axis opens on, as they would be typed."""
    if is_setting(problem, name):
        return _former_values(problem, name)
    values = sensible_values(problem, name.removeprefix(PARAMETER))
    spaced = f"{values[0]:.12g}..{values[-1]:.12g}:{len(values)}"
    return spaced if notation.numbers(spaced) == values else ",".join(f"{value:.12g}" for value in values)


def _former_values(problem: Problem, name: str) -> str:
    """The values that a link without ``sweep.version`` means by naming none, so they cannot change."""
    family = PRESETS[problem.origin[0]] if problem.origin else None
    if (setting := name.removeprefix(SETTING)) in _USUAL_VALUES:
        return _USUAL_VALUES[setting]
    if setting == "horizon" and is_setting(problem, name):
        return f"{problem.horizon / 4:g}..{7 * problem.horizon / 4:g}:7"
    if setting == "dimension" and family:
        return f"{family.dimensions[0]}..{family.dimensions[:5][-1]}"  # few, as each is compiled anew
    parameter = name.removeprefix(PARAMETER)
    value = problem.parameters[parameter]
    low, high = sorted((value / 2, value * 1.5)) if value else (0.0, 1.0)
    for option in family.options if family else ():
        if option.name == parameter and option.low is not None and option.high is not None:
            low, high = max(low, option.low), min(high, option.high)
    return f"{low:g}..{high:g}:5"
