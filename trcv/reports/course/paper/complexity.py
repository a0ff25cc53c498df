"""Time against error, from the recording of the paper's study."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, GREY, ORANGE, add_dots, log_axis
from trcv.reports.course.step import Question, Shown, Slider, Step, powers
from trcv.reports.words import duration, number
from trcv.studies.lessons import paper


def lead(table: pd.DataFrame) -> float:
    """SMC's time over TRCV's for TRCV's error, if more paths alone could bring SMC there."""
    effort = (table["seconds"] * table["rmse"] ** 2).set_axis(table["method"])
    return float(effort["smc"] / effort["trcv"])


def draw(table: pd.DataFrame, _: int) -> Shown:
    figure = style.figure(
        title="Time against error",
        reading=f"Lower left is better. Each point is from {table['repetitions'].min()} runs, training included. Both "
        "axes are logarithmic.",
        x="Error (RMSE)",
        y="Seconds for a run",
    )
    runs, factor = table.set_index("method"), lead(table)
    smc, last = runs.loc["smc"], runs.loc["trcv"]
    errors, seconds = [smc["rmse"], last["rmse"]], [smc["seconds"], factor * last["seconds"]]
    style.add_guide(figure, errors, seconds, "SMC with more paths")
    add_dots(figure, errors[1:], seconds[1:], GREY, 20, "circle-open")
    for method, colour, symbol in (("smc", GREY, "circle"), ("rcv", ORANGE, "square"), ("trcv", BLUE, "diamond")):
        rows = runs.loc[[method]]
        add_dots(figure, rows["rmse"], rows["seconds"], colour, 14, symbol, name=style.label(method), opacity=0.85)
    figure.update_layout(
        xaxis=log_axis(0.003, 0.3, 0.003, 0.01, 0.03, 0.1, 0.3), yaxis=log_axis(0.002, 10, 0.01, 0.1, 1, 10)
    )
    needs = "about as long" if 0.8 < factor < 1.25 else f"about {number(factor, 2)} times as long"
    return (
        figure,
        f"TRCV reaches an error of {number(last['rmse'], 2)} in {duration(last['seconds'])}. By adding paths, SMC "
        f"would need {needs}.",
    )


STEP = Step(
    name="complexity",
    topic="Does it pay?",
    title="Is the training worth its time?",
    text=r"""
Plain, or **standard Monte Carlo (SMC)**, starts at once. :blue[TRCV] must first train. Here are timed runs of the
paper's own example, another equation with five sources of randomness. A smaller setting $\varepsilon$ means more steps
and more paths.

:orange[RCV]'s noisy fits leave about three times TRCV's error. Mending that would take nine times the paths. Its extra
work on each path hardly shows in these seconds, as this tool adds up the terms beforehand for each of a step's $3^5$
outcomes. With many more sources, that list grows too long.
""",
    question=Question(
        asks="Ask only for a rough answer. What happens to TRCV's lead over SMC?",
        options=("It vanishes", "It stays", "It grows"),
        right=0,
        because="A short run cannot pay for a good fit. The more accuracy you want, the better the fit, and the "
        "larger the lead.",
        shown_at=3,
    ),
    slider=Slider("Setting ε, finer to the right", "finest", powers(3, 6), 5),
    problem="The paper's example, d = 5",
    table=paper.payback,
    draw=draw,
)
