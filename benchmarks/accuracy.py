"""Does a run to eps deliver an RMSE of eps? eps is 0.5% of max(1, |exact value|).

python -m benchmarks.accuracy [--method trcv ...] [FILE ...]
"""

import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
import numpy as np

import trcv
from benchmarks import problems
from benchmarks.report import Table

SETS = {"core": problems.core, "further": problems.further, "hard": problems.hard}


def _cell(problem: trcv.Problem, method: str, seeds: int, share: float, workers: int) -> str:
    assert problem.reference is not None
    eps = share * max(1, abs(problem.reference))
    with ThreadPoolExecutor(workers) as pool:
        runs = list(pool.map(lambda seed: trcv.estimate(problem, method, eps=eps, seed=seed, workers=1), range(seeds)))
    rmse = math.sqrt(np.mean([(run.value - problem.reference) ** 2 for run in runs]))
    seconds, steps = np.mean([run.seconds for run in runs]), np.median([run.steps for run in runs])
    return f"{rmse / eps:.2f} ε, {sum(run.converged for run in runs)}/{seeds}, J {steps:.0f}, {seconds:.2g} s"


@click.command(help=__doc__)
@click.argument("files", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--method", "methods", multiple=True, default=("trcv", "mlmc", "auto"))
@click.option("--set", "sets", multiple=True, type=click.Choice(list(SETS)), default=("core", "further"))
@click.option("--seeds", default=20)
@click.option("--share", default=0.005, help="eps as a share of max(1, |exact value|).")
@click.option("--workers", default=2)
def main(files: list[Path], methods: list[str], sets: list[str], seeds: int, share: float, workers: int) -> None:
    chosen = {file.stem: trcv.load_problem(file) for file in files}
    chosen = chosen or {name: problem for each in sets for name, problem in SETS[each]().items()}
    print("Each cell: RMSE, runs that converged, median steps, mean CPU time.\n")
    table = Table("problem", *methods)
    for name, problem in chosen.items():
        table.row(name, *(_cell(problem, method, seeds, share, workers) for method in methods))


if __name__ == "__main__":
    main()
