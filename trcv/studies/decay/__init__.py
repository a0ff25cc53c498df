"""How the coefficients of the control variate shrink with the step."""

from trcv.studies.decay.driver import coefficient_decay, run_decay
from trcv.studies.decay.study import Decay

__all__ = ["Decay", "coefficient_decay", "run_decay"]
