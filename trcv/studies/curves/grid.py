"""The number of steps on which the bias of every curve is below its noise."""

import bisect
import math
from dataclasses import dataclass, replace

from trcv.errors import OutOfReachError, SimulationError
from trcv.estimators.planning.coarsest import out_of_steps, steps_to_be_stable, steps_to_resolve
from trcv.problems.regularity import regularity
from trcv.simulation.bounds import share_at_a_bound
from trcv.simulation.context import RunContext
from trcv.simulation.resources.costs import Cost
from trcv.studies.curves.bias import Comparison
from trcv.studies.curves.reading import Reader
from trcv.studies.curves.sample import Sample

_FEWEST_STEPS = 8  # of the coarser grid of a pair
_FEWEST_PATHS = 1_000  # a handful of paths has noise enough to excuse any grid
_PILOT_SHARE = 0.4  # of the budget
_FURTHEST = 8  # how many times finer than the last pair a grid may be, on the strength of the rate alone


@dataclass(frozen=True)
class Choice:
    """``bias`` bounds the largest bias, in units of its statistic's noise. It is infinite if none was measured."""

    steps: int
    bias: float = math.inf
    statistic: str = ""
    rate: float = 1.0

    @property
    def is_fine_enough(self) -> bool:
        return self.bias <= 1 + 1e-9  # a grid that was worked out from the rate can meet the bound exactly

    def on(self, steps: int) -> "Choice":
        """The same bound on another grid, if the bias falls as Δ^rate."""
        return replace(self, steps=steps, bias=self.bias * (self.steps / steps) ** self.rate)


class GridSearch:
    """Doubles the steps until two coupled grids agree. The budget is in modelled time, so a seed repeats anywhere."""

    def __init__(self, context: RunContext, reader: Reader, sample: Sample) -> None:
        self._context, self._reader, self._sample, self._engine = context, reader, sample, reader.engine
        self._unit, self._paths = reader.engine.coarsest.steps, max(sample.paths, _FEWEST_PATHS)
        resolving = max(steps_to_resolve(self._engine), self._whole(_FEWEST_STEPS))
        self._coarsest = self._unit if self._engine.is_exact else max(resolving, steps_to_be_stable(self._engine))

    def most_steps(self) -> int:
        """The finest grid on which the final sample fits in what is left of the budget."""
        left = self._context.budget - self._context.spent.seconds
        grids = range(self._unit, self._reader.sampling.most_steps + 1, self._unit)
        return self._unit * bisect.bisect_right(grids, left, key=self._sample.seconds)

    def choose(self) -> Choice:
        self._require_reach()
        if self._engine.is_exact:
            return Choice(self._unit, bias=0.0)
        steps, choice, failure = 2 * self._coarsest, None, None
        while self._can_compare(comparison := Comparison(self._context, self._reader, steps), steps):
            try:
                choice, settled = self._judge(comparison, steps)
            except SimulationError as error:
                self._context.charge(Cost(1e9 * 64 * comparison.path_seconds))
                choice, failure, steps = None, out_of_steps(error, self._engine, steps, steps), 4 * steps
                continue
            if settled:
                return choice
            steps *= 4 if choice.steps > 16 * steps else 2
        if choice is None and failure:
            raise failure
        most = max(self.most_steps(), self._coarsest)
        if choice is None:
            return Choice(most)
        return choice.on(min(choice.steps, most))

    def _judge(self, comparison: Comparison, steps: int) -> tuple[Choice, bool]:
        """The grid that this pair calls for, and whether that is near enough to be taken on trust."""
        comparison.draw(comparison.first_paths)
        gain, rate = self._rates(steps)
        while True:
            gap = comparison.gap(self._paths)
            measured, seen = Choice(steps, gain * gap.at_most, gap.statistic, rate), gain * max(0.0, gap.at_least)
            wanted = self._whole(steps * min(max(1.0, measured.bias), 1e9) ** (1 / rate))
            # Four times the paths halve the part of the bound that is chance.
            hoped = self._whole(steps * min(max(1.0, (measured.bias + seen) / 2), 1e9) ** (1 / rate))
            cost = 3 * comparison.paths * comparison.path_seconds
            pays = cost < self._sample.seconds(wanted) - self._sample.seconds(hoped) and self._can_spend(cost)
            if seen > 1 or not pays:
                # A bias that is plain to see may fall faster than assumed, which a finer pair would show.
                reach = min(steps * (2 if seen > 1 else _FURTHEST), self.most_steps())
                return measured.on(wanted), wanted <= reach
            comparison.draw(4 * comparison.paths)

    def _rates(self, steps: int) -> tuple[float, float]:
        """The bias as a multiple of the gap between two grids, and the rate at which it is taken to fall.

        A scheme of order 2 is credited with order 1, since it may not yet show its own.
        """
        engine = self._engine
        bounded = regularity(engine.model).has_bounds or engine.scheme.edges
        share = share_at_a_bound(self._context, engine, steps, gaussian=True) if bounded else 0.0
        rates = engine.scheme.rates(engine.model, True, share)
        rate = min(1.0, rates.fastest)
        # A wall has order 1. It is clamping, and a singular time, that can hide a slower part behind a fast one.
        may_hide = share > 0 or regularity(engine.model).time.is_singular
        return 1 / (2 ** (min(rate, rates.proved) if may_hide else rate) - 1), rate

    def _can_compare(self, comparison: Comparison, steps: int) -> bool:
        return steps <= self.most_steps() and self._can_spend(2 * comparison.first_paths * comparison.path_seconds)

    def _can_spend(self, seconds: float) -> bool:
        return self._context.spent.seconds + seconds <= _PILOT_SHARE * self._context.budget

    def _whole(self, steps: float) -> int:
        return self._unit * math.ceil(steps / self._unit)

    def _require_reach(self) -> None:
        steps, most = self._coarsest, self._reader.sampling.most_steps
        if steps <= self.most_steps():
            return
        stiff = steps_to_be_stable(self._engine) == steps > self._unit
        why = "to be stable, as the equation is stiff" if stiff else "to pass through the times and follow the equation"
        if steps > most:
            raise OutOfReachError(
                f"A path needs {steps:,} steps {why}, and the limit is {most:,}. Use a shorter horizon or fewer times."
            )
        seconds = self._sample.seconds(steps) * (self._context.max_seconds or 0) / self._context.budget
        raise OutOfReachError(
            f"A path needs at least {steps:,} steps {why}. For {self._sample.paths:,} paths that takes a max_seconds "
            f"of {math.ceil(seconds):,} or more. Give that, or ask for fewer paths or times."
        )
