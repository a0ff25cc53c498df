"""The accuracy that a run plans for, and how it is shared between bias and standard error."""

import math

from trcv.estimators.tails.probe import TailProbe
from trcv.simulation.context import RunContext

ROUNDING = 1.001  # an error that was aimed at eps exactly must not count as over it
_MOST_STD_ERROR = 0.8  # of eps, even where the pilots see no bias: they are only estimates
_HOPELESS_BIAS = 0.9  # of eps


class Target:
    """An RMSE of ``eps``, with the run's context and its probe of the tails, which every pilot shares."""

    def __init__(self, context: RunContext, eps: float) -> None:
        self.context, self.eps, self.probe = context, eps, TailProbe(context, eps)

    def std_error(self, bias: float) -> float:
        """What the bias leaves of eps. Where it leaves too little, there is no use in going far below the bias."""
        if bias < _HOPELESS_BIAS * self.eps:
            return min(_MOST_STD_ERROR * self.eps, math.sqrt(self.eps**2 - bias**2))
        return math.sqrt(1 - _HOPELESS_BIAS**2) * (bias if math.isfinite(bias) else 2 * self.eps)
