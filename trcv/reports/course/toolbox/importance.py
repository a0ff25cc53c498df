"""Importance sampling."""

import numpy as np
import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, ORANGE, add_lines
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.reports.words import number
from trcv.studies.lessons import contracts

_SHOWN_PATHS = 40


def draw(table: pd.DataFrame, level: int) -> Shown:
    plain, shifted = (table[table["shifted"] == side] for side in (False, True))
    figure = style.figure(
        title="Paths before and after the push",
        reading=f"The first {_SHOWN_PATHS} of {len(plain):,} paths, with the same kicks in both colours.",
        x="Time in years",
        y="Price",
    )
    times = np.linspace(0, 1, contracts.PATH_STEPS + 1)
    for rows, name, colour in ((plain, "Plain", ORANGE), (shifted, "Pushed", BLUE)):
        add_lines(figure, times, rows.filter(like="S(").head(_SHOWN_PATHS), colour, name=name, opacity=0.7)
    style.add_guide(figure, [0, 1], [level] * 2, "Level K", zorder=1)
    weighted, exact = shifted["payoff"] * shifted["weight"], shifted["exact"].iloc[0]
    return figure.update_yaxes(range=[40, 560]), (
        f"{plain['payoff'].sum():,.0f} plain paths pay, and {shifted['payoff'].sum():,.0f} pushed ones. Weighted, "
        "these "
        f"give {number(weighted.mean())}. The true mean is {number(exact)}."
    )


STEP = Step(
    name="importance",
    topic="Importance sampling",
    title="Send the paths where the payoff is",
    text=r"""
This ticket pays 1 if the price ends above a distant level $K$. Few :orange[plain paths] get there, or none.
**Importance sampling** :blue[pushes the kicks] so that many do, and makes up for that with a **weight** on each payoff:

$$
\text{weight} = \frac{\text{the path's chance without the push}}{\text{its chance with the push}}.
$$

A path that the push made likely counts for little, so the mean stays right. trcv leaves a tenth of the paths unpushed,
so that no weight exceeds 10.
""",
    question=Question(
        asks="At $K = 400$, under one plain path in 100 billion pays. How close do 4,096 pushed paths get?",
        options=("They give 0", "A factor of 10", "Within 10%"),
        right=2,
        because="About half of them pay, however rare the event is.",
        shown_at=400,
    ),
    slider=Slider("Level K", "level", counts(175, 200, 250, 300, 400), 250),
    problem="Rare event, for a Black-Scholes price that starts at 100",
    table=contracts.shifted_paths,
    draw=draw,
)
