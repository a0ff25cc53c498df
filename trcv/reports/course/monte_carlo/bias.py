"""Time steps, and the bias that they cause."""

import numpy as np
import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import GREY, ORANGE, PARTICLE, RIGHT, add_lines, add_panel, log_axis, running
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.reports.words import counted, number
from trcv.studies.lessons import particle

_SHOWN_PATHS = 12


def draw(table: pd.DataFrame, steps: int) -> Shown:
    figure = style.figure(
        title="Coarse paths settle on the wrong value",
        reading="The gap that is left between the estimate and the true mean is the bias.",
        x="Time",
        y="Position X",
    )
    paths, limit = table.filter(like="X(").head(_SHOWN_PATHS), table["scheme_mean"][0]
    add_lines(figure, np.linspace(0, 1, steps + 1), paths, GREY, mode="lines+markers", marker={"size": 4})
    sizes, means = running(table["payoff"])
    add_lines(figure, sizes, [means], ORANGE, 2.5, name="Estimate", **RIGHT)
    add_lines(figure, sizes[[0, -1]], [[limit] * 2], ORANGE, name="With endless paths", **RIGHT)
    style.add_guide(figure, sizes[[0, -1]], [particle.VALUE] * 2, "True mean", **RIGHT)
    add_panel(figure, x="Paths so far", y="Average payoff").update_layout(
        yaxis_range=[-2.5, 3.5], xaxis2=log_axis(30, len(table), 100, 1000, 10_000), yaxis2_range=[-0.2, 0.65]
    )
    return figure, (
        f"With {counted(steps, 'step')}, the estimate settles on {limit:.3f} and not on {particle.VALUE:.3f}. "
        f"The bias is {number(particle.VALUE - limit, 2)}."
    )


STEP = Step(
    name="bias",
    topic="Time steps and bias",
    title="An error that more paths cannot mend",
    text=r"""
Most paths must be built in **steps**. A particle starts at $X = 2$, is pulled toward 0, and gets random kicks. At time
1 it pays $f = \sin 2X$. Cut the time into $J$ steps of length $\Delta = 1/J$:

$$
X_\text{new} = X \underbrace{{} - X \Delta}_\text{pull} + \underbrace{\sqrt{\Delta}\, y}_\text{kick}.
$$

This is **Euler's scheme**. Each $y$ is a fresh standard normal number, so the variances of the $J$ kicks add up to 1.
The real particle takes endlessly short steps $\mathrm{d}t$, with kicks $\mathrm{d}W$: its **stochastic differential
equation (SDE)** is $\mathrm{d}X = -X\,\mathrm{d}t + \mathrm{d}W$. So the scheme's mean is off, by the **bias**.
""",
    question=Question(
        asks="Go from 4 steps to 8. What happens to the bias?",
        options=("It stays", "It about halves", "It vanishes"),
        right=1,
        because="Euler's bias is about in proportion to the length of a step. But each path is now twice the work.",
        shown_at=8,
    ),
    slider=Slider("Steps J of a path", "steps", counts(1, 2, 4, 8, 16, 32), 4),
    problem=PARTICLE,
    table=particle.euler_paths,
    draw=draw,
    resamples=True,
)
