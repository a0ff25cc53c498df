"""Time against error, from the recording of the paper's study."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, GREY, ORANGE, add_dots, log_axis
from trcv.reports.course.step import Question, Shown, Slider, Step, powers
from trcv.reports.words import duration, number
from trcv.studies.lessons import paper


def lead(table: pd.DataFrame) -> float:
    """SMC's time over TRCV's for the error of TRCV's finest run, if more paths alone could bring SMC there."""
    finest = table[table["eps"] == table["eps"].min()].set_index("method")
    effort = finest["seconds"] * finest["rmse"] ** 2
    return float(effort["smc"] / effort["trcv"])


def draw(table: pd.DataFrame, _: int) -> Shown:
    figure = style.figure(
        title="Time against error",
        reading=f"Lower left is better. Each point is from {table['repetitions'].min()} recorded runs of the "
        "paper's example, training included.",
        x="Error (RMSE)",
        y="Seconds for a run",
    )
    for method, colour, symbol in (("smc", GREY, "circle"), ("rcv", ORANGE, "square"), ("trcv", BLUE, "diamond")):
        rows, look = table[table["method"] == method], {"name": style.label(method), "mode": "lines+markers"}
        add_dots(figure, rows["rmse"], rows["seconds"], colour, 10, symbol, **look)
    figure.update_layout(
        xaxis=log_axis(0.003, 0.7, 0.01, 0.03, 0.1, 0.3), yaxis=log_axis(8e-4, 1.2, 0.001, 0.01, 0.1, 1)
    )
    last, factor = table[table["method"] == "trcv"].iloc[-1], lead(table)
    needs = "about as long" if 0.8 < factor < 1.25 else f"about {number(factor, 2)} times as long"
    return (
        figure,
        f"TRCV reaches an error of {number(last['rmse'], 2)} in {duration(last['seconds'])}. By adding paths, SMC "
        f"would need {needs}.",
    )


STEP = Step(
    name="complexity",
    topic="Does it pay?",
    title="The training pays when you want accuracy",
    text=r"""
Plain, or **standard Monte Carlo (SMC)**, starts at once. :blue[TRCV] must first train, and then work out $M$ on every
path. Is that worth it?

The paper runs each method at ever finer settings, numbered by a small $\varepsilon$. A smaller $\varepsilon$ means more
steps, more training paths and more testing paths.

SMC's variance does not fall. TRCV's does, because its fits improve and its dropped terms shrink. :orange[RCV] has so
many terms to fit that, in this range, it gains nothing on SMC.
""",
    question=Question(
        asks="As the error gets smaller, what happens to TRCV's lead over SMC?",
        options=("It shrinks", "It stays", "It grows"),
        right=2,
        because="At a coarse error there is no lead at all. But TRCV's line is flatter, so each further digit "
        "costs it less.",
        shown_at=6,
    ),
    slider=Slider("Smallest ε", "finest", powers(3, 6), 5),
    problem="The paper's example, d = 5",
    table=paper.payback,
    draw=draw,
)
