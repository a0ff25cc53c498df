"""The number of steps on which the bias of every curve is below its noise.

The pilots, their reading and their decisions are those of an estimate. Here a bias is measured in units of its
statistic's noise, the worst statistic counts, and eps is 1.
"""

import bisect
import math
from dataclasses import dataclass, replace

import numpy as np

from trcv.errors import OutOfReachError
from trcv.estimators import tuning
from trcv.estimators.planning.bias import Differences, Reading
from trcv.estimators.planning.climb import NoReading, climb
from trcv.estimators.planning.coarsest import out_of_steps, steps_to_be_stable, witness_steps
from trcv.estimators.planning.ladder import expected_rates, grids_below
from trcv.estimators.planning.plans import step_counts
from trcv.estimators.planning.verdict import Evidence, misses_eps
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import FEWEST_DRAWS
from trcv.studies.curves.bias import Comparison, Gap
from trcv.studies.curves.reading import Reader
from trcv.studies.curves.sample import Sample


@dataclass(frozen=True)
class Choice:
    """A grid for the final sample.

    Attributes:
        bias: A bound on the largest bias, in units of its statistic's noise; infinite if none was measured.
        statistic: Words for that statistic.
        objection: Why the bound cannot be trusted, as a clause.
        seconds: The modelled time of the final sample.
    """

    steps: int
    bias: float = math.inf
    statistic: str = ""
    objection: str | None = None
    seconds: float = 0.0

    @property
    def error(self) -> float:
        return max(1.0, self.bias)

    @property
    def meets_eps(self) -> bool:
        return not misses_eps(Evidence(eps=1.0, std_error=0.0, bias=self.bias, objection=self.objection))


class GridSearch:
    """The pilots of ``simulate``. The budget is in modelled time, so a seed repeats anywhere."""

    def __init__(self, context: RunContext, reader: Reader, sample: Sample) -> None:
        self._context, self._reader, self._sample, self._engine = context, reader, sample, reader.engine
        self._unit, self.sampling = reader.engine.coarsest.steps, reader.sampling
        self._paths = max(sample.paths, FEWEST_DRAWS)  # a handful of paths has noise enough to excuse any grid
        self._rungs: dict[int, Comparison] = {}
        self._worst = ""

    def most_steps(self) -> int:
        """The finest grid on which the final sample fits in what is left of the budget."""
        left = self._context.budget - self._context.spent.seconds
        grids = range(self._unit, self.sampling.most_steps + 1, self._unit)
        return self._unit * bisect.bisect_right(grids, left, key=self._sample.seconds)

    def choose(self) -> Choice:
        stable = steps_to_be_stable(self._engine)
        self._require_reach(stable)
        if self._engine.is_exact:
            return Choice(self._unit, bias=0.0)
        spare = self._context.budget - self._sample.seconds(stable)
        allowance = min(spare, self._context.budget / 2)
        try:
            choice = climb(self._context, self, self._unit << tuning.DIFFERENCES, self._choices, allowance)
        except NoReading as ended:
            if ended.failure and ended.top >= self.most_steps():
                raise out_of_steps(ended.failure, self._engine, ended.top, ended.top) from None
            return Choice(max(stable, self.most_steps()))
        return replace(choice, steps=max(choice.steps, stable)) if choice.objection else choice

    def read(self, top: int, draws: int) -> Reading:
        gaps: list[Gap] = []
        for steps in grids_below(top)[-2::-1]:
            rung = self._rungs.get(steps) or Comparison(self._context, self._reader, steps, steps // 2)
            rung.draw(self._scaled(rung, draws))
            self._rungs[steps] = rung
            gaps.insert(0, rung.gap(self._paths))
        self._worst = gaps[0].statistic
        # The values and errors whose cautious and hopeful readings are the ends of the gaps.
        ends = np.array([(max(0.0, gap.at_least), gap.at_most) for gap in gaps])
        errors = (ends[:, 1] - ends[:, 0]) / (tuning.CAUTIOUS - tuning.HOPEFUL)
        differences = Differences(ends[:, 1] - tuning.CAUTIOUS * errors, errors)
        return Reading(top, differences, expected_rates(self._context, self.sampling, top))

    def seconds(self, top: int, draws: int) -> float:
        grids = grids_below(top)[:-1]
        rungs = (self._rungs.get(each) or Comparison(self._context, self._reader, each, each // 2) for each in grids)
        return sum(max(0, self._scaled(rung, draws) - rung.paths) * rung.path_seconds for rung in rungs)

    def witness(self, top: int, seconds: float, error: float) -> float:
        if (steps := witness_steps(self.sampling, top)) == top:
            return 0.0
        far = Comparison(self._context, self._reader, steps, top, first_paths=tuning.ROUGH_PATHS)
        far.draw(int(max(far.first_paths, min(seconds / far.path_seconds, tuning.MOST_TRIAL_DRAWS))))
        return max(0.0, far.gap(self._paths).at_least)

    @staticmethod
    def _scaled(rung: Comparison, draws: int) -> int:
        """The paths that stand for ``draws``. They are fewer where each is read at very many times."""
        return rung.first_paths * draws // FEWEST_DRAWS

    def _choices(self, reading: Reading, _: float) -> tuple[Choice, Choice]:
        """The coarsest grid that the reading vouches for, and the coarsest that larger pilots might allow."""
        counts = step_counts(reading.top, max(self._unit, self.most_steps()))
        choices = []
        for margin in (tuning.CAUTIOUS, tuning.HOPEFUL):
            steps = min(counts or [self._unit], key=lambda each: (max(1.0, reading.bias(each, margin)), each))
            bias = reading.bias(steps, margin)
            choices.append(Choice(steps, bias, self._worst, reading.objection(1.0), self._sample.seconds(steps)))
        return choices[0], choices[1]

    def _require_reach(self, steps: int) -> None:
        if steps <= self.most_steps():
            return
        most = self.sampling.most_steps
        why = "to be stable, as the equation is stiff" if steps > self._unit else "to pass through the times"
        if steps > most:
            raise OutOfReachError(
                f"A path needs {steps:,} steps {why}, and the limit is {most:,}. Use a shorter horizon or fewer times."
            )
        seconds = self._sample.seconds(steps) * (self._context.max_seconds or 0) / self._context.budget
        raise OutOfReachError(
            f"A path needs at least {steps:,} steps {why}. For {self._sample.paths:,} paths that takes a max_seconds "
            f"of {math.ceil(seconds):,} or more. Give that, or ask for fewer paths or times."
        )
