"""What the figures of the course share. Each fixes its axes, so that only the data move with the slider."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from trcv.reports import style
from trcv.reports.words import number

# Orange is plain, or before; blue is improved, or after. The texts mark their words with :orange[] and :blue[].
ORANGE, BLUE, GREY = "#d9700f", "#3080dc", style.GUIDE
RIGHT: dict[str, Any] = {"xaxis": "x2", "yaxis": "y2"}  # puts a trace in the second panel
STOCK = "A ticket on a stock that starts at 100"
FIVE = "Five particles, f = cos(½ ΣX)"
PARTICLE = "dX = −X dt + dW, f = sin 2X"


def add_panel(figure: go.Figure, *, x: str, y: str, split: float = 0.5) -> go.Figure:
    """Give a figure a second pair of axes, to the right of ``split``. On a phone the page stacks the two."""
    axes = style.figure(title="", reading="", x=x, y=y).layout.to_plotly_json()
    return figure.update_layout(
        xaxis={"domain": [0, split - 0.07]},
        xaxis2=axes["xaxis"] | {"domain": [split + 0.07, 1], "anchor": "y2"},
        yaxis2=axes["yaxis"] | {"anchor": "x2"},
    )


def add_lines(figure: go.Figure, x: Any, y: Any, colour: str, width: float = 1, **look: Any) -> None:
    """Draw each row of ``y`` against ``x``, all as one trace, which the browser redraws far faster than many."""
    x, y = (np.insert(rows.astype(np.float32), 0, np.nan, axis=1).ravel() for rows in np.broadcast_arrays(x, y))
    usual = {"mode": "lines", "hoverinfo": "skip", "showlegend": "name" in look}
    figure.add_trace({"x": x, "y": y, "line": {"color": colour, "width": width}} | usual | look)


def add_dots(
    figure: go.Figure, x: Any, y: Any, colour: str, size: float = 8, symbol: str = "circle", **look: Any
) -> None:
    """Draw points, which stand in the legend if they have a ``name``."""
    usual = {"mode": "markers", "hovertemplate": "%{y:.3~g}<extra></extra>", "showlegend": "name" in look}
    marker = {"color": colour, "size": size, "symbol": symbol}
    figure.add_trace({"x": np.asarray(x), "y": np.asarray(y), "marker": marker} | usual | look)


def running(values: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Counts that are spread evenly over a logarithmic axis, and the mean of so many of the first ``values``."""
    sizes = np.unique(np.geomspace(1, len(values), 200).round().astype(int))
    return sizes, values.to_numpy().cumsum()[sizes - 1] / sizes


def log_axis(low: float, high: float, *ticks: float) -> dict[str, Any]:
    """The settings of a logarithmic axis from ``low`` to ``high``."""
    labels = [f"{tick:,g}" for tick in ticks]
    return {
        "type": "log",
        "range": np.log10([low, high]).tolist(),
        "tickvals": ticks,
        "ticktext": labels,
        "tickangle": 0,
    }


def percent(share: float) -> str:
    """A share as a percentage of two digits, or of three from 100 on."""
    return f"{number(100 * share, 3 if share >= 0.995 else 2)}%"
