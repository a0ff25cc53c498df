"""Does a run to eps deliver an RMSE of eps, and does it say so when it cannot?

eps is 0.5% of max(1, |exact value|), or a trap's own, or the one in a file's comment "eps = 0.01".

python -m benchmarks.accuracy [--method trcv ...] [--set traps ...] [FILE ...]
"""

import math
import re
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import click
import numpy as np

import trcv
from benchmarks import problems, traps
from benchmarks.report import Table

Case = tuple[trcv.Problem, float | None]


def _without_eps(family: Callable[[], dict[str, trcv.Problem]]) -> Callable[[], dict[str, Case]]:
    return lambda: {name: (problem, None) for name, problem in family().items()}


SETS: dict[str, Callable[[], Mapping[str, Case]]] = {
    "core": _without_eps(problems.core),
    "further": _without_eps(problems.further),
    "hard": _without_eps(problems.hard),
    "tailored": problems.tailored,
    "traps": traps.traps,
}


def _from_file(file: Path) -> Case:
    stated = re.search(r"(?m)^#.*\beps = ([\d.]+(?:e-?\d+)?)", file.read_text(encoding="utf-8"))
    return trcv.load_problem(file), float(stated[1]) if stated else None


def _cell(
    problem: trcv.Problem, method: str, eps: float, seeds: int, workers: int, budget: float | None
) -> tuple[str, int]:
    """The cell's text, and how many of its runs are confirmed and over 3 eps off."""
    run = partial(trcv.estimate, problem, method, eps=eps, max_seconds=budget, workers=1)
    with ThreadPoolExecutor(workers) as pool:
        try:
            runs = list(pool.map(lambda seed: run(seed=seed), range(seeds)))
        except trcv.TrcvError as error:
            return f"refused: {str(error)[:60]}", 0
    errors = np.array([run.value - (problem.reference or 0) for run in runs if run.converged]) / eps
    rmse = f"{math.sqrt(np.mean(errors**2)):.2f} ε" if len(errors) else "–"
    wrong, seconds = int(np.sum(np.abs(errors) > 3)), np.mean([run.seconds for run in runs])
    return f"{rmse}, {len(errors)}/{seeds}, {seconds:.2g} s" + f", {wrong} WRONG" * bool(wrong), wrong


@click.command(help=__doc__)
@click.argument("files", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--method", "methods", multiple=True, default=("trcv", "mlmc", "auto"))
@click.option("--set", "sets", multiple=True, type=click.Choice(list(SETS)), default=("core", "further", "traps"))
@click.option("--only", default="", help="A regular expression for the names of the problems to run.")
@click.option("--seeds", default=20)
@click.option("--share", default=0.005, help="eps as a share of max(1, |exact value|).")
@click.option("--workers", default=2)
@click.option("--max-seconds", type=float, help="The budget of each run, in place of the default.")
def main(
    files: list[Path],
    methods: list[str],
    sets: list[str],
    only: str,
    seeds: int,
    share: float,
    workers: int,
    max_seconds: float | None,
) -> None:
    chosen = {file.stem: _from_file(file) for file in files}
    chosen = chosen or {name: case for each in sets for name, case in SETS[each]().items()}
    print("Each cell: the RMSE of the confirmed runs, how many were confirmed, and the mean CPU time.\n")
    table, wrong = Table("problem", *methods), 0
    for name, (problem, eps) in chosen.items():
        if re.search(only, name):
            eps = eps or share * max(1, abs(problem.reference or 0))
            cells = [_cell(problem, method, eps, seeds, workers, max_seconds) for method in methods]
            table.row(name, *(text for text, _ in cells))
            wrong += sum(count for _, count in cells)
    print(f"\nRuns that are confirmed and over 3 eps off: {wrong}")


if __name__ == "__main__":
    main()
