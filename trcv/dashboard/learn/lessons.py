"""The steps of the Learn page: a short text, one input and one live figure each.

To add a step, write a function that gives its table in ``trcv.studies.lessons``, one of the same name that draws it in
``trcv.reports.lesson_figures``, and an entry in ``LESSONS``.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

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


def _tabled(compute: Callable[..., pd.DataFrame], keyword: str, subject: str = "") -> Callable[[int], Report | None]:
    """A step whose slider gives ``keyword`` to ``compute``. ``subject`` names its problem, if that is not the toy."""
    name = compute.__name__

    def run(value: int) -> Report | None:
        table = jobs.run(JOB, (name, keyword, value), lambda job: compute(**{keyword: value}))
        if table is None:
            return None
        python = (
            "from trcv.studies import lessons  # made for teaching: it may change between versions\n\n"
            f"table = lessons.{name}({keyword}={value})\nprint(table.to_string())\n"
        )
        figure, finding = getattr(lesson_figures, name)(table)
        return _report(subject or lessons.toy().name, figure, finding, table, python)

    return run


def _complexity(finest: int) -> Report | None:
    eps = [2.0**-power for power in range(2, finest + 1)]
    study = jobs.study(
        JOB, ComplexityStudy.plan(paper_problem(), methods=["smc", "trcv"], eps=eps, repetitions=2, error="expected")
    )
    if study is None or study.summary.empty:
        return None
    figure, finding = lesson_figures.payback(study)
    return _report(
        f"{study.problem.name}, d = {study.problem.dimension}",
        figure,
        so_far(study, finding),
        study.summary,
        script(study),
    )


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


def _percents(*values: int) -> dict[int, str]:
    return {value: f"{value / 100:g}".replace("-", "−") for value in values}


def _powers(first: int, last: int) -> dict[int, str]:
    return {power: epsilon(2.0**-power) for power in range(first, last + 1)}


# By their names in the link.
LESSONS = {
    "errors": Lesson(
        label="Errors",
        title="Bias against noise",
        text=r"""
We want $\mathbb{E} f(X_T)$, the mean of a **payoff** $f$ at the time $T = 1$. Here
$\mathrm{d}X = -X\,\mathrm{d}t + \mathrm{d}W$ starts at 2, driven by a Brownian motion $W$, and $f(x) = \sin 2x$.
Standard Monte Carlo (SMC) averages $f$ over $N_0$ paths of $J$ time steps each. Long steps cause a **bias**, and few
paths cause **noise**. The root mean square error has both:

$$
\mathrm{RMSE}^2 = \mathrm{bias}^2 + \frac{\operatorname{Var} f}{N_0}.
$$

The work is $J N_0$, so the two compete. **Variance reduction** averages something with the mean of $f$ and less
variance.
""",
        slider="Budget: steps in all, J × N₀",
        values=_counts(*(2**power for power in range(4, 13))),
        default=128,
        run=_tabled(lessons.bias_and_noise, "budget"),
    ),
    "tree": Lesson(
        label="Tree",
        title="A weak scheme is a tree",
        text=r"""
Only a mean is wanted, so a step of length $\Delta = T/J$ needs no Gaussian noise. A fair coin $y = \pm 1$ will do, as
it too has mean 0 and variance 1:

$$
X_j = X_{j-1} + \mu \Delta + \sigma \sqrt{\Delta}\, y_j,
$$

with the drift $\mu$ and the diffusion $\sigma$ read at $X_{j-1}$; here $\mu = -X$ and $\sigma = 1$. This **weak Euler
scheme** has just $2^J$ paths. "Weak" means that it gets means nearly right, and not single paths.
""",
        slider="Steps J",
        values=_counts(*range(1, 8)),
        default=3,
        run=_tabled(lessons.tree, "steps"),
    ),
    "control": Lesson(
        label="Control",
        title="A control variate cancels all the noise",
        text=r"""
Let $q_j(x)$ be the mean payoff from $x$ after step $j$, so $q_0$ is the scheme's answer and $q_J = f$. Each coin moves
$q$ by $a_j y_j$, where the **coefficient** $a_j$ is half the gap in $q_j$ between the two branches. These moves add up:

$$
f(X_J) = q_0 + \underbrace{\sum\nolimits_j a_j(X_{j-1})\, y_j}_{M}.
$$

Each $a_j$ is fixed before its coin is tossed, so the **control variate** $M$ has mean 0. We may average $f - M$ in
place of $f$. That removes noise, and leaves the bias as it was.
""",
        slider="Steps included in M, from the last one back",
        values=_counts(*range(lessons.TREE_STEPS + 1)),
        default=2,
        run=_tabled(lessons.cancellation, "corrected"),
    ),
    "three": Lesson(
        label="Order 2",
        title="Three branches give order 2",
        text=r"""
A coin has the first three moments of a Gaussian, and Euler's bias falls as $\Delta$. The **three-point increment** has
the first five:

$$
y = \begin{cases} 0 & \text{with probability } 2/3, \\ \pm\sqrt{3} & \text{with } 1/6 \text{ each.} \end{cases}
$$

With it, and more of Taylor's formula in each step, the **order-2 scheme** has a bias like $\Delta^2$.

Three branches have two gaps between them, so $M$ needs two **terms** a step: $a\,y + b\,H_2(y)$. Like $y$, the
polynomial $H_2(y) = (y^2 - 1)/\sqrt{2}$ has mean 0 and variance 1.
""",
        slider="Steps J, up to",
        values=_counts(*lessons.ORDER_STEPS),
        default=8,
        run=_tabled(lessons.weak_orders, "steps"),
    ),
    "terms": Lesson(
        label="Terms",
        title="The terms multiply",
        text=r"""
This chapter follows the paper by Belomestny, Häfner and Urusov (2017). With $m$ Brownian motions a step draws $m$
increments, and $M$ needs a term for every product of them. For two coins:

$$
a_1 y_1 + a_2 y_2 + a_{12}\, y_1 y_2.
$$

That makes $2^m - 1$ terms a step with coins, and at least $3^m - 1$ with three points. The regression-based control
variate (**RCV**) uses them all. Its **truncated** form (**TRCV**) keeps only the simplest: each $y_i$, and with the
order-2 scheme also each $H_2(y_i)$ and $y_i y_k$. Their number grows only as $m$, or as $m^2$.
""",
        slider="Brownian motions m",
        values=_counts(*range(2, lessons.MOST_MOTIONS + 1)),
        default=10,
        run=_tabled(lessons.term_counts, "motions", "Any equation whose order-2 step draws only the m increments"),
    ),
    "small": Lesson(
        label="Sizes",
        title="Why the dropped terms are small",
        text=r"""
Each $y$ moves the state by about $\sqrt{\Delta}$. So if $q$ is smooth, Taylor's formula gives a product of $r$ of them
a coefficient of at most

$$
\text{const} \cdot \Delta^{r/2}.
$$

The power $r/2$ is the **term's order**, not to be confused with the scheme's; $H_2(y)$ counts as two factors. With
three points, truncation drops the terms of order $3/2$ and up. A term's variance is its coefficient squared, so over
$J$ steps these leave only $J \Delta^3 \propto \Delta^2$. The scheme itself is not changed, and neither is its bias.
""",
        slider="Steps J",
        values=_counts(*lessons.DECAY_STEPS),
        default=32,
        run=_tabled(lessons.term_sizes, "steps", "The paper's example, d = 2"),
    ),
    "paths": Lesson(
        label="Fitting",
        title="The coefficients must be learned",
        text=r"""
Back to one coin. In a real problem we do not know $q$: it holds the answer. But

$$
a_j(x) = \mathbb{E}\left[ f(X_J)\, y_j \mid X_{j-1} = x \right],
$$

so a **regression**, a least-squares fit of $f\,y_j$ against $X_{j-1}$ over $N$ **training paths**, estimates it; here
by a cubic. The average of $f - M$ is then taken over $N_0$ fresh **testing paths**. On those $M$ has mean 0 whatever
the fit: a poor one costs variance, and never adds bias.
""",
        slider="Training paths N",
        values=_counts(30, 100, 300, 1000, 3000, 10_000, 30_000),
        default=300,
        run=_tabled(lessons.fits, "training_paths"),
    ),
    "degree": Lesson(
        label="Basis",
        title="A richer basis needs more paths",
        text=r"""
The fit is a polynomial of degree $p$: a weighted sum of the $Q = p + 1$ functions $1, x, \dots, x^p$, its **basis**.
Too few cannot follow the curve. But each brings noise, and with $N$ training paths, here 200, the fit errs by about

$$
\sqrt{\operatorname{Var} f \cdot Q / N},
$$

however small the coefficient is. So fitting a tiny term does more harm than dropping it. That is why TRCV can have less
variance than RCV.
""",
        slider="Degree p",
        values=_counts(*range(6)),
        default=1,
        run=_tabled(lessons.fits, "degree"),
    ),
    "strata": Lesson(
        label="Strata",
        title="Stratification takes the noise out of the fit",
        text=r"""
The fit is noisy because $f\,y_j$ depends on every later coin. **Stratification** works backward from $q_J = f$ instead.
It splits the training paths into a group, or stratum, for each outcome of step $j$. Within one the step is not random,
so $q_j$ after it is a plain function $h_\pm(x)$ of the state before, and is fitted without noise. Then

$$
a_j = \tfrac12 (h_+ - h_-), \quad q_{j-1} = \tfrac12 (h_+ + h_-).
$$

This is stratified RCV (**SRCV**), and with truncation **TSRCV**. The basis, here of degree 5, must still be able to
follow $q$. And with $3^m$ strata or more, it suits only a small $m$.
""",
        slider="Training paths N",
        values=_counts(100, 300, 1000, 3000, 10_000),
        default=300,
        run=_tabled(lessons.stratified_fits, "training_paths"),
    ),
    "complexity": Lesson(
        label="Payback",
        title="Why the training pays in the end",
        text=r"""
For an RMSE of $\varepsilon$, SMC with the order-2 scheme needs $J \propto \varepsilon^{-1/2}$ steps and
$N_0 \propto \varepsilon^{-2}$ paths. Its **complexity** is

$$
\text{work} \propto \varepsilon^{-s}, \quad s = 2.5.
$$

TRCV pays for training, and for $M$ on every path. But a smaller $\varepsilon$ brings shorter steps and more training
paths, so its variance falls, and $N_0$ grows more slowly. In theory $s$ can drop below 2. The flatter line wins in the
end. In **operations**, which count steps and multiplications alike, that is beyond this short study. In seconds it
comes far sooner, since a multiplication is much the cheaper: the Complexity page shows both.
""",
        slider="Smallest ε",
        values=_powers(3, 6),
        default=5,
        run=_complexity,
    ),
    "levels": Lesson(
        label="Levels",
        title="The rival: multilevel Monte Carlo",
        text=r"""
Multilevel Monte Carlo (**MLMC**) fits nothing. Let $f_\ell$ be the payoff on **level** $\ell$ of ever finer grids. Then

$$
\mathbb{E} f_L = \mathbb{E} f_0 + \sum_{\ell=1}^{L} \mathbb{E}\left[ f_\ell - f_{\ell-1} \right],
$$

and each mean gets paths of its own. In a **correction** $f_\ell - f_{\ell-1}$ both grids follow the same Brownian
path, so it varies little. Most paths can then be coarse and cheap, while the bias is that of the finest grid. At best
this gives $s = 2$.
""",
        slider="Target RMSE ε",
        values=_powers(6, 9),
        default=8,
        run=_tabled(lessons.multilevel, "finest"),
    ),
    "known": Lesson(
        label="Known",
        title="A similar payoff with a known mean",
        text=r"""
An Asian call $f$ pays the excess of a price's average over a fixed level. Its mean has no formula, but that of $g$,
the same call on the *geometric* average, has. So on each path we know $g - \mathbb{E} g$, and can subtract a multiple:

$$
f - \beta\,(g - \mathbb{E} g).
$$

This **classical control variate** keeps the mean of $f$ for any fixed $\beta$. The best is
$\operatorname{Cov}(f, g) / \operatorname{Var} g$, which leaves the share $1 - \rho^2$ of the variance, where $\rho$ is
the correlation of $f$ and $g$. The hard part is to find such a $g$.
""",
        slider="Multiple β",
        values=_percents(0, 25, 50, 75, 90, 100, 110, 125, 150, 200, 250),
        default=75,
        run=_tabled(lessons.known_mean, "percent", "Asian call"),
    ),
    "importance": Lesson(
        label="Importance",
        title="Send the paths where the payoff is",
        text=r"""
Here $f = 1$ if a price ends above a distant level $K$, and else 0. Few plain paths pay, or none. **Importance
sampling** adds a drift to the noise so that many do, and undoes that with a **weight** on each path:

$$
\mathbb{E} f = \mathbb{E}_\text{shifted} \left[ f\,w \right],
\quad w = \frac{\text{plain density}}{\text{shifted density}}.
$$

A path that the drift made likely counts for little. trcv fits the drift on trial paths, and leaves a tenth of the paths
unshifted, so that no weight exceeds 10.
""",
        slider="Level K",
        values=_counts(175, 200, 250, 300, 400),
        default=250,
        run=_tabled(lessons.shifted_paths, "level", "Rare event, for a Black-Scholes price that starts at 100"),
    ),
    "conditional": Lesson(
        label="Conditioning",
        title="Integrate what you can",
        text=r"""
In Heston's model a price $S$ has a random variance $V$, and their noises have the correlation $\rho$. Given the noise
of $V$, $\log S_T$ is Gaussian, so the call's mean given that noise, $h$, has a formula. **Conditional
Monte Carlo** averages $h$, which has the mean of $f$, and

$$
\operatorname{Var} h = \operatorname{Var} f - \mathbb{E} (f - h)^2.
$$

The price's own noise is never drawn. The nearer $\rho$ is to $\pm 1$, the less of it there is to remove.
""",
        slider="Correlation ρ",
        values=_percents(-90, -70, -50, -30, -10),
        default=-50,
        run=_tabled(lessons.conditioning, "percent", "Heston call"),
    ),
    "common": Lesson(
        label="Common",
        title="Compare on the same noise",
        text=r"""
Often we want to know how the mean changes with a parameter. For the estimates $A$ and $B$ at two nearby values,

$$
\begin{aligned} \operatorname{Var}(A - B) = {} & \operatorname{Var} A + \operatorname{Var} B \\
& - 2 \operatorname{Cov}(A, B). \end{aligned}
$$

With fresh noise for each, the covariance is 0, and the noise can swamp the difference. With **common random numbers**
both use the same increments, and most of their noise cancels. No single point is more accurate, but the slope is. On
the Sweep page this is **Common noise**.
""",
        slider="Paths for each point",
        values=_counts(100, 300, 1000, 3000, 10_000, 30_000),
        default=1000,
        run=_tabled(lessons.common_noise, "paths", "Asian call"),
    ),
    "tailored": Lesson(
        label="Tailoring",
        title="A step that suits the equation",
        text=r"""
Less variance does nothing for the bias. Heston's variance follows

$$
\mathrm{d}V = \kappa(\theta - V)\,\mathrm{d}t + \xi \sqrt{V}\,\mathrm{d}W,
$$

and is never negative. But with a large $\xi$ an Euler step often overshoots 0, and cutting that off adds bias.

The **tailored scheme** recognises such states from their formulas. It draws $V$ from a law that is never negative and
has the exact mean and variance, and steps the price in logarithms. A few steps then do the work of many.
""",
        slider="Volatility of variance ξ",
        values=_percents(30, 50, 75, 100, 150),
        default=100,
        run=_tabled(lessons.tailoring, "percent", "Heston call"),
    ),
}

# Each chapter by its first step.
CHAPTERS = {"errors": "Basics", "terms": "The paper", "levels": "Toolbox"}


def chapter_of(name: str) -> list[str]:
    """The steps of the chapter that holds the step ``name``."""
    names = list(LESSONS)
    starts = [*map(names.index, CHAPTERS), len(names)]
    return next(names[start:end] for start, end in pairwise(starts) if name in names[start:end])
