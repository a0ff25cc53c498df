"""What is known of a problem's regularity, and so the rate of convergence that a planner may expect.

Three proofs let a run skip work: that its steps are exact, that its payoff is constant, and that a state is Gaussian.
Each says no to a formula that it does not recognise, and to a model that uses a field which ``is_plain_diffusion`` does
not list. List a new field of ``Model`` or ``Dynamics`` there once all three allow for it.
"""

from trcv.problems.regularity.formulas import (
    coefficients,
    is_plain_diffusion,
    is_proportional,
    is_smooth,
    noise_vanishes_at,
    reachable_bounds,
    values_at,
)
from trcv.problems.regularity.summary import Rates, Regularity, regularity

__all__ = [
    "Rates",
    "Regularity",
    "coefficients",
    "is_plain_diffusion",
    "is_proportional",
    "is_smooth",
    "noise_vanishes_at",
    "reachable_bounds",
    "regularity",
    "values_at",
]
