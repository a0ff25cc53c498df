"""The sidebar that all pages share. Its inputs are the options of ``estimate``, drawn from their table."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import streamlit as st

from trcv.checks import POSITIVE_RANGE
from trcv.dashboard import link, state
from trcv.dashboard.problem_choice import choose_problem, follow_schedule
from trcv.dashboard.widgets import inputs, show
from trcv.dashboard.widgets.wording import CHOICE_LABELS
from trcv.errors import TrcvError
from trcv.estimators.options import OPTIONS, PAPER_SCHEME, Options
from trcv.problems import Problem
from trcv.reports.words import epsilon

_START = Options(schedule="paper", eps=2.0**-4)  # a link leaves out what is at these values, so they cannot change
_ALWAYS_GIVEN = ("schedule", "scheme", "degree")
_FOLDED = {
    "Basis and terms": ("include_payoff", "powers", "pieces", "truncation", "clip"),
    "Sampling": ("increments", "antithetic", "sobol", "known", "conditional", "importance", "extrapolate"),
    "Sizes": ("steps", "training_paths", "testing_paths", "max_seconds"),
}
_PLACEHOLDERS = dict.fromkeys(["steps", "training_paths", "testing_paths"], "From the schedule")
_PLACEHOLDERS |= {"powers": "The method's own", "clip": "No clipping"}
_STRIDES = {"eps": 0.001, "clip": 1.0, "training_paths": 1024, "testing_paths": 1024, "max_seconds": 10.0}
_LARGEST_WHOLE = 10**15  # a browser's numbers are exact up to 2^53


@dataclass(frozen=True)
class Settings:
    """The sidebar's values. ``options`` are keywords of ``estimate`` and of the studies."""

    problem: Problem
    eps: float | None  # None stands for Automatic. The frame finds the number for a page that uses it.
    seed: int
    options: dict[str, Any]  # always schedule, scheme and degree; the others where they are not the default


def all_but(*used: str) -> list[str]:
    """The names of the inputs to grey out on a page that reads only the seed and ``used``."""
    return [name for name in OPTIONS if name not in used]


def draw(unused: Collection[str]) -> tuple[Settings, Any]:
    """Draw the sidebar, with the ``unused`` inputs greyed out. Also gives the place for a remark under ε."""
    values: dict[str, Any] = {}

    def add(name: str, **look: Any) -> None:
        values[name] = _option(name, disabled=name in unused, **look)

    with st.sidebar:
        try:
            with st.container():
                problem: Problem | TrcvError = choose_problem()
        except TrcvError as error:  # the rest of the sidebar is still drawn
            problem = error
        add("schedule", widget="segmented_control", width="stretch", on_change=follow_schedule)
        adaptive = values["schedule"] == "adaptive"
        automatic = {None: "Automatic" if adaptive else "Automatic: as in the paper"}
        with st.container(gap="xsmall"):
            if adaptive:
                add("eps", aside="the target RMSE", key="eps.target", placeholder="Automatic")
            else:
                powers = _with_linked("eps", (2.0**-power for power in range(1, 11)))
                labels = {eps: epsilon(eps) for eps in reversed(powers)}
                add("eps", aside="an index", labels=labels, widget="select_slider")
            under_eps = st.empty()
        add("scheme", labels=automatic | _named(OPTIONS["scheme"].choices))
        degrees = range(OPTIONS["degree"].low, (OPTIONS["degree"].high or 0) + 1)
        add("degree", labels=automatic | _named(degrees), widget="select_slider")
        meaning = "The same seed gives the same numbers; another gives independent ones."
        seed = inputs.number("seed", "Seed", 1, 0, 2**32 - 1, help=meaning)
        for title, names in _FOLDED.items():
            with inputs.fold(title):
                for name in names:
                    add(name, labels=_orders() if name == "truncation" else None)
    if isinstance(problem, TrcvError):
        raise problem
    if "schedule" in unused:  # then nothing is there to choose one
        values["scheme"] = values["scheme"] or PAPER_SCHEME
    eps = values.pop("eps")
    given = {name: value for name, value in values.items() if name in _ALWAYS_GIVEN or value != OPTIONS[name].default}
    return Settings(problem, eps, seed, given), under_eps


def _option(name: str, labels: dict[Any, str] | None = None, aside: str = "", **look: Any) -> Any:
    """The input that suits an option's kind, or a choice between the values in ``labels``."""
    spec, start = OPTIONS[name], getattr(_START, name)
    label, look["help"] = f"{spec.label}, {aside}" if aside else spec.label, show.plain(spec.help)
    if spec.kind is bool:
        return inputs.toggle(name, label, start, **look)
    if labels or spec.choices:
        labels = labels or _named([start, *spec.choices])
        return inputs.choice(name, label, labels, start, **look)
    low, high = (spec.low, spec.high or _LARGEST_WHOLE) if spec.kind is int else POSITIVE_RANGE
    if start is None:
        look["placeholder"] = _PLACEHOLDERS.get(name, "Default")
    return inputs.number(name, label, start, low, high, step=_STRIDES.get(name), **look)


def _named(choices: Iterable[Any]) -> dict[Any, str]:
    return {choice: CHOICE_LABELS.get(choice) or str(choice).capitalize() for choice in choices}


def _orders() -> dict[float | None, str]:
    orders = _with_linked("truncation", (half / 2 for half in range(1, 41)))
    return {None: "As in the paper"} | {order: f"{order:g}" for order in orders}


def _with_linked(name: str, usual: Iterable[float]) -> list[float]:
    """The ``usual`` values of an option in rising order, and the link's own if ``estimate`` takes it."""

    def decode(text: str) -> float | None:
        unset = text == "none" and getattr(_START, name) is None
        value = None if unset else link.decode_number(text, None, None, whole=False)
        return getattr(Options(**{name: value}), name)  # type: ignore[arg-type]

    linked = state.read(name, decode, None)
    return sorted({*usual, linked} if linked else usual)
