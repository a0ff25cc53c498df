"""An accuracy that suits a problem's own scale, for a user who has named none."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from trcv.estimators import Progress, Result, estimate
from trcv.estimators.options import SchemeName
from trcv.problems import Problem

RELATIVE_EPS = 0.005
# A value below this share of the payoff's standard deviation counts as near 0. A share of it could take without end
# to reach, so the scale stops here, where plain Monte Carlo needs four million paths.
NEAR_ZERO = 0.1
ANY_ACCURACY = 1e50  # an estimator that is asked for this stops after its first paths
_PILOT_ACCURACY, _PILOT_SECONDS = 0.1, 3.0  # the first is a share of the scale


@dataclass(frozen=True)
class Scale:
    """The rough size of E f(X_T), and the standard deviation of f."""

    value: float
    spread: float
    rare: bool = False  # only importance sampling saw the payoff vary

    @property
    def size(self) -> float:
        return max(abs(self.value), NEAR_ZERO * self.spread) or 1.0

    @property
    def eps(self) -> float:
        """About 0.5% of the size, to two digits, and within the limits of eps."""
        return min(1e50, max(1e-50, float(f"{RELATIVE_EPS * self.size:.2g}")))

    @property
    def reason(self) -> str:
        """What ``eps`` is a share of, in words."""
        if self.size == abs(self.value):
            return f"about {RELATIVE_EPS:.1%} of the value"
        if self.spread:
            share = f"{RELATIVE_EPS * NEAR_ZERO:.2%} of the payoff's standard deviation ({self.spread:.3g})"
            return f"about {share}, as the value is small beside that"
        return "an arbitrary choice, as a short pilot saw no payoff but 0"


def met_no_event(pilot: Result) -> bool:
    """Whether all its paths had one payoff by chance, which would give a rare event the scale 0."""
    return any(warning.code == "constant-sample" for warning in pilot.warnings)


def scale_of(
    problem: Problem,
    scheme: SchemeName | None = None,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Scale:
    """The problem's scale, from a short pilot of plain Monte Carlo. Its seed is fixed, so it gives the same again."""
    pilot = partial(
        estimate, problem, scheme=scheme, max_seconds=_PILOT_SECONDS, seed=0, workers=workers, progress=progress
    )
    result = pilot(method="smc", eps=ANY_ACCURACY)
    if met_no_event(result):
        result = pilot(method="importance", eps=ANY_ACCURACY)
        return Scale(result.value, math.sqrt(result.payoff_variance), rare=result.payoff_variance > 0)
    rough = Scale(result.value, math.sqrt(result.payoff_variance))
    if math.hypot(result.std_error, result.bias or 0.0) > _PILOT_ACCURACY * rough.size:
        result = pilot(method="smc", eps=_PILOT_ACCURACY / RELATIVE_EPS * rough.eps)
    return Scale(result.value, math.sqrt(result.payoff_variance))
