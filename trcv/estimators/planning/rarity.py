"""A payoff that is zero on nearly every path looks, in a small sample, like one without any variance."""

import numpy as np

from trcv.estimators.request import FEW_CARRY_THE_VARIANCE
from trcv.notices import Notice
from trcv.problems.regularity import regularity
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import Sampler

UNSEEN = Notice(
    "unseen",
    "The payoff took one value on every path, though it can take others: it may hang on an event too rare for this "
    "sample, so the standard error of 0 means nothing. Use more paths, or make the event likelier by a change of "
    "drift.",
)
_MOST_DRAWS = 2**22
_BUDGET_SHARE = 0.2


def is_unseen(sampler: Sampler) -> bool:
    return sampler.payoff.variance == 0 and regularity(sampler.sampling.engine.problem).payoff_may_be_rare


def _is_scarcely_seen(sampler: Sampler) -> bool:
    """Nearly all paths share one payoff, and the others are too few to go by. Heavy tails alone are not this."""
    first, moments = sampler.first_payoffs, sampler.payoff
    if moments.variance > 0 and moments.concentration < FEW_CARRY_THE_VARIANCE:
        return False
    gaps = np.abs(first - np.median(first))
    return (
        np.mean(gaps > 1e-3 * np.sqrt(moments.variance)) < 0.02
        and regularity(sampler.sampling.engine.problem).payoff_may_be_rare
    )


def look_for_payoff(context: RunContext, sampler: Sampler) -> bool:
    """Sample until a fair number of paths have met the payoff, within reason. Says whether any did."""
    while sampler.draws < _MOST_DRAWS and _is_scarcely_seen(sampler):
        if 4 * sampler.draws * sampler.draw_cost.seconds > _BUDGET_SHARE * context.remaining:
            break
        sampler.draw(4 * sampler.draws)
    return not is_unseen(sampler)
