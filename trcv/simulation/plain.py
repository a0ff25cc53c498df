"""The payoff alone, for a run whose own paths do not show it: what a variance reduction is measured against."""

import numpy as np

from trcv.kernels.engine import Engine
from trcv.simulation.context import RunContext
from trcv.simulation.failures import LARGEST_VALUE
from trcv.simulation.increments import IncrementStream
from trcv.simulation.sampling import Sampling
from trcv.simulation.shifts import Mixture, add_by_path

_PATHS = 4096


def plain_payoffs(context: RunContext, engine: Engine, steps: int, mixture: Mixture | None) -> tuple[float, np.ndarray]:
    """The variance of f, and f on plain paths. A rare payoff's variance shows only under the ``mixture``."""
    payoffs, weights = _sample(context, engine, steps, None)
    shown = payoffs[weights > 0]
    if mixture:
        payoffs, weights = _sample(context, engine, steps, mixture)
    deviations = payoffs - (mixture.centre if mixture else payoffs[0])
    return max(0.0, float(np.mean(weights * deviations**2) - np.mean(weights * deviations) ** 2)), shown


def _sample(context: RunContext, engine: Engine, steps: int, mixture: Mixture | None) -> tuple[np.ndarray, np.ndarray]:
    layout, weights, payoffs = engine.layout, np.ones(_PATHS), np.empty(_PATHS)
    stream = IncrementStream(context, layout, steps, gaussian=True)
    for first, count in stream.batches(_PATHS):
        part = slice(first, first + count)
        noise = stream.draw(first, count)
        if mixture:
            grid, generator = engine.clock.grid(steps), np.random.default_rng(stream.seeds(first, 0, 1))
            add_by_path(layout.increments(noise), mixture.draw(grid, generator, count))
            weights[part] = mixture.weights(grid, layout.increments(noise))
        payoffs[part] = engine.walk(noise).payoffs
    context.charge(Sampling(engine, gaussian=True).draw_cost((steps,)) * _PATHS)
    sound = np.abs(payoffs) < LARGEST_VALUE  # these paths only illustrate, so one that fails stops nothing
    return np.where(sound, payoffs, 0), weights * sound
