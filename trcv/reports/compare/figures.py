"""The charts of a comparison of methods at one ε or one budget. ``rows`` is ``study.comparison.table``."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from trcv.estimators import Result
from trcv.reports import style
from trcv.reports.words import duration, estimated, measured, number, rounded, span
from trcv.studies import ComplexityStudy
from trcv.studies.comparison import BASELINE

_BINS = 70
_SHOWN_RANGE = (0.005, 0.995)  # the quantiles between which a histogram is drawn
_SPIKE = 3  # times the next highest bar; a payoff that is often exactly 0 would flatten the rest of its histogram
_ALIKE = 1.2  # a smaller factor hardly shows on a log axis
_LABEL_ROOM = 10  # characters that fit beyond the end of a line, on a phone


def charts(
    study: ComplexityStudy, rows: pd.DataFrame, samples: Mapping[str, Result] | None = None
) -> Iterator[go.Figure]:
    if study.by_budget:
        yield accuracies(rows)
    yield estimates(study, rows)
    yield variances(rows)
    if not study.by_budget:
        yield errors(study, rows)
    yield times(rows)
    yield gains(study, rows)
    # A rare payoff's histogram is one bar, which would look like no variance at all.
    if samples and np.ptp(np.quantile(next(iter(samples.values())).payoff_sample, _SHOWN_RANGE)) > 0:
        yield distributions(samples)


def accuracies(rows: pd.DataFrame) -> go.Figure:
    """The expected RMSE of each method, on a line from SMC's. With equal budgets they can differ by many decades."""
    shown = rows[(rows["expected_rmse"] > 0) & (rows["noisy"] | ~rows["blind"])]
    unsure = " A hollow marker's error is itself unsure." if (shown["converged"] < 1).any() else ""
    figure = _rows(
        rows["method"].map(style.label),
        title="Error for the same work",
        reading=f"Further left is better.{unsure}",
        x="Root mean square error (RMSE), log scale",
        log_x=True,
    )
    for row in rows.drop(shown.index).itertuples():
        words = "saw only one value" if row.blind else "no error left" if row.expected_rmse == 0 else "bias unknown"
        figure.add_annotation(text=words, x=0.5, xref="paper", y=row.Index, showarrow=False)
    for row in shown.itertuples():
        hover = f"RMSE {number(row.expected_rmse, 2)} (95%: {span(row.expected_rmse_low, row.expected_rmse_high)})"
        gain = row.error_gain if row.error_gain > 0 else 1.0
        ends = gain * row.expected_rmse, row.expected_rmse
        _lollipop(figure, row.method, row.Index, ends, _change(gain), hover, hollow=row.converged < 1)
    if not shown.empty:
        _leave_room_for_labels(figure)
    return figure


def estimates(study: ComplexityStudy, rows: pd.DataFrame) -> go.Figure:
    figure = _rows(
        rows["method"].map(style.label),
        title="Estimates",
        reading="Each method's first run, with a 95% interval for its noise. Ticks are its other runs.",
        x="Estimate of E f",
    )
    for place, row in enumerate(rows.itertuples()):
        others = study.runs.loc[study.runs["method"] == row.method, "value"].iloc[1:]
        colour = style.method_style(row.method).colour
        _add(
            figure,
            "scatter",
            x=others,
            y=[place + 0.27] * len(others),
            mode="markers",
            marker={"symbol": "line-ns-open", "color": colour, "size": 7},
            hovertext=[rounded(value, row.std_error, row.bias_bound) for value in others],
            hovertemplate=f"{style.label(row.method)}, another run: %{{hovertext}}<extra></extra>",
            showlegend=False,
        )
        hover = f"first run {estimated(row.first_value, row.first_std_error, row.bias_bound)}"
        figure.add_trace(_point(row.method, row.first_value, place, hover, error_x=([row.first_low], [row.first_high])))
    if reference := study.reference:
        is_fine = rows["first_std_error"].between(0, 1e-5 * abs(reference.value), inclusive="neither").any()
        digits = 10 if is_fine else 6  # enough to check the finest estimate against
        value = number(reference.value, digits) if reference.exact else measured(reference.value, reference.error)
        name = f"{'Exact value' if reference.exact else 'Computed reference'} {value}"
        style.add_guide(figure, [reference.value] * 2, [-1, len(rows)], name)
    return figure


def variances(rows: pd.DataFrame) -> go.Figure:
    differs = rows["payoff_variance"].max() > _ALIKE * rows["payoff_variance"].min()
    mixed = " Var f depends on the method's steps." if differs else ""
    figure = _rows(
        rows["method"].map(style.label),
        title="Variance per testing path",
        reading=f"Further left is better.{mixed}",
        x="Variance (log scale)",
        log_x=True,
    )
    for row in rows[~rows["noisy"]].itertuples():  # a log axis has no place for a variance of zero
        words = "saw only one value" if row.blind else "no noise left"
        figure.add_annotation(text=words, x=0.5, xref="paper", y=row.Index, showarrow=False)
    shown = rows[rows["noisy"]]
    if shown.empty:
        return figure
    _add(
        figure,
        "scatter",
        x=shown["payoff_variance"],
        y=shown.index,
        mode="markers",
        name="Var f, the payoff alone",
        marker={"symbol": "line-ns-open", "color": style.GUIDE, "size": 18, "line": {"width": 2}},
        hovertemplate="Var f = %{x:.4g}<extra></extra>",
    )
    for row in shown.itertuples():
        hover = f"variance {number(row.variance)}, against {number(row.payoff_variance)} for f alone"
        _lollipop(figure, row.method, row.Index, (row.payoff_variance, row.variance), _change(row.reduction), hover)
    _leave_room_for_labels(figure)
    return figure


def errors(study: ComplexityStudy, rows: pd.DataFrame) -> go.Figure:
    figure = _rows(
        rows["method"].map(style.label),
        title="Error of one run",
        reading="A bar is the expected RMSE, split as RMSE² = bias² + noise²: more steps cure bias, and more paths or "
        "less variance cure noise. The ring is the RMSE of these few runs, which chance moves about it.",
        x="Root mean square error (RMSE)",
    )
    expected, observed = rows["expected_rmse"], rows["rmse"]
    if not (expected > 0).any():
        return figure
    parts = {"Noise": expected * (1 - rows["expected_bias_share"]), "Bias": expected * rows["expected_bias_share"]}
    hover = [
        f"expected RMSE {number(row.expected_rmse, 2)} (95%: {span(row.expected_rmse_low, row.expected_rmse_high)})"
        f"<br>noise {number(row.std_error, 2)}, observed RMSE {number(row.rmse, 2)}"
        for row in rows.itertuples()
    ]
    target = 0 if study.settings["schedule"] == "paper" else study.points[0]["eps"]
    _stack(figure, rows, parts, [number(rmse, 2) for rmse in expected], hover, guide=target)
    ring = {"symbol": "circle-open", "color": style.GUIDE, "size": 7, "line": {"width": 2}}
    look = {"mode": "markers", "marker": ring, "name": "Observed", "hoverinfo": "skip"}
    _add(figure, "scatter", x=observed, y=rows.index + 0.42, **look)  # under its bar, to keep off the label
    figure.layout.yaxis.range = [len(rows) - 0.35, -0.65]
    if target:
        style.add_guide(figure, [target] * 2, [-1, len(rows)], "Target ε")
    return figure


def times(rows: pd.DataFrame) -> go.Figure:
    figure = _rows(
        rows["method"].map(style.label),
        title="Time of one run",
        reading="Training fits the control variate, testing averages the paths, and planning runs pilots. The time is "
        "summed over the cores, without compilation.",
        x="CPU seconds",
    )
    phases = [phase for phase in ("Testing", "Training", "Planning") if rows[f"{phase.lower()}_seconds"].any()]
    parts = {phase: rows[f"{phase.lower()}_seconds"] for phase in phases}
    hover = [", ".join(f"{phase.lower()} {duration(parts[phase][row])}" for phase in phases) for row in rows.index]
    if parts:
        _stack(figure, rows, parts, [duration(seconds) for seconds in rows["seconds"]], hover)
    return figure


def gains(study: ComplexityStudy, rows: pd.DataFrame) -> go.Figure:
    figure = _rows(
        rows["method"].map(style.label),
        title="Gain over SMC in squared error × time",
        reading="SMC's expected squared error (bias² + standard error²) times its time, over the method's. Training "
        "and pilots count. Without bias, a gain of 10 means that SMC needs ten times as long for the same error. "
        "A bar is the gain's 95% interval.",
        x="Gain (log scale)",
        log_x=True,
    )
    if (ranked := rows.dropna(subset="gain")).empty:
        return figure
    factors = np.exp(study.comparison.margins("gain")[ranked.index]).mask(ranked["method"] == BASELINE, 1.0)
    for row, factor in zip(ranked.itertuples(), factors, strict=True):
        gain = ("≥ " if np.isnan(row.expected_rmse) else "") + number(row.gain, 2)
        side = "top left" if row.gain < 1 else "top right"  # away from the guide
        look = {"mode": "markers+text", "text": [f" ×{gain} "], "textposition": side}
        hover, ends = f"{gain} times as efficient as SMC", ([row.gain / factor], [row.gain * factor])
        figure.add_trace(_point(row.method, row.gain, row.Index, hover, error_x=ends, **look))
    for place in rows.index[rows["gain"].isna()]:
        figure.add_annotation(text="not ranked", x=0.5, xref="paper", y=place, showarrow=False)
    _leave_room_for_labels(figure)
    style.add_guide(figure, [1, 1], [-1, len(rows)], "As efficient as SMC")
    return figure


def distributions(results: Mapping[str, Result]) -> go.Figure:
    """Histograms of f, and of f − M for each method, on shared bins."""
    samples = [("f alone", style.GUIDE, next(iter(results.values())).payoff_sample)] + [
        (style.label(method), style.method_style(method).colour, result.controlled_sample)
        for method, result in results.items()
        if not np.array_equal(result.controlled_sample, result.payoff_sample)
    ]
    figure = _rows(
        [f"{name}<br>s.d. {number(float(np.std(sample)), 2)}" for name, _, sample in samples],
        title="Distributions of f and of f − M",
        reading="The control variate M has mean zero, so f − M has the mean of f: a smaller standard deviation (s.d.) "
        "is better. Each histogram is of one run's first paths and is scaled to its peak. The outermost 1% is cut, and "
        "so is a lone spike.",
        x="f, or f − M, on one path",
    )
    ends = np.array([np.quantile(sample, _SHOWN_RANGE) for _, _, sample in samples])
    low, high = ends.min(), ends.max()
    margin = (high - low) / 100 if high - low > 1e-9 * abs(high) else max(abs(high), 1) / 100
    edges = np.linspace(low - margin, high + margin, _BINS + 1)
    for place, (name, colour, sample) in enumerate(samples):
        counts = np.histogram(sample, edges)[0]
        second, first = np.sort(counts)[-2:]
        peak = min(first, _SPIKE * second) if np.count_nonzero(counts) > _BINS / 4 else first
        _add(
            figure,
            "bar",
            x=(edges[:-1] + edges[1:]) / 2,
            y=-0.85 * np.minimum(counts / peak, 1),
            base=place + 0.42,
            width=edges[1] - edges[0],
            marker={"color": colour, "line": {"width": 0}},
            customdata=counts / len(sample),
            hovertemplate=f"{name}: %{{customdata:.1%}} of paths near %{{x:.3g}}<extra></extra>",
            showlegend=False,
        )
    figure.layout.barmode = "overlay"
    return figure


def _rows(labels: Collection[str], **keywords: Any) -> go.Figure:
    """A chart with a row for each label, at y = 0, 1, ... from the top. The labels make a legend needless."""
    figure = style.figure(y="Method", height=110 + max(32 * len(labels), 114), **keywords)
    # Plotly's update methods take several times as long as these assignments, and the front page waits for them.
    legend, across, down = figure.layout.legend, figure.layout.xaxis, figure.layout.yaxis
    legend.traceorder, legend.itemclick, legend.itemdoubleclick = "normal", False, False
    across.showgrid, across.zeroline, down.showgrid, down.zeroline = True, False, False, False
    down.tickvals, down.ticktext = list(range(len(labels))), list(labels)
    down.range, down.fixedrange = [len(labels) - 0.5, -0.65], True
    # Where a margin is too narrow for its labels or the legend, Plotly widens it and draws the chart a second time.
    longest = max((len(line) for label in labels for line in label.split("<br>")), default=0)
    figure.layout.margin = {"l": 46 + 8 * longest, "r": 12, "t": 45, "b": 58}
    return figure


def _add(figure: go.Figure, kind: str, **trace: Any) -> None:
    """In half the time of ``add_scatter`` and ``add_bar``, which check a trace twice."""
    figure.add_trace(trace | {"type": kind})


def _point(method: str, x: float, y: float, hover: str, **keywords: Any) -> dict[str, Any]:
    template = f"{style.label(method)}: {style.text(hover)}<extra></extra>"
    keywords.setdefault("mode", "markers")
    return style.method_scatter(method, x=[x], y=[y], hovertemplate=template, showlegend=False, **keywords)


def _lollipop(
    figure: go.Figure, method: str, y: int, ends: tuple[float, float], label: str, hover: str, hollow: bool = False
) -> None:
    figure.add_trace(style.method_scatter(method, x=ends, y=[y, y], mode="lines", hoverinfo="skip", showlegend=False))
    leftward = ends[1] < 1.02 * ends[0]
    side = "middle left" if leftward else "middle right"
    if len(label) > _LABEL_ROOM:  # a large factor has a long line to stand on
        side = "top right" if leftward else "top left"
    figure.add_trace(_point(method, ends[1], y, hover, mode="markers+text", text=[f" {label} "], textposition=side))
    if hollow:
        figure.data[-1].marker.symbol += "-open"


def _leave_room_for_labels(figure: go.Figure) -> None:
    """Plotly's own range leaves none. On a phone, a label takes a quarter of the log axis."""
    logs = np.log10([x for trace in figure.data for x in trace.x if x > 0])
    room = 0.5 * max(np.ptp(logs), 0.5)
    figure.layout.xaxis.range = [logs.min() - room, logs.max() + room]


def _change(reduction: float) -> str:
    factor = number(max(reduction, 1 / reduction), 2) if reduction else "∞"
    return "" if factor == "1.0" else f"{factor}× {'less' if reduction > 1 else 'more'}"


def _stack(
    figure: go.Figure,
    rows: pd.DataFrame,
    parts: Mapping[str, pd.Series],
    totals: list[str],
    hover: list[str],
    guide: float = 0,
) -> None:
    """Bars in the methods' colours, with the parts told apart by their hatching. Totals keep off ``guide``."""
    colours = [style.method_style(method).colour for method in rows["method"]]
    hover = [f"{style.label(method)}: {text}" for method, text in zip(rows["method"], hover, strict=True)]
    for (name, lengths), shape in zip(parts.items(), ("", "/", "."), strict=False):
        pattern = {"shape": shape, "size": 6, "solidity": 0.4}
        _add(
            figure,
            "bar",
            x=lengths,
            y=rows.index,
            orientation="h",
            width=0.6,
            marker={"color": colours, "pattern": pattern},
            hovertext=hover,
            hoverinfo="text",
            showlegend=False,
        )
        _add(
            figure,
            "bar",
            x=[None],
            y=[None],
            orientation="h",
            name=name,
            marker={"color": style.GUIDE, "pattern": pattern},
        )
    ends = pd.concat(parts, axis=1).sum(axis=1)
    ends = ends.mask(ends.between(guide - 0.2 * max(guide, ends.max()), guide), guide)
    text = [f" {total}" for total in totals]
    _add(
        figure,
        "scatter",
        x=ends,
        y=rows.index,
        mode="text",
        text=text,
        textposition="middle right",
        hoverinfo="skip",
        showlegend=False,
    )
    figure.layout.barmode, axis = "stack", figure.layout.xaxis
    axis.rangemode, axis.autorangeoptions = "tozero", {"include": [0, 1.25 * ends.max()]}
