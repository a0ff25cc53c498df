"""What is known of a problem's regularity, and so the rate of convergence that a planner may expect."""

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
