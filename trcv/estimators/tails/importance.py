"""Choose a mixture of drifts for a run: always when it is asked for, and under auto where it pays."""

import math
from collections.abc import Iterator
from dataclasses import replace

from trcv.errors import SimulationError
from trcv.estimators.recipe import Recipe
from trcv.estimators.tails.mixture import fit_mixture
from trcv.estimators.tails.search import Tails
from trcv.estimators.tuning import GROWTH, Drifts
from trcv.kernels.engine import Engine
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import FEWEST_DRAWS, Sampler
from trcv.simulation.shifts import Mixture


def with_importance(context: RunContext, recipe: Recipe, tails: Tails) -> tuple[Recipe, Sampler] | None:
    """The recipe with the best of a few kinds of mixture, and a first sample; None if there is no tail."""
    context.enter("training")
    best, least = None, math.inf
    for mixture in _mixtures(context, recipe.engine, tails):
        sampler = Sampler(context, replace(recipe, mixture=mixture, control_variate=None), (tails.steps,))
        try:
            sampler.draw(GROWTH * FEWEST_DRAWS)
        except SimulationError:  # the drifts lead paths where this grid fails, and a finer one may not
            best = best or (replace(recipe, mixture=mixture), sampler)
            continue
        if (error := float(sampler.estimator.cautious_error)) < least:
            best, least = (replace(recipe, mixture=mixture), sampler), error
    context.enter("planning")
    return best


def _mixtures(context: RunContext, engine: Engine, tails: Tails) -> Iterator[Mixture]:
    if whole := fit_mixture(context, engine, tails, tail_only=False):
        yield whole
        if whole.widened:
            yield replace(
                whole,
                shares=whole.shares * (1 - Drifts.widened_shares[1]) / whole.shares.sum(),
                widened=Drifts.widened_shares[1],
            )
    if tails.varies and (beyond := fit_mixture(context, engine, tails, tail_only=True)):
        yield beyond
