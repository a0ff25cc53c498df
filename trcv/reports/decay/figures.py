"""The charts of a decay study. ``highest`` is the highest order of a term that is drawn."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from trcv.reports import style
from trcv.reports.words import number, round_number, span
from trcv.studies import Decay
from trcv.studies.decay.verdicts import AS_PREDICTED, FASTER, SLOWER, TOO_SMALL

# By whether the truncated control variate keeps a term: name, colour, marker, dash.
SIDES = {True: ("Kept", "#12939a", "circle", "solid"), False: ("Dropped", "#d9662b", "x-thin", "dot")}
_VERDICTS = {
    AS_PREDICTED: ("#6c9c60", "circle"),
    FASTER: ("#5b84e0", "triangle-up"),
    SLOWER: ("#c8483c", "triangle-down"),
    TOO_SMALL: (style.GUIDE, "circle-open"),
}
_MAP_ROWS = 18
_figure = partial(style.figure, height=380)


def charts(decay: Decay, highest: float, floor: float | None) -> Iterator[go.Figure]:
    yield sizes(decay, highest, floor)
    yield slopes(decay)
    yield by_time(decay, highest)
    yield shares(decay)
    yield left(decay)


def sizes(decay: Decay, highest: float, floor: float | None) -> go.Figure:
    hidden = "; in the shaded band, it is too small for a regression to fit" if floor else ""
    figure = _against_step(
        decay,
        title="Size of each term against the step",
        reading=f"Each line is a term{hidden}. Its size is the root mean square of its coefficient, and a dashed guide "
        "has the slope that its order predicts. Sizes that cannot be told from 0 are left out.",
        y="Size of the coefficient",
    )
    terms = decay.terms[decay.terms["resolved"].astype(bool) & (decay.terms["order"] <= highest)]
    if terms.empty:
        return figure
    ends = decay.problem.horizon / terms["steps"].agg(["max", "min"]).to_numpy()
    if floor:
        look = {"fill": "tozeroy", "fillcolor": "rgba(138, 143, 152, 0.18)", "line": {"color": style.GUIDE, "width": 2}}
        hover = {"hovertext": f"Noise floor {number(floor, 2)}", "hoverinfo": "text"}
        figure.add_scatter(x=ends, y=[floor] * 2, mode="lines", name="Noise floor", legendrank=2000, **look, **hover)
    for kept, side in terms.groupby("kept"):
        points: list[tuple[Any, Any, str]] = []
        for row in side.sort_values(["term", "steps"]).itertuples():
            heading = _heading(row)
            if points and not points[-1][2].startswith(heading):
                points.append((None, None, ""))  # one trace holds many lines
            points.append((decay.problem.horizon / row.steps, row.size, f"{heading}J = {row.steps}: {_size(row)}"))
        x, y, hover_text = zip(*points, strict=True)
        crowded = side["term"].nunique() > 40
        trace = _side(bool(kept), x=x, y=y, hovertext=hover_text, mode="lines+markers", opacity=0.55 if crowded else 1)
        figure.add_trace(trace.update(line={"width": 1}, marker={"size": 4 if crowded else 6}))
    slower = set(decay.slopes["order"][decay.slopes["verdict"] == SLOWER])
    for order, rows in terms.groupby("order"):
        # A guide touches the largest term where the prediction is best; from there a slower one would climb away.
        anchor = rows.sort_values(["steps", "size"], ascending=[order not in slower, True]).iloc[-1]
        _guide(figure, ends, decay.problem.horizon / anchor["steps"], anchor["size"], order)
    return figure


def slopes(decay: Decay) -> go.Figure:
    figure = _figure(
        title="Measured against predicted slopes",
        reading="On the dashed line, an order shrinks as predicted; below it, more slowly. The slope is s in "
        "size ∝ Δˢ, with its 95% interval.",
        x="Order, the predicted slope",
        y="Measured slope",
    )
    rows = decay.slopes.dropna(subset="slope")
    if rows.empty:
        return figure
    ends = [0, rows["order"].max() + 0.25]
    style.add_guide(figure, ends, ends)
    for verdict, (colour, marker) in _VERDICTS.items():
        if not (chosen := rows[rows["verdict"] == verdict]).empty:
            figure.add_scatter(
                x=chosen["order"],
                y=chosen["slope"],
                mode="markers",
                name=verdict.capitalize(),
                marker={"color": colour, "symbol": marker, "size": 11},
                error_y=style.interval(chosen["slope"], chosen["low"], chosen["high"], colour),
                hoverinfo="text",
                hovertext=[
                    f"<b>Order {row.order:g}</b>: {verdict}<br>slope {row.slope:.2f} ({row.low:.2f} to {row.high:.2f})"
                    f"<br>fitted on J = {row.from_steps} to {row.to_steps}"
                    for row in chosen.itertuples()
                ],
            )
    return figure.update_xaxes(dtick=0.5 if ends[1] < 3.5 else 1)


def by_time(decay: Decay, highest: float) -> go.Figure:
    table = decay.by_time[decay.by_time["order"] <= highest]
    seen = table[table["resolved"].astype(bool)]
    figure = _figure(
        title="Terms over time",
        reading=f"The largest terms of each order along a path of J = {max(table['steps'], default=0)} steps; kept "
        "ones are in bold. Brighter is larger. A cell with ≤ shows an upper bound: later noise hides that term's size.",
        x="Time t/T at the end of the step",
        y="Term, by rising order",
    )
    if seen.empty:
        return figure
    largest = seen.groupby(["order", "term"])["size"].max().sort_values(ascending=False)
    largest = largest.groupby("order").head(max(1, _MAP_ROWS // seen["order"].nunique()))
    names = list(largest.sort_index().index.get_level_values("term"))[:_MAP_ROWS]
    cells = table[table["term"].isin(names)]
    cells = cells.assign(
        power=np.log10(cells["size"].where(cells["resolved"], cells["high"]).clip(lower=seen["size"].min() / 100)),
        mark=np.where(cells["resolved"], "", "≤"),
        hover=[f"{_heading(row)}t = {row.time:.3g}: {_size(row)}" for row in cells.itertuples()],
    )
    grid = cells.pivot(index="term", columns="time", values=["power", "hover", "mark"]).loc[names]
    powers = grid["power"].astype(float)
    low, high = cells["power"].min(), cells["power"].max()
    ticks = np.arange(np.floor(low), np.ceil(high) + 1, np.ceil((high - low + 0.1) / 6))
    texts = [round_number(10.0**tick) for tick in ticks]
    if high - low < 2:  # too narrow for powers of ten
        ticks = np.linspace(low, high, 3)
        texts = [number(10**tick, 2) for tick in ticks]
    kept = set(cells["term"][cells["kept"]])
    figure.add_heatmap(
        x=[f"{time / decay.problem.horizon:.2f}" for time in powers.columns],
        y=list(range(len(names))),
        z=powers.to_numpy(),
        text=grid["mark"].to_numpy(),
        texttemplate="%{text}",
        hovertext=grid["hover"].to_numpy(),
        hoverinfo="text",
        colorscale="Viridis",
        colorbar={"title": {"text": "Size"}, "thickness": 10, "tickvals": ticks, "ticktext": texts},
        xgap=1,
        ygap=1,
    )
    labels = [f"<b>{short_name(name)}</b>" if name in kept else short_name(name) for name in names]
    figure.update_yaxes(autorange="reversed", tickvals=list(range(len(names))), ticktext=labels, zeroline=False)
    return figure.update_xaxes(type="category").update_yaxes(showgrid=False, tickfont={"size": 11})


def shares(decay: Decay) -> go.Figure:
    steps = min(decay.shares["steps"], default=0)
    figure = _figure(
        title="Share of the variance by order",
        reading=f"The part of the payoff's variance that all terms of an order carry, over all J = {steps} steps, with "
        "95% intervals. Truncation removes the kept part and leaves the rest.",
        x="Order",
        y="Share of Var f",
        log_y=True,
    )
    rows = decay.shares[decay.shares["steps"] == steps]
    if not rows["resolved"].any():
        return figure
    total = (rows["variance"] / rows["share"]).max()
    labels = [f"{'≥ ' if row.and_above else ''}{row.order:g}" for row in rows.itertuples()]
    rows = rows.assign(label=labels, low=rows["low"] / total, high=rows["high"] / total)
    for kept, side in reversed(list(rows[rows["resolved"]].groupby("kept"))):
        name, colour, _, _ = SIDES[bool(kept)]
        figure.add_bar(
            x=side["label"],
            y=side["share"],
            name=name,
            marker={"color": colour, "pattern": {"shape": "" if kept else "/", "fillmode": "overlay"}},
            error_y=style.interval(side["share"], side["low"], side["high"], style.GUIDE),
            hoverinfo="text",
            hovertext=[
                f"<b>Order {row.label}</b><br>variance {number(row.variance)}, {number(100 * row.share)}% of all"
                for row in side.itertuples()
            ],
        )
    blurred = rows[~rows["resolved"] & (rows["high"] > 1e-20)]  # below that is round-off
    _bounds(figure, blurred["label"], blurred["high"])
    return figure.update_layout(barmode="overlay").update_xaxes(type="category", categoryarray=labels)


def left(decay: Decay) -> go.Figure:
    figure = _against_step(
        decay,
        title="Variance left by truncation",
        reading="What remains of Var f when the kept terms are exact and the others are dropped, with 95% intervals. "
        "The dashed guide has the predicted slope.",
        y="Variance per path",
    )
    table = decay.variances.assign(step=decay.problem.horizon / decay.variances["steps"])
    if not table["resolved"].any():
        return figure
    seen, blurred = table[table["resolved"]], table[~table["resolved"]]
    hover = [
        f"J = {row.steps}<br>left {number(row.left)} of {number(row.payoff_variance)}" for row in seen.itertuples()
    ]
    interval = style.interval(seen["left"], seen["low"], seen["high"], SIDES[False][1])
    trace = _side(False, x=seen["step"], y=seen["left"], hovertext=hover, error_y=interval, mode="lines+markers")
    figure.add_trace(trace.update(name="Left by the dropped terms"))
    plain = {"name": "Var f", "hovertemplate": "Var f = %{y:.3g}<extra></extra>"}
    figure.add_trace(style.method_trace("smc", x=table["step"], y=table["payoff_variance"], **plain))
    _bounds(figure, blurred["step"], blurred["high"])
    ends = table["step"].agg(["min", "max"]).to_numpy()
    _guide(figure, ends, seen["step"].iloc[0], seen["left"].iloc[0], decay.scheme.order)
    return figure


def short_name(term: str) -> str:
    """A term's name as a chart's label: one of many factors shows its ends."""
    factors = term.split("·")
    return style.text("·".join(factors if len(factors) <= 4 else [factors[0], "…", factors[-1]])[:40])


def _against_step(decay: Decay, **words: Any) -> go.Figure:
    figure = _figure(x="Length Δ of a step", log_x=True, log_y=True, **words)
    counts = decay.settings["steps"]
    lengths = decay.problem.horizon / np.array(counts)
    low, high = np.log10(lengths[[-1, 0]])
    extent = [low - 0.08 - 0.16 * (high - low), high + 0.02 + 0.04 * (high - low)]  # with room for the guides' labels
    return figure.update_xaxes(tickvals=lengths, ticktext=[f"T/{count}" for count in counts], range=extent)


def _side(kept: bool, **keywords: Any) -> go.Scatter:
    name, colour, marker, dash = SIDES[kept]
    look = {"color": colour, "symbol": marker, "size": 9, "line": {"color": colour, "width": 0 if kept else 1.2}}
    line = {"color": colour, "dash": dash}
    return go.Scatter(name=name, marker=look, line=line, hoverinfo="text", legendrank=1 - kept, **keywords)


def _guide(figure: go.Figure, ends: np.ndarray, step: float, size: float, power: float) -> None:
    ends = ends * [0.9, 1]  # so that the label stands clear of the markers
    label: dict[str, Any] = {"text": [f"Δ<sup>{power:g}</sup>", ""], "textfont": {"size": 14}}
    style.add_guide(figure, ends, size * (ends / step) ** power, mode="lines+text", textposition="middle left", **label)


def _bounds(figure: go.Figure, x: pd.Series, highs: pd.Series) -> None:
    if len(x):
        marker = {"color": style.GUIDE, "symbol": "triangle-down-open", "size": 10}
        hover = "Too small to measure: at most %{y:.2g}<extra></extra>"
        figure.add_scatter(x=x, y=highs, mode="markers", name="At most", marker=marker, hovertemplate=hover)


def _heading(row: Any) -> str:
    return f"<b>{style.text(row.term[:80])}</b>, order {row.order:g}, {SIDES[row.kept][0].lower()}<br>"


def _size(row: Any) -> str:
    if not row.resolved:
        return f"at most {number(row.high, 2)}"
    return f"size {number(row.size)} ({span(row.low, row.high)})"
