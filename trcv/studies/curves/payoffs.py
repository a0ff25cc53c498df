"""A sample of the payoff itself, to look at."""

import math

import numpy as np

from trcv.kernels.jit import LANES
from trcv.simulation.context import RunContext
from trcv.simulation.failures import checked_walk
from trcv.simulation.increments import IncrementStream
from trcv.simulation.sampling import Sampling
from trcv.studies.curves.reading import engine_for
from trcv.studies.curves.result import Simulation


def payoff_sample(simulation: Simulation) -> np.ndarray:
    """The payoffs of as many fresh paths, on a grid through the payoff's dates with at least as many steps.

    The bias of their law is not measured.
    """
    engine, _ = engine_for(simulation.problem, simulation.scheme, np.empty(0), whole_law=True)
    unit, paths = engine.coarsest.steps, simulation.paths
    steps = unit * math.ceil(simulation.steps / unit)
    Sampling(engine, gaussian=True).check_limits(steps)
    with RunContext(simulation.seed) as context:
        stream = IncrementStream(context, engine.layout, steps, gaussian=True)
        blocks = (checked_walk(engine, stream.draw(first, LANES), LANES).payoffs for first in range(0, paths, LANES))
        return np.concatenate(list(blocks))[:paths]
