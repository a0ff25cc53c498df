"""The report on what happens inside one run, and the single views that ``trcv.plot`` gives of it."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import plotly.graph_objects as go

from trcv.checks import one_of
from trcv.errors import OptionError
from trcv.estimators import METHODS, Result
from trcv.reports import style
from trcv.reports.inside import views
from trcv.reports.inside.views import View
from trcv.reports.report import Report
from trcv.reports.script import run_script
from trcv.reports.trace import trace_chart
from trcv.reports.words import listing
from trcv.studies.inside import SHOWN
from trcv.studies.inside.coefficients import Coefficient, coefficient, other_fits
from trcv.studies.inside.lens import Watcher, anatomy_of, leading_state, looking_into


def state_names(result: Result) -> Sequence[str]:
    """The states that can be shown. A coefficient is no function of one that was integrated out."""
    anatomy = anatomy_of(result)
    return (anatomy.recipe.engine if anatomy.recipe.control_variate else anatomy.plain_engine).model.state_names


def usual_state(result: Result) -> str:
    problem, names = anatomy_of(result).problem, state_names(result)
    return name if (name := problem.state_names[leading_state(problem)]) in names else names[0]


def all_views(result: Result, state: str, level: int = 1, progress: Watcher = None) -> list[View]:
    """The view of each technique, of the ``state`` with that name. Each begins with the same noise."""
    found, number = [], anatomy_of(result).problem.state_names.index(state)
    for make in views.makers(result, level):
        with looking_into(result, progress) as lens:
            found.append(make(lens, number))
    if not any("paths" in view.charts for view in found):
        with looking_into(result, progress) as lens:
            found[-1].charts["paths"] = views.independent_paths(lens, number)
    return found


def inside_report(result: Result, options: dict[str, Any], found: list[View], fit: Coefficient | None) -> Report:
    """``options`` are those of ``estimate`` that gave the result, and ``fit`` the coefficient to show, if any."""
    problem, label = anatomy_of(result).problem, style.label(result.method)
    named = [(name, chart) for view in found for name, chart in view.charts.items()]
    if len(found) > 1:  # the main charts then show two techniques, and not one twice
        firsts = [next(iter(view.charts.items())) for view in found if view.charts]
        named = [*firsts, *(each for each in named if each not in firsts)]
    plots: dict[str, dict[str, Any]] = {name: {"show": name} for name, _ in named if name in SHOWN}
    if fit:
        named.insert(1, ("coefficients", partial(views.coefficient_chart, result, fit)))
        plots["coefficients"] = {"show": "coefficients", "state": fit.state, "step": fit.step, "term": fit.term}
    if "trace" not in plots:
        named.append(("trace", partial(trace_chart, [result], problem.reference)))
    if found[0].is_blind:  # every chart of the payoff would be one dot
        named = [(name, chart) for name, chart in named if name in ("paths", "points")]

    def draw() -> Iterator[go.Figure]:
        titles = set()
        for _, make in named:
            if (title := (chart := make()).layout.meta["title"]) not in titles:
                titles.add(title)
                yield chart

    combines = f"{label} combines {listing(view.technique for view in found)} here. " * (len(found) > 1)
    return Report(
        title="Inside a method",
        problem_name=problem.name,
        setting=f"{label}, d = {problem.dimension}, seed {result.seed}",
        headline=combines + found[0].sentence,
        notes=[METHODS[result.method].summary, result.description],
        warnings=result.warnings,
        findings=[view.sentence for view in found[1:]],
        draw=draw,
        tables={"Trace": result.trace},
        python=run_script(problem, result.method, options, list(plots.values())),
    )


def single_view(result: Result, show: str, state: str | None, step: int | None, term: int | None) -> go.Figure:
    """One of ``SHOWN``."""
    problem = anatomy_of(result).problem
    if show == "trace":
        return trace_chart([result], problem.reference)
    state = usual_state(result) if state is None else one_of("state", state, state_names(result))
    if show == "coefficients":
        return views.coefficient_chart(result, coefficient(result, other_fits(result), state, step, term))
    for view in all_views(result, state):
        if show in view.charts:
            return view.charts[show]()
    raise OptionError(
        f"This run of {result.method} subtracted no control variate. Use a method that does, such as trcv or known, "
        "or show='paths'."
    )
