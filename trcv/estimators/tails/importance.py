"""Choose a mixture of drifts for a run: always when it is asked for, and under auto where it pays."""

import math
from dataclasses import replace

from trcv.errors import SimulationError
from trcv.estimators.recipe import Recipe
from trcv.estimators.tails.mixture import fit_mixture
from trcv.estimators.tails.search import Tails
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import FEWEST_DRAWS, Sampler

_TRIAL_DRAWS = 4 * FEWEST_DRAWS


def with_importance(context: RunContext, recipe: Recipe, tails: Tails) -> tuple[Recipe, Sampler] | None:
    """The recipe with the better of the two kinds of mixture, and a first sample; None if there is no tail."""
    context.enter("training")
    best, least = None, math.inf
    for tail_only in (False, True)[: 1 + tails.varies]:
        if mixture := fit_mixture(context, recipe.engine, tails, tail_only):
            bare = replace(recipe, mixture=mixture, control_variate=None, alternatives=())
            sampler = Sampler(context, bare, (tails.steps,))
            try:
                sampler.draw(_TRIAL_DRAWS)
            except SimulationError:  # the drifts lead paths where this grid fails, and a finer one may not
                best = best or (replace(recipe, mixture=mixture), sampler)
                continue
            if (error := float(sampler.estimator.cautious_error)) < least:
                best, least = (replace(recipe, mixture=mixture), sampler), error
    context.enter("planning")
    return best
