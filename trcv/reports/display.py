"""``trcv.report`` and ``trcv.plot``: the way from any result or study to its report and its main figure."""

from dataclasses import asdict
from typing import Literal, cast

import pandas as pd
import plotly.graph_objects as go

from trcv.checks import one_of
from trcv.errors import OptionError
from trcv.estimators import Result
from trcv.reports import style
from trcv.reports.compare.figures import distributions
from trcv.reports.compare.report import compare_report
from trcv.reports.complexity.report import MEASURES, complexity_report
from trcv.reports.curves import fan_chart
from trcv.reports.decay.report import decay_report
from trcv.reports.inside.report import single_view
from trcv.reports.multilevel.figures import variances
from trcv.reports.multilevel.report import multilevel_report
from trcv.reports.report import Report
from trcv.reports.sweep.labels import QUANTITIES
from trcv.reports.sweep.report import sweep_report
from trcv.reports.trace import trace_chart
from trcv.studies import ComplexityStudy, Decay, Multilevel, Study, Sweep
from trcv.studies.curves import Simulation
from trcv.studies.inside import SHOWN

Show = Literal["value", "variance", "rmse", "seconds", "cost"]
_TAKEN_BY = {"state": ("paths", "coefficients"), "step": ("coefficients",), "term": ("coefficients",)}


def report(study: Study, show: Show | None = None) -> Report:
    """The findings, figures and tables of a study, as its page in the dashboard shows them.

    A complexity study at one eps is reported as a comparison of its methods. An unfinished study is reported as far
    as it has come, and its headline says so.

    Args:
        study: What ``complexity_study``, ``sweep``, ``coefficient_decay``, ``multilevel_diagnostics`` or
            ``load_study`` returned.
        show: What the figures and findings are of. For a sweep, "variance", "value", "rmse" or "seconds": by default
            the value if it varies a parameter by budget or with common noise, and else the variance. For a complexity
            study's first figure, "seconds" or "cost", the operation count; by default the time, or a study's budgets.
            At one point it has no effect.

    Returns:
        A ``Report``. It shows itself in a notebook, prints as plain text, and ``save("report.html")`` writes it.

    Raises:
        OptionError: ``study`` is no study, or ``show`` does not apply to it.

    Example:
        >>> problem = trcv.preset("arctan", dimension=1)
        >>> study = trcv.complexity_study(problem, methods=["smc"], eps=[0.5, 0.25], repetitions=4)
        >>> report = trcv.report(study, show="cost")
        >>> report.figures[0].layout.title.text
        'Operation count against error'
        >>> report.save("complexity.html")
    """
    if isinstance(study, Sweep):
        is_curve = study.parameter_axes and (study.settings["common_noise"] or study.by_budget)
        usual = "value" if is_curve else "variance"
        return sweep_report(study, one_of("show", usual if show is None else show, QUANTITIES))
    if isinstance(study, ComplexityStudy):
        measure = None if show is None else one_of("show", show, MEASURES)
        return compare_report(study) if len(study.points) == 1 else complexity_report(study, measure)
    if not isinstance(study, Decay | Multilevel):
        printable = isinstance(study, Result | Simulation)
        fix = f"Print a {type(study).__name__}, or use trcv.plot." if printable else "trcv.load_study opens a file."
        raise OptionError(f"This needs a study, such as trcv.sweep returns, not a {type(study).__name__}. {fix}")
    _refuse(show)
    return decay_report(study) if isinstance(study, Decay) else multilevel_report(study)


def plot(
    subject: Result | Simulation | Study,
    show: Show | str | None = None,
    *,
    state: str | None = None,
    step: int | None = None,
    term: int | None = None,
) -> go.Figure:
    """The main figure of a result, a simulation or a study.

    For a result it is the distributions of the payoff f and of f − M, where M is the control variate; for multilevel
    Monte Carlo, the variance on each level. For a simulation it is the fan of one quantity's quantiles through time,
    with its walls, barriers and dates. For a study it is the first of ``trcv.report(study).figures``.

    Args:
        subject: What ``estimate`` or ``simulate`` returned, or a study.
        show: For a result, a look inside its method. "trace" is the running estimate; "paths" are some paths as the
            method draws them; "control" is the payoff against its control variate; "coefficients" is a fitted
            coefficient beside the true one. For a study, as for ``report``; and for a complexity study also "trace",
            which repeats each method's first run at the last point. For a simulation, the name of a state or a
            definition; by default the first state.
        state: For "paths" and "coefficients", the name of the state; by default the first that the payoff reads.
        step, term: For "coefficients", the numbers of the step and of the term, from 1. By default three quarters of
            the way, and the first term of the Brownian motion that moves the state most.

    Returns:
        A Plotly figure, which shows itself in a notebook, and elsewhere with ``show()``. Where there is nothing to
        draw, it says why.

    Raises:
        OptionError: ``subject`` is none of those, or ``show`` does not apply to it.

    Example:
        >>> result = trcv.estimate(trcv.preset("arctan", dimension=1), "trcv", eps=0.25, schedule="paper", seed=1)
        >>> trcv.plot(result).layout.title.text
        'Distributions of f and of f − M'
        >>> trcv.plot(result, show="coefficients", step=2).layout.title.text
        'The coefficient of y at step 2 of 2'
    """
    for name, value in (("state", state), ("step", step), ("term", term)):
        if value is not None and not (isinstance(subject, Result) and show in _TAKEN_BY[name]):
            views = " or ".join(f"show={each!r}" for each in _TAKEN_BY[name])
            raise OptionError(f"{name} applies only to a result with {views}. Leave it out.")
    if isinstance(subject, ComplexityStudy) and show == "trace":
        return _traces(subject)
    if isinstance(subject, Simulation):
        quantity = one_of("show", subject.quantities[0] if show is None else show, subject.quantities)
        if (chart := fan_chart(subject, quantity)).data:
            return style.standalone(chart, subject.problem.name)
        return _nothing_to_draw(subject.problem.name, [f"At every time, {quantity} is undefined on some paths."])
    if not isinstance(subject, Result):
        found = report(subject, cast(Show | None, show))
        if not found.charts:
            return _nothing_to_draw(found.problem_name, [found.headline, *found.warnings[:1]])
        return style.standalone(found.charts[0], found.problem_name, found.setting)
    name = f"{style.label(subject.method)}, with up to J = {subject.steps:,} steps"
    if show is not None:
        chart = single_view(subject, one_of("show", show, SHOWN), state, step, term)
    elif subject.levels:
        chart = variances(pd.DataFrame(map(asdict, subject.levels)).rename_axis("level").reset_index())
    else:
        chart = distributions({subject.method: subject})
    return style.standalone(chart, name) if chart.data else _nothing_to_draw(name, ["No level has any variance."])


def _traces(study: ComplexityStudy) -> go.Figure:
    """A study keeps no traces, but each run's seed repeats it."""
    firsts = {method: runs[0] for (method, _), runs in sorted(study.finished.items(), key=lambda each: each[0][1])}
    if not firsts:
        return _nothing_to_draw(study.problem.name, ["No run has finished."])
    results = [study.repeat(firsts[method]) for method in study.settings["methods"] if method in firsts]
    return style.standalone(trace_chart(results, study.problem.reference), study.problem.name)


def _refuse(show: str | None) -> None:
    if show is not None:
        raise OptionError(f"This kind of study has no choice of what to show. Leave out show={show!r}.")


def _nothing_to_draw(name: str, reasons: list[str]) -> go.Figure:
    chart = style.figure(title="Nothing to draw", reading=" ".join(reasons), x="", y="", height=60)
    return style.standalone(chart, name).update_xaxes(visible=False).update_yaxes(visible=False)
