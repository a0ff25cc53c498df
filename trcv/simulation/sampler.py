"""The testing phase: paths stream through in batches, and only their moments are kept."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from trcv.estimators.recipe import Recipe
from trcv.kernels.control_variates import Control
from trcv.kernels.draws import coarsen
from trcv.kernels.jit import LANES
from trcv.kernels.scratch import borrow
from trcv.kernels.timing import compiling
from trcv.simulation import costs
from trcv.simulation.context import RunContext
from trcv.simulation.costs import Cost
from trcv.simulation.failures import LARGEST_VALUE, explain_path, require_stable
from trcv.simulation.increments import IncrementStream
from trcv.simulation.moments import Moments

SCRAMBLINGS = 16  # at least, so that their spread is a usable error bar
FEWEST_DRAWS = SCRAMBLINGS * LANES
_BATCH_NUMBERS = 2**20  # of noise: enough to hide Python's share, and small enough for the last-level cache
_BATCH_DRAWS = 2**14
_SHOWN_PATHS = 4096
_BATCH_COST = Cost(5 * costs.CALL)

Batch = tuple[int, int, int]  # scrambling, first draw, draws


class Sampler:
    """Runs each draw on several ``grids`` of one Brownian path, finest first.

    It tallies the quantities ``weights`` @ (f − M on the finest grid, f on each grid). By default the only
    quantity is the recipe's estimator. The plain payoff of single paths is always tallied too, as the last one.
    """

    def __init__(
        self,
        context: RunContext,
        recipe: Recipe,
        grids: tuple[int, ...],
        control: Control | None = None,
        weights: np.ndarray | None = None,
    ) -> None:
        self.recipe, self.grids = recipe, grids
        self.draw_cost = recipe.draw_cost(grids)
        self.shown = np.empty((2, 0))  # f and f − M of the first paths
        self._context, self._control = context, control
        self._weights = _estimator_weights(recipe) if weights is None else weights
        self._noise = IncrementStream(context, recipe.engine.outcomes, grids[0], recipe.gaussian, recipe.sobol)
        self._tallies: dict[int, list[Moments]] = {}  # by scrambling; pseudo-random draws are all in number 0

    @property
    def draws(self) -> int:
        return sum(map(self._count, self._tallies))

    def draw(self, draws: int) -> None:
        """Bring the sample up to ``draws``, or a little more for Sobol points. Stops early when time is out."""
        if draws <= self.draws:
            return
        for summary in ("moments", "std_errors"):
            vars(self).pop(summary, None)
        for (scrambling, _, count), moments, shown in self._context.map(self._run, self._batches(draws)):
            tally = self._tallies.setdefault(scrambling, [])
            tally.append(moments)
            if len(tally) == 64:
                tally[:] = [Moments.merged(tally)]
            if (room := _SHOWN_PATHS - self.shown.shape[1]) > 0:
                self.shown = np.hstack([self.shown, shown[:, :room]])
            self._context.charge(self.draw_cost * count + _BATCH_COST)

    @cached_property
    def moments(self) -> Moments:
        """Of single draws."""
        return Moments.merged([part for tally in self._tallies.values() for part in tally])

    @cached_property
    def std_errors(self) -> np.ndarray:
        if not self.recipe.sobol:
            return np.sqrt(self.moments.variance / self.draws)
        means = Moments.of(np.array([Moments.pooled_mean(tally) for tally in self._tallies.values()]).T)
        return np.sqrt(means.variance / means.count)

    @property
    def cautious_errors(self) -> np.ndarray:
        """The standard errors, raised by their own uncertainty: a sample without its outliers looks too good."""
        return self.std_errors * np.sqrt(1 + 2 * np.sqrt(self.moments.concentration))

    @property
    def degrees_of_freedom(self) -> int:
        return (len(self._tallies) if self.recipe.sobol else self.draws) - 1

    def _count(self, scrambling: int) -> int:
        return sum(part.count for part in self._tallies.get(scrambling, ()))

    def _batches(self, draws: int) -> Iterator[Batch]:
        numbers = self.grids[0] * self.recipe.engine.outcomes.rows
        # A dear control variate makes batches smaller too, so that progress and Stop answer within a moment.
        width = _power_of_two(min(_BATCH_DRAWS, _BATCH_NUMBERS / numbers, 0.05 / self.draw_cost.seconds))
        scramblings, each = 1, draws
        if self.recipe.sobol:  # Sobol points are balanced only in powers of two, so finer sizes add scramblings
            scramblings = max(SCRAMBLINGS, len(self._tallies))
            each = max(self._count(0), _power_of_two(draws / scramblings))
            scramblings = max(scramblings, math.ceil(draws / each))
        done = [self._count(scrambling) for scrambling in range(scramblings)]
        for start in range(min(done) // width * width, each, width):
            if start > 0 and self._context.out_of_time():
                return
            for scrambling in range(scramblings):
                first, end = max(start, done[scrambling]), min(each, start + width)
                if first < end:
                    yield scrambling, first, end - first

    def _run(self, batch: Batch) -> tuple[Batch, Moments, np.ndarray]:
        scrambling, first, count = batch
        noises = [self._noise.draw(first, count, scrambling)]
        increments = self.recipe.engine.outcomes.motions
        for level, steps in enumerate(self.grids[1:]):
            noises.append(borrow(f"noise {level}", (len(noises[0]), steps, *noises[0].shape[2:])))
            coarsen(noises[-2], noises[-1], increments)
        single = values = self._walk(noises, count, check_growth=scrambling == first == 0)
        if self.recipe.antithetic:
            for noise in noises:  # a mirrored path encloses the same areas, so the signs V stay
                np.negative(noise[:, :, :increments], out=noise[:, :, :increments])
            values = (single + self._walk(noises, count)) / 2
        return batch, Moments.of(np.vstack([self._weights @ values, single[1]])), single[1::-1, :_SHOWN_PATHS]

    def _walk(self, noises: list[np.ndarray], count: int, check_growth: bool = False) -> np.ndarray:
        engine = self.recipe.engine
        values = np.empty((1 + len(noises), count))
        for level, noise in enumerate(noises):
            walked, finals = engine.walk(noise, None if level else self._control)
            payoffs, controls = walked[:, :count]
            if not np.abs(walked[:, :count]).max() < LARGEST_VALUE:
                block, lane = divmod(int(np.argmin(np.abs(payoffs) + np.abs(controls) < LARGEST_VALUE)), LANES)
                raise explain_path(engine, noise[block, :, :, lane])
            if check_growth:
                require_stable(engine, np.nan_to_num(finals), noise.shape[1])
            values[1 + level] = payoffs
            if level == 0:
                np.subtract(payoffs, controls, out=values[0])
        return values


def _estimator_weights(recipe: Recipe) -> np.ndarray:
    if not recipe.extrapolated:
        return np.array([[1.0, 0.0]])
    gain = recipe.engine.scheme.extrapolation_gain
    return np.array([[1.0, gain, -gain]])


def _power_of_two(at_most: float) -> int:
    """But at least one block."""
    return max(LANES, 1 << max(0, int(at_most).bit_length() - 1))


def interval_around(value: float, std_error: float, degrees_of_freedom: float) -> tuple[float, float]:
    """The 95% interval, by Student's t."""
    quantile = 1.96
    if degrees_of_freedom < 1000:
        with compiling():
            from scipy.special import stdtrit
        quantile = float(stdtrit(degrees_of_freedom, 0.975))
    return value - quantile * std_error, value + quantile * std_error
