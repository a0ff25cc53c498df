"""Antithetic pairs."""

import numpy as np
import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, GREY, ORANGE, RIGHT, STOCK, add_lines, add_panel, percent
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.studies.lessons import stock


def draw(table: pd.DataFrame, level: int) -> Shown:
    figure = style.figure(
        title="A path and its mirror image",
        reading="Luck cancels only where the mirror's payoff falls while the path's rises.",
        x="Time in years",
        y="Price",
    )
    path, mirror = stock.mirrored_prices()
    add_lines(figure, stock.TIMES, [path], ORANGE, 2.5, name="Path")
    add_lines(figure, stock.TIMES, [mirror], GREY, 2.5, name="Mirror")
    style.add_guide(figure, [0, 1], [level] * 2, "Level")
    shown = table.iloc[np.searchsorted(table["noise"], np.linspace(-2.5, 2.5, 101))]
    add_lines(figure, shown["noise"], [shown["payoff"]], ORANGE, 2, **RIGHT)
    add_lines(figure, shown["noise"], [shown["mirror"]], GREY, 2, **RIGHT)
    add_lines(figure, shown["noise"], [shown["pair"]], BLUE, 4, name="Their average", **RIGHT)
    add_panel(figure, x="Sum of the path's kicks", y="Payoff").update_layout(
        yaxis_range=[45, 155], yaxis2_range=[-3, 105]
    )
    left = 2 * table["pair"].var() / table["payoff"].var()
    return figure, f"With the level at {level}, pairs leave {percent(left)} of the variance of as many separate paths."


STEP = Step(
    name="antithetic",
    topic="Antithetic pairs",
    title="Pair each path with its mirror image",
    text=r"""
Back to the stock, with a ticket that pays the amount by which the price ends above some level.

A :orange[path] is made of random kicks. Turn each kick around, and you get its mirror image, which is just as likely.
The two are an **antithetic pair**.

When one is lucky, the other is unlucky. So :blue[their average] has the right mean, and much of the luck can cancel. If
the payoff were a straight line in the kicks, all of it would.
""",
    question=Question(
        asks="Raise the level to 140, so that the ticket seldom pays. Do pairs help more?",
        options=("They hardly help", "The same", "Much more"),
        right=0,
        because="A rare win has nothing to cancel it: the mirror pays 0, as nearly every path does.",
        shown_at=140,
    ),
    slider=Slider("Level above which the ticket pays", "level", counts(*range(60, 141, 10)), 80),
    problem=STOCK,
    table=stock.mirrored_payoffs,
    draw=draw,
)
