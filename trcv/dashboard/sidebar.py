"""The sidebar that all pages share. Its inputs are the options of ``estimate``, drawn from their table."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any

import streamlit as st

from trcv.checks import POSITIVE_RANGE
from trcv.dashboard import link, state
from trcv.dashboard.problem_choice import USUAL_BUDGET, choose_problem, follow_schedule
from trcv.dashboard.widgets import inputs, show
from trcv.dashboard.widgets.wording import CHOICE_LABELS
from trcv.errors import TrcvError
from trcv.estimators.options import HIGHEST_MONOMIAL, OPTIONS, PAPER_SCHEME, Options
from trcv.problems import Problem
from trcv.reports.words import epsilon

_START = Options(schedule="paper", eps=2.0**-4)  # a link leaves out what is at these values, so they cannot change
_ALWAYS_GIVEN = ("schedule", "scheme", "degree")
_FOLDED = {
    "Basis and terms": ("basis", "include_payoff", "powers", "pieces", "truncation", "clip"),
    "Sampling": ("increments", "antithetic", "sobol", "known", "conditional", "importance", "extrapolate"),
    "Sizes": ("steps", "training_paths", "testing_paths", "max_seconds"),
}
_PLACEHOLDERS = dict.fromkeys(["steps", "training_paths", "testing_paths"], "From the schedule")
_PLACEHOLDERS |= {"powers": "The method's own", "clip": "No clipping"}
_STRIDES = {"eps": 0.001, "clip": 1.0, "training_paths": 1024, "testing_paths": 1024, "max_seconds": 10.0}
BUDGETS = (0.001, 3600.0)  # the least and the most that the pages take
_AIM_HELP = (
    "With a budget, every method gets the same CPU time, and the page shows the error that it reaches. With an "
    "accuracy ε, every method must reach that error, so the page waits for the slowest."
)
_BUDGET_HELP = "The CPU seconds of one run, by a model of the cost, so that a seed repeats the result."
_LARGEST_WHOLE = 10**15  # a browser's numbers are exact up to 2^53


@dataclass(frozen=True)
class Settings:
    """The sidebar's values. ``options`` are keywords of ``estimate`` and of the studies."""

    problem: Problem
    eps: float | None  # None stands for Automatic. The frame finds the number for a page that uses it.
    seed: int
    options: dict[str, Any]  # always schedule, scheme and degree; the others where they are not the default
    budget: float | None = None  # if it is set, it takes the place of eps on the pages that compare methods

    @property
    def options_by_budget(self) -> dict[str, Any]:
        """The options of a study by budget, which decides the testing paths itself."""
        return {name: value for name, value in self.options.items() if name != "testing_paths"}


def all_but(*used: str) -> list[str]:
    """The names of the inputs to grey out on a page that reads only the seed and ``used``."""
    return [name for name in OPTIONS if name not in used]


def draw(unused: Collection[str], takes_budget: bool = False) -> tuple[Settings, Any]:
    """Draw the sidebar, with the ``unused`` inputs greyed out. Also gives the place for a remark under ε.

    Only a page that ``takes_budget`` offers one. The settings hold it on every page, so that they stay the same.
    """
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
        budget = state.read("budget", _decode_budget, None) if adaptive else None
        with st.container(gap="xsmall"):
            if adaptive and takes_budget:
                _aim(budget)
            if budget and takes_budget:
                values["eps"], unused = state.read("eps", _decoder("eps"), _START.eps), [*unused, "testing_paths"]
            elif adaptive:
                add("eps", aside="the target RMSE", key="eps.target", placeholder="Automatic")
            else:
                powers = _with_linked("eps", (2.0**-power for power in range(1, 11)))
                labels = {eps: epsilon(eps) for eps in reversed(powers)}
                add("eps", aside="which sets the sizes", labels=labels, widget="select_slider")
            under_eps = st.empty()
        degrees = _with_linked("degree", [*range(HIGHEST_MONOMIAL + 1), 6, 8, 12, 16, 24, 32, 48, 64])
        add("degree", labels=automatic | _named(degrees), widget="select_slider")
        add("scheme", labels=automatic | _named(OPTIONS["scheme"].choices))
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
    if (values["degree"] or 0) > HIGHEST_MONOMIAL:  # the slider goes on where monomials end
        values["basis"] = values["basis"] or "chebyshev"
    eps = values.pop("eps")
    given = {name: value for name, value in values.items() if name in _ALWAYS_GIVEN or value != OPTIONS[name].default}
    return Settings(problem, eps, seed, given, budget), under_eps


def _aim(budget: float | None) -> None:
    """The switch between a budget and ε, and the budget's field. The link states either, as older links mean ε."""

    def stating(value: float | None) -> Callable[[], None]:
        return lambda: None if "budget" in state.tab().values else state.write({"budget": value})

    labels = {budget or USUAL_BUDGET: "Budget", None: "Accuracy ε"}
    look: dict[str, Any] = {"widget": "segmented_control", "width": "stretch", "key": "budget.aim", "help": _AIM_HELP}
    inputs.choice("budget", "Give each method the same", labels, None, on_change=stating(None), **look)
    if budget:
        look = {"step": USUAL_BUDGET, "help": _BUDGET_HELP, "on_change": stating(USUAL_BUDGET)}
        inputs.number("budget", "Budget in seconds", USUAL_BUDGET, *BUDGETS, **look)


def _decode_budget(text: str) -> float | None:
    return None if text == link.encode(None) else link.decode_number(text, *BUDGETS, whole=False)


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
    linked = state.read(name, _decoder(name, may_be_unset=name != "eps"), None)
    return sorted({*usual, linked} if linked else usual)


def _decoder(name: str, may_be_unset: bool = True) -> Callable[[str], float | None]:
    def decode(text: str) -> float | None:
        value = None if text == "none" and may_be_unset else link.decode_number(text, None, None, whole=False)
        others = {"basis": "chebyshev"} if name == "degree" else {}  # which allows every degree
        return getattr(Options(**{name: value}, **others), name)  # type: ignore[arg-type]

    return decode
