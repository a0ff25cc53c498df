"""Try a recipe on a small sample, to learn what an accuracy would cost with it."""

import math
from dataclasses import dataclass, replace

from trcv.errors import OutOfReachError
from trcv.estimators.recipe import Recipe
from trcv.kernels.control_variates import Control
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import FEWEST_DRAWS, Sampler

# The squared error of Sobol points falls as draws^−this. It is 1 for pseudo-random points and up to 3 in theory;
# SDEs of many steps give 1.1 to 1.5, and the rough remainder of a control variate gives the least.
_SOBOL_RATE, _CONTROLLED_SOBOL_RATE = 1.3, 1.1
_TRAINING_SHARE = {"planning": 0.03, "training": 0.4}  # of the remaining budget, for one fit


def error_rate(recipe: Recipe) -> float:
    if not recipe.sobol:
        return 1.0
    return _CONTROLLED_SOBOL_RATE if recipe.control else _SOBOL_RATE


@dataclass(frozen=True)
class ErrorForecast:
    """A recipe's standard error on a sample of one size, from which others are predicted."""

    recipe: Recipe
    draws: int
    std_error: float
    training_paths: int = 0

    def draws_for(self, noise: float) -> float:
        return max(FEWEST_DRAWS, self.draws * (self.std_error / noise) ** (2 / error_rate(self.recipe)))

    def training_seconds(self, steps: int) -> float:
        control = self.recipe.control
        return control.training_cost(steps, self.training_paths).seconds if control else 0.0

    def draw_seconds(self, steps: int) -> float:
        return self.recipe.draw_cost(self.recipe.grids(steps)).seconds

    def seconds(self, steps: int, noise: float) -> float:
        """Of a whole run to the standard error ``noise``."""
        return self.training_seconds(steps) + self.draws_for(noise) * self.draw_seconds(steps)

    def noise_within(self, steps: int, seconds: float) -> float:
        draws = (seconds - self.training_seconds(steps)) / self.draw_seconds(steps)
        if draws < FEWEST_DRAWS:
            return math.inf
        return self.std_error * (self.draws / draws) ** (error_rate(self.recipe) / 2)

    def extrapolating(self, extrapolated: bool) -> "ErrorForecast":
        return replace(self, recipe=replace(self.recipe, extrapolated=extrapolated))


@dataclass(frozen=True)
class Trial:
    """A fitted control variate, if the recipe has one, and a first sample with it."""

    sampler: Sampler
    control: Control | None
    training_paths: int

    @property
    def outlook(self) -> ErrorForecast:
        sampler = self.sampler
        return ErrorForecast(sampler.recipe, sampler.draws, float(sampler.cautious_errors[0]), self.training_paths)


def try_recipe(
    context: RunContext, recipe: Recipe, steps: int, training_paths: int, draws: int, phase: str = "planning"
) -> Trial:
    """``phase`` is what the fit's time counts as."""
    recipe.check_limits(steps, training_paths)
    control = None
    if recipe.control:
        context.enter(phase, recipe.control.training_cost(steps, training_paths).seconds)
        control = recipe.control.fit(context, steps, training_paths)
        context.enter("planning")
    sampler = Sampler(context, recipe, recipe.grids(steps), control)
    sampler.draw(draws)
    return Trial(sampler, control, training_paths)


def train_for(
    context: RunContext, recipe: Recipe, steps: int, noise: float, paths: int | None = None, phase: str = "planning"
) -> Trial:
    """Train on four times as many paths for as long as that saves more testing than it costs, or on just ``paths``.

    The variance is taken to be a floor plus c/N, so each round gains a quarter of what the one before gained.
    """
    control = recipe.control
    if control is None:
        return try_recipe(context, recipe, steps, 0, FEWEST_DRAWS)
    best = try_recipe(context, recipe, steps, paths or control.fewest_paths, FEWEST_DRAWS, phase)
    gain = 0.75  # of the variance, expected from the next round
    while paths is None:
        outlook, more = best.outlook, 4 * best.training_paths
        price = control.training_cost(steps, more).seconds
        testing = min(outlook.draws_for(noise) * outlook.draw_seconds(steps), context.remaining)
        context.expect(testing, final=False)
        if price > min(gain * testing, _TRAINING_SHARE[phase] * context.remaining):
            break
        try:
            # Telling two variances apart needs more draws, which cost little beside this much training.
            draws = int(min(2**16, max(FEWEST_DRAWS, 0.2 * price / outlook.draw_seconds(steps))))
            trial = try_recipe(context, recipe, steps, more, draws, phase)
        except OutOfReachError:
            break
        before, after = (each.sampler.moments.variance[0] for each in (best, trial))
        # A small sample can miss the outliers of a poor fit, so the later fit is kept even if it looks no better.
        # And what it adds to the payoff's own variance is surely noise in the fit.
        added = after - trial.sampler.moments.variance[-1]
        best, gain = trial, min(0.75, max(0.05, (before - after) / after / 4, added / after)) if after > 0 else 0.0
    return best
