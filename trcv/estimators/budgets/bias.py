"""The bias as a smooth function of the steps, from the planner's ladder of pilots."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trcv.errors import OutOfReachError, SimulationError
from trcv.estimators import tuning
from trcv.estimators.budgets.samples import as_seen, draws_in, seconds_taken
from trcv.estimators.planning.bias import Differences, Reading
from trcv.estimators.planning.climb import NoReading, climb
from trcv.estimators.planning.ladder import Ladder, pilot_recipe
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Choices, Costs
from trcv.estimators.planning.search import first_top
from trcv.estimators.planning.target import Target
from trcv.estimators.recipe import Recipe
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import FEWEST_DRAWS, Row


@dataclass(frozen=True)
class BiasCurve:
    """A best estimate of the size of a scheme's bias on any grid, where a planned run takes a cautious bound.

    The finest pilots differ by little more than their noise, so the planner's bound overstates a small bias. The finest
    clear difference overstates it too, where the bias falls faster than its rate. So the smaller of the two counts.

    Attributes:
        ladder: The reading of all the pilots' grids; None if the formulas prove that there is no bias.
        costs: What the pilots cost, which are the levels of a run with Sobol points and antithetic pairs.
        first: The pilots' first grid that is stable and follows the equation.
        seconds: The CPU time that measuring took.
    """

    ladder: Reading | None
    costs: Costs | None
    first: int
    seconds: float = 0.0

    def at(self, steps: int, extrapolated: bool = False) -> float:
        """The bias on ``steps`` steps, or infinity where the pilots cannot say."""
        if self.ladder is None:
            return math.inf if extrapolated else 0.0
        if extrapolated:
            read = (each for each in self._readings if len(each.differences.values) >= tuning.DIFFERENCES)
            nearest = next((each for each in read if each.top <= steps and self._readings[0].shows_order()), None)
            return nearest.bias(steps, extrapolated=True) if nearest else math.inf
        beyond = min(1.0, self.ladder.top / steps) ** self._readings[0].rate
        return beyond * math.exp(np.interp(math.log(steps), *self._on_rungs, left=math.inf))

    @cached_property
    def _readings(self) -> list[Reading]:
        """A reading for each grid, from the finest whose difference stands out of its noise down."""
        assert self.ladder is not None
        found, count = self.ladder.differences, len(self.ladder.differences.values)
        finest = next(
            (k for k in range(count) if abs(found.values[k]) > tuning.Budgets.clear * found.errors[k]), count - 1
        )
        return [
            replace(self.ladder, top=self.ladder.top >> k, differences=Differences(found.values[k:], found.errors[k:]))
            for k in range(finest, count)
        ]

    @cached_property
    def _on_rungs(self) -> tuple[np.ndarray, np.ndarray]:
        """The logarithms of the steps and of the bias, coarsest first."""
        assert self.ladder is not None
        clear, sizes = self._readings[0], list[float]()
        found = clear.differences
        # The coarser differences guard against two grids that agree by accident, which a steady fall rules out.
        tail = abs(found.values[0]) / (2**clear.rate - 1) if _falls_steadily(found) else clear.bias(clear.top, 0.0)
        grids = [self.ladder.top >> k for k in range(len(self.ladder.differences.values), -1, -1)]
        for steps in grids:
            halvings = round(math.log2(clear.top / steps))
            by_clear = tail + found.total(halvings, 0.0) if halvings >= 0 else sizes[-1] / 2**clear.rate
            sizes.append(min(by_clear, self.ladder.bias(steps)))
        falling = np.maximum.accumulate(sizes[::-1])[::-1]  # no grid is taken to beat a finer one
        return np.log(grids), np.log(falling + np.finfo(float).tiny)


def _falls_steadily(found: Differences) -> bool:
    """Whether the three finest differences have one sign, and fall twice by about the same factor."""
    if len(found.values) < tuning.DIFFERENCES or not found.is_significant(0):
        return False
    fine, middle, coarse = found.finest().values / found.values[0]
    return bool(fine < middle < coarse and 1 / 2 < middle**2 / (fine * coarse) < 2)


@dataclass(frozen=True)
class _Start:
    """Stands for a plan while the pilots only look for grids that they can trust."""

    reading: Reading
    error: float
    steps: int = 0
    seconds: float = 0.0
    meets_eps: bool = True


def measure_bias(context: RunContext, recipe: Recipe, budget: float) -> BiasCurve:
    """Climb to grids that follow the equation, and then on until two differences are lost in their noise."""
    if recipe.has_no_bias:
        return BiasCurve(None, None, recipe.engine.coarsest.steps)
    pilot = pilot_recipe(recipe) if recipe.gaussian else Recipe(recipe.engine, gaussian=False, antithetic=True)
    ladder = Ladder(Target(context, 0.0), pilot, Choices(levels=(1, math.inf if recipe.gaussian else 1)))
    a_rung = tuning.Budgets.rung_share * budget

    def starts(reading: Reading, _: float) -> tuple[_Start, _Start]:
        start = _Start(reading, reading.bias(reading.top))
        return start, start

    with context:
        context.enter("planning")
        try:
            allowance = max(tuning.Budgets.least_allowance, budget)
            reading = climb(context, ladder, first_top(pilot), starts, allowance).reading
        except NoReading as ended:
            cause = f" {ended.failure}" if ended.failure else ""
            raise OutOfReachError(
                f"Measuring the bias takes grids of over {ended.top:,} steps. Use a larger budget.{cause}"
            ) from None
        first = top = reading.top
        gap = reading.witnessed or 0.0  # between the first grid and a far finer one; the new grids close some of it
        with suppress(SimulationError):  # a failure that only a larger sample meets leaves the reading before it
            while True:
                draws = draws_in(a_rung, Part(pilot, top, row=Row.CORRECTION))
                found = ladder.read(top, draws).differences
                left = max(0.0, gap - found.total(round(math.log2(top / first)), tuning.CAUTIOUS))
                reading = replace(reading, top=top, differences=found, witnessed=left)
                top, is_seen = 2 * top, any(map(found.is_significant, (0, 1)))
                if not is_seen or top > pilot.most_steps or ladder.seconds(top, FEWEST_DRAWS) > a_rung:
                    break
        return BiasCurve(reading, as_seen(ladder.costs()), first, seconds_taken(context))
