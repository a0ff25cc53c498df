"""The paper's theorem: the work grows more slowly than SMC's for as long as the basis grows."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, GREY, ORANGE, add_dots, log_axis
from trcv.reports.course.step import Question, Shown, Slider, Step
from trcv.reports.words import number
from trcv.studies.lessons import paper

_LINES = {
    "smc": ("SMC", GREY, "circle"),
    "fixed": ("TSRCV, fixed basis", ORANGE, "square"),
    "growing": ("TSRCV, growing basis", BLUE, "diamond"),
}


def draw(table: pd.DataFrame, milliseconds: int) -> Shown:
    figure = style.figure(
        title="Time against error, with a fixed and a growing basis",
        reading="Lower left is better, and a flat line gains digits cheaply. Both axes are logarithmic.",
        x="Error (RMSE)",
        y="Milliseconds allowed for a run",
    )
    for line, (name, colour, symbol) in _LINES.items():
        rows = table[table["line"] == line]
        degrees = ["" if pd.isna(degree) else f", degree {degree:.0f}" for degree in rows["degree"]]
        look = {"mode": "lines+markers", "text": degrees, "hovertemplate": "Error %{x:.2g}%{text}<extra></extra>"}
        add_dots(figure, rows["rmse"], rows["milliseconds"], colour, 10, symbol, name=name, **look)
    figure.update_layout(
        xaxis={"type": "log", "range": [-6.7, -1.6], "dtick": 1, "exponentformat": "power", "minexponent": 1},
        yaxis=log_axis(0.8, 85, *paper.MILLISECONDS),
    )
    last = table[table["milliseconds"] == milliseconds].set_index("line")
    fixed, growing = (number(last["rmse"]["smc"] / last["rmse"][line], 2) for line in ("fixed", "growing"))
    return figure, (
        f"In {milliseconds} ms, a basis fixed at degree {last['degree']['fixed']:.0f} has {fixed} times less error "
        f"than SMC. One that grew to degree {last['degree']['growing']:.0f} has {growing} times less."
    )


STEP = Step(
    name="theorem",
    topic="The paper's theorem",
    title="Let the basis grow",
    text=r"""
For half the error, SMC needs four times the paths, and more steps too: its line is steep. A method gets a flatter one
only if its variance keeps falling as its runs grow.

A :orange[fixed basis] cannot follow $q$ exactly, however many paths it is trained on. A :blue[growing basis] takes a
higher degree when there is time for it.

**The paper's theorem** says that with a growing basis, on a smooth problem, half the error takes less than four
times the work. Plain fits need very long runs to show that, so here is TSRCV, on a particle pulled toward −1 or 1.
""",
    question=Question(
        asks="Allow far more time. What does the line of the fixed basis do?",
        options=("It keeps its slope", "It turns as steep as SMC's"),
        right=1,
        because="Its variance stops falling, so it ends up only adding paths, as SMC does. The growing basis "
        "keeps its gentle slope.",
        shown_at=64,
    ),
    slider=Slider("Time for a run, up to", "milliseconds", {each: f"{each} ms" for each in paper.MILLISECONDS[2:]}, 4),
    problem="Double well",
    table=paper.growing_basis,
    draw=draw,
)
