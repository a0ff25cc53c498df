"""The fan of a quantity's quantiles through time, and the histogram of the payoff."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from trcv.formulas.arrays import evaluate
from trcv.problems.regularity import values_at
from trcv.problems.starts import starts_of
from trcv.reports import style
from trcv.reports.words import number
from trcv.studies.curves import Simulation, marks
from trcv.studies.curves.reading import quantities
from trcv.studies.curves.result import QUANTILES

_BLUE, _AMBER, _RED = style.COLOURS[3], style.COLOURS[1], style.COLOURS[2]
_BOUNDS = {"clamp": "Bound", "reflect": "Reflecting wall", "absorb": "Absorbing wall"}
DRAWN_PATHS, _DRAWN_FROM_TIMES, _DRAWN_DATES = 3, 50, 400
_BINS, _ATOM, _TAIL = 40, 0.02, 0.005  # an atom is one value that this share of the paths takes


def fan_chart(simulation: Simulation, quantity: str, height: int = 360) -> go.Figure:
    """The bands of quantiles, the median and the mean; with the bounds, barriers and dates that bear on them."""
    rows = _from_the_start(simulation, quantity)
    chart = style.figure(
        title=f"{quantity} through time",
        reading=f"Of {simulation.paths:,} paths, half lie in the inner band and 90% in the outer."
        + " A path stays where it stops." * bool(simulation.problem.until)
        + " The grid may be too coarse." * (not simulation.converged),
        x="Time t",
        y=quantity,
        height=height,
    )
    if not np.isfinite(rows["mean"]).any():
        return chart
    name, times = style.text(quantity), rows["time"]
    for low, high, label, opacity in (("q05", "q95", "5–95%", 0.24), ("q25", "q75", "25–75%", 0.38)):
        # A band is closed stretch by stretch, so that it leaves a gap where the quantity is not defined.
        defined = rows.dropna()
        outlines = [
            pd.concat(
                [
                    part[["time", low]].set_axis(["x", "y"], axis=1),
                    part[["time", high]].set_axis(["x", "y"], axis=1)[::-1],
                ]
            )
            for _, part in defined.groupby(rows["mean"].isna().cumsum())
        ]
        x, y = (np.concatenate([np.append(each[axis], np.nan) for each in outlines]) for axis in "xy")
        # The outline keeps a pale band, and its sample in the legend, visible on a dark page.
        look: dict[str, Any] = {
            "fill": "toself",
            "fillcolor": f"rgba{(*bytes.fromhex(_BLUE[1:]), opacity)}",
            "hoverinfo": "skip",
        }
        chart.add_scatter(x=x, y=y, name=label, mode="lines", line={"color": _BLUE, "width": 1}, **look)
    if len(simulation.times) >= _DRAWN_FROM_TIMES:  # through fewer points, a path would look smooth
        order, place = np.argsort(simulation.times), simulation.quantities.index(quantity)
        for path, values in enumerate(simulation.values[:DRAWN_PATHS, order, place]):
            look = {"mode": "lines", "line": {"color": style.GUIDE, "width": 1}, "hoverinfo": "skip"}
            chart.add_scatter(
                x=simulation.times[order], y=values, name="Paths", legendgroup="paths", showlegend=not path, **look
            )
    mode = "lines+markers" if len(rows) < 12 else "lines"
    hover = "<br>".join(f"{level:.0%}: %{{customdata[{i}]:.4g}}" for i, level in enumerate(QUANTILES.values()))
    chart.add_scatter(
        x=times,
        y=rows["q50"],
        name="Median",
        mode=mode,
        line={"color": style.COLOURS[4], "width": 2.5},
        customdata=rows[list(QUANTILES)],
        hovertemplate=f"{name} at t = %{{x:.4g}}<br>{hover}<extra></extra>",
    )
    chart.add_scatter(
        x=times,
        y=rows["mean"],
        name="Mean",
        mode=mode,
        line={"color": _AMBER, "width": 2.5, "dash": "dot"},
        customdata=rows[["std_error", "std"]],
        hovertemplate=f"{name} at t = %{{x:.4g}}<br>mean %{{y:.5g}} ± %{{customdata[0]:.2g}}"
        "<br>standard deviation %{customdata[1]:.4g}<extra></extra>",
    )
    _add_levels(chart, simulation, quantity, rows)
    _add_dates(chart, simulation, times.max())
    return chart.update_layout(legend_traceorder="normal")


def _from_the_start(simulation: Simulation, quantity: str) -> pd.DataFrame:
    """The rows of a quantity in the order of time, beginning with its value at time 0, or its law there."""
    problem, summary = simulation.problem, simulation.summary
    rows = summary[summary["quantity"] == quantity].drop(columns="quantity")
    normals = np.random.default_rng(0).standard_normal(
        (len(problem.dynamics.draws), simulation.paths if problem.dynamics.draws else 1)
    )
    starts = evaluate(quantities(problem)[quantity], values_at(problem.model, starts_of(problem.model, normals), 0.0))
    if np.isfinite(starts).all():
        first = {name: np.quantile(starts, level) for name, level in QUANTILES.items()}
        first |= {"time": 0.0, "mean": starts.mean(), "std_error": starts.std() / starts.size**0.5, "std": starts.std()}
        rows = pd.concat([rows, pd.DataFrame([first])])
    return rows.drop_duplicates("time").sort_values("time", ignore_index=True)


def _add_levels(chart: go.Figure, simulation: Simulation, quantity: str, rows: pd.DataFrame) -> None:
    """A level far from every path would squeeze the fan, and is left out."""
    low, high, times = rows["q05"].min(), rows["q95"].max(), np.linspace(0, rows["time"].max(), 201)
    span = (high - low) or 1.0
    lines = [
        (np.full(len(times), level), _BOUNDS[kind], style.GUIDE if kind == "clamp" else style.COLOURS[5], "solid")
        for level, kind in marks.bounds(simulation.problem, quantity)
        if low - span / 2 <= level <= high + span / 2
    ]
    found = marks.barriers(simulation.problem, quantity, times, low - 2 * span, high + 2 * span)
    lines += [(levels, "Barrier", _RED, "dash") for levels in found]
    for levels, label, colour, dash in lines:
        chart.add_scatter(
            x=times,
            y=levels,
            name=label,
            legendgroup=label,
            showlegend=all(trace.name != label for trace in chart.data),
            mode="lines",
            line={"color": colour, "width": 2, "dash": dash},
            hovertemplate=f"{label} at %{{y:.5g}}<extra></extra>",
        )


def _add_dates(chart: go.Figure, simulation: Simulation, until: float) -> None:
    """Ticks along the foot of the chart, on an axis of their own."""
    dates = np.unique(np.concatenate([np.empty(0), *simulation.problem.dates]))
    dates = dates[dates <= until * (1 + 1e-9)]
    if len(dates):
        chart.add_scatter(
            x=(shown := dates[:: -(-len(dates) // _DRAWN_DATES)]),
            y=np.full(len(shown), 0.02),
            yaxis="y2",
            name=f"{len(dates):,} dates" if len(dates) > 1 else "Date",
            mode="markers",
            marker={"symbol": "line-ns-open", "color": style.COLOURS[6], "size": 12, "line": {"width": 2}},
            hovertemplate="The payoff reads the path at t = %{x:.5g}<extra></extra>",
        )
        chart.update_layout(yaxis2={"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True})


def payoff_histogram(payoffs: np.ndarray, height: int = 360) -> go.Figure:
    """A value that many paths share, as an option's 0 is, would dwarf the bars. It gets a stem and a label."""
    values, counts = np.unique(payoffs, return_counts=True)
    is_atom = counts >= max(2, _ATOM * len(payoffs))
    rest = payoffs[~np.isin(payoffs, values[is_atom])]
    low, high = np.quantile(rest, [_TAIL, 1 - _TAIL], method="nearest") if len(rest) else (0.0, 0.0)
    if len(rest) and np.ptp(rest) <= 2 * (high - low):  # only far tails are cut
        low, high = rest.min(), rest.max()
    beyond = np.count_nonzero((rest < low) | (rest > high))
    chart = style.figure(
        title="The payoff",
        reading=f"Its values on {len(payoffs):,} paths. The dotted line is their mean, {number(payoffs.mean())}."
        + f" The {beyond} most extreme are not drawn." * bool(beyond),
        x="Payoff",
        y="Share of the paths",
        height=height,
    )
    shares, ceiling = counts[is_atom] / len(payoffs), np.inf
    if len(rest):
        distinct = high - low > 1e-12 * max(abs(low), abs(high))
        half = max(abs(low), 1.0) / 100
        heights, edges = np.histogram(rest, *((_BINS, (low, high)) if distinct else (1, (low - half, high + half))))
        chart.add_bar(
            x=(edges[1:] + edges[:-1]) / 2,
            y=heights / len(payoffs),
            width=np.diff(edges),
            marker={"color": _BLUE, "line": {"width": 0}},
            hovertemplate="%{y:.1%} near %{x:.4g}<extra></extra>",
        )
        if len(rest) > 0.1 * len(payoffs) and len(shares) == 1:
            ceiling = 1.4 * heights.max() / len(payoffs)
    top = max([*np.minimum(shares, ceiling), *(trace.y.max() for trace in chart.data)])
    labelled = len(shares) <= 4
    for value, share in zip(values[is_atom], shares, strict=True):
        words = f"{100 * share:.3g}% are exactly {number(value)}"
        chart.add_scatter(
            x=[value, value],
            y=[0, min(share, ceiling)],
            mode="lines+markers" + "+text" * labelled,
            line={"color": style.COLOURS[4], "width": 3},
            marker={"size": [0, 11], "symbol": "triangle-up" if share > ceiling else "circle", "opacity": 1},
            text=["", style.text(words)],
            textposition="top right"
            if value <= (values[0] + min(values[-1], max(high, *values[is_atom]))) / 2
            else "top left",
            hoverinfo="text",
            cliponaxis=False,
        )
    mean = {"color": _AMBER, "width": 2.5, "dash": "dot"}
    chart.add_scatter(x=[payoffs.mean()] * 2, y=[0, top], mode="lines", line=mean, hoverinfo="skip")
    return chart.update_layout(showlegend=False).update_yaxes(tickformat=".1~%", range=[0, 1.15 * top])
