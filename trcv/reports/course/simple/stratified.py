"""Stratified sampling."""

import numpy as np
import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, GREY, ORANGE, RIGHT, STOCK, add_dots, add_lines, add_panel
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.reports.words import number
from trcv.studies.lessons import stock

_MOST_BORDERS = 32  # more would fill the panel


def draw(table: pd.DataFrame, paths: int) -> Shown:
    figure = style.figure(
        title="One path in each stratum",
        reading=f"First one sample of each kind, and then the estimates from {stock.REPEATS} such samples.",
        x="Rank of the final price",
        y="Payoff",
    )
    ranks, sample = np.linspace(0.001, 0.999, 200), table[table["repeat"] == 0]
    add_lines(figure, ranks, [stock.payoff_at(ranks)], GREY, 1.5)
    if paths <= _MOST_BORDERS:
        add_lines(figure, np.linspace(0, 1, paths + 1)[:, None], [-4, 70], GREY, opacity=0.5)
    size, estimates = 10 if paths <= 16 else 6, table.groupby("repeat").mean()
    add_dots(figure, sample["plain_rank"], sample["plain_payoff"], ORANGE, size + 3, "diamond", name="Plain")
    add_dots(figure, sample["stratified_rank"], sample["stratified_payoff"], BLUE, size, name="Stratified")
    for place, (kind, colour, symbol) in enumerate((("plain", ORANGE, "diamond"), ("stratified", BLUE, "circle"))):
        values = estimates[f"{kind}_payoff"].head(stock.REPEATS)
        add_dots(figure, place + np.linspace(-0.3, 0.3, len(values)), values, colour, 6, symbol, **RIGHT)
    style.add_guide(figure, [-0.5, 1.5], [stock.VALUE] * 2, "True mean", **RIGHT)
    add_panel(figure, x="Sampling", y="Estimate", split=0.58).update_layout(
        xaxis={"range": [-0.02, 1.02], "tickformat": ".0%", "dtick": 0.5, "showgrid": False},
        yaxis_range=[-4, 70],
        xaxis2={"tickvals": [0, 1], "ticktext": ["Plain", "Stratified"], "showgrid": False},
        yaxis2_range=[-1, 25],
    )
    plain, stratified = (number(estimates[f"{kind}_payoff"].std(), 2) for kind in ("plain", "stratified"))
    return (
        figure,
        f"With {paths} paths the standard error is about {plain} for plain samples, and {stratified} for "
        "stratified ones.",
    )


STEP = Step(
    name="stratified",
    topic="Stratified sampling",
    title="Give every kind of year its share",
    text=r"""
By chance, a :orange[plain sample] holds too many good years, or too few. So rank all final prices from 0% to 100%, and
cut the ranks into $n$ equal slices, the **strata**. Then draw :blue[one path in each]. That is **stratified sampling**.
Only the luck within a slice is left.

A path has many random numbers. **Latin hypercube sampling (LHS)** stratifies each of them, and matches them up at
random. Its paths are not independent, so its error bar comes from repeating the whole sample.
""",
    question=Question(
        asks="Go from 8 paths to 32, which halves the plain noise. And the stratified noise?",
        options=("Falls less", "Halves too", "Falls more"),
        right=2,
        because="It falls to about a quarter: there are more paths, and each slice is also narrower.",
        shown_at=32,
    ),
    slider=Slider("Paths n, and so strata", "paths", counts(4, 8, 16, 32, 64, 128), 8),
    problem=STOCK,
    table=stock.stratified_points,
    draw=draw,
    resamples=True,
)
