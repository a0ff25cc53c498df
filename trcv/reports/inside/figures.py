"""The charts of what happens inside a method. The payoff alone is grey, and what the method adds has its colour."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from trcv.reports import style
from trcv.studies.inside.coefficients import Coefficient
from trcv.studies.inside.pairs import REPLICATE_PATHS, Pairs, Spread
from trcv.studies.inside.paths import Bundle, Scene

_DOTS = 700  # more would hide one another, and slow the browser
_PAIRS = 3
_PAIR_COLOURS = style.COLOURS[3], style.COLOURS[1], style.COLOURS[5]
_TRUE, _LEVEL = style.COLOURS[1], style.COLOURS[2]
_EVEN = style.COLOURS[3]  # some methods' own colours are too near the grey beside it
_CELLS = 8


def _chart(title: str, reading: str, x: str, y: str, **keywords: Any) -> go.Figure:
    chart = style.figure(title=title, reading=reading, x=x, y=y, height=330, **keywords)
    chart.layout.xaxis.zeroline = chart.layout.yaxis.zeroline = False
    return chart


def _dots(chart: go.Figure, x: np.ndarray, y: np.ndarray, colour: str, name: str, **keywords: Any) -> None:
    marker = {"color": colour, "size": 5, "opacity": 0.55} | keywords.pop("marker", {})
    look = {"mode": "markers", "marker": marker, "name": name, "hovertemplate": "%{x:.4g}, %{y:.4g}<extra></extra>"}
    chart.add_trace({"x": x[:_DOTS], "y": y[:_DOTS]} | look | keywords)
    chart.layout.legend.itemsizing = "constant"


def _lines(chart: go.Figure, x: np.ndarray, rows: np.ndarray, line: dict[str, Any], **keywords: Any) -> None:
    """Several lines as one trace, which is far quicker to draw."""
    ys = np.pad(rows, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    look = {"mode": "lines", "line": line, "hoverinfo": "skip", "showlegend": "name" in keywords}
    chart.add_trace({"x": np.tile(np.append(x, np.nan), len(rows)), "y": ys} | look | keywords)


def _stage(scene: Scene, title: str, reading: str) -> go.Figure:
    chart = _chart(title, reading, "Time t", scene.quantity)
    chart.layout.yaxis.range = scene.extent
    for label in dict.fromkeys(label for label, _ in scene.levels):
        rows = np.array([values for each, values in scene.levels if each == label])
        _lines(chart, scene.paths.times, rows, {"color": _LEVEL, "width": 2, "dash": "dash"}, name=label)
    return chart


def _some(chart: go.Figure, bundle: Bundle, colour: str, name: str) -> None:
    _lines(chart, bundle.times, bundle.values, {"color": colour, "width": 1.2}, name=name, opacity=0.7)


def independent_paths(scene: Scene) -> go.Figure:
    reading = "Each path has noise of its own, and gives one payoff f. Steps are divided where that shows them better."
    chart = _stage(scene, f"Random paths of {scene.quantity}", reading)
    _some(chart, scene.paths, style.COLOURS[3], "Independent paths")
    return chart


def shifted_paths(scene: Scene, colour: str) -> go.Figure:
    assert scene.partners is not None
    reading = "The same noise, without and with a drift. Some paths get no drift, as a safeguard."
    chart = _stage(scene, "Paths steered to where the payoff matters", reading)
    _some(chart, scene.paths, style.GUIDE, "Plain paths")
    _some(chart, scene.partners, colour, "Shifted paths")
    return chart


def paired_paths(scene: Scene, title: str, reading: str, names: tuple[str, str]) -> go.Figure:
    """A few paths, each in one colour with its dotted partner."""
    assert scene.partners is not None
    chart = _stage(scene, title, reading)
    for bundle, name, dash in zip((scene.paths, scene.partners), names, ("solid", "dot"), strict=True):
        look = {"mode": "lines+markers" if len(bundle.times) <= 17 else "lines", "marker": {"size": 6}}
        for number, colour in enumerate(_PAIR_COLOURS):
            line = {"color": colour, "width": 2, "dash": dash}
            named = {"name": name, "legendgroup": name, "showlegend": not number}
            _lines(chart, bundle.times, bundle.values[number : number + 1], line, **look, **named)
    shown = [each.values[:_PAIRS] for each in (scene.paths, scene.partners)]
    if all(np.abs(each).max() <= np.abs(scene.extent).max() for each in shown):
        chart.layout.yaxis.range = None  # so few paths fill only a part of the range of all
    return chart


def control(pairs: Pairs, colour: str) -> go.Figure:
    chart = _chart(
        "The payoff, and what the control variate leaves",
        "The flatter the coloured cloud, the less noise is left. Each path gives a grey dot and a coloured one. "
        "M has mean zero, so f − M has the mean of f.",
        "Control variate M",
        "Value on one path",
    )
    _dots(chart, pairs.partners, pairs.payoffs, style.GUIDE, "The payoff f")
    _dots(chart, pairs.partners, pairs.averaged, colour, "What is left, f − M")
    return chart


def partners(pairs: Pairs, colour: str, title: str, reading: str, axes: tuple[str, str], slope: int) -> go.Figure:
    """Each payoff against its partner's, about the line of this ``slope`` on which a perfect pair would lie."""
    chart = _chart(title, reading, *axes)
    _dots(chart, pairs.payoffs, pairs.partners, colour, "One pair")
    ends, mean = np.array([min(pairs.payoffs[:_DOTS]), max(pairs.payoffs[:_DOTS])]), pairs.payoffs.mean()
    style.add_guide(chart, ends, mean + slope * (ends - mean), "Perfect pairs")
    return chart


def weights(pairs: Pairs, ends: np.ndarray, state: str, colour: str) -> go.Figure:
    reading = "A path counts for less, the more the drift favoured it. So the weighted mean is still E f."
    chart = _chart("Weights that undo the drift", reading, f"Where {state} ends", "The path's weight", log_y=True)
    for chosen, shade, name in (
        (pairs.payoffs == 0, style.GUIDE, "Pays nothing"),
        (pairs.payoffs != 0, colour, "Pays"),
    ):
        _dots(chart, ends[:_DOTS][chosen[:_DOTS]], pairs.partners[:_DOTS][chosen[:_DOTS]], shade, name)
    return chart


def points(random: Spread, even: Spread, name: str, motions: int) -> go.Figure:
    """Two squares side by side, with the same grid."""
    second = "where the second one ends" if motions > 1 else "where it is halfway"
    chart = _chart(
        f"The random numbers of {random.points.shape[1]} paths",
        "Independent numbers leave clumps and gaps; evenly spread ones leave fewer. Across is where the first "
        f"Brownian motion ends, and up is {second}, both as quantiles. The ticks below show the first alone.",
        "First number",
        "Second number",
    )
    grid = {"range": [-0.02, 1.02], "tickvals": np.linspace(0, 1, _CELLS + 1), "showgrid": True, "zeroline": False}
    grid["ticktext"] = ["0", *[""] * (_CELLS - 1), "1"]
    across = chart.layout.xaxis.to_plotly_json() | grid
    chart.layout.update(xaxis=across | {"domain": [0, 0.48]}, xaxis2=across | {"domain": [0.52, 1], "anchor": "y"})
    chart.layout.yaxis.update(grid | {"range": [-0.09, 1.02]})
    for axis, found, shade, label in (("x", random, style.GUIDE, "Independent"), ("x2", even, _EVEN, name)):
        x, y = found.points
        _dots(chart, x, y, shade, label, xaxis=axis, marker={"size": 7, "opacity": 0.9})
        ticks = {"symbol": "line-ns-open", "size": 10, "opacity": 1}
        _dots(chart, x, np.full(len(x), -0.05), shade, label, xaxis=axis, marker=ticks, showlegend=False)
    return chart


def means(random: Spread, even: Spread, name: str) -> go.Figure:
    reading = f"Each dot is the mean payoff of {REPLICATE_PATHS} paths: the flatter the row, the better."
    chart = _chart("The same estimate, made again and again", reading, "Repetition", "Estimate of E f")
    for found, shade, label in ((random, style.GUIDE, "Independent"), (even, _EVEN, name)):
        _dots(chart, 1 + np.arange(len(found.means)), found.means, shade, label, marker={"size": 7, "opacity": 0.9})
    return chart


def coefficient(found: Coefficient, colour: str, title: str, reading: str) -> go.Figure:
    chart = _chart(title, reading, f"{found.state} before the step", "Coefficient")
    x, mode = found.points, "lines" if len(found.points) > 1 else "markers"
    shading = {"mode": "none", "hoverinfo": "skip", "showlegend": False}
    density = {"fill": "tozeroy", "fillcolor": "rgba(138, 143, 152, 0.18)", "yaxis": "y2"}
    hill = np.convolve(np.pad(found.density, 2, mode="edge"), [1, 4, 6, 4, 1], mode="valid")
    chart.add_trace({"x": x, "y": hill} | shading | density)
    chart.layout.update(yaxis2={"overlaying": "y", "range": [0, 6 * hill.max()], "visible": False})
    known = np.isfinite(found.true)
    at, true, margin = x[known], found.true[known], 2 * found.true_error[known]
    band = {"x": np.append(at, at[::-1]), "y": np.append(true + margin, (true - margin)[::-1])}
    chart.add_trace(band | shading | {"fill": "toself", "fillcolor": _TRUE, "opacity": 0.25})
    hover = {"mode": mode, "hovertemplate": "%{y:.4g} at %{x:.4g}"}
    chart.add_trace({"x": x, "y": found.true, "name": "True", "line": {"color": _TRUE, "width": 4}} | hover)
    chart.add_trace({"x": x, "y": found.fitted, "name": "Fitted", "line": {"color": colour, "width": 2.5}} | hover)
    if len(found.others):
        line = {"color": colour, "width": 1}
        _lines(chart, x, found.others, line, name="Fitted on other paths", opacity=0.7, mode=mode)
    chart.layout.legend.traceorder = "normal"
    return chart
