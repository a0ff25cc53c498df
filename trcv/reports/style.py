"""The look that all charts share, and each method's one colour and one marker."""

import html
import math
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

# Ahead of Plotly, which can otherwise meet a pandas that another tab's thread has half imported.
import pandas  # noqa: F401
import plotly.graph_objects as go

from trcv.estimators import METHODS
from trcv.reports.words import round_number, with_powers

# Each has a contrast of 3 or more on both themes, and they stay apart under the three kinds of colour blindness.
COLOURS = (
    "#848484",
    "#c08400",
    "#b43c30",
    "#3060c0",
    "#009ccc",
    "#9c4890",
    "#6c9c60",
    "#9084fc",
    "#786054",
    "#f05454",
    "#9000fc",
    "#fc48c0",
    "#7848e4",
    "#a85400",
)
# One more than the colours, so that a pair of the two comes round again only after 210 methods.
MARKERS = (
    "circle",
    "square",
    "triangle-up",
    "diamond",
    "star",
    "triangle-down",
    "cross",
    "x",
    "hourglass",
    "diamond-wide",
    "pentagon",
    "bowtie",
    "triangle-left",
    "hexagram",
    "triangle-right",
)
GUIDE = "#8a8f98"  # exact values, guides and notes
GUIDE_LINE = {"color": GUIDE, "dash": "dash", "width": 1.5}
BEYOND_PAPER = "†"
_LINE = 100  # characters of a subtitle that fit Plotly's default width
_FONT = {"size": 14}  # legible on a projector. Each part needs it, or the theme of the page sets a smaller one.
TOOLBAR = {"displaylogo": False, "modeBarButtons": [["zoom2d", "pan2d", "resetScale2d"]]}


@dataclass(frozen=True)
class MethodStyle:
    label: str
    colour: str
    marker: str
    dash: str


def paper_methods() -> list[str]:
    """The methods of the paper's experiment."""
    return [name for name, method in METHODS.items() if method.paper_slope is not None]


def method_style(name: str) -> MethodStyle:
    """Styles go by place in METHODS, with the paper's methods first: they get the colours furthest apart."""
    method = METHODS[name]
    place = list(dict.fromkeys([*paper_methods(), *METHODS])).index(name)
    return MethodStyle(
        label=method.label + (BEYOND_PAPER if method.beyond_paper else ""),
        colour=COLOURS[place % len(COLOURS)],
        marker=MARKERS[place % len(MARKERS)],
        dash="dot" if method.beyond_paper else "solid",
    )


def label(name: str) -> str:
    """A method's name for readers, marked if it is beyond the paper."""
    return method_style(name).label


def method_trace(name: str, /, **keywords: Any) -> go.Scatter:
    """A scatter trace in a method's style. ``error_x`` and ``error_y`` are each the lows and the highs."""
    return go.Scatter(method_scatter(name, **keywords))


def method_scatter(name: str, /, **keywords: Any) -> dict[str, Any]:
    """The same as a dict. Plotly checks a dict once as it is added, and a trace object twice."""
    style = method_style(name)
    for axis in "xy":
        if ends := keywords.get(f"error_{axis}"):
            keywords[f"error_{axis}"] = interval(keywords[axis], ends[0], ends[1], style.colour)
    look = {
        "name": style.label,
        "legendgroup": name,
        "mode": "lines+markers",
        "hoverinfo": "text" if "hovertext" in keywords else None,
        "marker": {"color": style.colour, "symbol": style.marker, "size": 10},
        "line": {"color": style.colour, "dash": style.dash, "width": 2},
    }
    return look | keywords


def add_guide(chart: go.Figure, x: Any, y: Any, name: str | None = None, **keywords: Any) -> None:
    """A dashed line, such as an exact value or a predicted slope. With a ``name`` it stands in the legend."""
    look = {"mode": "lines", "line": GUIDE_LINE, "hoverinfo": "skip", "showlegend": name is not None, "zorder": -1}
    chart.add_trace({"x": x, "y": y, "name": name} | look | keywords)


def interval(values: Any, lows: Any, highs: Any, colour: str) -> dict[str, Any]:
    """Error bars from ``lows`` to ``highs``, for a trace's ``error_x`` or ``error_y``."""
    values = np.asarray(values, dtype=float)
    above, below = np.asarray(highs, dtype=float) - values, values - np.asarray(lows, dtype=float)
    return {"type": "data", "array": above, "arrayminus": below, "color": colour, "thickness": 1.5, "width": 3}


def figure(
    *, title: str, reading: str, x: str, y: str, log_x: bool = False, log_y: bool = False, height: int = 360
) -> go.Figure:
    """An empty chart with its axis titles and ``reading``, the sentence on how to read it. All are plain text."""
    return go.Figure(
        layout={
            # Pages and reports set the title and the reading as text, which wraps where Plotly's would be cut off.
            "meta": {"title": title, "reading": reading},
            "title": {"text": text(title), "yref": "container", "y": 0.98, "yanchor": "top", "automargin": True},
            "template": {"layout": {"colorway": COLOURS}},  # the default takes Plotly longer to copy than all the rest
            "height": height,
            "margin": {"l": 8, "r": 12, "t": 8, "b": 8},
            "xaxis": _axis(x, log_x),
            "yaxis": _axis(y, log_y),
            "showlegend": True,
            "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "maxheight": 0.4, "font": _FONT},
            "font": _FONT,
            "hoverlabel": {"align": "left"},
        }
    )


def for_display(chart: go.Figure, copy: bool = True) -> go.Figure:
    """The chart with round ticks on its log axes, and no title: a page or a report sets that itself."""
    shown = go.Figure(chart) if copy else chart
    shown.layout.title = None
    for letter, axis in (("x", shown.layout.xaxis), ("y", shown.layout.yaxis)):
        if axis.type == "log" and axis.tickvals is None and axis.dtick is None:
            columns = [trace[letter] for trace in shown.data if trace[letter] is not None]
            values = [value for column in columns for value in column if value and 0 < value < math.inf]
            if ticks := _log_ticks(
                list(10.0 ** np.clip(axis.range, -300, 300)) if axis.range else values, letter == "x"
            ):
                axis.tickvals, axis.ticktext = ticks, [round_number(tick) for tick in ticks]
    return shown


def standalone(chart: go.Figure, problem_name: str, setting: str = "") -> go.Figure:
    """A copy to show or save alone: on white, under its title, the problem's name and setting, and how to read it."""
    subject = ", ".join(filter(None, [textwrap.shorten(problem_name, _LINE), setting]))
    lines = [*textwrap.wrap(subject, _LINE), *textwrap.wrap(chart.layout.meta["reading"], _LINE)]
    top = 100 + 17 * len(lines)
    subtitle = {"text": "<br>".join(map(text, lines)), "font": {"size": 12}}
    return for_display(chart).update_layout(
        template="plotly_white",
        title={"text": chart.layout.title.text, "subtitle": subtitle, "x": 0.02, "y": 0.95, "yanchor": "top"},
        margin={"t": top, "l": 20, "r": 30, "b": 20},
        height=chart.layout.height + top - 30,
    )


def _log_ticks(values: list[float], side_by_side: bool) -> list[float]:
    """Ticks at 1, 2 and 5, at 1 and 3, or at powers of ten; none where Plotly's own do as well."""
    low, high = (math.log10(min(values)), math.log10(max(values))) if values else (0, 0)
    if high - low < 0.6:
        return []
    crowding = (high - low) * (2 if side_by_side and (low < -4 or high > 5) else 1)  # labels such as 2×10⁻⁷ are wide
    leading = (1, 2, 5) if crowding < 1.3 else (1, 3) if crowding < 2.2 or high - low < 1.5 else (1,)
    stride = math.ceil((high - low) / 6)
    powers = range(math.floor(low) - 2 * stride, math.ceil(high) + 3 * stride)
    return [digit * 10.0**power for power in powers if power % stride == 0 and abs(power) < 300 for digit in leading]


def text(words: str) -> str:
    """``words`` for a Plotly label or hover text, which would otherwise read tags and %{...} in them."""
    return html.escape(with_powers(words), quote=False).replace("%", "&#37;").replace("$", "&#36;")


def _axis(title: str, log: bool) -> dict[str, Any]:
    heading = {"text": text(title), "standoff": 8, "font": _FONT}
    axis = {"title": heading, "tickfont": _FONT, "automargin": True, "exponentformat": "power"}
    # By default Plotly labels the ticks between powers of ten with a bare digit, which readers take for the value.
    return axis | ({"type": "log", "minorloglabels": "complete", "nticks": 4} if log else {})
