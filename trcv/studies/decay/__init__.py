"""How the coefficients of the control variate shrink with the step."""

from trcv.studies.decay.study import Decay, coefficient_decay

__all__ = ["Decay", "coefficient_decay"]
