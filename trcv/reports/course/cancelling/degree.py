"""The size of the basis."""

from trcv.reports.course.cancelling.paths import draw_fits
from trcv.reports.course.drawing import PARTICLE
from trcv.reports.course.step import Question, Slider, Step, counts
from trcv.studies.lessons import particle

STEP = Step(
    name="degree",
    topic="How flexible a fit?",
    title="A richer fit needs more paths",
    text=r"""
:orange[The fit] is a polynomial of degree $p$: a weighted sum of $1, x, \dots, x^p$. These $Q = p + 1$ functions are
its **basis**. Too few cannot follow the true curve.

But each has a weight to be learned, and so brings noise. With $N$ training paths, the fit errs by about

$$
\sqrt{\operatorname{Var} f \cdot Q / N},
$$

however small the true coefficient is.
""",
    question=Question(
        asks="There are 200 training paths here. Which degree leaves the least variance?",
        options=("0", "3", "5"),
        right=1,
        because="Degree 0 cannot follow the curve, and degree 5 follows the noise. A function must earn its "
        "place: $x^2$ hardly helps with this S-shaped curve, so degree 2 does worse than 1.",
        shown_at=3,
    ),
    slider=Slider("Degree p", "degree", counts(*range(6)), 1),
    problem=PARTICLE,
    table=particle.fits,
    draw=draw_fits,
)
