"""A sample of the payoff itself, to look at."""

import math

import numpy as np

from trcv.kernels.jit import LANES
from trcv.simulation.context import RunContext
from trcv.simulation.failures import checked_walk
from trcv.simulation.increments import IncrementStream
from trcv.simulation.sampling import Sampling
from trcv.simulation.survey import surveyed
from trcv.studies.curves.reading import engine_for
from trcv.studies.curves.result import Simulation

_STEPS_TO_STOP = 64  # in the time that a path typically takes


def payoff_sample(simulation: Simulation) -> np.ndarray:
    """The payoffs of as many fresh paths, on a grid through the payoff's dates with at least as many steps.

    The bias of their law is not measured.
    """
    engine, _ = engine_for(surveyed(simulation.problem.model), simulation.scheme, np.empty(0), whole_law=True)
    unit, paths = engine.coarsest.steps, simulation.paths
    steps = unit * math.ceil(simulation.steps / unit)
    if engine.model.stopping:  # or the times at which paths stop would bunch within the steps
        steps = max(steps, unit * _STEPS_TO_STOP)
    Sampling(engine, gaussian=True).check_limits(steps)
    with RunContext(simulation.seed) as context:
        stream = IncrementStream(context, engine.layout, steps, gaussian=True)
        blocks = (checked_walk(engine, stream.draw(first, LANES), LANES).payoffs for first in range(0, paths, LANES))
        return np.concatenate(list(blocks))[:paths]
