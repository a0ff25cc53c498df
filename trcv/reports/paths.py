"""Sample paths of a problem's states."""

import numpy as np
import plotly.graph_objects as go

from trcv.problems import Problem
from trcv.reports import style


def sample_paths_chart(problem: Problem, paths: np.ndarray, state: int) -> go.Figure:
    """One state's paths, out of an array (steps + 1, d, paths) from ``trcv.estimators.sample_paths``."""
    name, values = problem.state_names[state], paths[:, state]
    steps, count = len(values) - 1, values.shape[1]
    chart = style.figure(
        title=f"Sample paths of {name}",
        reading=f"{count} paths of {steps} Euler steps, the first in bold. The payoff is taken at the right edge.",
        x="Time t",
        y=name,
        height=250,
    )
    times = np.linspace(0, problem.horizon, steps + 1)
    for path in reversed(range(count)):
        chart.add_scatter(
            x=times,
            y=values[:, path],
            mode="lines",
            line={"color": style.GUIDE if path else style.COLOURS[3], "width": 1 if path else 2.5},
            opacity=0.55 if path else 1,
            hovertemplate=f"Path {path + 1}<br>t = %{{x:.3g}}<br>{style.text(name)} = %{{y:.4g}}<extra></extra>",
        )
    return chart.update_layout(showlegend=False)
