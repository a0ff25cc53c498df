"""Fitting a coefficient on training paths."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from trcv.reports import style
from trcv.reports.course.drawing import GREY, ORANGE, PARTICLE, add_lines, percent
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.studies.lessons import particle

_SHOWN_FITS = 8


def fits_figure(table: pd.DataFrame, kinds: dict[str, tuple[str, str]]) -> go.Figure:
    """The true coefficient and some fits. ``kinds`` gives a name and a colour by the start of their columns' names."""
    figure = style.figure(
        title="Fitted against true coefficients",
        reading=f"The particle's step {particle.FIT_STEP + 1} of {particle.FIT_STEPS}. Each thin line is a fit on "
        "training paths of its own.",
        x="Position X before the step",
        y="Coefficient a",
    )
    add_lines(figure, table["state"], [table["true"]], GREY, 6, name="True")
    for kind, (name, colour) in kinds.items():
        add_lines(figure, table["state"], table.filter(like=kind).T[:_SHOWN_FITS], colour, 1.3, name=name, opacity=0.85)
    return figure.update_yaxes(range=[-1.1, 1.1])


def share_left(table: pd.DataFrame, kind: str = "fit") -> float:
    """The share of a step's variance, which is the mean square of its coefficient, that the fits leave on average."""
    errors = table.filter(like=kind).sub(table["true"], axis=0).to_numpy()
    return float(np.mean(errors**2) / np.mean(table["true"] ** 2))


def draw(table: pd.DataFrame, _: int) -> Shown:
    figure, left = fits_figure(table, {"fit": ("Fitted", ORANGE)}), share_left(table)
    if 0.9 < left < 1.1:
        return figure, "Such fits gain nothing: they leave about as much variance as this step had."
    return figure, f"On average, such fits leave {percent(left)} of this step's variance."


STEP = Step(
    name="paths",
    topic="Learning the coefficients",
    title="The coefficients must be learned",
    text=r"""
A real tree is far too large to work out. But a coin's coefficient $a$ is the mean of $f \times y$ over the paths
through its node. So simulate $N$ **training paths**, and :orange[fit a curve] to $f \times y$ against the position, by
least squares. That is a **regression**.

Then average $f - M$ over $N_0$ fresh **testing paths**. On those, $M$ has mean 0 whatever the fit. So a poor fit costs
variance, and never adds bias.
""",
    question=Question(
        asks="How much variance do fits on just 30 training paths remove?",
        options=("Next to none", "About half", "Nearly all"),
        right=0,
        because="A fit has noise of its own. Here that adds as much variance as the fit removes.",
        shown_at=30,
    ),
    slider=Slider("Training paths N", "training_paths", counts(30, 100, 300, 1000, 3000, 10_000, 30_000), 300),
    problem=PARTICLE,
    table=particle.fits,
    draw=draw,
)
