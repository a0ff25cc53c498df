"""The part of the sidebar that chooses the problem: a preset, or the visitor's own."""

from collections.abc import Collection
from contextlib import AbstractContextManager

import streamlit as st

from trcv.dashboard import link, state
from trcv.dashboard.widgets import inputs, show
from trcv.problems import PRESETS, PresetOption, Problem, counts, dimensions, preset
from trcv.problems.indices import largest_size

CUSTOM = "custom"
AUTOMATIC = ("eps", "scheme", "degree")  # the inputs that the adaptive schedule can choose for itself
USUAL_BUDGET = 0.1  # seconds a run: six methods, their planning and three repetitions then take under 3 s of one core
_PARAMETER = "p."  # in a link, before a parameter's name, which might otherwise be that of a setting
_UNFOLDED = 2  # more parameters than this are folded away


def custom_problem() -> Problem | None:
    """The visitor's own problem, typed in this tab or brought by its link, without the sidebar's changes."""
    tab = state.tab()
    if "sde" in tab.unchecked:
        linked = state.read("sde", link.decode_problem, None)
        if linked != tab.custom_problem:  # the form will open on it, in place of its draft
            tab.custom_problem, tab.draft_fault = linked, None
    return tab.custom_problem


def use_problem(problem: Problem, is_edit: bool = False) -> None:
    """Make ``problem`` the one that every page works on. If it is new, the page is drawn again from the top.

    After an edit of the problem in use, the sidebar keeps its value of each parameter that the edit left alone.
    """
    tab = state.tab()
    if problem == tab.custom_problem and tab.values.get("preset") == CUSTOM:
        return
    before = tab.custom_problem.parameters.items() if is_edit and tab.custom_problem else set()
    is_new_choice, tab.custom_problem = tab.values.get("preset") != CUSTOM, problem
    state.write({"preset": CUSTOM})
    if is_new_choice:
        _start_afresh()
    _forget_parameters({name for name, _ in problem.parameters.items() & before} - {*problem.derived_parameters})
    state.forget(lambda name: name == "sde")
    st.rerun()


def choose_problem() -> Problem:
    _complete_short_link()
    custom = custom_problem()
    titles = {name: family.title for name, family in PRESETS.items()} | ({CUSTOM: "Your SDE"} if custom else {})
    name = inputs.choice(
        "preset",
        "Problem",
        titles,
        next(iter(PRESETS)),
        help="An SDE for the state X and a payoff f. Every method estimates E f(X_T), the mean payoff at the time T.",
        on_change=_start_afresh,
    )
    return _adjust(custom) if custom and name == CUSTOM else _preset(name)


def _complete_short_link() -> None:
    """A link that only names a problem opens as if that were chosen in the menu. So does one with a budget.

    Any other link that names no schedule was written by the dashboard, and means the paper's.
    """
    tab = state.tab()
    if "schedule" in tab.values or not tab.unchecked & {"preset", "budget"}:
        return
    is_short = all(name in ("preset", "dimension", "sde") or name.startswith(_PARAMETER) for name in tab.values)
    if "budget" in tab.values or (is_short and tab.values["preset"] in {*list(PRESETS)[1:], CUSTOM}):
        state.write({"schedule": "adaptive"})
        follow_schedule()


def _preset(name: str) -> Problem:
    family = PRESETS[name]
    dimension, low, high = family.default_dimension, family.dimensions[0], family.dimensions[-1]
    if low < high:
        meaning = "The number of states d. The number of Brownian motions, m, grows with it."
        dimension = inputs.number("dimension", "Dimension d", dimension, low, high, widget="slider", help=meaning)
    choices = {option.name: _option(option) for option in family.options if option.choices}
    numbers = [option for option in family.options if not option.choices]
    with _parameter_area(len(numbers)):
        return preset(name, dimension=dimension, **choices, **{option.name: _option(option) for option in numbers})


def _option(option: PresetOption) -> float | str:
    name = _PARAMETER + option.name
    if isinstance(option.default, str):
        return inputs.choice(name, option.label, option.choices, option.default, help=option.help)
    if option.whole:
        low, high = int(option.low or 0), int(option.high or 0)
        return inputs.number(name, option.label, int(option.default), low, high, step=1, help=option.help)
    default = float(option.default)
    return inputs.number(name, option.label, default, option.low, option.high, step=option.step, help=option.help)


def _adjust(problem: Problem) -> Problem:
    if "sde" not in state.tab().values and (text := link.encode_problem(problem)):
        state.write({"sde": text})
    if "sde" not in state.tab().values:
        st.caption("This problem is too large for a link. To share it, download its file from the Your SDE page.")
    free = {name: value for name, value in problem.parameters.items() if name not in problem.derived_parameters}
    values = {name: _size(problem, name) for name in dimensions(problem)}
    with _parameter_area(len(problem.parameters) - len(values)):
        values |= {
            name: _parameter(name, value, name in counts(problem)) for name, value in free.items() if name not in values
        }
    return problem.with_parameters(**values)


def _size(problem: Problem, name: str) -> float:
    """The n of a family, which stands where a preset's dimension does."""
    value = int(problem.parameters[name])
    meaning = f"Your equations are written out for this {name}. With {value} they have {problem.dimension} states."
    low, high = min(1, value), max(2, largest_size(problem, name))
    label = f"Dimension {show.plain(name)}"
    return inputs.number(_PARAMETER + name, label, value, low, high, widget="slider", help=show.plain(meaning))


def _parameter(name: str, value: float, is_whole: bool) -> float:
    default, step = (int(value), 1) if is_whole else (float(value), abs(value) / 10 or 0.1)
    meaning = f"A parameter of your SDE, where it is {value:g}."
    return inputs.number(_PARAMETER + name, show.plain(name), default, step=step, help=meaning)


def _parameter_area(count: int) -> AbstractContextManager[object]:
    return st.expander("Parameters") if count > _UNFOLDED else st.container()


def _start_afresh() -> None:
    """A newly chosen problem has its own parameters and scale. The paper's schedule suits only the paper's example."""
    _forget_parameters()
    state.forget(lambda name: name in ("eps", "schedule"))
    if "preset" in state.tab().values:  # the paper's is the default, which a link leaves out
        state.write({"schedule": "adaptive"})
    follow_schedule()


def follow_schedule() -> None:
    """Leave to the adaptive schedule what the visitor has not set; under the paper's, return that to its default.

    The link says so in full, since a link that names none of these means the paper's settings.
    """
    values = state.tab().values
    if values.get("schedule") == "adaptive":
        state.write({name: None for name in AUTOMATIC if name not in values})
        if "budget" not in values:
            state.write({"budget": USUAL_BUDGET})
    else:
        state.forget(lambda name: name == "budget" or (name in AUTOMATIC and state.is_automatic(name)))
        if "preset" in values:  # or else the link could pass for a short one
            state.write({"schedule": "paper"})


def _forget_parameters(kept: Collection[str] = ()) -> None:
    state.forget(
        lambda name: name == "dimension" or (name.startswith(_PARAMETER) and name.removeprefix(_PARAMETER) not in kept)
    )
