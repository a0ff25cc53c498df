"""The mean corrections, sampled apart from the variances.

A mean correction can be a thousandth of its standard deviation, so the levels' plain samples often show only noise.
Here one Brownian path serves all grids, on Sobol points and in antithetic pairs, until the means stand clear.
"""

from dataclasses import replace

import numpy as np

from trcv.errors import SimulationError
from trcv.estimators.levels import Hierarchy
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import FEWEST_DRAWS, Sampler, Tally
from trcv.studies.multilevel.records import Means

ROUND_OFF = 1e-12  # of the payoff's size
_SECONDS_A_PATH, _MOST_SECONDS = 2e-4, 60.0  # modelled: 10 s with the default samples a level
_CLEAR = 10  # standard errors, at which a mean needs no more paths
_FIRST_SHARE = 0.1  # of the seconds, for all the levels together
_CHEAP_SPAN = 64  # the rest goes to the levels with up to this many times the steps of level 0


def usual_seconds(paths: int) -> float:
    """The most modelled seconds that the means may take in a study without a budget."""
    return min(_SECONDS_A_PATH * paths, _MOST_SECONDS)


def measure_means(context: RunContext, hierarchy: Hierarchy, steps: list[int], seconds: float) -> Means:
    """``steps`` are the levels', from level 0 up. The record is empty if so many paths meet a failure."""
    sampling = replace(hierarchy.sampling, sobol=True, antithetic=True)
    cheap = [count for count in steps if count <= _CHEAP_SPAN * steps[0]]
    context.enter("testing", seconds)
    try:
        whole = Sampler(context, sampling, tuple(steps[::-1]))
        first = _sampled(whole, _FIRST_SHARE * seconds)
        means, errors = first.moments.mean.copy(), first.std_error.copy()
        if not _is_clear(first[: len(cheap) - 1], whole):
            second = _sampled(Sampler(context, sampling, tuple(cheap[::-1])), seconds - context.spent.seconds)
            better = np.flatnonzero(second.std_error < errors[: len(cheap) - 1])
            means[better], errors[better] = second.moments.mean[better], second.std_error[better]
    except SimulationError:
        return Means(means=(), errors=())
    return Means(means=tuple(means.tolist()), errors=tuple(errors.tolist()))


def _sampled(sampler: Sampler, seconds: float) -> Tally:
    """The corrections from level 1 up, from as many draws as they need or ``seconds`` allow."""
    most = seconds / sampler.draw_cost.seconds
    sampler.draw(FEWEST_DRAWS)
    while 1.2 * sampler.draws < most and not _is_clear(sampler.differences[::-1], sampler):
        sampler.draw(int(min(4 * sampler.draws, most)))
    return sampler.differences[::-1]


def _is_clear(corrections: Tally, sampler: Sampler) -> bool:
    """Whether the finest three stand clear of their noise. A coarser one may pass through 0, and sets no rate."""
    size = abs(float(sampler.payoff.mean)) + float(sampler.payoff.variance) ** 0.5
    means, errors = np.abs(corrections.moments.mean[-3:]), corrections.std_error[-3:]
    return bool((_CLEAR * errors <= np.maximum(means, ROUND_OFF * size)).all())
