"""Common random numbers."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, ORANGE, add_dots, percent
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.studies.lessons import contracts


def slope_errors(table: pd.DataFrame) -> tuple[float, float]:
    """The relative standard error of the slope between neighbours: with fresh kicks, and with common kicks."""
    fresh, common = table[["independent_error", "common_error"]].div(table["exact"].diff(), axis=0).mean()
    return fresh, common


def draw(table: pd.DataFrame, _: int) -> Shown:
    figure = style.figure(
        title="One curve, estimated in two ways",
        reading="The ticket on the average price. Try a new sample: the blue points err together.",
        x="Size σ of the stock's kicks",
        y="Estimate",
    )
    for column, name, colour, symbol, aside in (
        ("independent", "Fresh kicks", ORANGE, "square", -0.0004),
        ("common", "Common kicks", BLUE, "circle", 0.0004),
    ):
        values, margins = table[column], 2 * table["point_error"]
        bars = style.interval(values, values - margins, values + margins, colour) | {"thickness": 1, "width": 0}
        look = {"name": name, "mode": "lines+markers", "error_y": bars}
        add_dots(figure, table["volatility"] + aside, values, colour, 8, symbol, **look)
    style.add_guide(figure, table["volatility"], table["exact"], "True mean")
    figure.update_yaxes(range=[table["exact"].min() - 2, table["exact"].max() + 2])
    fresh, common = map(percent, slope_errors(table))
    return (
        figure,
        f"The slope between neighbours is typically off by {fresh} of its true size with fresh kicks, and by {common} "
        "with common kicks.",
    )


STEP = Step(
    name="common",
    topic="Common random numbers",
    title="Compare on the same luck",
    text=r"""
Often we want to know how the mean changes with a parameter. Take the estimates $A$ and $B$ at two nearby values.

With :orange[fresh kicks] for each, their variances add up in $A - B$, and can swamp the small true difference.

With :blue[**common random numbers**], both use the same kicks. They are lucky or unlucky together, and most of the luck
cancels in $A - B$. Each point's error bar is as wide as before, but the slope is far better. The Sweep page calls this
*Common noise*.
""",
    question=Question(
        asks="Which gives the better slope: 100 paths with common kicks, or 30,000 with fresh kicks?",
        options=("100 common", "30,000 fresh"),
        right=0,
        because="Drag to the other end to compare: 300 times the paths do not quite make up for fresh kicks.",
        shown_at=100,
    ),
    slider=Slider("Paths for each point", "paths", counts(100, 300, 1000, 3000, 10_000, 30_000), 1000),
    problem="Asian call",
    table=contracts.common_noise,
    draw=draw,
    resamples=True,
)
