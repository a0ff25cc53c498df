"""A small run that is made only to be looked into."""

from functools import lru_cache
from typing import Any

from trcv.errors import SimulationError
from trcv.estimators import METHODS, Result, estimate
from trcv.problems import Problem
from trcv.studies.inside.lens import Watcher
from trcv.studies.inside.pairs import PATHS

_GRID_BUDGET, _OWN_BUDGET = 0.02, 0.05  # seconds: of the run whose grid is taken, and of a method that plans itself
_FEWEST_STEPS = 8
_DOUBLINGS = 3  # of the steps, where paths fail that are too rare for the run that chose them


@lru_cache(maxsize=32)
def plain_grid(problem: Problem, scheme: str | None) -> dict[str, Any]:
    """The options for the grid of a brief plain run, whose pilots see that it is stable and follows the equation.

    It depends on no basis and no method, so that a change of those changes nothing else.
    """
    options: dict[str, Any] = {"scheme": scheme, "increments": "gaussian", "budget": _GRID_BUDGET}
    plain = estimate(problem, "smc", **options, seed=0, workers=1)
    return {"scheme": plain.scheme, "steps": plain.steps * -(-_FEWEST_STEPS // plain.steps)}


def plans_itself(method: str) -> bool:
    return METHODS[method].run is not None


def specimen(problem: Problem, method: str, options: dict[str, Any], progress: Watcher = None) -> tuple[Result, dict]:
    """A run, and the options of ``estimate`` that repeat it. ``options`` holds the grid, unless the method plans it."""
    sizes: dict[str, Any] = {"testing_paths": PATHS, "increments": "gaussian"}
    options, tries = ({"budget": _OWN_BUDGET} if plans_itself(method) else sizes) | options, 0
    while True:
        try:
            return estimate(problem, method, **options, workers=1, progress=progress), options
        except SimulationError:
            if (tries := tries + 1) > _DOUBLINGS or "steps" not in options:
                raise
            options["steps"] *= 2
