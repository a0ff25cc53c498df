"""Seconds to an RMSE of 1e-3 on one core: trcv and its peers in turn.

python -m benchmarks.peers [--seeds 16] [--only auto --only Sobol ...]
"""

import math
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import click
import numpy as np
from threadpoolctl import threadpool_limits

import trcv
from benchmarks import libraries
from benchmarks.baselines import SOBOL
from benchmarks.engine import testing_phase
from benchmarks.report import Table

RMSE = 1e-3
PROBLEMS = {
    "arctan": trcv.preset("arctan", dimension=5, start=0.5),
    "heston": trcv.preset("heston"),
    "noncommutative": trcv.preset("noncommutative"),
    "basket": trcv.preset("basket", dimension=10, payoff="call"),
}


@dataclass
class Entrant:
    """``scaled`` marks one that would take over a minute, and runs small. Its bias is ignored, in its favour."""

    name: str
    run: Callable[[int], float]
    scaled: bool = False
    values: list[float] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    first_seconds: float = 0.0

    def time(self, seed: int) -> tuple[float, float]:
        start = time.process_time()
        return self.run(seed), time.process_time() - start

    @property
    def seconds_to_target(self) -> float:
        return float(np.mean(self.seconds) * (np.var(self.values, ddof=1) / RMSE**2 if self.scaled else 1))


def _ours(problem: trcv.Problem, method: str, seed: int, **sizes: int) -> float:
    return trcv.estimate(problem, method, eps=RMSE, seed=seed, workers=1, **sizes).value  # type: ignore[arg-type]


def _entrants(name: str) -> Iterator[Entrant]:
    problem = PROBLEMS[name]
    yield Entrant("auto", partial(_ours, problem, "auto"))
    if name == "noncommutative":  # its tails are too heavy for Sobol points to gain anything
        yield Entrant("rqmc", partial(_ours, problem, "rqmc", steps=64, testing_paths=2**19), scaled=True)
    else:
        yield Entrant("rqmc", partial(_ours, problem, "rqmc"))
    if name not in SOBOL:
        return
    yield Entrant("Sobol", SOBOL[name])
    for label, build, scaled in (
        ("QMCPy", partial(libraries.qmcpy_run, name, RMSE), False),
        ("Diffrax", partial(libraries.diffrax_run, name), True),
        ("QuantLib", partial(libraries.quantlib_run, name), True),
    ):
        try:
            if run := build():
                yield Entrant(label, run, scaled)
        except ImportError:
            click.echo(f'{label} is left out: pip install ".[peers]"', err=True)


@click.command(help=__doc__)
@click.option("--seeds", default=16, type=click.IntRange(2))
@click.option("--only", multiple=True, help="Entrants to run; auto always does.")
@click.option("--problem", "names", multiple=True, default=list(PROBLEMS), type=click.Choice(list(PROBLEMS)))
def main(seeds: int, only: list[str], names: list[str]) -> None:
    if hasattr(os, "sched_setaffinity"):  # JAX heeds no thread limit
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    threadpool_limits(1)
    table = Table("problem", "entrant", "seconds", "× auto", "RMSE", "first run's extra seconds")
    for name in names:
        entrants = [each for each in _entrants(name) if not only or each.name in ("auto", *only)]
        for entrant in entrants:
            entrant.first_seconds = entrant.time(0)[1]
        for seed in range(seeds):  # in turn, so that a busy spell slows all alike
            for entrant in entrants:
                value, seconds = entrant.time(seed)
                entrant.values.append(value)
                entrant.seconds.append(seconds)
        for entrant in entrants:
            mark, seconds = "~" * entrant.scaled, entrant.seconds_to_target
            rmse = math.sqrt(np.mean(np.subtract(entrant.values, PROBLEMS[name].reference or 0) ** 2))
            table.row(
                name,
                entrant.name,
                f"{mark}{seconds:.3g}",
                f"{mark}{seconds / entrants[0].seconds_to_target:.3g}",
                f"{rmse:.1e}" + " (small run)" * entrant.scaled,
                f"{max(0, entrant.first_seconds - entrant.seconds[0]):.1f}",
            )
    click.echo(f"\nTRCV's testing phase against NumPy: {testing_phase()}")


if __name__ == "__main__":
    main()
