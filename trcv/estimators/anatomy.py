"""What a result keeps of how it was made, so that it can be looked into afterwards."""

from dataclasses import dataclass

import numpy as np

from trcv.estimators.recipe import Recipe
from trcv.kernels.control_variates import Control
from trcv.kernels.engine import Engine
from trcv.problems import Model, Problem

_KEPT_NUMBERS = 2**16  # of a fitted control variate: a list of a thousand results must not fill the memory


@dataclass(frozen=True, eq=False)
class Anatomy:
    """The parts of a run.

    Attributes:
        recipe, steps: How the payoff was sampled, and on which grid. In a multilevel run that is the coarsest.
        control: The recipe's fitted control variate, unless it is too large to keep.
        training_paths: Those of one fit; their mean, in a run that fits on several grids.
        coupled: The two grids of the first correction of a multilevel run; otherwise empty.
        plain: A model whose payoff is f itself, where the recipe's has known means taken off or a state integrated out.
    """

    problem: Problem
    recipe: Recipe
    steps: int
    control: Control | None
    training_paths: int
    coupled: tuple[int, ...]
    plain: Model | None

    @property
    def plain_engine(self) -> Engine:
        """An engine for the problem's own states and payoff, whose code the run has compiled."""
        engine = self.recipe.engine
        return Engine(self.plain, engine.scheme, engine.planned) if self.plain else engine


def if_small(control: Control | None) -> Control | None:
    """A fitted control variate, if it is small enough to keep."""
    numbers = sum(part.size for part in control or () if isinstance(part, np.ndarray))
    return control if numbers <= _KEPT_NUMBERS else None
