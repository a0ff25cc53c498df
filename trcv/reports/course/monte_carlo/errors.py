"""How to split a budget between steps and paths."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, GREY, ORANGE, PARTICLE, add_dots, log_axis
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.reports.words import number
from trcv.studies.lessons import particle


def draw(table: pd.DataFrame, budget: int) -> Shown:
    figure = style.figure(
        title="Two errors, one budget",
        reading="More steps leave fewer paths. The star is the best split. Both axes are logarithmic.",
        x="Steps J of a path",
        y="Error",
    )
    for column, name, line in (
        ("bias", "Bias", {"color": ORANGE, "dash": "dot"}),
        ("noise", "Noise", {"color": BLUE, "dash": "dash"}),
        ("rmse", "Both: the RMSE", {"color": GREY, "width": 3}),
    ):
        hover = "%{y:.2g} with %{x} steps and %{customdata:,} paths"
        figure.add_scatter(
            x=table["steps"], y=table[column], name=name, line=line, customdata=table["paths"], hovertemplate=hover
        )
    best = next(table.nsmallest(1, "rmse").itertuples())
    add_dots(figure, [best.steps], [best.rmse], GREY, 20, "star")
    figure.update_layout(
        xaxis=log_axis(0.9, 18, *particle.BIAS_STEPS), yaxis=log_axis(0.006, 1, 0.01, 0.03, 0.1, 0.3, 1)
    )
    return (
        figure,
        f"The best split shown is {best.paths:,} paths of {best.steps} steps. Its RMSE is {number(best.rmse, 2)}.",
    )


STEP = Step(
    name="errors",
    topic="Steps or paths?",
    title="Bias and noise compete for the work",
    text=r"""
Long steps cause :orange[bias], and few paths cause :blue[noise]. The **root mean square error (RMSE)** counts both:

$$
\mathrm{RMSE}^2 = \mathrm{bias}^2 + \frac{\operatorname{Var} f}{n}.
$$

But $n$ paths of $J$ steps take $J \times n$ steps of work. On a fixed budget, what mends one error feeds the other.

Variance reduction is the way out. Average something with the same mean as $f$ and a tenth of its variance, and a tenth
of the paths will do.
""",
    question=Question(
        asks="Your budget grows from 128 to 4,096. What should it buy?",
        options=("Only paths", "Only steps", "More of both"),
        right=2,
        because="Whichever error you neglect soon makes up nearly the whole RMSE.",
        shown_at=4096,
    ),
    slider=Slider("Budget: steps in all, J × n", "budget", counts(*(2**k for k in range(4, 13))), 128),
    problem=PARTICLE,
    table=particle.bias_and_noise,
    draw=draw,
)
