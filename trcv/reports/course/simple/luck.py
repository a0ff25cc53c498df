"""The control variate, in its simplest case."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, GREY, ORANGE, STOCK, add_dots, add_lines
from trcv.reports.course.step import Question, Shown, Slider, Step, percents
from trcv.studies.lessons import stock

_SHOWN_PATHS = 25


def draw(table: pd.DataFrame, multiple: int) -> Shown:
    figure = style.figure(
        title="Each payoff, before and after its luck is subtracted",
        reading=f"{_SHOWN_PATHS} typical paths. The nearer the blue dots lie to the mean, the less variance is left.",
        x="Final price S of the path",
        y="Value",
    )
    stride = len(table) // _SHOWN_PATHS
    shown = table[stride // 2 :: stride]
    add_lines(figure, shown[["price"]], shown[["payoff", "controlled"]], GREY, name="Luck M")
    add_dots(figure, shown["price"], shown["payoff"], ORANGE, 11, "circle-open", name="Payoff f")
    add_dots(figure, shown["price"], shown["controlled"], BLUE, 9, name="f − M")
    style.add_guide(figure, [60, 152], [stock.VALUE] * 2, "Mean of both")
    figure.update_layout(xaxis_range=[60, 152], yaxis_range=[-28, 58])
    mean, before, after = table["controlled"].mean(), table["payoff"].var(), table["controlled"].var()
    if multiple == 0:
        return figure, f"With β = 0 nothing is subtracted. The mean is {mean:.2f}, and the variance {before:.0f}."
    change = "falls" if after < before else "rises"
    return figure, f"The mean is still {mean:.2f}. The variance {change} from {before:.0f} to {after:.0f}."


STEP = Step(
    name="luck",
    topic="Control variates",
    title="Subtract the luck that you can measure",
    text=r"""
We know one thing for sure: our stock's final price $S$ has the mean 100. So, for any number $\beta$,

$$
M = \beta\,(S - 100)
$$

has the mean 0. And it measures a path's luck: it is high just when :orange[the payoff $f$] is high.

So average :blue[$f - M$] in place of $f$. Lucky paths are marked down, and unlucky ones up. A quantity like $M$, which
has a known mean and moves with the payoff, is a **control variate**.
""",
    question=Question(
        asks=r"With $\beta = 1.5$ we subtract far too much. What happens to the mean of $f - M$?",
        options=("It falls", "It stays", "It rises"),
        right=1,
        because=r"$M$ averages to 0, so no $\beta$ can change the mean. Only the variance changes: it is least "
        r"near $\beta = 0.6$, where a quarter of the paths will do.",
        shown_at=150,
    ),
    slider=Slider("Multiple β", "percent", percents(*range(0, 151, 10)), 0),
    problem=STOCK,
    table=stock.controlled_payoffs,
    draw=draw,
)
