"""The order-2 scheme, and its second term."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, ORANGE, PARTICLE, add_dots, log_axis
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.reports.words import number
from trcv.studies.lessons import particle


def draw(table: pd.DataFrame, steps: int) -> Shown:
    figure = style.figure(
        title="The bias of two schemes",
        reading="Each point is an exact sum over the tree. Both axes are logarithmic.",
        x="Steps J of a path",
        y="Bias",
    )
    for scheme, name, colour in (
        ("euler", "Euler: two branches", ORANGE),
        ("taylor2", "Order 2: three branches", BLUE),
    ):
        rows = table[table["scheme"] == scheme]
        add_dots(figure, rows["steps"], rows["bias"], colour, name=name, mode="lines+markers")
    figure.update_layout(
        xaxis=log_axis(1.8, 14, 2, *particle.ORDER_STEPS), yaxis=log_axis(5e-4, 1, 0.001, 0.01, 0.1, 1)
    )
    euler, second = (number(bias, 2) for bias in table[table["steps"] == steps]["bias"])
    return figure, f"With {steps} steps, the bias is {euler} with Euler's scheme and {second} with order 2."


STEP = Step(
    name="three",
    topic="Three branches",
    title="Three branches leave far less bias",
    text=r"""
A kick with three values is closer to a normal one: $y = 0$ with probability $2/3$, and $\pm\sqrt{3}$ with $1/6$ each.
With it, and a more careful step than :orange[Euler's], we get the :blue[**order-2 scheme**].

Three outcomes take three numbers to describe: their mean, $a$ for up against down, and $b$ for moving against staying.
So the luck of a step now has two terms:

$$
a\,y + b\,H_2(y), \quad H_2(y) = (y^2 - 1)/\sqrt{2}.
$$

$H_2$ is positive for a move and negative for a stay. Like $y$, it has mean 0 and variance 1.
""",
    question=Question(
        asks="From 6 steps to 12, Euler's bias halves. How much of order 2's is left?",
        options=("A half", "A quarter", "A tenth"),
        right=1,
        because=r"Its bias falls as $\Delta^2$, hence “order 2”. So a few steps do the work of many.",
        shown_at=12,
    ),
    slider=Slider("Steps J, up to", "steps", counts(*particle.ORDER_STEPS), 8),
    problem=PARTICLE,
    table=particle.weak_orders,
    draw=draw,
)
