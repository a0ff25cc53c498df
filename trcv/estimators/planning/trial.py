"""Try a recipe on a small sample, to learn what an accuracy would cost with it."""

import math
from dataclasses import dataclass, replace

from trcv.estimators.planning.target import Target
from trcv.estimators.recipe import Recipe
from trcv.estimators.tails.probe import Unseen
from trcv.simulation.sampler import FEWEST_DRAWS, Sampler

# The squared error of Sobol points falls as draws^−this. It is 1 for pseudo-random points and up to 3 in theory;
# SDEs of many steps give 1.1 to 1.5, and the rough remainder of a control variate gives the least.
_SOBOL_RATE, _CONTROLLED_SOBOL_RATE = 1.3, 1.1


def error_rate(recipe: Recipe) -> float:
    if not recipe.sobol or recipe.mixture:  # a mixture's drifts are drawn at random
        return 1.0
    return _CONTROLLED_SOBOL_RATE if recipe.control_variate else _SOBOL_RATE


@dataclass(frozen=True)
class ErrorForecast:
    """A recipe's standard error on a sample of one size, and the tail that it missed, from which others follow."""

    recipe: Recipe
    steps: int
    draws: int
    std_error: float
    unseen: Unseen
    kurtosis: float
    training_paths: int = 0

    def on_grid(self, steps: int) -> "ErrorForecast":
        """The forecast for another grid. It differs only where the variance left by a control variate falls with Δ."""
        fall = (self.steps / steps) ** self.recipe.residual_order
        unseen = replace(self.unseen, variance=fall**2 * self.unseen.variance, draws=fall * self.unseen.draws)
        return replace(self, steps=steps, std_error=fall * self.std_error, unseen=unseen)

    def draws_for(self, std_error: float) -> float:
        seen = self.draws * (self.std_error / std_error) ** (2 / error_rate(self.recipe))
        return max(FEWEST_DRAWS, self.unseen.draws, seen + self.unseen.variance / std_error**2)

    def training_seconds(self, steps: int) -> float:
        return self.recipe.training_seconds(steps, self.training_paths)

    def draw_seconds(self, steps: int) -> float:
        return self.recipe.draw_cost(self.recipe.grids(steps)).seconds

    def seconds(self, steps: int, std_error: float) -> float:
        """The modelled time of a whole run to that standard error."""
        return self.training_seconds(steps) + self.draws_for(std_error) * self.draw_seconds(steps)

    def std_error_within(self, steps: int, seconds: float) -> float:
        draws = (seconds - self.training_seconds(steps)) / self.draw_seconds(steps)
        if draws < FEWEST_DRAWS:
            return math.inf
        seen = self.std_error * (self.draws / draws) ** (error_rate(self.recipe) / 2)
        return math.sqrt(seen**2 + self.unseen.variance / draws)

    def extrapolating(self, extrapolated: bool) -> "ErrorForecast":
        return replace(self, recipe=replace(self.recipe, extrapolated=extrapolated))


@dataclass(frozen=True)
class Trial:
    """A sample with a recipe, whose control variate, if it has one, was fitted on ``training_paths``."""

    target: Target
    recipe: Recipe
    sampler: Sampler
    training_paths: int = 0

    @property
    def forecast(self) -> ErrorForecast:
        sampler, unseen = self.sampler, self.target.probe.unseen(self.sampler)
        error, kurtosis = float(sampler.estimator.cautious_error), float(sampler.estimator.moments.kurtosis)
        return ErrorForecast(self.recipe, sampler.grids[0], sampler.draws, error, unseen, kurtosis, self.training_paths)

    @property
    def feasible_forecast(self) -> ErrorForecast:
        """The forecast, without a tail that the whole budget could not reach. The result will warn of that tail."""
        forecast = self.forecast
        return forecast if self.reaches_tail else replace(forecast, unseen=Unseen())

    @property
    def reaches_tail(self) -> bool:
        draws = self.target.probe.unseen(self.sampler).draws
        return draws * self.recipe.draw_cost(self.sampler.grids[:1]).seconds < self.target.context.budget / 10


def try_recipe(
    target: Target, recipe: Recipe, steps: int, training_paths: int, draws: int, phase: str = "planning"
) -> Trial:
    """Fit the recipe and draw a first sample with it. The fit's time is booked under ``phase``."""
    context, control = target.context, None
    if recipe.control_variate:
        recipe.control_variate.check_limits(steps, training_paths)
        context.enter(phase, recipe.training_seconds(steps, training_paths))
        control = recipe.control_variate.fit(context, steps, training_paths)
        context.enter("planning")
    sampler = Sampler(context, recipe, recipe.grids(steps), control)
    sampler.draw(draws)
    return Trial(target, recipe, sampler, training_paths if control else 0)
