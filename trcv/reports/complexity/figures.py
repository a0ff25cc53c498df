"""The charts of a complexity study. ``measure`` is "seconds", "budget", or "cost" for the operation count."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from trcv.reports import style
from trcv.reports.complexity.findings import degree, measurable, place
from trcv.reports.words import counted, duration, number
from trcv.studies import ComplexityStudy
from trcv.studies.comparison import BASELINE
from trcv.studies.slopes import theory

# With the page's controls and a note, the axis still shows on 720 lines.
_figure = partial(style.figure, log_x=True, log_y=True, height=385)
_WORK = {
    "seconds": ("Time", "CPU seconds a run"),
    "cost": ("Operation count", "Operations a run"),
    "budget": ("Budget", "Seconds for a run"),
}


def work_against_error(
    study: ComplexityStudy, measure: str, guides: bool = False, fixed: ComplexityStudy | None = None
) -> go.Figure:
    """The paper's figure, with ``guides`` for the theory's slopes, and the same methods with a ``fixed`` basis."""
    points, (name_of_work, axis) = measurable(study, measure), _WORK[measure]
    fitted = study.slope_verdicts.get(measure, pd.DataFrame(columns=["doubt"]))
    slopes = sorted({slope for method in fitted.index if guides and (slope := theory(study, method))})
    on_line = {cell for method in study.settings["methods"] for cell in study.line(method)}
    points = points.assign(joined=pd.Series([cell in on_line for cell in study.statistics], dtype=bool))
    brackets = ", and a slope in brackets is unreliable" if any(fitted["doubt"]) else ""
    readings = {
        f"Lower left is better{brackets}.": measure != "cost",
        f"The legend has each slope s in work ∝ RMSE⁻ˢ{brackets if measure == 'cost' else ''}.": not fitted.empty,
        "A budget is CPU time by a model of the cost, without the fixed costs of a run.": measure == "budget",
        "A hollow marker is unsure of its error, or did worse than a cheaper run.": study.is_smooth
        and not (points["joined"] & (points["converged"] == 1)).all(),
        "Dashed guides have the theory's slopes.": bool(slopes),
    }
    figure = _figure(
        title=f"{name_of_work} against error",
        reading=" ".join(sentence for sentence, applies in readings.items() if applies),
        x=f"{study.settings['error'].capitalize()} root mean square error (RMSE)",
        y=axis,
    )
    for method, rows in points.groupby("method", sort=False):
        name, hidden = style.label(method), {"mode": "lines", "hoverinfo": "skip", "showlegend": False}
        if method in fitted.index:
            fit = fitted.loc[method]
            name += f" [{fit.slope:.2f}]" if fit.doubt else f" {fit.slope:.2f}"
        if study.is_smooth:
            line, sure = rows[rows["joined"]], rows["joined"] & (rows["converged"] == 1)
            symbol = style.method_style(method).marker
            figure.add_trace(style.method_scatter(method, x=line["rmse"], y=line[measure], **hidden))
            markers = _points(study, method, rows, "rmse", measure, name=name, mode="markers")
            if not sure.all():
                markers["marker"]["symbol"] = np.where(sure, symbol, f"{symbol}-open").tolist()
        else:
            if method in fitted.index:
                ends = np.array([rows["rmse"].min(), rows["rmse"].max()])
                work = np.exp(fit.intercept - fit.slope * np.log(ends))
                figure.add_trace(style.method_scatter(method, x=ends, y=work, **hidden))
            interval = rows["rmse_low"], rows["rmse_high"]
            markers = _points(study, method, rows, "rmse", measure, name=name, mode="markers", error_x=interval)
            markers["error_x"] |= {"thickness": 1, "width": 0}
        figure.add_trace(markers | {"zorder": int(method == BASELINE)})  # no method that ties with SMC may hide it
    if fixed and not fixed.summary.empty:
        _add_fixed(figure, fixed, measure)
        points = pd.concat([points, measurable(fixed, measure)])
    if len(points):  # Plotly's own range would let one wide interval squeeze all the points
        errors = np.log10(points["rmse"])
        room = 0.08 * np.ptp(errors) + 0.08
        figure.layout.xaxis.range = [errors.min() - room, errors.max() + room]
    if slopes:
        _add_guides(figure, points, measure, slopes)
    return figure


def _add_fixed(figure: go.Figure, fixed: ComplexityStudy, measure: str) -> None:
    """Thin lines with small markers, in the colours of their methods. They bend, so they are given no slope."""
    for method, rows in measurable(fixed, measure).groupby("method", sort=False):
        look = {"name": f"{style.label(method)}, fixed basis", "legendgroup": f"{method}.fixed"}
        trace = _points(fixed, method, rows, "rmse", measure, **look)
        trace["marker"]["size"] = 6
        trace["line"] |= {"dash": "solid", "width": 1}
        figure.add_trace(trace)


def _add_guides(figure: go.Figure, points: pd.DataFrame, measure: str, slopes: list[float]) -> None:
    """Guides one under another, the flattest first, in the lower left corner, which falling lines leave empty."""
    errors, work = np.log(points["rmse"]), np.log(points[measure])
    width, gap = min(0.3 * np.ptp(errors), 0.25 * np.ptp(work) / slopes[-1]), 0.04 * np.ptp(work)
    # A method that is both precise and cheap takes up that corner. The guides and their labels then go under it.
    beside = work[errors < errors.min() + width + 0.25 * np.ptp(errors)]
    highest = min(work.min() + slopes[-1] * width + gap * (len(slopes) - 2), beside.min() - 2 * gap)
    for count, slope in enumerate(slopes):
        top = highest - gap * count
        label = {"text": ["", f" s = {slope:g}"], "textposition": "middle right", "textfont": {"size": 11}}
        x, y = np.exp([errors.min(), errors.min() + width]), np.exp([top, top - slope * width])
        style.add_guide(figure, x, y, None, mode="lines+text", line=style.GUIDE_LINE | {"dash": "4px,3px"}, **label)


def variance_against_points(study: ComplexityStudy) -> go.Figure:
    summary, axis = study.summary, "the budget" if study.by_budget else "ε"
    has_intervals = bool(summary["repetitions"].min() > 2)  # Student's interval from two runs spans decades
    figure = _figure(
        title=f"Variance against {axis}",
        reading="Where a method's variance falls as its runs grow, that flattens its line of work against error."
        + (" The bars are 95% intervals." if has_intervals else ""),
        x="Budget of a run" if study.by_budget else "ε",
        y="Variance per testing path",
    )
    for method, rows in summary[summary["variance"] > 0].groupby("method", sort=False):
        interval = (rows["variance_low"], rows["variance_high"]) if has_intervals else None
        figure.add_trace(_points(study, method, rows, study.axis, "variance", error_y=interval))
    values = [point[study.axis] for point in study.points][:: -2 if study.by_budget else 1]
    return figure.update_xaxes(tickvals=values, ticktext=[place(study, value) for value in values])


def _points(study: ComplexityStudy, method: str, rows: pd.DataFrame, x: str, y: str, **look: object) -> dict[str, Any]:
    axis = "budget" if study.by_budget else "ε ="
    hover = [
        f"<b>{style.label(method)}</b>, {axis} {place(study, getattr(row, study.axis))}, "
        f"{counted(row.repetitions, 'run')}<br>RMSE {number(row.rmse, 2)}, variance {number(row.variance)}<br>"
        f"{duration(row.seconds)}, {number(row.cost, 2)} operations<br>"
        f"J = {row.steps:,}, N = {row.training_paths:,}, N₀ = {row.testing_paths:,}"
        + (f"<br>Basis of degree {reached}" if (reached := degree(study, row)) else "")
        for row in rows.itertuples()
    ]
    return style.method_scatter(method, x=rows[x], y=rows[y], hovertext=hover, **look)
