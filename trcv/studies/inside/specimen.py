"""A small run that is made only to be looked into."""

from functools import lru_cache
from typing import Any

from trcv.errors import SimulationError
from trcv.estimators import METHODS, Result, estimate
from trcv.estimators.planning.coarsest import steps_to_be_stable, steps_to_resolve
from trcv.problems import Problem
from trcv.studies.inside.lens import Watcher, anatomy_of
from trcv.studies.inside.pairs import PATHS

_GRID_BUDGET, _OWN_BUDGET = 0.02, 0.05  # seconds: of the run whose grid is taken, and of a method that plans itself
_FEWEST_STEPS, _USUAL_STEPS = 8, 32  # every step adds to the noise of a fit, and to the wait
_STABLE = 4  # times the steps that are just stable
_DOUBLINGS = 5  # of the steps, where paths fail


@lru_cache(maxsize=32)
def plain_grid(problem: Problem, scheme: str | None) -> dict[str, Any]:
    """The options for the grid of a brief plain run, made coarser if it is fine only for the sake of its bias.

    It depends on no basis and no method, so that a change of those changes nothing else.
    """
    options: dict[str, Any] = {"scheme": scheme, "increments": "gaussian", "budget": _GRID_BUDGET}
    plain = estimate(problem, "smc", **options, seed=0, workers=1)
    engine = anatomy_of(plain).recipe.engine
    unit, enough = engine.coarsest.steps, max(_STABLE * steps_to_be_stable(engine), steps_to_resolve(engine))
    steps = max(_FEWEST_STEPS, min(plain.steps, max(_USUAL_STEPS, enough)))
    return {"scheme": plain.scheme, "steps": unit * -(-steps // unit)}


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
