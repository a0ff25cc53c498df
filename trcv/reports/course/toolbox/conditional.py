"""Conditional Monte Carlo."""

import numpy as np
import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, ORANGE
from trcv.reports.course.step import Question, Shown, Slider, Step, percents
from trcv.reports.words import number
from trcv.studies.lessons import contracts


def draw(table: pd.DataFrame, _: int) -> Shown:
    figure = style.figure(
        title="The payoff, and its mean given the kicks of V",
        reading=f"Histograms of {len(table):,} paths each, cut at 60. Both have the same mean, so narrower is better.",
        x="Value on one path",
        y="Share of the paths",
    )
    edges = np.linspace(0, 60, 41)
    for column, name, colour in (("payoff", "Payoff f", ORANGE), ("conditioned", "Its mean h", BLUE)):
        shares = np.histogram(table[column], edges)[0] / len(table)
        figure.add_bar(x=(edges[:-1] + edges[1:]) / 2, y=shares, name=name, marker={"color": colour}, opacity=0.7)
    figure.update_traces(hovertemplate="%{y:.1%} near %{x:.1f}").update_yaxes(tickformat=".0%", range=[0, 0.7])
    before, after = table["payoff"].var(), table["conditioned"].var()
    return (
        figure.update_layout(barmode="overlay", bargap=0),
        f"The variance falls from {number(before)} to {number(after)}, by a factor of {number(before / after, 2)}.",
    )


STEP = Step(
    name="conditional",
    topic="Conditioning",
    title="Use a formula for the part that has one",
    text=r"""
In **Heston's model** a stock has calm and wild spells: the size of its kicks follows a second random quantity, $V$. The
kicks of the price and of $V$ have the correlation $\rho$: near 0 they are unrelated, and near −1 each mirrors the
other.

Once the kicks of $V$ are known, a formula gives :blue[the ticket's mean $h$] over all the price's remaining luck.
**Conditional Monte Carlo** simulates only $V$, and averages $h$ in place of :orange[the payoff $f$].

The mean is the same, and luck that is never drawn adds no noise.
""",
    question=Question(
        asks="Where does that remove the most variance?",
        options=("At ρ = −0.9", "At ρ = −0.1", "The same at both"),
        right=1,
        because="With little correlation, nearly all the price's luck is its own, and the formula takes care of that.",
        shown_at=-10,
    ),
    slider=Slider("Correlation ρ", "percent", percents(-90, -70, -50, -30, -10), -50),
    problem="Heston call",
    table=contracts.conditioning,
    draw=draw,
)
