"""The charts of a complexity study. ``measure`` is "seconds" or "cost", the operation count."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from trcv.reports import style
from trcv.reports.complexity.findings import fits, measurable
from trcv.reports.words import counted, duration, epsilon, number
from trcv.studies import ComplexityStudy


def work_against_error(study: ComplexityStudy, measure: str) -> go.Figure:
    """The paper's figure."""
    figure = style.figure(
        title=f"{'Time' if measure == 'seconds' else 'Operation count'} against error",
        reading="Each marker is one ε, with the 95% interval of its RMSE. Lower left is better. A line is the fit of "
        "work ∝ RMSE⁻ˢ, and the legend gives its slope s: flatter is better.",
        x="Root mean square error (RMSE)",
        y="CPU seconds a run" if measure == "seconds" else "Operations a run",
        log_x=True,
        log_y=True,
        height=400,
    )
    fitted = fits(study, measure)
    for method, rows in measurable(study, measure).groupby("method", sort=False):
        name = style.label(method)
        if method in fitted.index:
            fit, ends = fitted.loc[method], np.array([rows["rmse"].min(), rows["rmse"].max()])
            name += f" {fit.slope:.2f}"
            work = np.exp(fit.intercept - fit.slope * np.log(ends))
            figure.add_trace(
                style.method_trace(method, x=ends, y=work, mode="lines", hoverinfo="skip", showlegend=False)
            )
        interval = rows["rmse_low"], rows["rmse_high"]
        figure.add_trace(_points(method, rows, "rmse", measure, name=name, mode="markers", error_x=interval))
    return figure


def variance_against_eps(study: ComplexityStudy) -> go.Figure:
    figure = style.figure(
        title="Variance against ε",
        reading="The variance per testing path, with ε falling to the left. A good control variate's variance "
        "falls with ε, which is what flattens its line in the other chart.",
        x="ε",
        y="Variance per testing path",
        log_x=True,
        log_y=True,
        height=400,
    )
    summary = study.summary
    for method, rows in summary[summary["variance"] > 0].groupby("method", sort=False):
        interval = rows["variance_low"], rows["variance_high"]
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
