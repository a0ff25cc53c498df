"""The paper's example: how many terms it has, how large they are, and what dropping some of them saves."""

from functools import cache

import pandas as pd

from trcv.estimators import Result, estimate
from trcv.problems import preset
from trcv.schemes import SCHEMES, Outcomes, count_terms
from trcv.studies.decay import coefficient_decay
from trcv.studies.lessons.particle import SCHEME_NAMES
from trcv.studies.paper import paper_problem, recorded_paper_study

MOST_MOTIONS = 20
DECAY_STEPS = (4, 8, 16, 32, 64, 128, 256)
FACTORS = (1, 2, 3, 4, 5, 6, 10)  # with five motions, no term has more than 10
RUN_STEPS, RUN_PATHS = 4, 2**14


def term_counts(motions: int) -> pd.DataFrame:
    """The terms of one step, for up to ``motions`` Brownian motions whose noise commutes."""
    rows = []
    for scheme in map(SCHEMES.__getitem__, SCHEME_NAMES):
        for noises in range(1, motions + 1):
            outcomes = Outcomes(noises, scheme.support)
            rows.append((scheme.name, noises, count_terms(outcomes), count_terms(outcomes, scheme.truncation)))
    return pd.DataFrame(rows, columns=["scheme", "motions", "complete", "truncated"])


def term_sizes(steps: int) -> pd.DataFrame:
    """The eight terms of the paper's example with d = 2, at its last step: for the fewest steps, and ``steps``."""
    terms = _decay(tuple(sorted({*DECAY_STEPS, steps})))
    return terms[terms["steps"].isin([DECAY_STEPS[0], steps])].reset_index(drop=True)


def truncated_runs(factors: int) -> pd.DataFrame:
    """Runs of one size that keep the terms of up to 1, 2, … ``factors`` factors, and a last one that keeps all."""
    runs = {most: _truncated_run(most) for most in FACTORS if most <= factors or most == FACTORS[-1]}
    rows = [(most, run.terms, run.cost, run.variance, run.payoff_variance) for most, run in runs.items()]
    return pd.DataFrame(rows, columns=["factors", "terms", "operations", "variance", "payoff_variance"])


def payback(finest: int) -> pd.DataFrame:
    """The time and the error of three methods in the recording of the paper's study, down to ε = 2^−``finest``."""
    summary = recorded_paper_study().summary
    rows = summary[summary["method"].isin(["smc", "rcv", "trcv"]) & (summary["eps"] >= 2.0**-finest)]
    return rows[["method", "eps", "repetitions", "rmse", "seconds"]].reset_index(drop=True)


@cache
def _decay(steps: tuple[int, ...]) -> pd.DataFrame:
    return coefficient_decay(preset("arctan", dimension=2), steps=list(steps), effort=0.1, workers=1).terms


@cache
def _truncated_run(factors: int) -> Result:
    return estimate(
        paper_problem(),
        "trcv",
        truncation=factors / 2,
        steps=RUN_STEPS,
        training_paths=RUN_PATHS,
        testing_paths=RUN_PATHS,
        seed=1,
        workers=1,
    )
