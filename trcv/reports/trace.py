"""Running estimates with their 95% bands: the window in which to see them, and their chart."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

from trcv.estimators import Result
from trcv.reports import style
from trcv.studies.comparison import BASELINE

_FROM = 1 / 64  # of the shortest run's paths, at which the bands are eight times as wide as at its end
_ROOM = {"seconds": 4.0, "paths": 6.0}  # half the window's height, in final bands of plain Monte Carlo
_NORMAL = 1.96


@dataclass(frozen=True)
class Curve:
    """One run's estimate against its work, with half the width of its 95% band."""

    method: str
    work: np.ndarray
    values: np.ndarray
    margins: np.ndarray


@dataclass(frozen=True)
class Race:
    """Curves on shared axes.

    Attributes:
        measure: The work: "seconds" on a linear axis, where all had the same budget; or else "paths" on a log axis.
        across, up: The ranges of the two axes.
        answer: The exact value, or else the estimate with the least error.
    """

    curves: list[Curve]
    measure: str
    across: tuple[float, float]
    up: tuple[float, float]
    answer: float

    @property
    def axis_title(self) -> str:
        return "CPU seconds, training included" if self.measure == "seconds" else "Paths averaged, after any training"


def race(results: Sequence[Result], exact: float | None = None) -> Race:
    """The window shows plain Monte Carlo's band closing, or else the widest one's, and where every run ends."""
    measure = "seconds" if len(results) > 1 and all(each.budget and each.seconds for each in results) else "paths"
    curves = [_curve(result, measure) for result in results]
    ends = [curve.work[-1] for curve in curves]
    first = max(_FROM * min(ends), min(curve.work[0] for curve in curves))
    across = (0.0 if measure == "seconds" else min(first, max(ends) / 2), max(ends))

    best = min(results, key=lambda result: (result.rmse or result.std_error) if result.std_error else np.inf)
    centre = best.value if exact is None else exact
    margins = {curve.method: curve.margins[-1] for curve in curves}
    half = _ROOM[measure] * (margins.get(BASELINE) or max(margins.values())) or abs(centre) / 10 or 1.0
    finals = np.array([curve.values[-1] for curve in curves])
    pad = max(half / 2, np.ptp([*finals, centre]) / 5)
    up = min(centre - half, finals.min() - pad), max(centre + half, finals.max() + pad)
    return Race(curves, measure, across, up, centre)


def _curve(result: Result, measure: str) -> Curve:
    """The band is as many standard errors wide as the result's interval, which is more where it has few replicates."""
    trace = result.trace
    quantile = (result.interval[1] - result.value) / result.std_error if result.std_error else _NORMAL
    margins = max(_NORMAL, quantile) * trace["std_error"].to_numpy()
    return Curve(result.method, trace[measure].to_numpy(float), trace["value"].to_numpy(), margins)


def trace_chart(results: Sequence[Result], exact: float | None = None) -> go.Figure:
    found = race(results, exact)
    chart = style.figure(
        title="The running estimate" + "s" * (len(results) > 1),
        reading="The line is the average so far, and the band its 95% interval. The band leaves the steps' bias out.",
        x=found.axis_title,
        y="Estimate of E f",
        log_x=found.measure == "paths",
    )
    for curve in found.curves:
        look = style.method_style(curve.method)
        outline = np.append(curve.values + curve.margins, (curve.values - curve.margins)[::-1])
        band: dict[str, Any] = {"fill": "toself", "fillcolor": look.colour, "opacity": 0.2, "hoverinfo": "skip"}
        band |= {"mode": "none", "legendgroup": curve.method, "showlegend": False}
        chart.add_trace({"x": np.append(curve.work, curve.work[::-1]), "y": outline} | band)
        line: dict[str, Any] = {"mode": "lines" if len(curve.work) > 1 else "markers", "customdata": curve.margins}
        line["hovertemplate"] = f"{look.label}: %{{y:.6g}} ± %{{customdata:.2g}} at %{{x:.3g}}<extra></extra>"
        line["line"] = {"color": look.colour, "width": 2}
        chart.add_trace(style.method_scatter(curve.method, x=curve.work, y=curve.values, **line))
    if exact is not None:
        style.add_guide(chart, found.across, [exact, exact], "Exact value")
    chart.layout.xaxis.range = np.log10(found.across) if found.measure == "paths" else found.across
    chart.layout.yaxis.range = found.up
    return chart
