"""Paths that stop, and starts and parameters that are drawn: auto's error and time, and each method's variance.

python -m benchmarks.stopping [--seeds 10]

The gains are the payoff's variance over a method's, per path, on given sizes. Beside those of a problem that draws
stands the most that a method could gain if it left the variance of the draws alone.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import click
import numpy as np

import trcv
from benchmarks.report import Table

METHODS = ("antithetic", "lhs", "rqmc", "trcv", "tsrcv")


class Case(NamedTuple):
    """A problem's lines. If it draws, ``given`` is the payoff's mean given the draws, as a payoff at no noise."""

    lines: str
    exact: float
    eps: float
    given: str = ""


CASES = {
    "time in an interval": Case("dx = dt + dW\nx(0) = 0\nuntil abs(x) >= 1\nf = t", math.tanh(1), 0.002),
    "side of an interval": Case("dx = dW\nx(0) = 1\nuntil x <= 0 or x >= 3\nf = x >= 3", 1 / 3, 0.001),
    "time in a disc": Case("dx = dW1\ndy = dW2\nx(0) = y(0) = 0\nuntil x^2 + y^2 >= 1\nf = t", 0.5, 0.002),
    "moving boundary": Case("dx = dW\nx(0) = 0\nuntil abs(x) >= sqrt(1 + t)/2\nf = t", 1 / 3, 0.002),
    "discounted hit": Case("dx = dW\nx(0) = 0\nuntil x >= 1\nf = exp(-t/2)", math.exp(-1), 0.001),
    "random start": Case(
        "dx = 0.5 dW\nx(0) ~ normal(0, 1)\nf = normcdf(x + 1)",
        NormalDist().cdf(1 / 1.5),
        0.0002,
        "normcdf((x(0) + 1)/sqrt(1.25))",
    ),
    "random rate": Case(
        "dx = -k x dt + 0.1 x dW\nx(0) = 1\nk ~ uniform(0, 2)\nf = x", -math.expm1(-2) / 2, 0.0002, "exp(-k)"
    ),
}


def _gain(problem: trcv.Problem, method: str) -> float:
    steps = 128 if problem.until else 16
    result = trcv.estimate(problem, method, steps=steps, training_paths=2**14, testing_paths=2**14, seed=1)
    return result.payoff_variance / result.variance


def _without_the_draws(problem: trcv.Problem, given: str) -> float:
    whole, drawn = (
        trcv.estimate(each, "smc", steps=16, testing_paths=2**16, seed=1).payoff_variance
        for each in (problem, problem.with_payoff(given))
    )
    return whole / drawn


@click.command(help=__doc__)
@click.option("--seeds", default=10)
def main(seeds: int) -> None:
    table = Table("problem", "ε", "confirmed", "RMSE/ε", "seconds", *METHODS, "with the draws left alone")
    for name, case in CASES.items():
        problem = trcv.Problem(equations=case.lines)
        results = [trcv.estimate(problem, "auto", eps=case.eps, seed=seed, workers=1) for seed in range(seeds)]
        error = math.sqrt(np.mean([(each.value - case.exact) ** 2 for each in results])) / case.eps
        table.row(
            name,
            f"{case.eps:g}",
            f"{sum(each.converged for each in results)} of {seeds}",
            f"{error:.2f}",
            f"{np.median([each.seconds for each in results]):.2f}",
            *(f"{float(f'{_gain(problem, method):.2g}'):,g}" for method in METHODS),
            f"{_without_the_draws(problem, case.given):.2f}" if case.given else "",
        )


if __name__ == "__main__":
    main()
