"""The exact control variate of a tree."""

import numpy as np
import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, GREY, ORANGE, PARTICLE, add_dots, add_lines
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.reports.words import number
from trcv.studies.lessons import particle


def draw(table: pd.DataFrame, corrected: int) -> Shown:
    down, up = table["payoff"].groupby(table["path"].str[0]).mean()
    figure = style.figure(
        title="The payoff of each path, before and after",
        reading=f"At the first node, ↑ leads to q = {number(up, 2)} and ↓ to q = {number(down, 2)}. So there a = "
        f"{number((up - down) / 2, 2)}.",
        x="Path, by its four coins: the first is on top",
        y="Value",
    )
    mean, before, after = table["controlled"].mean(), table["payoff"].var(ddof=0), table["controlled"].var(ddof=0)
    add_lines(figure, np.arange(len(table))[:, None], table[["payoff", "controlled"]], GREY, name="Luck M")
    add_dots(figure, table.index, table["payoff"], ORANGE, 13, "circle-open", name="Payoff f")
    add_dots(figure, table.index, table["controlled"], BLUE, 10, name="f − M")
    style.add_guide(figure, [-0.5, len(table) - 0.5], [mean] * 2, "Mean of both")
    upright = ["<br>".join(path).replace("u", "↑").replace("d", "↓") for path in table["path"]]
    figure.update_xaxes(tickvals=table.index, ticktext=upright, tickangle=0, showgrid=False).update_yaxes(
        range=[-1.15, 1.15]
    )
    if corrected == 0:
        return figure, f"Nothing is subtracted yet. The mean is {mean:.3f}, and the variance {number(before)}."
    left = "0: every path gives the mean" if after < 1e-25 else number(after)
    return figure, f"The mean is still {mean:.3f}. The variance falls from {number(before)} to {left}."


STEP = Step(
    name="control",
    topic="The luck of a coin",
    title="Subtract the luck of every coin",
    text=r"""
At a node, the coin leads to $q_\uparrow$ or $q_\downarrow$. So it moves the mean payoff by $a\,y$, with the
**coefficient** $a = (q_\uparrow - q_\downarrow)/2$. That is the luck of this toss. Add it up along the path:

$$
M = a_1 y_1 + a_2 y_2 + \dots + a_J\, y_J.
$$

Each product is a **term**. Its $a$ depends on where the path stands, but is known before its coin is tossed, so its
mean is 0. That makes $M$ a control variate, and we may average :blue[$f - M$] in place of :orange[$f$].
""",
    question=Question(
        asks="With all four coins in $M$, how much variance is left?",
        options=("Half", "A little", "None"),
        right=2,
        because="A payoff is the mean plus the luck of each toss. Take all the luck away, and one path gives the "
        "scheme's mean. The bias stays as it was.",
        shown_at=particle.TREE_STEPS,
    ),
    slider=Slider("Coins in M, from the last one back", "corrected", counts(*range(particle.TREE_STEPS + 1)), 2),
    problem=PARTICLE,
    table=particle.cancellation,
    draw=draw,
)
