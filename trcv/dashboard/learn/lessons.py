"""The steps of the Learn page: a short text, one input and one live figure each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import pandas as pd
import plotly.graph_objects as go

from trcv.dashboard.background import jobs
from trcv.reports import lesson_figures
from trcv.reports.caveats import so_far
from trcv.reports.report import Report
from trcv.reports.script import script
from trcv.reports.words import epsilon
from trcv.studies import ComplexityStudy, lessons, paper_problem

JOB = "learn"


@dataclass(frozen=True, kw_only=True)
class Lesson:
    label: str  # on its button
    title: str
    text: str  # Markdown, with LaTeX
    slider: str  # its label
    values: Mapping[int, str]  # with their labels
    default: int
    run: Callable[[int], Report | None]


def _tabled(
    compute: Callable[..., pd.DataFrame],
    keyword: str,
    draw: Callable[[pd.DataFrame], lesson_figures.Shown],
    subject: str | None,
    value: int,
) -> Report | None:
    table = jobs.run(JOB, (compute.__name__, keyword, value), lambda job: compute(**{keyword: value}))
    if table is None:
        return None
    figure, finding = draw(table)
    python = (
        "from trcv.studies import lessons  # made for teaching: it may change between versions\n\n"
        f"table = lessons.{compute.__name__}({keyword}={value})\nprint(table.to_string())\n"
    )
    return _report(subject or lessons.toy().name, figure, finding, table, python)


def _complexity(finest: int) -> Report | None:
    eps = [2.0**-power for power in range(2, finest + 1)]
    study = jobs.study(JOB, ComplexityStudy.plan(paper_problem(), methods=["smc", "trcv"], eps=eps, repetitions=10))
    if study is None or study.summary.empty:
        return None
    figure, finding = lesson_figures.payback(study)
    return _report(study.problem.name, figure, so_far(study, finding), study.summary, script(study))


def _report(subject: str, figure: go.Figure, finding: str, table: pd.DataFrame, python: str) -> Report:
    tables = {"Numbers": table}
    return Report(
        title="Learn",
        problem_name=subject,
        headline=finding,
        draw=lambda: [go.Figure(figure)],
        tables=tables,
        python=python,
    )


def _counts(*values: int) -> dict[int, str]:
    return {value: f"{value:,}" for value in values}


# By their names in the link.
LESSONS = {
    "errors": Lesson(
        label="Errors",
        title="Bias against noise",
        text=r"""
We want $\mathbb{E} f(X_T)$, here for $\mathrm{d}X = -X\,\mathrm{d}t + \mathrm{d}W$ and $f(x) = \sin 2x$. So we
average $N_0$ paths of $J$ time steps each. Long steps cause a **bias**, and few paths cause **noise**:

$$
\mathrm{RMSE}^2 = \mathrm{bias}^2 + \frac{\operatorname{Var} f}{N_0}.
$$

The work is $J N_0$, so the two compete. Variance reduction shrinks $\operatorname{Var} f$ instead.
""",
        slider="Budget: steps in all, J × N₀",
        values=_counts(*(2**power for power in range(4, 13))),
        default=128,
        run=partial(_tabled, lessons.bias_and_noise, "budget", lesson_figures.bias_and_noise, None),
    ),
    "tree": Lesson(
        label="Tree",
        title="A weak scheme is a tree",
        text=r"""
Only a mean is wanted, so a step of length $\Delta = T/J$ needs no Gaussian noise. A coin $y = \pm 1$ will do:

$$
X_j = X_{j-1} + \mu \Delta + \sigma \sqrt{\Delta}\, y_j,
$$

with the drift $\mu$ and the diffusion $\sigma$ read at $X_{j-1}$. This **weak Euler scheme** has just $2^J$ paths. The
order-2 scheme has three branches, and a bias like $\Delta^2$ in place of $\Delta$.
""",
        slider="Steps J",
        values=_counts(*range(1, 8)),
        default=3,
        run=partial(_tabled, lessons.tree, "steps", lesson_figures.tree, None),
    ),
    "control": Lesson(
        label="Control",
        title="A control variate cancels all the noise",
        text=r"""
Let $q_j(x)$ be the mean payoff from $x$ after step $j$. Each coin moves $q$ by $a_j y_j$, where the **coefficient**
$a_j$ is half the gap in $q$ between the two branches. These moves add up:

$$
f(X_J) = \mathbb{E} f + \underbrace{\sum\nolimits_j a_j(X_{j-1})\, y_j}_{M}.
$$

The **control variate** $M$ has mean 0, so we may average $f - M$ in place of $f$.
""",
        slider="Steps included in M, from the last one back",
        values=_counts(*range(lessons.TREE_STEPS + 1)),
        default=2,
        run=partial(_tabled, lessons.cancellation, "corrected", lesson_figures.cancellation, None),
    ),
    "terms": Lesson(
        label="Terms",
        title="The terms multiply",
        text=r"""
With $m$ Brownian motions a step tosses $m$ coins, and $M$ needs a **term** for every product of them. For $m = 2$:

$$
a_1 y_1 + a_2 y_2 + a_{12}\, y_1 y_2.
$$

That makes $2^m - 1$ terms a step, and at least $3^m - 1$ for the order-2 scheme. The regression control variate (RCV)
uses them all. TRCV **truncates** it: it keeps only the simplest terms, whose number grows as $m$, or as $m^2$.
""",
        slider="Brownian motions m",
        values=_counts(*range(2, lessons.MOST_MOTIONS + 1)),
        default=10,
        run=partial(
            _tabled, lessons.term_counts, "motions", lesson_figures.term_counts, "Any problem whose noise commutes"
        ),
    ),
    "small": Lesson(
        label="Sizes",
        title="Why the dropped terms are small",
        text=r"""
Each $y$ moves the state by about $\sqrt{\Delta}$. So if $q$ is smooth, Taylor's formula gives a product of $r$ of them
a coefficient

$$
a \approx \text{const} \cdot \Delta^{r/2}.
$$

The power is the term's **order**; $H_2(y) = (y^2 - 1)/\sqrt{2}$ counts as two. The order-2 scheme drops the orders
from $3/2$ up. Over $J$ steps they leave a variance of only $J \Delta^3 \propto \Delta^2$.
""",
        slider="Steps J",
        values=_counts(*lessons.DECAY_STEPS),
        default=32,
        run=partial(_tabled, lessons.term_sizes, "steps", lesson_figures.term_sizes, "The paper's example, d = 2"),
    ),
    "paths": Lesson(
        label="Fitting",
        title="The coefficients must be learned",
        text=r"""
We do not know $q$: it holds the answer. But

$$
a_j(x) = \mathbb{E}\left[ f(X_J)\, y_j \mid X_{j-1} = x \right],
$$

so a regression on $N$ **training paths** estimates it, here by a cubic. The average of $f - M$ is then taken over
fresh **testing paths**. On those $M$ has mean 0 whatever the fit: a poor one costs variance, and never adds bias.
""",
        slider="Training paths N",
        values=_counts(30, 100, 300, 1000, 3000, 10_000, 30_000),
        default=300,
        run=partial(_tabled, lessons.fits, "training_paths", lesson_figures.fits, None),
    ),
    "degree": Lesson(
        label="Basis",
        title="A richer basis needs more paths",
        text=r"""
The fit is a polynomial of degree $p$, from a **basis** of $Q$ functions; here $Q = p + 1$ and $N = 200$. Too few cannot
follow the curve. But each brings noise, and the fit errs by about

$$
\sqrt{\operatorname{Var} f \cdot Q / N},
$$

however small the coefficient is. So fitting a tiny term does more harm than dropping it.
""",
        slider="Degree p",
        values=_counts(*range(6)),
        default=1,
        run=partial(_tabled, lessons.fits, "degree", lesson_figures.fits, None),
    ),
    "complexity": Lesson(
        label="Payback",
        title="What that does to the complexity",
        text=r"""
For an error $\varepsilon$, plain Monte Carlo (SMC) with the order-2 scheme needs $J \propto \varepsilon^{-1/2}$ and
$N_0 \propto \varepsilon^{-2}$:

$$
\text{work} \propto \varepsilon^{-s}, \quad s = 2.5.
$$

TRCV pays for training, so it starts out dearer. But its variance falls as $\varepsilon$ does, so $N_0$ grows more
slowly, and in theory $s$ can drop below 2. This short study of the paper's example measures $s$ only roughly.
""",
        slider="Smallest ε",
        values={power: epsilon(2.0**-power) for power in range(3, 7)},
        default=5,
        run=_complexity,
    ),
}
