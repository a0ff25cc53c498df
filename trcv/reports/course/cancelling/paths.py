"""Fitting a coefficient on training paths."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, GREY, ORANGE, PARTICLE, add_dots, add_lines, percent
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.studies.lessons import particle

_SHOWN_FITS = 8


def fits_figure(table: pd.DataFrame, kinds: dict[str, tuple[str, str]], degree: int) -> go.Figure:
    """The true coefficient and some fits. ``kinds`` gives a name and a colour by the start of their columns' names."""
    figure = style.figure(
        title="Fitted against true coefficients",
        reading=f"Coin {particle.FIT_STEP + 1} of {particle.FIT_STEPS}. Each thin line is a polynomial of degree "
        f"{degree}, fitted on paths of its own.",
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


def draw_fits(table: pd.DataFrame, degree: int) -> Shown:
    figure, left = fits_figure(table, {"fit": ("Fitted", ORANGE)}, degree), share_left(table)
    if 0.9 < left < 1.1:
        return figure, "Such fits gain nothing: they leave about as much variance as this coin causes."
    return figure, f"On average, such fits leave {percent(left)} of the variance that this coin causes."


def draw(table: pd.DataFrame, _: int) -> Shown:
    figure, sentence = draw_fits(table, particle.FIT_DEGREE)
    add_dots(figure, *particle.responses(), BLUE, 4, name="f × y on each path of the tree", opacity=0.6, zorder=-1)
    return figure, sentence


STEP = Step(
    name="paths",
    topic="Learning the coefficients",
    title="The coefficients must be learned",
    text=r"""
A real tree is far too large to work out, so $a$ must be estimated. Half the paths through a node have $y = 1$, and half
$y = -1$. So there

$$
\text{the mean of } f \times y = \tfrac12 q_\uparrow - \tfrac12 q_\downarrow = a.
$$

Simulate $N$ **training paths**, :blue[plot $f \times y$] against the position, and :orange[fit the curve] that lies
closest to those dots. That is a **regression**, and gives $a$ for any position.

Then average $f - M$ over $N_0$ fresh **testing paths**.
""",
    question=Question(
        asks="Train on just 30 paths, so that the fit is poor. What suffers?",
        options=("The mean of f − M", "Its variance", "Both"),
        right=1,
        because="On fresh paths each $y$ has mean 0, whatever $a$ stands before it. So a poor fit never adds "
        "bias. It only removes less luck, and adds noise of its own.",
        shown_at=30,
    ),
    slider=Slider("Training paths N", "training_paths", counts(30, 100, 300, 1000, 3000, 10_000, 30_000), 300),
    problem=PARTICLE,
    table=particle.fits,
    draw=draw,
)
