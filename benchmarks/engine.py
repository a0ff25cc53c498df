"""The engine's speed, scaling and memory, on the paper's problem.

python -m benchmarks.engine
"""

import random
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import trcv
from benchmarks.baselines import numpy_trcv_testing
from benchmarks.report import Table
from trcv.estimators import METHODS, expected_seconds

ARCTAN = trcv.preset("arctan")
STEPS, PATHS = 8, 2**20  # as the paper's schedule has them at eps = 2^-6
ROUNDS = 7
_OTHER_PROBLEMS = ("known", "importance", "conditional")  # the methods that have nothing to work with on arctan


def _medians(*measures: Callable[[], float]) -> np.ndarray:
    """Of each measure, taken in turn after a round that compiles."""
    return np.median([[measure() for measure in measures] for _ in range(ROUNDS + 1)][1:], axis=0)


def _timed(run: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    start = clock()
    run()
    return clock() - start


def _trcv(steps: int = STEPS, paths: int = PATHS, workers: int = 1) -> trcv.Result:
    return trcv.estimate(ARCTAN, steps=steps, training_paths=2048, testing_paths=paths, workers=workers, seed=1)


def testing_phase() -> str:
    with threadpool_limits(1):
        ours, theirs = _medians(
            lambda: _trcv().testing_seconds / PATHS,
            lambda: _timed(partial(numpy_trcv_testing, PATHS // 8, STEPS, 1), time.thread_time) / (PATHS // 8),
        )
    return f"{theirs / ours:.1f}× ({ours / STEPS * 1e9:.0f} against {theirs / STEPS * 1e9:.0f} ns a path and step)"


def training_step(method: str) -> str:
    """With the training paths of the paper's schedule at eps = 2^-6."""
    training = 182 * (2048 if method == "tsrcv" else 512)

    def ratio() -> float:
        run = trcv.estimate(
            ARCTAN, method, steps=STEPS, training_paths=training, testing_paths=PATHS, workers=1, seed=1
        )
        return run.training_seconds / training / (run.testing_seconds / PATHS)

    return f"{_medians(ratio)[0]:.1f}×"


KINDS = {
    "Ornstein-Uhlenbeck": ("{a}*(1 - {x})", "{b}"),
    "Black-Scholes": ("0.05*{a}*{x}", "0.2*{b}*{x}"),
    "nonlinear": ("{a}*{x} - {x}^3", "0.3*{b}*sqrt(1 + {x}^2)"),
}


def compiling(drift: str, diffusion: str, dimension: int = 50) -> str:
    """Deriving and compiling for auto. Each state has fresh numbers in its formulas, so no cache has seen them."""
    states = {}
    for i in range(dimension):
        words = {"x": f"x{i}", "a": round(random.uniform(0.5, 1.5), 4), "b": round(random.uniform(0.5, 1.5), 4)}
        row = [diffusion.format(**words) if k == i else "0" for k in range(dimension)]
        states[f"x{i}"] = {"initial": 1, "drift": drift.format(**words), "diffusion": row}
    problem = trcv.Problem(states=states, payoff=f"max(({' + '.join(states)})/{dimension} - 0.5, 0)")
    trcv.estimate(ARCTAN, "auto", eps=0.1, workers=1)  # the loops that all problems share
    return f"{trcv.estimate(problem, 'auto', eps=0.01, workers=1, seed=1).compile_seconds:.1f} s"


def two_cores() -> str:
    one, two = _medians(*(partial(_timed, partial(_trcv, STEPS, 4 * PATHS, workers)) for workers in (1, 2)))
    return f"{one / two:.2f}×"


def tenfold() -> str:
    usual, paths, steps = _medians(
        lambda: _trcv().seconds, lambda: _trcv(paths=10 * PATHS).seconds, lambda: _trcv(steps=10 * STEPS).seconds
    )
    return f"{paths / usual:.1f}× and {steps / usual:.1f}×"


def peak_memory(dimension: int, **options: Any) -> str:
    """Of a process of its own, run twice so that the second has nothing to compile."""
    program = (
        f"import resource, sys, trcv; trcv.estimate(trcv.preset('arctan', dimension={dimension}), **{options!r}); "
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (2**20 if sys.platform == 'darwin' else 2**10))"
    )
    outputs = [subprocess.run([sys.executable, "-c", program], capture_output=True, check=True) for _ in range(2)]
    return " MB compiling, then ".join(str(int(output.stdout)) for output in outputs) + " MB"


def vcv_reduction(start: float) -> str:
    problem, sizes = trcv.preset("arctan", start=start), {"steps": 16, "training_paths": 8192, "testing_paths": 50_000}
    runs = [trcv.estimate(problem, "vcv", seed=seed, **sizes) for seed in range(8)]  # type: ignore[arg-type]
    reductions = [run.payoff_variance / run.variance for run in runs]
    return f"{min(reductions):,.0f}× to {max(reductions):,.0f}× over 8 seeds"


def cost_model() -> str:
    ratios = {}
    for name, method in METHODS.items():
        if method.run is None and name not in _OTHER_PROBLEMS:
            options: dict[str, Any] = {"eps": 2**-5, "schedule": "paper"}
            seconds = min(trcv.estimate(ARCTAN, name, workers=1, **options).seconds for _ in range(3))
            ratios[name] = seconds / expected_seconds(ARCTAN, name, **options)
    return ", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items())


def main() -> None:
    table = Table("what", "measured")
    # First, while this process is small: on Linux a child's peak starts from its parent's size.
    for paths in (10**6, 10**7):
        memory = peak_memory(5, steps=STEPS, training_paths=2048, testing_paths=paths)
        table.row(f"Peak memory with {paths:.0e} testing paths", memory)
    table.row("Peak memory at d = 20, degree 2, eps = 2^-4", peak_memory(20, eps=2**-4, schedule="paper"))
    table.row("TRCV's testing phase against NumPy, one core", testing_phase())
    for method in ("trcv", "tsrcv"):
        table.row(f"A training step of {method} over a testing step", training_step(method))
    for kind, formulas in KINDS.items():
        table.row(f"Compiling for auto, 50 independent states, {kind}", compiling(*formulas))
    table.row("Two cores against one", two_cores())
    table.row("Time for 10× the paths, and for 10× the steps", tenfold())
    for start in (0, 0.5):
        table.row(f"VCV's variance reduction, start {start}", vcv_reduction(start))
    table.row("Measured over modelled time", cost_model())


if __name__ == "__main__":
    main()
