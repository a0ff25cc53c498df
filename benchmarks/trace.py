"""Whether the band of ``result.trace`` can be trusted, and what recording the trace costs.

python -m benchmarks.trace [--seeds 200] [--pairs 100]

The band is value ± 1.96 std_error, and should hold the scheme's expectation at 90% or more of its points. The time is
that of a run over that of the same run without its trace, as the median of alternating pairs.
"""

import time
from typing import Any
from unittest import mock

import click
import numpy as np

import trcv
from benchmarks.report import Table
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import Sampler
from trcv.simulation.sampling import Sampling
from trcv.studies.inside.lens import anatomy_of

PROBLEM = trcv.preset("arctan", dimension=2, start=0.5)
SIZES = {"steps": 4, "training_paths": 4096, "testing_paths": 65_536, "increments": "discrete"}
RUNS: dict[str, dict[str, Any]] = {"smc": SIZES, "trcv": SIZES, "rqmc": SIZES, "mlmc": {"eps": 0.05}}
_EXPECTATIONS: dict[tuple[str, int], float] = {}


def expectation(result: trcv.Result) -> float:
    """By the exact tree; or for the levels' scheme and Gaussian increments, by Sobol points with far less error."""
    if (key := (result.method, result.steps)) not in _EXPECTATIONS:
        if result.levels:
            sampling = Sampling(anatomy_of(result).recipe.engine, gaussian=True, sobol=True)
            sampler = Sampler(RunContext(0), sampling, (result.steps,))
            sampler.draw(2**18)
            _EXPECTATIONS[key] = float(sampler.estimator.moments.mean)
        else:
            _EXPECTATIONS[key] = trcv.scheme_expectation(PROBLEM, steps=result.steps)
    return _EXPECTATIONS[key]


def shares_held(method: str, seeds: int) -> tuple[float, float]:
    """The share of all points at which the band holds the expectation, and that of the first points alone."""
    held = []
    for seed in range(seeds):
        result = trcv.estimate(PROBLEM, method, **RUNS[method], seed=seed, workers=1)
        trace, truth = result.trace, expectation(result)
        held.append((abs(trace["value"] - truth) <= 1.96 * trace["std_error"]).to_numpy())
    return float(np.concatenate(held).mean()), float(np.mean([each[0] for each in held]))


def timed(method: str, options: dict[str, Any], traced: bool) -> float:
    with mock.patch.object(Sampler, "follow", Sampler.follow if traced else lambda *_: None):
        began = time.thread_time()
        trcv.estimate(PROBLEM, method, **options, seed=1, workers=1)
        return time.thread_time() - began


def slowing(method: str, options: dict[str, Any], pairs: int) -> tuple[float, float]:
    """The seconds of a run without its trace, and the factor by which the trace slows it."""
    orders = [(pair % 2 == 0, pair % 2 == 1) for pair in range(pairs)]
    times = [{traced: timed(method, options, traced) for traced in order} for order in orders]
    seconds, ratio = np.median([(each[False], each[True] / each[False]) for each in times], axis=0)
    return float(seconds), float(ratio)


@click.command(help=__doc__)
@click.option("--seeds", default=200, show_default=True, type=click.IntRange(1))
@click.option("--pairs", default=100, show_default=True, type=click.IntRange(1))
def main(seeds: int, pairs: int) -> None:
    table = Table("Method", "Points held", "First points held", "A run", "Time with the trace", "At budget=0.05")
    for method, options in RUNS.items():
        held, (seconds, ratio) = shares_held(method, seeds), slowing(method, options, pairs)
        longer = slowing(method, {"budget": 0.05}, -(-pairs // 2))[1]
        table.row(method, *(f"{each:.1%}" for each in held), f"{seconds * 1e3:.1f} ms", f"{ratio:.3f}", f"{longer:.3f}")


if __name__ == "__main__":
    main()
