"""A second way to spend a budget on a smooth problem: discrete increments, and a basis that grows with the budget."""

from contextlib import suppress
from dataclasses import replace

from trcv.errors import OutOfReachError, SimulationError
from trcv.estimators import tuning
from trcv.estimators.budgets.bias import BiasCurve
from trcv.estimators.budgets.fitting import Fitting, richer_fits
from trcv.estimators.budgets.samples import as_seen, draws_in, tried
from trcv.estimators.budgets.sizing import Ingredients
from trcv.estimators.planning.challenge import discrete_recipe
from trcv.estimators.planning.fitted_ladder import FittedLadder
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Choices, Costs, allocate, is_better
from trcv.estimators.planning.target import Target
from trcv.estimators.recipe import Recipe
from trcv.simulation.sampler import FEWEST_DRAWS


def discrete_ingredients(target: Target, usual: Ingredients, recipe: Recipe, budget: float) -> Ingredients | None:
    """The ingredients of that way, or None unless its noise is clearly below the error of the ``usual`` one."""
    rival, choices = discrete_recipe(recipe, usual.choices), Choices(may_extrapolate=usual.choices.may_extrapolate)
    first = Part(rival, 2 * usual.bias.first, training_paths=rival.fewest_training_paths)
    if first.training_seconds > tuning.Budgets.training_share * budget:
        return None
    with suppress(OutOfReachError, SimulationError):
        parts = richer_fits(target, tried(target, first, budget), budget)
        if is_better(allocate(parts[-1:], 0.0, 0.0, budget), usual.plan(budget)):
            curve = _bias(target, replace(parts[-1].recipe, grows=False), usual.bias, budget)
            costs = tuple(as_seen(Costs({part.steps: part})) for part in parts)
            return Ingredients(usual.request, choices, curve, costs, Fitting())
    return None


def _bias(target: Target, recipe: Recipe, gaussian: BiasCurve, budget: float) -> BiasCurve:
    """The bias of discrete increments, measured with the control variate on. Other pilots vouch for the grids."""
    ladder, top = FittedLadder(target, recipe, Choices()), gaussian.first
    while True:
        reading = ladder.read(top, draws_in(tuning.Budgets.rung_share * budget, Part(recipe, top)))
        top *= 2
        if not reading.differences.is_significant(0) or ladder.seconds(top, FEWEST_DRAWS) > budget / 2:
            witnessed = gaussian.ladder.witnessed if gaussian.ladder else None
            return BiasCurve(replace(reading, independent=False, witnessed=witnessed), None, gaussian.first)
