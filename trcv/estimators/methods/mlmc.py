"""Multilevel Monte Carlo: the payoff on a coarse grid, plus a correction for each finer one (Giles 2008)."""

import math

from trcv.estimators.levels import FEWEST_LEVELS, multilevel_engine
from trcv.estimators.methods.giles import run_giles
from trcv.estimators.planning.adaptive import run_planned
from trcv.estimators.planning.plans import Choices
from trcv.estimators.recipe import Recipe
from trcv.estimators.request import Method, Request
from trcv.estimators.result import Result


def _run(request: Request) -> Result:
    recipe, choices, _ = _search(request)
    if request.options.schedule == "paper":
        return run_giles(request, recipe.engine)
    return run_planned(request, recipe, choices)


def _search(request: Request) -> tuple[Recipe, Choices, None]:
    options, model, refined = request.options, request.model, request.options.schedule == "adaptive"
    engine = request.context.wait_for(
        lambda: multilevel_engine(model, request.scheme(planned=True, may_tailor=False), refined)
    )
    recipe = Recipe(engine, gaussian=True, sobol=options.sobol, antithetic=options.antithetic)
    return recipe, Choices(None, options.extrapolate, levels=(FEWEST_LEVELS, math.inf)), None


MLMC = Method(
    name="mlmc",
    label="MLMC",
    full_name="multilevel Monte Carlo",
    summary="Multilevel Monte Carlo: many coarse paths, corrected by a few pairs of finer ones.",
    paper_slope=2.01,
    theory_slopes={"taylor2": 2.0, "euler": 2.0},
    takes_sizes=False,
    run=_run,
    search=_search,
)
