"""Importance sampling for a diagnostic whose plain paths would hardly ever see the payoff move."""

from functools import lru_cache

import numpy as np

from trcv.errors import SimulationError
from trcv.estimators.tails.mixture import fit_mixture
from trcv.estimators.tails.search import find_tails
from trcv.kernels.engine import Engine
from trcv.problems import Model
from trcv.problems.regularity import regularity
from trcv.schemes import Scheme
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import Sampler
from trcv.simulation.sampling import Sampling
from trcv.simulation.shifts import Mixture

RARE_STEPS, _PATHS = 32, 4096  # of the pilot
_RARE = 1 / 500  # of the paths; with fewer events than this, a quick study has too few to measure a variance


@lru_cache(maxsize=16)
def rare_event_mixture(model: Model, scheme: Scheme) -> Mixture | None:
    """Return drifts that lead paths to the event, if nearly all plain paths have one payoff; and otherwise None.

    Its seed is fixed, so every part of a study finds the same drifts, on any machine.
    """
    if not regularity(model).payoff_may_be_rare:
        return None
    engine = Engine(model, scheme, planned=True)
    with RunContext(0, 1) as context:
        plain = Sampler(context, Sampling(engine, gaussian=True), (max(RARE_STEPS, engine.coarsest.steps),))
        try:
            plain.draw(_PATHS)
        except SimulationError:  # the study meets the same failure, and reports it
            return None
        if np.mean(plain.first_payoffs != np.median(plain.first_payoffs)) > _RARE:
            return None
        return fit_mixture(context, engine, find_tails(context, engine, plain.grids[0], 1.0), tail_only=False)
