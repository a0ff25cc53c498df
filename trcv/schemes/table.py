"""The schemes, and which of them a problem can use."""

from dataclasses import dataclass

from trcv.checks import one_of
from trcv.problems import Problem
from trcv.problems.regularity import regularity
from trcv.schemes.commutation import area_pairs
from trcv.schemes.outcomes import Outcomes


@dataclass(frozen=True)
class Scheme:
    """A time-stepping scheme. Its bias falls as Δ^order."""

    name: str
    label: str
    order: int
    support: int  # values that a discrete increment takes

    @property
    def truncation(self) -> float:
        """The highest order of a term that the truncated control variate keeps."""
        return self.order / 2

    @property
    def extrapolation_gain(self) -> float:
        """Richardson's estimate adds this times the difference between the grids of J and J/2 steps."""
        return 1 / (2**self.order - 1)

    def outcomes(self, problem: Problem) -> Outcomes:
        pairs = area_pairs(problem.dynamics) if self.order == 2 else ()
        return Outcomes(problem.noises, self.support, pairs)


EULER = Scheme("euler", "Euler", order=1, support=2)
TAYLOR2 = Scheme("taylor2", "order-2 Taylor", order=2, support=3)
SCHEMES = {scheme.name: scheme for scheme in (TAYLOR2, EULER)}

# Only MLMC uses it, and only on noise that commutes.
MILSTEIN = Scheme("milstein", "Milstein", order=1, support=3)

# Only auto uses it. The added terms have mean zero and keep the weak order; they bring grids closer path by path.
CUBIC = Scheme("taylor2", "order-2 Taylor (with cubic terms)", order=2, support=3)


def usable_scheme(problem: Problem, name: str) -> tuple[Scheme, str | None]:
    """The scheme called ``name``; or Euler and the reason, where the coefficients lack the derivatives for it."""
    one_of("scheme", name, SCHEMES)
    if SCHEMES[name] is EULER or (rough := regularity(problem).rough_coefficient) is None:
        return SCHEMES[name], None
    return EULER, (
        f"The {rough} has no derivative at some points, so order 2 does not hold. "
        "The Euler scheme, which needs no derivative, was used instead."
    )
