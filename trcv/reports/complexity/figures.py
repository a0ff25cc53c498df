"""The charts of a complexity study. ``measure`` is "seconds" or "cost", the operation count."""

from functools import partial

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from trcv.reports import style
from trcv.reports.complexity.findings import fits, measurable, theory
from trcv.reports.words import counted, duration, epsilon, number
from trcv.studies import ComplexityStudy

# With the page's controls and a note, the axis still shows on 720 lines.
_figure = partial(style.figure, log_x=True, log_y=True, height=385)


def work_against_error(study: ComplexityStudy, measure: str, guides: bool = False) -> go.Figure:
    """The paper's figure, with ``guides`` for the theory's slopes."""
    fitted, points = fits(study, measure), measurable(study, measure)
    slopes = sorted({slope for method in fitted.index if guides and (slope := theory(study, method))})
    figure = _figure(
        title=f"{'Time' if measure == 'seconds' else 'Operation count'} against error",
        reading="Each marker is one ε, with the 95% interval of its RMSE. The legend gives the slope s of the fit "
        "work ∝ RMSE⁻ˢ."
        + " Lower left is better." * (measure == "seconds")
        + " A slope in brackets bears no verdict: the table says why." * any(fitted["doubt"])
        + " Operations differ in price between methods: compare slopes here, and heights in time." * (measure == "cost")
        + " Dashed guides have the theory's slopes." * bool(slopes),
        x=f"{study.settings['error'].capitalize()} root mean square error (RMSE)",
        y="CPU seconds a run" if measure == "seconds" else "Operations a run",
    )
    for method, rows in points.groupby("method", sort=False):
        name = style.label(method)
        if method in fitted.index:
            fit, ends = fitted.loc[method], np.array([rows["rmse"].min(), rows["rmse"].max()])
            name += f" [{fit.slope:.2f}]" if fit.doubt else f" {fit.slope:.2f}"
            work = np.exp(fit.intercept - fit.slope * np.log(ends))
            figure.add_trace(
                style.method_trace(method, x=ends, y=work, mode="lines", hoverinfo="skip", showlegend=False)
            )
        interval = rows["rmse_low"], rows["rmse_high"]
        markers = _points(method, rows, "rmse", measure, name=name, mode="markers", error_x=interval)
        figure.add_trace(markers.update(error_x={"thickness": 1, "width": 0}))
    if slopes:
        _add_guides(figure, points, measure, slopes)
    return figure


def _add_guides(figure: go.Figure, points: pd.DataFrame, measure: str, slopes: list[float]) -> None:
    """Guides one under another, the flattest first, in the lower left corner, which falling lines leave empty."""
    errors, work = np.log(points["rmse"]), np.log(points[measure])
    width, gap = min(0.3 * np.ptp(errors), 0.25 * np.ptp(work) / slopes[-1]), 0.04 * np.ptp(work)
    # A method that is both precise and cheap takes up that corner. The guides and their labels then go under it.
    beside = work[errors < errors.min() + width + 0.25 * np.ptp(errors)]
    highest = min(work.min() + slopes[-1] * width + gap * (len(slopes) - 2), beside.min() - 2 * gap)
    for place, slope in enumerate(slopes):
        top = highest - gap * place
        label = {"text": ["", f" s = {slope:g}"], "textposition": "middle right", "textfont": {"size": 11}}
        x, y = np.exp([errors.min(), errors.min() + width]), np.exp([top, top - slope * width])
        style.add_guide(figure, x, y, None, mode="lines+text", line=style.GUIDE_LINE | {"dash": "4px,3px"}, **label)


def variance_against_eps(study: ComplexityStudy) -> go.Figure:
    summary = study.summary
    has_intervals = bool(summary["repetitions"].min() > 2)  # Student's interval from two runs spans decades
    figure = _figure(
        title="Variance against ε",
        reading="The variance per testing path, with ε falling to the left. Where a control variate's variance "
        "falls with ε, that flattens its line of work against error." + " The bars are 95% intervals." * has_intervals,
        x="ε",
        y="Variance per testing path",
    )
    for method, rows in summary[summary["variance"] > 0].groupby("method", sort=False):
        interval = (rows["variance_low"], rows["variance_high"]) if has_intervals else None
        figure.add_trace(_points(method, rows, "eps", "variance", error_y=interval))
    values = [point["eps"] for point in study.points]
    return figure.update_xaxes(tickvals=values, ticktext=list(map(epsilon, values)))


def _points(method: str, rows: pd.DataFrame, x: str, y: str, **keywords: object) -> go.Scatter:
    hover = [
        f"<b>{style.label(method)}</b>, ε = {epsilon(row.eps)}, {counted(row.repetitions, 'run')}<br>"
        f"RMSE {number(row.rmse, 2)}, variance {number(row.variance)}<br>"
        f"{duration(row.seconds)}, {number(row.cost, 2)} operations<br>"
        f"J = {row.steps:,}, N = {row.training_paths:,}, N₀ = {row.testing_paths:,}"
        for row in rows.itertuples()
    ]
    return style.method_trace(method, x=rows[x], y=rows[y], hovertext=hover, **keywords)
