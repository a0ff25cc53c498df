"""The case of Giles's complexity theorem that the measured rates put a problem in."""

from dataclasses import dataclass
from typing import Literal

from trcv.studies.multilevel.rates import Rate

_EQUAL_RATES = 0.15  # closer than this, a few levels cannot tell β from γ


@dataclass(frozen=True)
class Law:
    """How the cost of multilevel Monte Carlo grows as ε falls.

    Attributes:
        case: Where the cost lies: on the "coarse" levels, "evenly" on all, or on the "fine" ones. With "bias", the
            bias falls so slowly that one path of the finest grid sets it. With "flat", the variance does not fall.
        power: The s in cost ∝ ε^−s, up to a logarithm where the cost lies evenly. None if it is not known.
    """

    case: Literal["coarse", "evenly", "fine", "bias", "flat"]
    power: float | None = None


def law_of(alpha: Rate | None, beta: Rate | None, gamma: float) -> Law | None:
    """Return the law that these rates give, or None if β has not settled. An α that has not is left out."""
    if not (beta and beta.settled):
        return None
    if beta.value <= beta.margin:
        return Law("flat")
    gap, known = beta.value - gamma, alpha if alpha and alpha.settled and alpha.value > alpha.margin else None
    if known and 2 * (known.value + known.margin) < min(beta.value, gamma):
        return Law("bias", gamma / known.value)
    if abs(gap) <= _EQUAL_RATES + beta.margin:
        return Law("evenly", 2.0)
    if gap > 0:
        return Law("coarse", 2.0)
    return Law("fine", 2 - gap / known.value if known else None)
