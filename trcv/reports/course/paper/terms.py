"""The number of terms, with and without truncation."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, ORANGE, add_dots, log_axis
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.studies.lessons import paper


def draw(table: pd.DataFrame, motions: int) -> Shown:
    figure = style.figure(
        title="Terms in one step",
        reading="For the order-2 scheme. Each grid line is a thousand times the one below.",
        x="Sources of randomness m",
        y="Terms in one step",
    )
    rows = table[table["scheme"] == "taylor2"]
    for column, name, colour in (("complete", "All terms: RCV", ORANGE), ("truncated", "Truncated: TRCV", BLUE)):
        hover = "%{y:,} terms for m = %{x}"
        add_dots(figure, rows["motions"], rows[column], colour, name=name, mode="lines+markers", hovertemplate=hover)
    words = {"ticktext": ["1", "1,000", "1 million", "1 billion"]}
    figure.update_layout(
        xaxis_range=[0.5, paper.MOST_MOTIONS + 0.5], yaxis=log_axis(0.5, 1e10, 1, 1e3, 1e6, 1e9) | words
    )
    last = rows.iloc[-1]
    return figure, f"With m = {motions}, a step has {last['complete']:,} terms. Truncation keeps {last['truncated']:,}."


STEP = Step(
    name="terms",
    topic="Too many terms",
    title="The terms multiply, so drop most of them",
    text=r"""
Now let $m$ sources of randomness kick in each step, as for $m$ stocks. (Each is called a **Brownian motion**.) The grid
of terms then has $m$ directions.

Every term must be fitted, and then worked out on every path. The :orange[**regression-based control variate (RCV)**]
does that for all of them.

**Truncation** keeps only the terms of one or two kicks, and gives :blue[**TRCV**]. It is the idea of a paper by
Belomestny, Häfner and Urusov (2017). Dropping terms adds no bias, since each has mean 0.
""",
    question=Question(
        asks="How many terms does one step have with 20 sources of randomness?",
        options=("Thousands", "Millions", "Billions"),
        right=2,
        because="Each new source triples the grid, and so the terms, to $3^m - 1$. Those that are kept grow only "
        "as $m^2$.",
        shown_at=20,
    ),
    slider=Slider("Sources of randomness m", "motions", counts(*range(2, paper.MOST_MOTIONS + 1)), 10),
    problem="Any equation whose order-2 step draws only the m increments",
    table=paper.term_counts,
    draw=draw,
)
