"""Sobol points."""

import numpy as np
import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, GREY, ORANGE, RIGHT, STOCK, add_dots, add_lines, add_panel
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.reports.words import number
from trcv.studies.lessons import stock


def draw(table: pd.DataFrame, paths: int) -> Shown:
    figure = style.figure(
        title="Random points and Sobol points",
        reading="Each point is one path. The square is cut into as many cells as there are points.",
        x="First half year",
        y="Second half year",
    )
    sample, across = table[table["repeat"] == 0], 2 ** (paths.bit_length() // 2)
    cells, empty = (across, paths // across), {}
    for kind, name, colour, panel in (("plain", "Random", ORANGE, {}), ("sobol", "Sobol", BLUE, RIGHT)):
        x, y = sample[f"{kind}_first"], sample[f"{kind}_second"]
        add_lines(figure, np.linspace(0, 1, cells[0] + 1)[:, None], [0, 1], GREY, opacity=0.35, **panel)
        add_lines(figure, [0, 1], np.linspace(0, 1, cells[1] + 1)[:, None], GREY, opacity=0.35, **panel)
        empty[kind] = (np.histogram2d(x, y, cells, [[0, 1]] * 2)[0] == 0).sum()
        add_dots(figure, x, y, colour, 20 / paths**0.25, name=f"{name}: {empty[kind]} empty cells", **panel)
    square = {"range": [-0.01, 1.01], "tickformat": ".0%", "dtick": 0.5, "showgrid": False}
    add_panel(figure, x="First half year", y="").update_xaxes(square).update_yaxes(square)
    plain, sobol = (number(table.groupby("repeat")[f"{kind}_payoff"].mean().std(), 2) for kind in ("plain", "sobol"))
    return (
        figure,
        f"With {paths:,} paths the standard error is about {plain} for random points, and {sobol} for Sobol points.",
    )


STEP = Step(
    name="sobol",
    topic="Sobol points",
    title="Spread the paths evenly in every direction",
    text=r"""
Rank the first half year from 0% (the worst possible) to 100% (the best), and the second half too. A path is then a
point in a square. :orange[Random points] clump, and leave holes.

:blue[**Sobol points**] are built to put one point in each cell, as strata do on a line. Shuffling the rows and columns
at random, in a way that keeps this so, makes the estimate right on average. This is **randomised quasi-Monte Carlo
(RQMC)**.

With many random numbers, only the first few are spread this well. So those are used for a path's rough shape.
""",
    question=Question(
        asks="Go from 16 paths to 1,024. What happens to the lead of Sobol points over random ones?",
        options=("It shrinks", "It stays", "It grows"),
        right=2,
        because="More points also mean smaller cells, with less luck left in each. The gain is smaller where many "
        "random numbers matter.",
        shown_at=1024,
    ),
    slider=Slider("Paths n", "paths", counts(*(2**k for k in range(4, 11))), 16),
    problem=STOCK,
    table=stock.sobol_points,
    draw=draw,
    resamples=True,
)
