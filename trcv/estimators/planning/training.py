"""Choose a control variate's basis, and the number of paths to train it on."""

import math
from dataclasses import replace

from trcv.errors import OutOfReachError
from trcv.estimators.planning.target import Target
from trcv.estimators.planning.trial import Trial, try_recipe
from trcv.estimators.recipe import Recipe
from trcv.simulation.sampler import FEWEST_DRAWS

_TRAINING_SHARE = {"planning": 0.03, "training": 0.4}  # of the remaining budget, for one fit
_BRIEF = 0.1  # modelled seconds that nobody waits for
_FIT_SHARE = 0.3  # of the time to beat, for one fit of a rival basis
_CLEAR_GAIN = 0.6


def train_for(
    target: Target, recipe: Recipe, steps: int, std_error: float, paths: int | None = None, phase: str = "planning"
) -> Trial:
    """The recipe, fitted on ``paths`` or on as many as pay, with the richest of its ``alternatives`` that pays.

    The caller asked for a control variate, so one that lowers the variance is given up only for a clear gain in time.
    """
    if not recipe.alternatives:
        return _train(target, recipe, steps, std_error, paths, phase)

    def seconds(trial: Trial | None) -> float:
        return max(_BRIEF, trial.feasible_forecast.seconds(steps, std_error)) if trial else math.inf

    plain = best = refusal = None
    if None in recipe.alternatives:
        plain = try_recipe(target, replace(recipe, control_variate=None), steps, 0, FEWEST_DRAWS)
    for control in filter(None, recipe.alternatives):
        rival, to_beat = replace(recipe, control_variate=control), min(seconds(best), seconds(plain))
        allowance = max(_BRIEF, _FIT_SHARE * min(to_beat, target.context.remaining)) if plain or best else math.inf
        least = rival.training_seconds(steps, paths or control.fewest_paths)
        if (best and seconds(best) == _BRIEF) or least + FEWEST_DRAWS * rival.draw_cost((steps,)).seconds > allowance:
            continue
        try:
            trial = _train(target, rival, steps, std_error, paths, phase, allowance)
        except OutOfReachError as error:
            refusal = error
            continue
        helps = trial.sampler.estimator.moments.variance <= trial.sampler.payoff.variance
        if (helps or not plain) and seconds(trial) < _CLEAR_GAIN * seconds(best):
            best = trial
    if chosen := plain if seconds(plain) < _CLEAR_GAIN * seconds(best) else best:
        return chosen
    assert refusal is not None
    raise refusal


def _train(
    target: Target,
    recipe: Recipe,
    steps: int,
    std_error: float,
    paths: int | None,
    phase: str,
    allowance: float = math.inf,
) -> Trial:
    """Train on four times as many paths for as long as that saves more testing than it costs, or on just ``paths``.

    The variance is taken to be a floor plus c/N, so each round gains a quarter of what the one before gained.
    """
    context = target.context
    best = try_recipe(target, recipe, steps, paths or recipe.fewest_training_paths, FEWEST_DRAWS, phase)
    # The share of the variance that the next round should remove. It cannot touch what the dropped terms leave.
    gain = 0.05 if recipe.residual_order else 0.75
    while paths is None and recipe.control_variate:
        forecast, more = best.feasible_forecast, 4 * best.training_paths
        price = recipe.training_seconds(steps, more)
        testing = min(forecast.draws_for(std_error) * forecast.draw_seconds(steps), context.remaining)
        context.expect((1 - gain) * _rough_seconds(best, min(std_error, target.std_error(0))), "roughly")
        if price > min(gain * testing, _TRAINING_SHARE[phase] * context.remaining, allowance):
            break
        try:
            # Telling two variances apart needs more draws, which cost little beside this much training.
            draws = int(min(2**16, max(FEWEST_DRAWS, 0.2 * price / forecast.draw_seconds(steps))))
            trial = try_recipe(target, recipe, steps, more, draws, phase)
        except OutOfReachError:
            break
        before, after = (each.sampler.estimator.moments.variance for each in (best, trial))
        # A small sample can miss the outliers of a poor fit, so the later fit is kept even if it looks no better.
        # And what it adds to the payoff's own variance is surely noise in the fit.
        added = after - trial.sampler.payoff.variance
        best, gain = trial, min(0.75, max(0.05, (before - after) / after / 4, added / after)) if after > 0 else 0.0
    return best


def _rough_seconds(trial: Trial, std_error: float) -> float:
    """The testing time by a fit that is still being trained, perhaps on a pilot's grid. No run keeps one that harms."""
    forecast, sampler = trial.feasible_forecast, trial.sampler
    left, whole = sampler.estimator.moments.variance, sampler.payoff.variance
    seconds = forecast.draws_for(std_error) * forecast.draw_seconds(forecast.steps)
    return min(seconds * (whole / left if left > whole else 1), trial.target.context.remaining)
