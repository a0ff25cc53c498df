"""The paper's ideas: how many terms there are, how large, and what dropping some or growing the basis saves."""

import itertools
import math
from functools import cache

import numpy as np
import pandas as pd

from trcv.estimators import Result, estimate
from trcv.problems import Problem, preset
from trcv.schemes import SCHEMES, Outcomes, count_terms
from trcv.studies.complexity import complexity_study
from trcv.studies.decay import coefficient_decay
from trcv.studies.lessons.particle import SCHEME_NAMES
from trcv.studies.paper import recorded_paper_study

MOST_MOTIONS = 20
DECAY_STEPS = (4, 8, 16, 32, 64, 128, 256)
FACTORS = (1, 2, 3, 4, 5, 6, 10)  # with five motions, no term has more than 10
RUN_STEPS, RUN_PATHS = 4, 2**15
MILLISECONDS = (1, 2, 4, 8, 16, 32, 64)


@cache
def five_particles() -> Problem:
    """Its payoff joins the particles, so that terms of two factors matter. In the paper's example they hardly do."""
    names = [f"X{number}" for number in range(1, 6)]
    states = {
        name: {"initial": 0, "drift": f"-{name}", "diffusion": ["1" if other == name else "0" for other in names]}
        for name in names
    }
    return Problem(name="Five particles", states=states, payoff=f"cos(({' + '.join(names)})/2)", horizon=1)


def product_terms(factors: int) -> pd.DataFrame:
    """The terms of exp(y/2)·exp(z/2) for three-way kicks, their shares of its variance, and whether they are kept."""
    kicks, chances = math.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6
    sizes = np.array([kicks**0, kicks, (kicks**2 - 1) / math.sqrt(2)]) @ (chances * np.exp(kicks / 2))
    rows = [(y, z, (sizes[y] * sizes[z]) ** 2) for y, z in itertools.product(range(3), repeat=2) if y or z]
    table = pd.DataFrame(rows, columns=["y", "z", "share"])
    return table.assign(share=table["share"] / table["share"].sum(), kept=table["y"] + table["z"] <= factors)


def term_counts(motions: int) -> pd.DataFrame:
    """The terms of one step, for up to ``motions`` Brownian motions whose noise commutes."""
    rows = []
    for scheme in map(SCHEMES.__getitem__, SCHEME_NAMES):
        for noises in range(1, motions + 1):
            outcomes = Outcomes(noises, scheme.support)
            rows.append((scheme.name, noises, count_terms(outcomes), count_terms(outcomes, scheme.truncation)))
    return pd.DataFrame(rows, columns=["scheme", "motions", "complete", "truncated"])


def term_sizes(steps: int) -> pd.DataFrame:
    """The size of each term of the five particles, at the last of ``steps`` steps."""
    terms = _decay(tuple(sorted({*DECAY_STEPS, steps})))
    return terms[terms["steps"] == steps].reset_index(drop=True)


def truncated_runs(factors: int) -> pd.DataFrame:
    """Runs of one size that keep the terms of up to 1, 2, … ``factors`` factors, and a last one that keeps all."""
    runs = {most: _truncated_run(most) for most in FACTORS if most <= factors or most == FACTORS[-1]}
    rows = [(most, run.terms, run.cost, run.variance, run.payoff_variance) for most, run in runs.items()]
    return pd.DataFrame(rows, columns=["factors", "terms", "operations", "variance", "payoff_variance"])


def payback(finest: int) -> pd.DataFrame:
    """The time and the error of three methods in the recording of the paper's study, at ε = 2^−``finest``."""
    summary = recorded_paper_study().summary
    rows = summary[summary["method"].isin(["smc", "rcv", "trcv"]) & (summary["eps"] == 2.0**-finest)]
    return rows[["method", "eps", "repetitions", "rmse", "seconds"]].reset_index(drop=True)


def growing_basis(milliseconds: int) -> pd.DataFrame:
    """Runs on the double well with budgets up to ``milliseconds``: SMC, and TSRCV with a fixed and a growing basis."""
    runs = _runs_by_budget()
    return runs[runs["milliseconds"] <= milliseconds].reset_index(drop=True)


@cache
def _runs_by_budget() -> pd.DataFrame:
    problem, budgets, rows = preset("double-well"), [each / 1000 for each in MILLISECONDS], []
    for line, study in (
        ("growing", complexity_study(problem, methods=["smc", "tsrcv"], budget=budgets, workers=1)),
        ("fixed", complexity_study(problem, methods=["tsrcv"], budget=budgets, basis="monomial", workers=1)),
    ):
        for (method, point), (run,) in sorted(study.finished.items()):
            error = study.statistics[method, point]["rmse"]
            rows.append((method if method == "smc" else line, MILLISECONDS[point], error, run.steps, run.degree))
    return pd.DataFrame(rows, columns=["line", "milliseconds", "rmse", "steps", "degree"])


@cache
def _decay(steps: tuple[int, ...]) -> pd.DataFrame:
    return coefficient_decay(five_particles(), steps=list(steps), effort=0.1, workers=1).terms


@cache
def _truncated_run(factors: int) -> Result:
    return estimate(
        five_particles(),
        "trcv",
        truncation=factors / 2,
        steps=RUN_STEPS,
        training_paths=RUN_PATHS,
        testing_paths=RUN_PATHS,
        seed=1,
        workers=1,
    )
