"""The testing sample of an adaptive run.

Stopping a sample once its own error looks small would bias a skewed payoff, since a sample that has missed the tail
looks both low and precise. So the size comes from other paths, with a margin, and is raised only if it proves short.
"""

import math

from trcv.estimators.planning.target import Target
from trcv.estimators.planning.trial import ErrorForecast, Trial, error_rate
from trcv.estimators.planning.verdict import FEW_CARRY_THE_VARIANCE, SampleCheck
from trcv.estimators.recipe import Recipe
from trcv.simulation.sampler import FEWEST_DRAWS, Sampler, variance_allowance

_SIZING_SHARE = 1 / 24  # of the testing sample, at least
_HEAVY_KURTOSIS = 100  # at which the margin is as large as the sample itself
_MOST_DILUTION, _DILUTION_SHARE = 32, 0.01  # times the planned draws; or that share of the budget, if it is more
_CLEAR_HARM = 1.5  # times the payoff's own variance
_SLACK = 1.15  # by which the standard error may pass its share before the sample grows


def sized(trial: Trial, std_error: float) -> ErrorForecast:
    """The trial's forecast, once its sample is a fair share of the one that it foretells."""
    sampler = trial.sampler
    while not foretells(forecast := trial.feasible_forecast, trial.target, sampler.grids[0], std_error):
        wanted = _SIZING_SHARE * _wanted(forecast, trial.target, sampler.grids[0], std_error)
        sampler.draw(min(16 * sampler.draws, 2 ** math.ceil(math.log2(wanted))))
    return forecast


def foretells(forecast: ErrorForecast, target: Target, steps: int, std_error: float) -> bool:
    return forecast.draws >= _SIZING_SHARE * _wanted(forecast, target, steps, std_error)


def _wanted(forecast: ErrorForecast, target: Target, steps: int, std_error: float) -> float:
    return min(forecast.draws_for(std_error), 0.9 * target.context.remaining / forecast.draw_seconds(steps))


def _margin(forecast: ErrorForecast, draws: float) -> float:
    """Room for the chance in the sample's own variance, so that it seldom has to grow: a factor from 1 to 2."""
    if forecast.recipe.sobol:  # the variance of a few scramblings is uncertain at any size
        caution = float(variance_allowance(forecast.kurtosis / forecast.draws))  # which the forecast holds already
        return max(1.0, (1 + min(1.0, forecast.kurtosis / _HEAVY_KURTOSIS)) / caution)
    return min(2.0, float(variance_allowance(forecast.kurtosis / max(draws, FEWEST_DRAWS))))


def fit_backfires(recipe: Recipe, sampler: Sampler) -> bool:
    """Whether a fit that the schedule chose adds variance after all, through outliers that its trial did not meet."""
    harms = sampler.estimator.moments.variance > _CLEAR_HARM * sampler.payoff.variance
    return bool(recipe.control_variate and None in recipe.alternatives and harms)


def draw_to(target: Target, sampler: Sampler, forecast: ErrorForecast, bias: float) -> None:
    """Draw a fresh sample to the standard error that ``bias`` leaves, or as near as the budget allows."""
    context, recipe, seconds, std_error = (
        target.context,
        forecast.recipe,
        sampler.draw_cost.seconds,
        target.std_error(bias),
    )
    wanted = _wanted(forecast, target, sampler.grids[0], std_error)
    draws = max(FEWEST_DRAWS, int(min(_margin(forecast, wanted) * wanted, context.remaining / seconds)))
    context.enter("testing", draws * seconds)
    sampler.draw(draws)

    allowed, most = _SLACK * std_error, max(_MOST_DILUTION * draws, _DILUTION_SHARE * context.budget / seconds)
    if bias < target.eps:
        allowed = max(std_error, min(allowed, math.sqrt(target.eps**2 - bias**2)))
    while (room := 1 + context.remaining / seconds / sampler.draws) > 1.05 and not fit_backfires(recipe, sampler):
        check = SampleCheck.of(target, sampler)
        growth = 1.1 * (check.std_error / allowed) ** (2 / error_rate(recipe)) if check.std_error > allowed else 1.0
        if check.concentration > FEW_CARRY_THE_VARIANCE:  # the error that one outlier makes falls as 1/N, not 1/√N
            growth = math.sqrt(growth)
        # A heavy tail keeps a few paths in charge at any size, so there is a limit to trying.
        too_few = (check.few_paths or check.heavy_weights) and sampler.draws < most
        within_reach = not check.past_lattice and check.unseen.draws < room * sampler.draws
        if too_few or (check.misses_tail and within_reach):
            growth = max(growth, 2.0)
        if growth == 1:
            break
        context.revise(seconds * sampler.draws * (min(growth, room) - 1))
        sampler.draw(math.ceil(sampler.draws * min(growth, 8, room)))
