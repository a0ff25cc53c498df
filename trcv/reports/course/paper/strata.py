"""Stratified fits."""

import pandas as pd

from trcv.reports.course.cancelling.paths import fits_figure, share_left
from trcv.reports.course.drawing import BLUE, ORANGE, PARTICLE, percent
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.studies.lessons import particle


def draw(table: pd.DataFrame, _: int) -> Shown:
    figure = fits_figure(table, {"plain": ("Plain", ORANGE), "fit": ("Stratified", BLUE)}, particle.STRATA_DEGREE)
    stratified, plain = (percent(share_left(table, kind)) for kind in ("fit", "plain"))
    return (
        figure,
        f"Of this coin's variance, the stratified fits leave {stratified}, and the plain ones leave {plain}.",
    )


STEP = Step(
    name="strata",
    topic="A fit with far less noise",
    title="Strata take most of the noise out of the fit",
    text=r"""
A :orange[plain fit] is noisy because the payoff depends on every later coin. So work backward: from the payoff, find
$q$ one step earlier, and so on.

Split the training paths into two strata by this step's coin. Within one, the position fixes the next node, with no luck
left. So :blue[fit $q_\uparrow$ and $q_\downarrow$] against the position, each in its stratum. Then

$$
a = \tfrac12 (q_\uparrow - q_\downarrow), \quad q = \tfrac12 (q_\uparrow + q_\downarrow).
$$

This is **stratified RCV (SRCV)**, and with truncation **TSRCV**. With $m$ three-way kicks it needs $3^m$ strata, so it
suits a small $m$.
""",
    question=Question(
        asks="With 10,000 paths, plain fits improve a lot. And the stratified ones?",
        options=("Far less", "As much", "Far more"),
        right=0,
        because="They had little noise to lose. What is left comes from the basis, which cannot follow $q$ exactly.",
        shown_at=10000,
    ),
    slider=Slider("Training paths N", "training_paths", counts(100, 300, 1000, 3000, 10_000), 300),
    problem=PARTICLE,
    table=particle.stratified_fits,
    draw=draw,
)
