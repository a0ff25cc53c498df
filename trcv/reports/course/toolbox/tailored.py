"""A scheme that suits the equation."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, ORANGE, add_dots, log_axis
from trcv.reports.course.step import Question, Shown, Slider, Step, percents
from trcv.reports.words import measured
from trcv.studies.lessons import contracts

_STEPS = 4  # of the grid that the sentence is about


def draw(table: pd.DataFrame, _: int) -> Shown:
    figure = style.figure(
        title="The bias on ever finer grids",
        reading="The ticket in Heston's model. The gap to the dashed line is the bias, give or take a little noise.",
        x="Steps J of a path",
        y="Estimate less the true mean",
    )
    table = table.assign(error=table["value"] - table["exact"], margin=table["high"] - table["value"])
    for scheme, name, colour in (("euler", "Euler", ORANGE), ("tailored", "Tailored", BLUE)):
        rows = table[table["scheme"] == scheme]
        bars = style.interval(rows["value"], rows["low"], rows["high"], colour)
        add_dots(figure, rows["steps"], rows["error"], colour, name=name, mode="lines+markers", error_y=bars)
    style.add_guide(figure, [1.7, 38], [0, 0], "No bias")
    figure.update_layout(xaxis=log_axis(1.7, 38, *contracts.HESTON_STEPS), yaxis_range=[-0.4, 3.6])
    euler, tailored = table[table["steps"] == _STEPS].itertuples()
    errors = [measured(row.error, row.margin).replace(" ", "\u00a0") for row in (euler, tailored)]
    remark = (
        ""
        if abs(euler.error) - euler.margin > abs(tailored.error) + tailored.margin
        else " Tailoring gains nothing here."
    )
    return figure, f"With {_STEPS} steps, Euler's bias is {errors[0]}, and the tailored scheme's {errors[1]}.{remark}"


STEP = Step(
    name="tailored",
    topic="A tailored scheme",
    title="A step that suits the equation",
    text=r"""
Less variance does nothing for the bias. A better step does.

Heston's $V$ is never negative. But if its own kicks are large, :orange[an Euler step] often overshoots 0, and cutting
that off adds bias.

This tool's :blue[**tailored scheme**] recognises such quantities from their formulas. It draws the next $V$ from a law
that is never negative, and has the exact mean and variance. Where $V$ often nears 0, a few such steps do the work of
many.
""",
    question=Question(
        asks="Make the kicks of $V$ small, so that it seldom nears 0. Which scheme wins now?",
        options=("Tailored, by far", "Both do well", "Euler, by far"),
        right=1,
        because="Euler's step then seldom overshoots, so there is little to mend.",
        shown_at=30,
    ),
    slider=Slider("Size ξ of the kicks of V", "percent", percents(30, 50, 75, 100, 150), 100),
    problem="Heston call",
    table=contracts.tailoring,
    draw=draw,
)
