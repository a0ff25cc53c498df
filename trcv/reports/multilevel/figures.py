"""The charts of the multilevel diagnostics."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from trcv.reports import style
from trcv.reports.multilevel.findings import single_grid
from trcv.reports.words import epsilon, number
from trcv.studies import Multilevel
from trcv.studies.multilevel import KURTOSIS_LIMIT

_SHADES = ["rgb(76, 134, 232)", "rgb(166, 82, 154)", "rgb(217, 102, 43)"]  # from the largest ε to the smallest


def charts(study: Multilevel) -> Iterator[go.Figure]:
    beta = study.finest_rates["beta"]  # as in the headline
    yield variances(study.levels, beta.value if beta and beta.settled else None)
    for chart in (costs, means, allocation, consistency, kurtosis):
        yield chart(study)


def variances(levels: pd.DataFrame, beta: float | None = None) -> go.Figure:
    figure = _by_level(
        levels,
        title="Variance by level",
        reading="The less a correction varies, the fewer samples it needs. A level's value is the payoff on its grid; "
        "its correction is the difference to the grid below, on the same Brownian path. With J steps, the corrections' "
        "variance falls as J to the power −β.",
        y="Variance",
    )
    _add(figure, "smc", "Value", levels, "value_variance")
    _add(figure, "mlmc", _rated("Correction", "β", beta), levels[1:], "correction_variance")
    return figure


def means(study: Multilevel) -> go.Figure:
    figure = _by_level(
        study.levels,
        title="Mean by level",
        reading="The corrections' mean falls as J to the power −α, and shows the bias that is left. A hollow marker "
        "is within three standard errors of 0, so it is mostly noise.",
        y="Absolute mean",
    )
    for method, name, rows, part in (
        ("smc", "Value", study.levels, "value"),
        ("mlmc", _rated("Correction", "α", study.rates["alpha"]), study.levels[1:], "precise"),
    ):
        rows = rows.assign(mean=rows[f"{part}_mean"].abs())
        rows = rows[(rows["mean"] > 0) & (rows["value_resolved"] | (part != "value"))]  # a value in noise says nothing
        if _add(figure, method, name, rows, "mean"):
            marker = style.method_style(method).marker
            figure.data[-1].marker.symbol = [marker if each else f"{marker}-open" for each in rows[f"{part}_resolved"]]
    return figure


def consistency(study: Multilevel) -> go.Figure:
    figure = _by_level(
        study.levels,
        title="Telescoping consistency",
        reading="How far a correction's mean is from the difference of the two levels' means, in units of what "
        "sampling error allows. Above 1, the corrections do not add up to the finest level's mean.",
        y="Gap over its allowance",
        log_y=False,
    )
    if _add(figure, "mlmc", "Correction", study.levels[1:], "consistency"):
        style.add_guide(figure, [1, len(study.sampled) - 1], [1, 1], "Limit 1")
    return figure.update_yaxes(rangemode="tozero")


def kurtosis(study: Multilevel) -> go.Figure:
    figure = _by_level(
        study.levels,
        title="Kurtosis by level",
        reading=f"A normal law has 3. Above {KURTOSIS_LIMIT}, a few paths carry a correction's variance, and its "
        "estimate cannot be trusted.",
        y="Kurtosis of the correction",
    )
    if _add(figure, "mlmc", "Correction", study.levels[1:], "correction_kurtosis"):
        style.add_guide(figure, [1, len(study.sampled) - 1], [KURTOSIS_LIMIT] * 2, f"Limit {KURTOSIS_LIMIT}")
    return figure


def allocation(study: Multilevel) -> go.Figure:
    table, base = study.allocation, study.sampled[0].steps
    # A run that met no failure may start coarser than the levels that were sampled at length.
    table = table.assign(level=[round(math.log(steps / base, study.factor)) for steps in table["steps"]])
    figure = _by_level(
        table,
        title="Samples per level",
        reading="A level gets more samples the cheaper it is and the more it varies. A smaller ε tends to add finer "
        "levels.",
        y="Samples",
    )
    groups = list(table.groupby("eps", sort=False))
    for place, (eps, rows) in enumerate(groups):
        colour = sample_colorscale(_SHADES, place / max(1, len(groups) - 1))[0]
        figure.add_scatter(
            x=rows["level"],
            y=rows["paths"],
            name=f"ε = {epsilon(eps)}",
            mode="lines+markers",
            marker={"color": colour, "symbol": style.MARKERS[place % len(style.MARKERS)], "size": 8},
            customdata=rows["steps"],
            hovertemplate="%{y:,} samples of %{customdata:,} steps",
        )
    return figure


def costs(study: Multilevel) -> go.Figure:
    runs = " A hollow marker is one run, whose grid chance helped to pick." if study.results else ""
    figure = style.figure(
        title="Work against the error",
        reading="On a flat line, half the error takes 4 times the work. The work is the number of steps that the "
        f"cheapest spread of paths over the measured levels takes, or else all paths on the finest of them.{runs}",
        x="Target error ε (RMSE)",
        y="ε² × steps simulated",
        log_x=True,
        log_y=True,
    )
    hollow = {"mode": "markers", "marker_symbol": f"{style.method_style('mlmc').marker}-open"}
    rival = single_grid(study)
    for method, name, rows, column, look in (
        ("smc", rival[0].upper() + rival[1:], study.forecast, "plain_cost", {}),
        ("mlmc", "MLMC", study.forecast, "cost", {}),
        ("mlmc", "One run of MLMC", study.costs, "cost", hollow),
    ):
        hover = [
            f"<b>{name}</b>, ε = {epsilon(row['eps'])}<br>{number(row[column])} steps in all, J = {row['steps']:,.0f}"
            for _, row in rows.iterrows()
        ]
        if hover:
            scaled = rows["eps"] ** 2 * rows[column]
            trace = style.method_trace(method, x=rows["eps"], y=scaled, name=name, legendgroup=name, hovertext=hover)
            figure.add_trace(trace.update(look))
    ticks = sorted({*study.forecast["eps"], *study.costs["eps"]})
    return figure.update_xaxes(tickvals=ticks, ticktext=[number(eps, 2) for eps in ticks])


def _by_level(rows: pd.DataFrame, log_y: bool = True, **words: Any) -> go.Figure:
    figure = style.figure(x="Level (steps of its grid)", log_y=log_y, **words)
    ticks = rows.drop_duplicates("level")
    texts = [f"{row.level}<br>({row.steps})" for row in ticks.itertuples()]
    return figure.update_xaxes(tickvals=ticks["level"], ticktext=texts, tickangle=0, zeroline=False)


def _add(figure: go.Figure, method: str, name: str, rows: pd.DataFrame, column: str) -> bool:
    """Draw a column's positive values in a method's style. Whether there are any."""
    rows = rows[rows[column] > 0]
    hover = [f"Level {row['level']}, J = {row['steps']:,}: {number(row[column])}" for _, row in rows.iterrows()]
    if hover:
        figure.add_trace(style.method_trace(method, x=rows["level"], y=rows[column], name=name, hovertext=hover))
    return bool(hover)


def _rated(name: str, symbol: str, rate: float | None) -> str:
    return name if rate is None else f"{name}, {symbol} = {rate:.2f}"
