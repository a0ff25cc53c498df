"""Error bars, and the square root of the number of paths."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, ORANGE, STOCK, add_dots
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.reports.words import number
from trcv.studies.lessons import stock


def draw(table: pd.DataFrame, paths: int) -> Shown:
    figure = style.figure(
        title="The same experiment, many times over",
        reading="Each dot is a whole estimate from paths of its own, with its error bar.",
        x="Experiment",
        y="Estimate",
    )
    margins = 2 * table["std_error"]
    covers = (table["estimate"] - stock.VALUE).abs() <= margins
    for rows, name, colour in ((covers, "Covers the true mean", BLUE), (~covers, "Misses it", ORANGE)):
        values = table["estimate"][rows]
        bars = style.interval(values, values - margins[rows], values + margins[rows], colour)
        add_dots(figure, values.index + 1, values, colour, 7, name=name, error_y=bars)
    style.add_guide(figure, [0, len(table) + 1], [stock.VALUE] * 2, "True mean")
    figure.update_layout(xaxis_range=[0, len(table) + 1], yaxis_range=[0, 18])
    return figure, (
        f"With {paths:,} paths the standard error is about {number(table['std_error'].mean(), 2)}. "
        f"Of these {len(table)} error bars, {covers.sum()} cover the true mean."
    )


STEP = Step(
    name="noise",
    topic="Error bars and √n",
    title="Accuracy is expensive",
    text=r"""
Repeat the experiment, and you get another estimate. That scatter is the **noise**. With $n$ paths, its typical size is
the **standard error**:

$$
\text{standard error} = \sqrt{\operatorname{Var} f \,/\, n}.
$$

$\operatorname{Var} f$ is the variance of one payoff, which the paths themselves reveal. An **error bar** of two
standard errors each way :blue[covers the true mean] about 19 times in 20.

So there are two ways to less noise: more paths, or less variance. The second is **variance reduction**.
""",
    question=Question(
        asks="100 paths give a standard error of 1.3. How many halve it?",
        options=("200", "400", "1,000"),
        right=1,
        because="The square root makes half the noise cost four times the paths, and one more correct digit a "
        "hundred times.",
        shown_at=400,
    ),
    slider=Slider("Paths n in each estimate", "paths", counts(*(50 * 2**k for k in range(9))), 100),
    problem=STOCK,
    table=stock.repeated_estimates,
    draw=draw,
    resamples=True,
)
