"""Multilevel Monte Carlo."""

from typing import Any

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, ORANGE, PARTICLE, add_dots, log_axis
from trcv.reports.course.step import Question, Shown, Slider, Step, powers
from trcv.reports.words import number
from trcv.studies.lessons import particle


def saving(table: pd.DataFrame) -> float:
    """The steps that plain Monte Carlo takes on the finest grid for the same noise, over those of all the levels."""
    noise = (table["correction_variance"] / table["paths"]).sum()
    plain = table["value_variance"].iloc[-1] / noise * table["steps"].iloc[-1]
    return float(plain / (table["cost"] * table["paths"]).sum())


def draw(table: pd.DataFrame, _: int) -> Shown:
    figure = style.figure(
        title="The variance on each level",
        reading="The particle again. Beside each point stands the number of paths that its level takes.",
        x="Steps J of the level",
        y="Variance",
    )
    steps, paths = table["steps"], [f"{count:,}" for count in table["paths"]]
    add_dots(figure, steps, table["value_variance"], ORANGE, name="Payoff", mode="lines+markers")
    look: dict[str, Any] = {
        "mode": "lines+markers+text",
        "text": paths,
        "textposition": "bottom left",
        "cliponaxis": False,
    }
    add_dots(figure, steps, table["correction_variance"], BLUE, name="Correction", **look)
    figure.update_layout(
        xaxis=log_axis(2, 700, *(2**k for k in range(2, 10))), yaxis={"type": "log", "range": [-6.5, 0.2], "dtick": 2}
    )
    return (
        figure,
        f"For the same noise and bias, standard Monte Carlo takes {number(saving(table), 2)} times as many steps.",
    )


STEP = Step(
    name="levels",
    topic="Multilevel Monte Carlo",
    title="Many coarse paths, and a few fine ones",
    text=r"""
**Multilevel Monte Carlo (MLMC)** is the paper's rival, and fits nothing. Let $f_0, f_1, \dots, f_L$ be :orange[the
payoff] on **levels** with ever more steps. Then

$$
\mathbb{E} f_L = \mathbb{E} f_0 + \mathbb{E}(f_1 - f_0) + \dots + \mathbb{E}(f_L - f_{L-1}),
$$

and each mean gets paths of its own. In a :blue[**correction**] such as $f_1 - f_0$, both levels get the same kicks. So
it varies little, and needs few paths.

Most paths are then coarse and cheap, while the bias is that of the finest level.
""",
    question=Question(
        asks="Ask for a smaller error. What happens to MLMC's lead over SMC?",
        options=("It grows", "It stays", "It shrinks"),
        right=0,
        because="SMC must make every path finer. MLMC adds a fine level with only a few paths.",
        shown_at=9,
    ),
    slider=Slider("Target RMSE", "finest", powers(6, 9), 8),
    problem=PARTICLE,
    table=particle.multilevel,
    draw=draw,
)
