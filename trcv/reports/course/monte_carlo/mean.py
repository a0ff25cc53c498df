"""Paths, and the running mean of their payoffs."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import (
    BLUE,
    GREY,
    ORANGE,
    RIGHT,
    STOCK,
    add_dots,
    add_lines,
    add_panel,
    log_axis,
    running,
)
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.reports.words import counted
from trcv.studies.lessons import stock

_SHOWN_PATHS = 50


def draw(table: pd.DataFrame, paths: int) -> Shown:
    figure = style.figure(
        title="Paths, and the average of their payoffs",
        reading=f"Up to {_SHOWN_PATHS} paths are drawn. The estimate averages the payoffs of all paths so far.",
        x="Time in years",
        y="Price",
    )
    shown = table.head(_SHOWN_PATHS)
    for pays, name, colour in ((False, "Pays nothing", GREY), (True, "Pays", BLUE)):
        prices = shown[(shown["payoff"] > 0) == pays].filter(like="S(")
        add_lines(figure, stock.TIMES, prices, colour, 2 if paths <= 5 else 1, name=name)
    style.add_guide(figure, [0, 1], [stock.START] * 2, line={"color": GREY, "width": 1})
    sizes, means = running(table["payoff"])
    add_lines(figure, sizes, [means], ORANGE, 2.5, name="Estimate", **RIGHT)
    add_dots(figure, [paths], means[-1:], ORANGE, 11, cliponaxis=False, **RIGHT)
    style.add_guide(figure, [0.8, 6500], [stock.VALUE] * 2, "True mean", **RIGHT)
    add_panel(figure, x="Paths so far", y="Average payoff").update_layout(
        xaxis_range=[0, 1],
        yaxis_range=[50, 175],
        xaxis2=log_axis(0.8, 6500, 1, 10, 100, 1000),
        yaxis2_range=[-0.5, max(20, 1.05 * means.max())],
    )
    return (
        figure,
        f"After {counted(paths, 'path')} the estimate is {means[-1]:.2f}. The true mean is {stock.VALUE:.2f}.",
    )


STEP = Step(
    name="mean",
    topic="Paths and their average",
    title="To find a mean, try many times",
    text=r"""
A stock costs 100 today, and its price moves at random. One possible year of prices is a **path**. A ticket pays the
amount by which the price :blue[ends above 100]: at 120 it pays 20, and at 90 nothing. That is the **payoff** $f$.

What does the ticket pay on average? **Monte Carlo** finds out by trying: simulate many paths, and average their
payoffs. The average is an :orange[**estimate**] of the true mean, $\mathbb{E} f$.

Here a formula gives the true mean too, so we can check. Drag the slider, or press Play. The arrow keys turn the page.
""",
    question=Question(
        asks="As paths are added, how does the estimate approach the true mean?",
        options=("Closer each time", "It wanders, ever less", "It never settles"),
        right=1,
        because="One more path can push it either way, but each counts for less than the one before. Try a new "
        "sample: the route changes, and the goal does not.",
        shown_at=5000,
    ),
    slider=Slider("Paths", "paths", counts(1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 500, 1000, 2000, 5000), 20),
    problem=STOCK,
    table=stock.running_mean,
    draw=draw,
    resamples=True,
)
