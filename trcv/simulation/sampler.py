"""The testing phase: paths stream through in batches, and only their moments are kept."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trcv.kernels.control_variates import Control
from trcv.kernels.engine import Engine, Walk
from trcv.kernels.jit import LANES
from trcv.kernels.scratch import borrow
from trcv.kernels.timing import compiling
from trcv.simulation import costs
from trcv.simulation.context import RunContext
from trcv.simulation.costs import Cost
from trcv.simulation.failures import checked_walk, require_stable
from trcv.simulation.increments import IncrementStream
from trcv.simulation.moments import Moments
from trcv.simulation.sampling import Sampling

SCRAMBLINGS = 16  # at least, so that their spread is a usable error bar
FEWEST_DRAWS = SCRAMBLINGS * LANES
_BATCH_NUMBERS = 2**20  # of noise: enough to hide Python's share, and small enough for the last-level cache
_BATCH_DRAWS = 2**14
_SHOWN_PATHS = 4096
_BATCH_COST = Cost(5 * costs.CALL)

Batch = tuple[int, int, int]  # scrambling, first draw, draws


@dataclass(frozen=True)
class Tally:
    """The moments of one or several quantities over single draws, and the standard errors of their means."""

    moments: Moments
    std_error: np.ndarray

    def __getitem__(self, rows: int | slice) -> "Tally":
        return Tally(self.moments[rows], self.std_error[rows])

    @property
    def cautious_error(self) -> np.ndarray:
        """The standard error, raised by its own uncertainty: a sample without its outliers looks too good."""
        return self.std_error * np.sqrt(1 + 2 * np.sqrt(self.moments.concentration))


class Sampler:
    """Runs each draw on several ``grids`` of one Brownian path, finest first, and tallies what they give."""

    def __init__(
        self, context: RunContext, sampling: Sampling, grids: tuple[int, ...], control: Control | None = None
    ) -> None:
        self.sampling, self.grids, self.control = sampling, grids, control
        self.draw_cost = sampling.draw_cost(grids)
        self.first_payoffs = self.first_controlled = np.empty(0)  # f and f − M of the first paths
        self._context = context
        self._stream = IncrementStream(context, sampling.engine.layout, grids[0], sampling.gaussian, sampling.sobol)
        self._parts: dict[int, list[Moments]] = {}  # by scrambling; pseudo-random draws are all in number 0

    @property
    def estimator(self) -> Tally:
        """f − M on the finest grid, extrapolated if the sampling is."""
        return self.tally[0]

    @property
    def differences(self) -> Tally:
        """f on each grid less f on the next coarser one."""
        return self.tally[1 : len(self.grids)]

    @property
    def extrapolated_differences(self) -> Tally:
        """The same differences, between Richardson's estimates."""
        return self.tally[len(self.grids) : -1]

    @property
    def payoff(self) -> Moments:
        """f alone on the finest grid, of single paths."""
        return self.tally.moments[-1]

    @property
    def draws(self) -> int:
        return sum(map(self._count, self._parts))

    def draw(self, draws: int) -> None:
        """Bring the sample up to ``draws``, or a little more for Sobol points. Stops early when time is out."""
        if draws <= self.draws:
            return
        vars(self).pop("tally", None)
        for (scrambling, _, count), moments, shown in self._context.map(self._run, self._batches(draws)):
            parts = self._parts.setdefault(scrambling, [])
            parts.append(moments)
            if len(parts) == 64:
                parts[:] = [Moments.merged(parts)]
            if (room := _SHOWN_PATHS - len(self.first_payoffs)) > 0:
                self.first_payoffs = np.append(self.first_payoffs, shown[-1, :room])
                self.first_controlled = np.append(self.first_controlled, shown[0, :room])
            self._context.charge(self.draw_cost * count + _BATCH_COST)

    @cached_property
    def tally(self) -> Tally:
        """Every quantity: the estimator, the differences, those after extrapolation, and the payoff."""
        moments = Moments.merged([part for parts in self._parts.values() for part in parts])
        units = moments
        if self.sampling.sobol:  # only whole scramblings are independent
            units = Moments.of(np.array([Moments.pooled_mean(parts) for parts in self._parts.values()]).T)
        return Tally(moments, np.sqrt(units.variance / units.count))

    @property
    def degrees_of_freedom(self) -> int:
        return (len(self._parts) if self.sampling.sobol else self.draws) - 1

    def _count(self, scrambling: int) -> int:
        return sum(part.count for part in self._parts.get(scrambling, ()))

    def _batches(self, draws: int) -> Iterator[Batch]:
        numbers = self.grids[0] * self.sampling.engine.layout.rows
        # A dear control variate makes batches smaller too, so that progress and Stop answer within a moment.
        width = _power_of_two(min(_BATCH_DRAWS, _BATCH_NUMBERS / numbers, 0.05 / self.draw_cost.seconds))
        scramblings, each = 1, draws
        if self.sampling.sobol:  # Sobol points are balanced only in powers of two, so finer sizes add scramblings
            scramblings = max(SCRAMBLINGS, len(self._parts))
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
        shown: list[np.ndarray] = []
        values = self.quantities(self._stream.draw(first, count, scrambling), count, scrambling == first == 0, shown)
        return batch, Moments.of(values), shown[0]

    def quantities(
        self,
        noise: np.ndarray,
        count: int,
        check_growth: bool = False,
        shown: list[np.ndarray] | None = None,
        probing: bool = False,
    ) -> np.ndarray:
        """The rows that are tallied, for blocks of noise on the finest grid. ``shown`` receives f − M and f.

        ``probing`` paths may fail, and have Gaussian increments whatever the sampling's are.
        """
        engine, noises = self.sampling.engine, [noise]
        for level, steps in enumerate(self.grids[1:]):
            noises.append(borrow(f"noise {level}", (len(noise), steps, engine.as_coarse.layout.rows, LANES)))
            engine.coarsen(noises[-2], noises[-1])
        values = self._walk(noises, count, check_growth, probing)
        if shown is not None:
            shown.append(values[[0, -1], :_SHOWN_PATHS])
        if self.sampling.antithetic:
            for level, each in enumerate(noises):
                if level and engine.layout.uniforms:  # a path's maximum says nothing of its mirror's
                    engine.coarsen(noises[level - 1], each)
                else:
                    engine.layout.mirror(each)
            values[:-1] = (values[:-1] + self._walk(noises, count, False, probing)[:-1]) / 2
        return self._with_extrapolation(values)

    def _walk(self, noises: list[np.ndarray], count: int, check_growth: bool, probing: bool) -> np.ndarray:
        """The rows f − M, the differences between the grids, and f."""
        engine, values = self.sampling.engine, np.empty((len(noises) + 1, count))

        def walk(engine: Engine, noise: np.ndarray, control: Control | None = None) -> Walk:
            walked = engine.walk(noise, control) if probing else checked_walk(engine, noise, count, control)
            if check_growth:
                require_stable(engine, np.nan_to_num(walked.last_finals), noise.shape[1])
            return walked

        finest = walk(engine, noises[0], self.control if self.sampling.gaussian or not probing else None)
        finer = values[-1] = finest.payoffs[:count]
        values[0] = finer - finest.controls[:count]
        for level, noise in enumerate(noises[1:], start=1):
            coarser = walk(engine.as_coarse, noise).payoffs[:count]
            values[level], finer = finer - coarser, coarser
            if engine.as_coarse is not engine and level + 1 < len(noises):  # a grid's two roles differ path by path
                finer = walk(engine, noise).payoffs[:count]
        return values

    def _with_extrapolation(self, values: np.ndarray) -> np.ndarray:
        gain, differences = self.sampling.engine.scheme.extrapolation_gain, values[1:-1]
        if self.sampling.extrapolated:
            values[0] += gain * differences[0]
        if len(differences) < 2:
            return values
        return np.vstack([values[:-1], (1 + gain) * differences[:-1] - gain * differences[1:], values[-1:]])


def _power_of_two(at_most: float) -> int:
    """The largest power of two up to ``at_most``, and at least one block of lanes."""
    return max(LANES, 1 << max(0, int(at_most).bit_length() - 1))


def interval_around(value: float, std_error: float, degrees_of_freedom: float) -> tuple[float, float]:
    """The 95% interval, by Student's t."""
    quantile = 1.96
    if degrees_of_freedom < 1000:
        with compiling():
            from scipy.special import stdtrit
        quantile = float(stdtrit(degrees_of_freedom, 0.975))
    return value - quantile * std_error, value + quantile * std_error
