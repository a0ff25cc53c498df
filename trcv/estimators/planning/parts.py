"""One term of an estimate, and what a small sample predicts of its error and its time. Nothing here simulates.

A single-level estimate has one part: the payoff on one grid. A multilevel one adds a correction for each doubling of
the steps, which is the difference of two grids on one Brownian path. One that is extrapolated from independent runs
has the payoff on each of their grids, with weights that cancel the leading terms of the bias.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from trcv.estimators import tuning
from trcv.estimators.recipe import Recipe
from trcv.estimators.tails.probe import NOTHING_UNSEEN, Unseen
from trcv.kernels.jit import LANES
from trcv.simulation.sampler import FEWEST_DRAWS, SCRAMBLINGS, Row


@dataclass(frozen=True)
class Part:
    """A recipe on ``steps`` steps, whose mean had the standard error ``std_error`` on a sample of ``draws``.

    Attributes:
        row: ``Row.ESTIMATOR`` for the payoff, or ``Row.CORRECTION``.
        unseen: The tail that this sample missed.
        weight: The factor on the part in the estimate. Extrapolation raises that of the finest correction.
        sobol_gain: The squared error that independent draws would have had, over that of the sample.
        trained: Whether its control variate has been fitted already, on these steps.
    """

    recipe: Recipe
    steps: int
    draws: int = FEWEST_DRAWS
    std_error: float = 0.0
    kurtosis: float = 0.0
    unseen: Unseen = NOTHING_UNSEEN
    row: Row = Row.ESTIMATOR
    training_paths: int = 0
    weight: float = 1.0
    sobol_gain: float = math.inf
    trained: bool = False

    @property
    def grids(self) -> tuple[int, ...]:
        return (self.steps, self.steps // 2) if self.row is Row.CORRECTION else self.recipe.grids(self.steps)

    @property
    def fewest_draws(self) -> int:
        """The least testing sample. A correction that needs so few carries little of the error."""
        return tuning.ROUGH_PATHS if self.row is Row.CORRECTION and not self.recipe.sobol else FEWEST_DRAWS

    @cached_property
    def draw_seconds(self) -> float:
        return self.recipe.draw_cost(self.grids).seconds

    @cached_property
    def training_seconds(self) -> float:
        return 0.0 if self.trained else self.recipe.training_seconds(self.steps, self.training_paths)

    @cached_property
    def error_rate(self) -> float:
        """The p in: squared error ∝ draws^−p. Sobol points that follow it gain n^(p − 1) with n in a scrambling."""
        if not self.recipe.sobol or self.recipe.mixture:  # a mixture's drifts are drawn at random
            return 1.0
        return min(tuning.SOBOL_RATE, 1 + math.log(max(1.0, self.sobol_gain), max(LANES, self.draws / SCRAMBLINGS)))

    def with_useful_points(self) -> "Part":
        """The part on pseudo-random points if Sobol points gain little: those cost less, and know their error."""
        if not self.recipe.sobol or self.sobol_gain > tuning.SOBOL_GAIN:
            return self
        return replace(
            self, recipe=replace(self.recipe, sobol=False), std_error=self.std_error * math.sqrt(self.sobol_gain)
        )

    def draws_for(self, std_error: float) -> float:
        """The draws that bring its share of the estimate to this standard error, with the tail's variance counted."""
        own = std_error / abs(self.weight)
        return self.draws * (self.std_error / own) ** (2 / self.error_rate) + self.unseen.variance / own**2

    def on_grid(self, steps: int, fall: float | None = None) -> "Part":
        """The same on other steps, with its error times ``fall``. By default only an exact fit's error changes."""
        fall = (self.steps / steps) ** self.recipe.residual_order if fall is None else fall
        if steps == self.steps:
            return self
        return replace(
            self, steps=steps, std_error=fall * self.std_error, unseen=self.unseen.times(fall), trained=False
        )

    def extrapolated(self) -> "Part":
        """The part with Richardson's extrapolation from half its steps."""
        if self.row is Row.CORRECTION:
            return replace(self, weight=1 + self.recipe.engine.scheme.extrapolation_gain)
        return replace(self, recipe=replace(self.recipe, extrapolated=True))
