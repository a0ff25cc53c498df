"""Stratified fits."""

import pandas as pd

from trcv.reports.course.cancelling.paths import fits_figure, share_left
from trcv.reports.course.drawing import BLUE, ORANGE, PARTICLE, percent
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.studies.lessons import particle


def draw(table: pd.DataFrame, _: int) -> Shown:
    figure = fits_figure(table, {"plain": ("Plain", ORANGE), "fit": ("Stratified", BLUE)})
    stratified, plain = (percent(share_left(table, kind)) for kind in ("fit", "plain"))
    return figure, f"The stratified fits leave {stratified} of this step's variance, and the plain ones {plain}."


STEP = Step(
    name="strata",
    topic="A fit without noise",
    title="Strata take the noise out of the fit",
    text=r"""
A :orange[plain fit] is noisy because the payoff depends on every later coin. So work backward from the payoff, one step
at a time.

Split the training paths into strata by this step's coin. Within one, the step is not random: the next $q$ is a plain
function of the position, $h_+$ or $h_-$, and is :blue[fitted without noise]. Then

$$
a = \tfrac12 (h_+ - h_-), \quad q = \tfrac12 (h_+ + h_-).
$$

This is **stratified RCV (SRCV)**, and with truncation **TSRCV**. It needs $3^m$ strata or more, so it suits a small
$m$.
""",
    question=Question(
        asks="On 100 paths, plain fits leave most of the variance. And stratified ones?",
        options=("Under 1%", "About half", "Most too"),
        right=0,
        because="What little is left comes from the basis, here of degree 5, which cannot follow $q$ exactly.",
        shown_at=100,
    ),
    slider=Slider("Training paths N", "training_paths", counts(100, 300, 1000, 3000, 10_000), 300),
    problem=PARTICLE,
    table=particle.stratified_fits,
    draw=draw,
)
