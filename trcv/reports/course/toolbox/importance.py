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
        reading=f"{_SHOWN_PATHS} of {len(plain):,} paths, with the same kicks in both colours.",
        x="Time in years",
        y="Price",
    )
    times = np.linspace(0, 1, contracts.PATH_STEPS + 1)
    # Spread over the ranks of the push, the drawn paths have their fair share of unpushed ones.
    pushes = shifted["S(1)"].to_numpy() / plain["S(1)"].to_numpy()
    drawn = np.argsort(pushes, kind="stable")[np.linspace(0, len(plain) - 1, _SHOWN_PATHS).astype(int)]
    for rows, name, colour in ((plain, "Plain", ORANGE), (shifted, "Pushed", BLUE)):
        add_lines(figure, times, rows.filter(like="S(").iloc[drawn], colour, name=name, opacity=0.7)
    add_lines(figure, times, shifted.filter(like="S(").iloc[drawn[pushes[drawn] == 1]], BLUE, 2.5, name="Left unpushed")
    style.add_guide(figure, [0, 1], [level] * 2, "Level K", zorder=1)
    weighted, exact = shifted["payoff"] * shifted["weight"], shifted["exact"].iloc[0]
    return figure.update_yaxes(range=[40, 560]), (
        f"Paths that pay: {plain['payoff'].sum():,.0f} plain, and {shifted['payoff'].sum():,.0f} pushed, of mean "
        f"weight {number(weighted[weighted > 0].mean(), 2)}. These give {number(weighted.mean())}, and the true mean "
        f"is {number(exact)}."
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

The weights keep the mean right. This tool leaves a tenth of the paths unpushed, so that no weight exceeds 10.
""",
    question=Question(
        asks="Raise $K$ to 400, so that the push is stronger. What happens to the weight of a path that pays?",
        options=("It shrinks", "It stays", "It grows"),
        right=0,
        because="Without the push, under one path in 100 billion would pay. With it about half do, and the "
        "estimate is within 10%.",
        shown_at=400,
    ),
    slider=Slider("Level K", "level", counts(175, 200, 250, 300, 400), 250),
    problem="Rare event, for a Black-Scholes price that starts at 100",
    table=contracts.shifted_paths,
    draw=draw,
)
