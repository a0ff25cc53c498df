"""The inputs that say what a sweep varies."""

from trcv.dashboard.openings import opening
from trcv.dashboard.widgets import inputs, show
from trcv.errors import OptionError
from trcv.estimators.options import OPTIONS
from trcv.problems import PRESETS, Problem
from trcv.reports.sweep.labels import axis_label
from trcv.studies import axis_names, notation
from trcv.studies.sweeps import PARAMETER, SETTING

_USUAL_VALUES = {
    "degree": "0..3",
    "steps": "2^1..2^4",
    "training_paths": "2^8..2^14",
    "testing_paths": "2^10..2^16",
    "eps": "2^-2..2^-5",
    "truncation": "0.5..2:4",
}


def axes(problem: Problem) -> dict[str, str]:
    """Draw the choice of one or two axes, and return each with its values as typed."""
    labels = {name: axis_label(name.removeprefix(SETTING)) for name in axis_names(problem)}
    usual = next(name for name in labels if name.removeprefix(SETTING) == opening().axis)
    meaning = "A setting, or a parameter of the problem. Its values take the place of the one in the sidebar."
    first = inputs.choice("sweep.x", "Vary", labels, usual, help=meaning, width=170)
    texts = {first: _values(problem, first)}
    others = {None: "nothing else"} | {name: label for name, label in labels.items() if name != first}
    if second := inputs.choice("sweep.y", "And", others, None, width=170):
        texts[second] = _values(problem, second)
    return texts


def parsed(texts: dict[str, str]) -> dict[str, list[float]]:
    """The ``vary`` of a sweep. It is apart from ``axes`` so that all inputs are drawn before a mistake is shown."""
    vary = {}
    for name, text in texts.items():
        try:
            vary[name] = notation.numbers(text)
        except OptionError as error:
            label = axis_label(name.removeprefix(SETTING))
            raise OptionError(f"Values of {label}: {error} {notation.LIST_HELP}") from error
    return vary


def _values(problem: Problem, name: str) -> str:
    spec = OPTIONS.get(name.removeprefix(SETTING)) if name not in problem.parameters else None
    meaning = show.plain(f"{spec.help} {notation.LIST_HELP}" if spec else notation.LIST_HELP)
    # Each axis keeps its own text, so that degrees are never taken for path counts.
    usual = (name == opening().axis and opening().values) or usual_values(problem, name)
    return inputs.text(f"sweep.values.{name}", "Over", usual, help=meaning, width=130)


def usual_values(problem: Problem, name: str) -> str:
    """The values that an axis opens on, as they would be typed."""
    family = PRESETS[problem.origin[0]] if problem.origin else None
    if (setting := name.removeprefix(SETTING)) in _USUAL_VALUES:
        return _USUAL_VALUES[setting]
    if setting == "dimension" and family:
        return f"{family.dimensions[0]}..{family.dimensions[:5][-1]}"  # few, as each is compiled anew
    parameter = name.removeprefix(PARAMETER)
    value = problem.parameters[parameter]
    low, high = sorted((value / 2, value * 1.5)) if value else (0.0, 1.0)
    for option in family.options if family else ():
        if option.name == parameter and option.low is not None and option.high is not None:
            low, high = max(low, option.low), min(high, option.high)
    return f"{low:g}..{high:g}:5"
