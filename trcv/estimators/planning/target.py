"""What a run plans for."""

import math

from trcv.estimators.tails.probe import TailProbe
from trcv.simulation.context import RunContext


class Target:
    """An RMSE of ``eps``; or, where that is 0, the least that the context's budget allows.

    It holds the probe of the tails, which all of a run's samples share.
    """

    def __init__(self, context: RunContext, eps: float) -> None:
        self.context, self.eps, self.probe = context, eps, TailProbe(context, eps or math.inf)
        self.steps = 0  # the finest grid that pilots were found to need, for a run that the clock leaves no plan

    def expect_error(self, error: float) -> None:
        """Without eps, the error that the run now expects to reach decides which tails matter."""
        if not self.eps and error < math.inf:  # in powers of two, so that the probe seldom has to look again
            self.probe.eps = error and 2.0 ** math.floor(math.log2(error))
