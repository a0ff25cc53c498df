"""Seconds to an RMSE of 1e-3, or of 0.026 on Andersen's case I, on one core: trcv and its peers in turn.

python -m benchmarks.peers [--seeds 16] [--only auto --only Sobol ...]
"""

import math
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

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
    "andersen": trcv.preset("heston", r=0, kappa=0.5, xi=1, rho=-0.9, T=10),
}
TARGETS = dict.fromkeys(PROBLEMS, RMSE) | {"andersen": 0.026}


@dataclass
class Entrant:
    """``scaled`` marks one that runs at a given size, and whose time is scaled to the target.

    Its bias is ignored, in its favour, unless ``counts_bias``. That takes a size whose RMSE is near the target.
    """

    name: str
    run: Callable[[int], float]
    scaled: bool = False
    counts_bias: bool = False
    values: list[float] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    first_seconds: float = 0.0

    def time(self, seed: int) -> tuple[float, float]:
        start = time.process_time()
        return self.run(seed), time.process_time() - start

    def seconds_to(self, rmse: float, exact: float) -> float:
        squared_error = (
            np.mean(np.subtract(self.values, exact) ** 2) if self.counts_bias else np.var(self.values, ddof=1)
        )
        return float(np.mean(self.seconds) * (squared_error / rmse**2 if self.scaled else 1))


def _ours(name: str, method: str, seed: int, **sizes: Any) -> float:
    return trcv.estimate(PROBLEMS[name], method, eps=TARGETS[name], seed=seed, workers=1, **sizes).value


def _entrants(name: str) -> Iterator[Entrant]:
    yield Entrant("auto", partial(_ours, name, "auto"))
    if name == "noncommutative":  # its tails are too heavy for Sobol points to gain anything
        yield Entrant("rqmc", partial(_ours, name, "rqmc", steps=64, testing_paths=2**19), scaled=True)
    else:
        yield Entrant("rqmc", partial(_ours, name, "rqmc"))
    if name in SOBOL:
        yield Entrant("Sobol", SOBOL[name])
    for label, build, scaled in _libraries(name):
        try:
            yield Entrant(label, build(), scaled, counts_bias=name == "andersen")
        except ImportError:
            click.echo(f'{label} is left out: pip install ".[peers]"', err=True)


def _libraries(name: str) -> Iterator[tuple[str, Callable[[], libraries.Run], bool]]:
    """Each one's label, what builds its run, and whether its time is scaled."""
    quantlib = partial(libraries.quantlib_run, PROBLEMS[name])
    if name in SOBOL:
        yield "QMCPy", partial(libraries.qmcpy_run, name, RMSE), False
        yield "Diffrax", partial(libraries.diffrax_run, name), True
    if name == "heston":
        yield "QuantLib", partial(quantlib, 20_000, 16), True
    if name == "andersen":  # with much fewer steps, the bias of QE alone is above the target
        yield "QuantLib QE, 40 steps, antithetic", partial(quantlib, 2**17, 40), True
        for steps in (32, 40):
            yield f"QuantLib QE, {steps} steps, Sobol", partial(quantlib, 2**15, steps, sobol=True), True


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
        entrants = [each for each in _entrants(name) if not only or each.name.startswith(("auto", *only))]
        target, exact = TARGETS[name], PROBLEMS[name].reference or 0
        for entrant in entrants:
            entrant.first_seconds = entrant.time(0)[1]
        for seed in range(seeds):  # in turn, so that a busy spell slows all alike
            for entrant in entrants:
                value, seconds = entrant.time(seed)
                entrant.values.append(value)
                entrant.seconds.append(seconds)
        for entrant in entrants:
            mark, seconds = "~" * entrant.scaled, entrant.seconds_to(target, exact)
            rmse = math.sqrt(np.mean(np.subtract(entrant.values, exact) ** 2))
            table.row(
                name,
                entrant.name,
                f"{mark}{seconds:.3g}",
                f"{mark}{seconds / entrants[0].seconds_to(target, exact):.3g}",
                f"{rmse:.1e}" + " (as run)" * entrant.scaled,
                f"{max(0, entrant.first_seconds - entrant.seconds[0]):.1f}",
            )
    click.echo(f"\nTRCV's testing phase against NumPy: {testing_phase()}")


if __name__ == "__main__":
    main()
