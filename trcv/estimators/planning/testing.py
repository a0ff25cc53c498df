"""The testing sample of an adaptive run.

Stopping a sample once its own error looks small would bias a skewed payoff, since a sample that has missed the tail
looks both low and precise. So the size comes from other paths, with a margin, and is raised only if it proves short.
"""

import math

from trcv.estimators.planning.trial import Trial, error_rate
from trcv.estimators.planning.verdict import SampleCheck
from trcv.simulation.sampler import FEWEST_DRAWS, Sampler

_SIZING_SHARE = 1 / 24  # of the testing sample, at least
_HEAVY_KURTOSIS = 100  # at which the margin is as large as the sample itself
_SLACK = 1.15  # by which the standard error may pass its share before the sample grows


def testing_sample(trial: Trial, std_error: float, bias: float) -> Sampler:
    """A fresh sample with the trial's fit, to the standard error ``std_error`` or as near as the budget allows."""
    target, recipe, sizing = trial.target, trial.recipe, trial.sampler
    context, seconds = target.context, sizing.draw_cost.seconds

    def wanted() -> float:
        return min(trial.feasible_forecast.draws_for(std_error), 0.9 * context.remaining / seconds)

    while sizing.draws < _SIZING_SHARE * wanted():
        sizing.draw(math.ceil(min(16 * sizing.draws, 2 ** math.ceil(math.log2(_SIZING_SHARE * wanted())))))
    margin = 1 + min(1.0, float(sizing.estimator.moments.kurtosis) / _HEAVY_KURTOSIS)
    draws = max(FEWEST_DRAWS, int(min(margin * wanted(), context.remaining / seconds)))
    sampler = Sampler(context, recipe, sizing.grids, sizing.control)
    context.enter("testing", draws * seconds)
    sampler.draw(draws)

    allowed = _SLACK * std_error
    if bias < target.eps:
        allowed = max(std_error, min(allowed, math.sqrt(target.eps**2 - bias**2)))
    while (room := 1 + context.remaining / seconds / sampler.draws) > 1.05:
        check = SampleCheck.of(target, sampler)
        growth = 1.1 * (check.std_error / allowed) ** (2 / error_rate(recipe)) if check.std_error > allowed else 1.0
        if check.few_paths or (check.misses_tail and check.unseen.draws < room * sampler.draws):
            growth = max(growth, 2.0)
        if growth == 1:
            break
        context.revise(seconds * sampler.draws * (min(growth, room) - 1))
        sampler.draw(math.ceil(sampler.draws * min(growth, 8, room)))
    return sampler
