"""Does a run to eps deliver an RMSE of eps, and does it say so when it cannot?

eps is 0.5% of max(1, |exact value|), or a trap's own, or the one in a file's comment "eps = 0.01".

python -m benchmarks.accuracy [--method trcv ...] [--set traps ...] [FILE ...]

With --budget it runs the presets instead, and sets the RMSE that is observed against the one that the runs claim.
"""

import math
import re
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import get_args

import click
import numpy as np

import trcv
from benchmarks import problems, traps
from benchmarks.report import Table
from trcv.problems.presets import PresetName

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
    problem: trcv.Problem, method: str, eps: float, seeds: int, workers: int, max_seconds: float | None
) -> tuple[str, int]:
    """The cell's text, and how many of its runs are confirmed and over 3 eps off."""
    run = partial(trcv.estimate, problem, method, eps=eps, max_seconds=max_seconds, workers=1)
    with ThreadPoolExecutor(workers) as pool:
        try:
            runs = list(pool.map(lambda seed: run(seed=seed), range(seeds)))
        except trcv.TrcvError as error:
            return f"refused: {str(error)[:60]}", 0
    errors = np.array([run.value - (problem.reference or 0) for run in runs if run.converged]) / eps
    rmse = f"{math.sqrt(np.mean(errors**2)):.2f} ε" if len(errors) else "–"
    wrong, seconds = int(np.sum(np.abs(errors) > 3)), np.mean([run.seconds for run in runs])
    return f"{rmse}, {len(errors)}/{seeds}, {seconds:.2g} s" + f", {wrong} WRONG" * bool(wrong), wrong


def _budget_cell(problem: trcv.Problem, method: str, budget: float, seeds: int, workers: int) -> str:
    """The observed RMSE over the claimed one, of the runs that claim any, and their CPU time over the budget."""
    with ThreadPoolExecutor(workers) as pool:
        runs = list(
            pool.map(lambda seed: trcv.estimate(problem, method, budget=budget, seed=seed, workers=1), range(seeds))
        )
    pairs = np.array([(run.value - (problem.reference or 0), run.rmse) for run in runs if run.rmse is not None])
    ratio = f"{np.divide(*np.linalg.norm(pairs, axis=0)):.2f}" if len(pairs) else "–"
    return f"{ratio}, {len(pairs)}/{seeds}, {np.mean([run.seconds for run in runs]) / budget:.1f}×"


@click.command(help=__doc__)
@click.argument("files", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--method", "methods", multiple=True, default=("trcv", "mlmc", "auto"))
@click.option("--set", "sets", multiple=True, type=click.Choice(list(SETS)), default=("core", "further", "traps"))
@click.option("--only", default="", help="A regular expression for the names of the problems to run.")
@click.option("--seeds", default=20)
@click.option("--share", default=0.005, help="eps as a share of max(1, |exact value|).")
@click.option("--workers", default=2)
@click.option("--max-seconds", type=float, help="The limit of each run, in place of the default.")
@click.option("--budget", type=float, help="The seconds of each run, in place of eps.")
def main(
    files: list[Path],
    methods: list[str],
    sets: list[str],
    only: str,
    seeds: int,
    share: float,
    workers: int,
    max_seconds: float | None,
    budget: float | None,
) -> None:
    if budget:
        table = Table("preset", *methods)
        for name in filter(partial(re.search, only), get_args(PresetName)):
            table.row(name, *(_budget_cell(trcv.preset(name), method, budget, seeds, workers) for method in methods))
        return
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
