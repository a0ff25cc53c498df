"""Try a recipe on a small sample, to learn what an accuracy would cost with it."""

import math
from dataclasses import dataclass

from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.target import Target
from trcv.estimators.recipe import Recipe
from trcv.simulation.sampler import FEWEST_DRAWS, Row, Sampler


@dataclass(frozen=True)
class Trial:
    """A sample with a recipe, whose control variate, if it has one, was fitted on ``training_paths``."""

    target: Target
    recipe: Recipe
    sampler: Sampler
    training_paths: int = 0

    def part(self, row: Row = Row.ESTIMATOR, weight: float = 1.0) -> Part:
        """What the sample shows of one of its rows, and of the tail that it missed."""
        sampler, tally = self.sampler, self.sampler.tally[row]
        seen = sampler.draws, float(tally.cautious_error), float(tally.moments.kurtosis)
        unseen = self.target.probe.unseen(sampler, row)
        gain = float(tally.moments.variance / sampler.draws / tally.std_error**2) if tally.std_error else math.inf
        return Part(self.recipe, sampler.grids[0], *seen, unseen, row, self.training_paths, weight, gain)


def try_part(target: Target, part: Part, draws: int = FEWEST_DRAWS, phase: str = "planning") -> Trial:
    """Fit the part's control variate, if it has one, and draw a first sample. The fit is booked under ``phase``."""
    context, recipe, control = target.context, part.recipe, None
    if recipe.control_variate:
        recipe.control_variate.check_limits(part.steps, part.training_paths)
        context.enter(phase, part.training_seconds)
        control = recipe.control_variate.fit(context, part.steps, part.training_paths)
        context.enter("planning")
    sampler = Sampler(context, recipe, part.grids, control)
    sampler.draw(draws)
    return Trial(target, recipe, sampler, part.training_paths if control else 0)
