"""A sweep as lines with intervals, or as heat maps."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from trcv.reports import style, words
from trcv.reports.sweep.labels import (
    QUANTITIES,
    axis_label,
    capital,
    cell_text,
    hover_text,
    place,
    skip_text,
    tick_text,
)
from trcv.studies import Sweep

_SCALE = "Viridis"
_MOST_NUMBERED_CELLS = 48
_MOST_LINES = 8
# Under the plot, where a cross cannot be taken for a value.
_STRIP = {
    "xaxis": {"anchor": "y2"},
    "yaxis": {"domain": [0.16, 1]},
    "yaxis2": {
        "domain": [0, 0.12],
        "range": [-1.2, 0.2],
        "tickvals": [-0.5],
        "ticktext": ["not run"],
        "showgrid": False,
        "zeroline": False,
        "fixedrange": True,
        "automargin": True,
    },
}


def lines(sweep: Sweep, quantity: str) -> list[go.Figure]:
    """A line for each method; with two axes, a chart for each method and a line for each second value."""
    methods = sweep.settings["methods"]
    if len(sweep.axes) == 1:
        return [_line_chart(sweep, quantity, "", [({"method": name}, {}) for name in methods])]
    second, values = list(sweep.axes)[1], _drawn_values(sweep)
    # The ends of the scale are left out: each is lost on one of the two themes.
    colours = sample_colorscale(_SCALE, np.linspace(0.25, 0.85, len(values)).tolist())
    charts = []
    for method in methods:
        series = []
        for value, colour in zip(values, colours, strict=True):
            name = style.text(place(sweep, {second: value}, [second]))
            look = {"name": name, "legendgroup": name, "marker_color": colour, "line_color": colour}
            series.append(({"method": method, second: value}, look))
        charts.append(_line_chart(sweep, quantity, f"{style.label(method)}: ", series))
    return charts


def terms_chart(sweep: Sweep, terms: pd.DataFrame) -> go.Figure:
    """The rows of ``term_counts``: why a method's time and variance grow with the dimension."""
    ((axis, values),) = sweep.axes.items()
    chart = style.figure(
        title=f"Terms against {axis_label(axis, sweep.problem)}",
        reading="A control variate fits a coefficient for each of its terms, at every step. The terms are counted, "
        "also where they were too many to run. Lower is cheaper.",
        x=capital(axis_label(axis, sweep.problem)),
        y="Terms a step",
        log_y=True,
        height=270,
    )
    if len(values) <= 10:
        chart.update_xaxes(tickvals=values)
    for method, rows in terms.groupby("method", sort=False):
        hover = [
            f"{style.label(method)} at {style.text(place(sweep, row))}: {row['terms']:,.0f}"
            for _, row in rows.iterrows()
        ]
        chart.add_trace(style.method_trace(str(method), x=rows[axis], y=rows["terms"], hovertext=hover))
    return chart


def heat_maps(sweep: Sweep, quantity: str) -> list[go.Figure]:
    """A map for each method, on one colour scale; with one axis, a single map with a row for each method."""
    if len(sweep.axes) == 1:
        return [_heat_map(sweep, quantity, "", "method", sweep.settings["methods"], {})]
    second, values = list(sweep.axes.items())[1]
    return [
        _heat_map(sweep, quantity, f"{style.label(method)}: ", second, values, {"method": method})
        for method in sweep.settings["methods"]
    ]


def _drawn_values(sweep: Sweep) -> list[float]:
    """The values of the second axis that get a line."""
    values = list(sweep.axes.values())[1]
    return [values[round(index)] for index in np.linspace(0, len(values) - 1, min(len(values), _MOST_LINES))]


def _line_chart(sweep: Sweep, quantity: str, prefix: str, series: list[tuple[dict, dict]]) -> go.Figure:
    axis, values = next(iter(sweep.axes.items()))
    is_spread = bool(0 < 8 * values[0] <= values[-1] and np.median(values) < np.mean(values))
    chart = style.figure(
        title=f"{prefix}{QUANTITIES[quantity].label} against {axis_label(axis, sweep.problem)}",
        reading=_line_reading(sweep, quantity),
        x=capital(axis_label(axis, sweep.problem)),
        y=QUANTITIES[quantity].title,
        log_x=axis == "eps" or (is_spread and axis not in sweep.dimension_axes),
        log_y=is_logarithmic(sweep, quantity),
        # With a demo's note above it, a lone chart must still show its axis on a projector of 720 lines.
        height=270 if len(sweep.axes) == 1 else 360,
    )
    if len(values) <= 10:
        chart.update_xaxes(tickvals=values, ticktext=[tick_text(axis, value) for value in values])
    for number, (selection, look) in enumerate(series):
        method, rows = selection["method"], _select(sweep.summary, selection)
        # A point without a result breaks the line.
        drawn = rows.set_index(axis, drop=False).reindex(values).astype({quantity: float})
        hover = [hover_text(sweep, quantity, row) if pd.notna(row["method"]) else "" for _, row in drawn.iterrows()]
        line = style.method_trace(method, x=values, y=drawn[quantity], hovertext=hover).update(look)
        ends = drawn[f"{quantity}_low"], drawn[f"{quantity}_high"]
        line.update(error_y=style.interval(drawn[quantity], *ends, line.line.color))
        chart.add_trace(line)
        aside = {"mode": "markers", "hoverinfo": "text", "showlegend": False, "legendgroup": line.legendgroup}
        marker = {"color": line.line.color, "size": 11, "line": {"color": line.line.color, "width": 2}}
        if quantity == "rmse" and not (bounded := rows[~rows["resolved"] & rows["resolution"].notna()]).empty:
            hover = [hover_text(sweep, quantity, row) for _, row in bounded.iterrows()]
            bound = marker | {"symbol": "triangle-down-open"}
            chart.add_scatter(x=bounded[axis], y=bounded["resolution"], marker=bound, hovertext=hover, **aside)
        if not (skipped := _select(sweep.skipped, selection)).empty:
            height = [-(number + 0.5) / len(series)] * len(skipped)
            hover = [skip_text(sweep, row) for _, row in skipped.iterrows()]
            cross = marker | {"symbol": "x-thin", "size": 8}
            chart.add_scatter(x=skipped[axis], y=height, yaxis="y2", marker=cross, hovertext=hover, **aside)
            chart.update_layout(_STRIP)
    if quantity == "value":
        _add_references(chart, sweep)
    return chart


def _add_references(chart: go.Figure, sweep: Sweep) -> None:
    first, *others = sweep.axes
    known = sweep.summary.dropna(subset="reference").drop_duplicates(list(sweep.axes)).sort_values(first)
    known = known[known[others[0]].isin(_drawn_values(sweep))] if others else known
    name = "Exact value" if (known["reference_error"] == 0).all() else "Computed reference"
    for number, (_, rows) in enumerate(known.groupby(others) if others else [(None, known)]):
        look = {"mode": "lines+markers", "marker": {"symbol": "line-ew-open", "size": 12, "color": style.GUIDE}}
        legend = {"legendgroup": "reference", "showlegend": number == 0}
        texts = [f"{name} {words.measured(*pair)}" for pair in rows[["reference", "reference_error"]].to_numpy()]
        hover = {"hoverinfo": "text", "hovertext": texts}
        style.add_guide(chart, rows[first], rows["reference"], name, **look, **legend, **hover)


def _line_reading(sweep: Sweep, quantity: str) -> str:
    count = sweep.settings["repetitions"]
    reading = "Each point is one run" if count == 1 else f"Each point comes from {count:,} runs"
    has_bars = sweep.summary[f"{quantity}_low"].notna().any()
    reading += "; its bar, unless too short to see, is a 95% interval." if has_bars else "."
    reading += " Lower is better." if quantity != "value" else ""
    if quantity == "value" and sweep.summary["reference"].notna().any():
        together = "the points share, so that they hit or miss the dashed line together"
        alone = "makes one in twenty miss the dashed line: more misses show bias"
        reading += f" A bar covers only the noise, which {together if sweep.settings['common_noise'] else alone}."
    if len(sweep.axes) == 2 and len(sweep.settings["methods"]) > 1:
        reading += " Each method's chart has its own scale."
    if len(sweep.axes) == 2 and (values := len(list(sweep.axes.values())[1])) > _MOST_LINES:
        reading += f" Only {_MOST_LINES} of the {values:,} lines are drawn; the heat map shows all."
    if quantity == "rmse" and (~sweep.summary["resolved"] & sweep.summary["resolution"].notna()).any():
        reading += " An open triangle is an upper bound: the computed reference resolves no finer RMSE."
    return reading + ("" if sweep.skipped.empty else " Hover over a cross for why that point could not be run.")


def _heat_map(sweep: Sweep, quantity: str, prefix: str, down: str, keys: list[Any], selection: dict) -> go.Figure:
    across, values = next(iter(sweep.axes.items()))
    logarithmic = is_logarithmic(sweep, quantity)
    reading = f"Colour is the {QUANTITIES[quantity].noun}{', on a log scale' if logarithmic else ''}: darker is lower. "
    reading += "" if sweep.skipped.empty else "A cross marks a point that could not be run. "
    varied = " and ".join(axis_label(axis, sweep.problem) for axis in sweep.axes)
    chart = style.figure(
        title=f"{prefix}{QUANTITIES[quantity].label} by {varied}",
        reading=reading + "Hover over a cell for its interval, or for why it is empty.",
        x=capital(axis_label(across, sweep.problem)),
        y="Method" if down == "method" else capital(axis_label(down, sweep.problem)),
    )
    cells = np.full((len(keys), len(values)), np.nan)
    hover = np.full(cells.shape, "Not run yet", dtype=object)
    numbers = np.full(cells.shape, "", dtype=object)
    for _, row in _select(sweep.summary, selection).iterrows():
        cell = keys.index(row[down]), values.index(row[across])
        numbers[cell] = cell_text(quantity, row)
        cells[cell], hover[cell] = row[quantity], hover_text(sweep, quantity, row)
    for _, row in _select(sweep.skipped, selection).iterrows():
        cell = keys.index(row[down]), values.index(row[across])
        hover[cell] = skip_text(sweep, row)
        chart.add_annotation(x=cell[1], y=cell[0], text="✕", showarrow=False, font={"color": style.GUIDE, "size": 18})
    scale = np.log10 if logarithmic else np.asarray
    known = sweep.summary[quantity].dropna()
    ticks = np.linspace(scale(known.min()), scale(known.max()), 5) if len(known) else np.zeros(1)
    chart.add_heatmap(
        z=scale(cells),
        zmin=ticks[0],
        zmax=ticks[-1],
        colorscale=_SCALE,
        colorbar={
            "title": {"text": QUANTITIES[quantity].title, "side": "right"},
            "thickness": 12,
            "tickvals": ticks,
            "ticktext": [words.number(10**tick if logarithmic else tick) for tick in ticks],
        },
        text=numbers,
        texttemplate="%{text}" if cells.size <= _MOST_NUMBERED_CELLS else "",
        hovertext=hover,
        hoverinfo="text",
        xgap=2,
        ygap=2,
    )
    chart.update_xaxes(_cell_axis([tick_text(across, value) for value in values]))
    chart.update_yaxes(_cell_axis([style.label(key) if down == "method" else tick_text(down, key) for key in keys]))
    return chart


def _cell_axis(labels: list[str]) -> dict[str, Any]:
    every = -(-len(labels) // 12)
    ticks = {"tickvals": list(range(0, len(labels), every)), "ticktext": labels[::every]}
    return ticks | {"showgrid": False, "zeroline": False, "range": [-0.5, len(labels) - 0.5]}


def is_logarithmic(sweep: Sweep, quantity: str) -> bool:
    known = sweep.summary[quantity].dropna()
    span = 10_000 if quantity == "value" else 5  # an estimate spans so much only as the chance of a rare event does
    return bool(len(known) and 0 < span * known.min() < known.max())


def _select(table: pd.DataFrame, selection: dict[str, Any]) -> pd.DataFrame:
    for column, value in selection.items():
        table = table[table[column] == value]
    return table
