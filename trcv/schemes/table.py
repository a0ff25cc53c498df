"""The schemes that a user can name, and which of them a problem can use."""

from trcv.checks import one_of
from trcv.notices import Notice
from trcv.problems import Model
from trcv.problems.regularity import regularity
from trcv.schemes.euler import EULER
from trcv.schemes.step import Scheme
from trcv.schemes.tailored import TAILORED
from trcv.schemes.taylor2 import TAYLOR2

SCHEMES = {scheme.name: scheme for scheme in (TAYLOR2, EULER, TAILORED)}


def usable_scheme(model: Model, name: str, planned: bool = False) -> tuple[Scheme, Notice | None]:
    """The scheme called ``name``; or Euler and the reason, where the coefficients lack the derivatives for it.

    A ``planned`` grid passes through the kinks and jumps in time, so those do no harm.
    """
    scheme = SCHEMES[one_of("scheme", name, SCHEMES)]
    if scheme is TAILORED:  # it takes Euler's step state by state
        return scheme.fitted_to(model), None
    rough = regularity(model).rough_between_breaks if planned else regularity(model).rough_coefficient
    if not scheme.differentiates or rough is None:
        return scheme, None
    return EULER, Notice(
        "euler-instead",
        f"The {rough} has no derivative at some points, so order 2 does not hold. "
        "The Euler scheme, which needs no derivative, was used instead.",
    )
