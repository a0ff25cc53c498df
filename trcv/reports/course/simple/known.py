"""A control variate that follows the payoff closely."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, ORANGE, add_dots
from trcv.reports.course.step import Question, Shown, Slider, Step, percents
from trcv.reports.words import number
from trcv.studies.lessons import contracts

_SHOWN_PATHS = 300


def draw(table: pd.DataFrame, multiple: int) -> Shown:
    figure = style.figure(
        title="The payoff against its control variate",
        reading=f"Each of {_SHOWN_PATHS} paths has a ring and a dot. The best β lays the dots flat.",
        x="g − E g",
        y="Value",
    )
    shown = table.head(_SHOWN_PATHS)
    add_dots(figure, shown["control"], shown["payoff"], ORANGE, 8, "circle-open", name="Payoff f")
    add_dots(figure, shown["control"], shown["controlled"], BLUE, 5, name="f − M")
    top = 1.1 * shown["payoff"].max()
    figure.update_yaxes(range=[-1.3 * top, top])
    before, after = table["payoff"].var(), table["controlled"].var()
    if multiple == 0:
        return figure, f"With β = 0 nothing is subtracted, and the variance is {number(before)}."
    return figure, f"The variance {'falls' if after < before else 'rises'} from {number(before)} to {number(after)}."


STEP = Step(
    name="known",
    topic="A closer control variate",
    title="The closer it follows, the more it removes",
    text=r"""
Now :orange[the ticket $f$] pays on the year's *average* price. Its mean has no formula. But that of a near twin has:
$g$, the same ticket on the geometric average, which multiplies the prices and takes a root. That gives the control
variate

$$
M = \beta\,(g - \mathbb{E} g).
$$

The **correlation** $\rho$ says how closely $f$ and $g$ move together: 0 is not at all, and 1 or −1 is in lockstep. With
the best $\beta$, :blue[$f - M$] keeps the share $1 - \rho^2$ of the variance.
""",
    question=Question(
        asks=r"Here $\rho$ is above 0.999. How much variance does $\beta = 1$ leave?",
        options=("Under 1%", "A tenth", "Half"),
        right=0,
        because="One path now does the work of hundreds. But such a twin is rare, so the next chapter builds a "
        "control variate without one.",
        shown_at=100,
    ),
    slider=Slider("Multiple β", "percent", percents(0, 25, 50, 75, 90, 100, 110, 125, 150, 200, 250), 75),
    problem="Asian call",
    table=contracts.known_mean,
    draw=draw,
)
