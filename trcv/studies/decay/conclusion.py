"""What a decay study found, over all its orders."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from trcv.problems import Problem
from trcv.problems.regularity import regularity
from trcv.studies.decay.grids import measured_model
from trcv.studies.decay.verdicts import AS_PREDICTED, FASTER, SLOWER, TOO_SMALL, VANISHES

Roughness = Literal["jump", "kink", "wall"]
_BY_WEIGHT = (SLOWER, AS_PREDICTED, FASTER, TOO_SMALL, VANISHES)  # one slow order undoes the case for truncation


@dataclass(frozen=True)
class Conclusion:
    """The verdict that matters most.

    Attributes:
        verdict: The first of slower, as predicted, faster, too small to measure and vanishes that any order has.
        slopes: The measured slope of each order with that verdict.
        roughness: What breaks the prediction's assumption of smoothness, if anything does.
    """

    verdict: str
    slopes: dict[float, float]
    roughness: Roughness | None

    @staticmethod
    def of(slopes: pd.DataFrame, problem: Problem) -> "Conclusion":
        verdict = min(slopes["verdict"], key=_BY_WEIGHT.index)
        rows, known = slopes[slopes["verdict"] == verdict], regularity(measured_model(problem))
        roughness: Roughness | None = "wall" if problem.model.dynamics.has_walls else None
        if not known.payoff_is_smooth:
            roughness = "jump" if known.payoff_jumps else "kink"
        return Conclusion(verdict, dict(zip(rows["order"], rows["slope"], strict=True)), roughness)


@dataclass(frozen=True)
class Loss:
    """What truncation loses on the coarsest grid.

    Attributes:
        steps: The steps of that grid.
        share: The share of Var f that the dropped terms carry. It is 0 if they vanish, and None if there are none.
        is_bound: Whether ``share`` is only the upper end of a 95% interval.
    """

    steps: int
    share: float | None
    is_bound: bool = False
