"""Try a recipe on a small sample, to learn what an accuracy would cost with it."""

import math
from dataclasses import dataclass, replace

from trcv.errors import OutOfReachError
from trcv.estimators.recipe import Recipe
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import FEWEST_DRAWS, Sampler

# The squared error of Sobol points falls as draws^−this. It is 1 for pseudo-random points and up to 3 in theory;
# SDEs of many steps give 1.1 to 1.5, and the rough remainder of a control variate gives the least.
_SOBOL_RATE, _CONTROLLED_SOBOL_RATE = 1.3, 1.1
_TRAINING_SHARE = {"planning": 0.03, "training": 0.4}  # of the remaining budget, for one fit


def error_rate(recipe: Recipe) -> float:
    if not recipe.sobol:
        return 1.0
    return _CONTROLLED_SOBOL_RATE if recipe.control_variate else _SOBOL_RATE


@dataclass(frozen=True)
class ErrorForecast:
    """A recipe's standard error on a sample of one size, from which others are predicted."""

    recipe: Recipe
    draws: int
    std_error: float
    training_paths: int = 0

    def draws_for(self, std_error: float) -> float:
        return max(FEWEST_DRAWS, self.draws * (self.std_error / std_error) ** (2 / error_rate(self.recipe)))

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
        return self.std_error * (self.draws / draws) ** (error_rate(self.recipe) / 2)

    def extrapolating(self, extrapolated: bool) -> "ErrorForecast":
        return replace(self, recipe=replace(self.recipe, extrapolated=extrapolated))


@dataclass(frozen=True)
class Trial:
    """A fitted control variate, if the recipe has one, and a first sample with it."""

    recipe: Recipe
    sampler: Sampler
    training_paths: int

    @property
    def forecast(self) -> ErrorForecast:
        sampler = self.sampler
        return ErrorForecast(self.recipe, sampler.draws, float(sampler.estimator.cautious_error), self.training_paths)


def try_recipe(
    context: RunContext, recipe: Recipe, steps: int, training_paths: int, draws: int, phase: str = "planning"
) -> Trial:
    """Fit the recipe and draw a first sample with it. The fit's time is booked under ``phase``."""
    recipe.check_limits(steps, training_paths)
    control = None
    if recipe.control_variate:
        context.enter(phase, recipe.control_variate.training_cost(steps, training_paths).seconds)
        control = recipe.control_variate.fit(context, steps, training_paths)
        context.enter("planning")
    sampler = Sampler(context, recipe, recipe.grids(steps), control)
    sampler.draw(draws)
    return Trial(recipe, sampler, training_paths)


def train_for(
    context: RunContext, recipe: Recipe, steps: int, std_error: float, paths: int | None = None, phase: str = "planning"
) -> Trial:
    """Train on four times as many paths for as long as that saves more testing than it costs, or on just ``paths``.

    The variance is taken to be a floor plus c/N, so each round gains a quarter of what the one before gained.
    """
    control = recipe.control_variate
    if control is None:
        return try_recipe(context, recipe, steps, 0, FEWEST_DRAWS)
    best = try_recipe(context, recipe, steps, paths or control.fewest_paths, FEWEST_DRAWS, phase)
    gain = 0.75  # of the variance, expected from the next round
    while paths is None:
        forecast, more = best.forecast, 4 * best.training_paths
        price = control.training_cost(steps, more).seconds
        testing = min(forecast.draws_for(std_error) * forecast.draw_seconds(steps), context.remaining)
        context.expect(testing, final=False)
        if price > min(gain * testing, _TRAINING_SHARE[phase] * context.remaining):
            break
        try:
            # Telling two variances apart needs more draws, which cost little beside this much training.
            draws = int(min(2**16, max(FEWEST_DRAWS, 0.2 * price / forecast.draw_seconds(steps))))
            trial = try_recipe(context, recipe, steps, more, draws, phase)
        except OutOfReachError:
            break
        before, after = (each.sampler.estimator.moments.variance for each in (best, trial))
        # A small sample can miss the outliers of a poor fit, so the later fit is kept even if it looks no better.
        # And what it adds to the payoff's own variance is surely noise in the fit.
        added = after - trial.sampler.payoff.variance
        best, gain = trial, min(0.75, max(0.05, (before - after) / after / 4, added / after)) if after > 0 else 0.0
    return best
