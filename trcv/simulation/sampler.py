"""The testing phase: paths stream through in batches, and only their moments are kept."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, partial
from itertools import accumulate, pairwise

import numpy as np

from trcv.kernels.control_variates import Control
from trcv.kernels.engine import Engine, Walk
from trcv.kernels.jit import LANES
from trcv.kernels.scratch import borrow
from trcv.kernels.timing import compiling
from trcv.schemes.grid import TimeGrid
from trcv.simulation.context import RunContext
from trcv.simulation.failures import checked_walk, require_stable
from trcv.simulation.increments import IncrementStream
from trcv.simulation.moments import Moments
from trcv.simulation.resources import costs
from trcv.simulation.resources.costs import Cost
from trcv.simulation.running import RunningSums, unless_agreeing
from trcv.simulation.sampling import Sampling
from trcv.simulation.shifts import add_by_path
from trcv.simulation.start_control import StartControl
from trcv.simulation.stretches import Stretches

SCRAMBLINGS = 16  # at least, so that their spread is a usable error bar
FEWEST_DRAWS = SCRAMBLINGS * LANES
_BATCH_NUMBERS = 2**20  # of noise: enough to hide Python's share, and small enough for the last-level cache
_BATCH_DRAWS = 2**14
_SHOWN_PATHS = 4096
_BATCH_COST = Cost(5 * costs.CALL)

Batch = list[tuple[int, int, int]]  # of each part: the scrambling, the first draw, and the draws


class Row(IntEnum):
    """The quantities that a sampler tallies. With more than two grids, further corrections follow the first."""

    ESTIMATOR = 0  # f − M on the finest grid, extrapolated if the sampling is
    CORRECTION = 1  # f on the finest grid less f on the next coarser one
    PAYOFF = -1  # f alone on the finest grid, of single paths; weighted, under importance sampling


_OF_THE_FINEST = [Row.ESTIMATOR, Row.PAYOFF]


def variance_allowance(concentration: np.ndarray | float) -> np.ndarray:
    """The factor that adds two of its own standard errors to a sample's variance."""
    return 1 + 2 * np.sqrt(concentration)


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
        return self.std_error * np.sqrt(variance_allowance(self.moments.concentration))


class Sampler:
    """Runs each draw on several ``grids`` of one Brownian path, finest first, and tallies what they give."""

    def __init__(
        self, context: RunContext, sampling: Sampling, grids: tuple[int, ...], control: Control | None = None
    ) -> None:
        self.sampling, self.grids, self.control = sampling, grids, control
        self.draw_cost = sampling.draw_cost(grids)
        self.first_payoffs = self.first_controlled = np.empty(0)  # f and f − M of the first paths
        self.draws = 0
        self.running: RunningSums | None = None
        self._context = context
        self._stretches = Stretches(context, sampling, grids, control) if sampling.leaves_stopped_paths else None
        # The draws whose first path still ran at the end of the finest grid, and the states of some, a column each.
        self.unstopped, self.unstopped_states = 0, np.empty((len(sampling.engine.start), 0))
        self._steps = self._stretches.opening if self._stretches else grids[0]  # those that a batch begins with
        self._stream = IncrementStream(
            context, sampling.engine.layout, self._steps, sampling.gaussian, sampling.sobol, sampling.latin
        )
        self._start_control = None
        if control and sampling.engine.model.dynamics.draws:
            self._start_control = StartControl.fitted(context, sampling, grids[0], control)
        self._parts: dict[int, list[Moments]] = {}  # by scrambling; pseudo-random draws are all in number 0

    @property
    def estimator(self) -> Tally:
        return self.tally[Row.ESTIMATOR]

    @property
    def differences(self) -> Tally:
        """f on each grid less f on the next coarser one."""
        return self.tally[Row.CORRECTION : Row.PAYOFF]

    @property
    def payoff(self) -> Moments:
        return self.tally.moments[Row.PAYOFF]

    def follow(self, row: Row) -> None:
        """Keep the running sums of one row, if nothing has been drawn yet. Pilots do without them."""
        if not self.draws:
            self.running = RunningSums(row, self.sampling.replicated)

    def draw(self, draws: int) -> None:
        """Bring the sample up to ``draws``, or a little more to fill replicates. Stops early when time is out."""
        if draws <= self.draws or self._is_cut_short():
            return
        vars(self).pop("tally", None)
        for batch, tallies, shown, unstopped in self._context.map(self._run, self._batches(draws)):
            if unstopped is not None:
                self.unstopped += unstopped.shape[1]
                self.unstopped_states = np.hstack([self.unstopped_states, unstopped[:, :LANES]])[:, :LANES]
            for (scrambling, _, _), (rows, moments) in zip(batch, tallies, strict=True):
                if self.running:
                    self.running.add(scrambling, rows, moments)
                parts = self._parts.setdefault(scrambling, [])
                parts.append(moments)
                self.draws += moments.count
                if len(parts) == 64:
                    parts[:] = [Moments.merged(parts)]
            if (room := _SHOWN_PATHS - len(self.first_payoffs)) > 0:
                self.first_payoffs = np.append(self.first_payoffs, shown[-1, :room])
                self.first_controlled = np.append(self.first_controlled, shown[0, :room])
            self._context.charge(self.draw_cost * sum(count for *_, count in batch) + _BATCH_COST)
            if self._is_cut_short():
                break

    def _is_cut_short(self) -> bool:
        """Whether the time is out, and the sample is large enough to have a standard error."""
        return self.degrees_of_freedom > 1 and self._context.out_of_time()

    @cached_property
    def tally(self) -> Tally:
        """Every quantity, by its ``Row``."""
        moments = Moments.merged([part for parts in self._parts.values() for part in parts])
        if not self.sampling.replicated:
            return Tally(moments, np.sqrt(moments.variance / moments.count))
        means = np.array([Moments.pooled_mean(parts) for parts in self._parts.values()]).T
        return Tally(moments, replicates_error(Moments.of(means), moments))

    @property
    def degrees_of_freedom(self) -> int:
        return (len(self._parts) if self.sampling.replicated else self.draws) - 1

    def _count(self, scrambling: int) -> int:
        return sum(part.count for part in self._parts.get(scrambling, ()))

    def _batches(self, draws: int) -> Iterator[Batch]:
        numbers = self._steps * self.sampling.engine.layout.rows
        # A dear control variate makes batches smaller too, so that progress and Stop answer within a moment.
        seconds = 0.25 if self._stretches else 0.05  # stretches answer between them
        width = _power_of_two(min(_BATCH_DRAWS, _BATCH_NUMBERS / numbers, seconds / self.draw_cost.seconds))
        scramblings, each = 1, draws
        if self.sampling.replicated:  # points are balanced only in powers of two, so finer sizes add scramblings
            scramblings = max(SCRAMBLINGS, len(self._parts))
            each = max(self._count(0), _power_of_two(draws / scramblings))
            scramblings = max(scramblings, math.ceil(draws / each))
        done = [self._count(scrambling) for scrambling in range(scramblings)]
        for start in range(min(done) // width * width, each, width):
            batch: Batch = []
            for scrambling in range(scramblings):
                first, end = max(start, done[scrambling]), min(each, start + width)
                if first < end:
                    batch.append((scrambling, first, end - first))
                # Small parts of several scramblings share a batch, since Python's share of one is fixed.
                if batch and (2 * sum(count for *_, count in batch) > width or scrambling + 1 == scramblings):
                    yield batch
                    batch = []

    def _run(self, batch: Batch) -> tuple[Batch, list[tuple[np.ndarray, Moments]], np.ndarray, np.ndarray | None]:
        ends = list(accumulate((count for *_, count in batch), initial=0))
        noise = borrow("noise", (-(-ends[-1] // LANES), self._steps, self.sampling.engine.layout.rows, LANES))
        for (scrambling, first, count), start in zip(batch, ends, strict=False):
            self._stream.draw(first, count, scrambling, out=noise[start // LANES : -(-(start + count) // LANES)])
        shifts, check_growth = None, batch[0][:2] == (0, 0)
        if mixture := self.sampling.mixture:
            generator = np.random.default_rng(self._stream.seeds(batch[0][1], batch[0][0], 1))
            shifts = mixture.draw(self._grid, generator, len(noise) * LANES)
            if check_growth:  # a drift carries paths far on purpose, so an explosion must show without one
                for_check = self._stream.draw(0, LANES, out=np.empty_like(noise[:1]))
                finals = self.sampling.engine.walk(for_check).last_finals
                require_stable(self.sampling.engine, np.nan_to_num(finals), self.grids[0])
        if self._stretches:
            seeds = self._stream.seeds(batch[0][1], batch[0][0], 2)
            payoffs, controls, unstopped = self._stretches.run(noise, ends[-1], seeds, self._at_start)
            values, shown = self._combined(list(map(_rows, payoffs, controls)))
        else:
            (values, shown), unstopped = (
                self._quantities(noise, ends[-1], self.control, shifts, check_growth and not mixture),
                None,
            )
        parts = (values[:, start:end] for start, end in pairwise(ends))
        return batch, [(rows, Moments.of(rows)) for rows in parts], shown, unstopped

    def _at_start(self, noise: np.ndarray) -> np.ndarray:
        """The share of the control variate that belongs to the starts and parameters that are drawn."""
        return self._start_control(noise) if self._start_control else np.zeros(len(noise) * LANES)

    @cached_property
    def _grid(self) -> TimeGrid:
        return self.sampling.engine.clock.grid(self.grids[0])

    def probed(self, noise: np.ndarray, count: int, controlled: bool) -> np.ndarray:
        """The rows that are tallied, for given noise. A path that fails gives NaN, and fails nothing else."""
        return self._quantities(noise, count, self.control if controlled else None, probing=True)[0]

    def _quantities(
        self,
        noise: np.ndarray,
        count: int,
        control: Control | None,
        shifts: np.ndarray | None = None,
        check_growth: bool = False,
        probing: bool = False,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The rows that are tallied; and f − M and f of the first single paths."""
        engine, mixture = self.sampling.engine, self.sampling.mixture
        increments, rows = engine.layout.increments(noise), engine.as_coarse.layout.rows
        coarser = (
            borrow(f"noise {level}", (len(noise), steps, rows, LANES)) for level, steps in enumerate(self.grids[1:])
        )
        noises, members = [noise, *coarser], []
        for mirrored in range(self.sampling.paths_per_draw):
            if mirrored:
                engine.layout.mirror(noise)
            if shifts is not None:  # mirroring has turned the first member's shift around
                add_by_path(increments, (1 + mirrored) * shifts)
            values = self._walk(noises, count, control, check_growth and not mirrored, probing)
            if mixture:
                values[_OF_THE_FINEST] -= mixture.centre
                values *= mixture.weights(self._grid, increments)[:count]
                values[_OF_THE_FINEST] += mixture.centre
            members.append(values)
        return self._combined(members)

    def _combined(self, members: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """``_quantities``, from the rows of each path of the draws."""
        values, shown = members[0], members[0][_OF_THE_FINEST, :_SHOWN_PATHS]
        if self.sampling.antithetic:
            values[: Row.PAYOFF] = (values[: Row.PAYOFF] + members[1][: Row.PAYOFF]) / 2
        if self.sampling.extrapolated:
            values[Row.ESTIMATOR] += self.sampling.engine.scheme.extrapolation_gain * values[Row.CORRECTION]
        return values, shown

    def _walk(
        self, noises: list[np.ndarray], count: int, control: Control | None, check_growth: bool, probing: bool
    ) -> np.ndarray:
        """The rows f − M, the differences between the grids, and f."""
        engine, values = self.sampling.engine, np.empty((len(noises) + 1, count))

        def walk(
            engine: Engine, noise: np.ndarray, control: Control | None = None, finer: np.ndarray | None = None
        ) -> Walk:
            run = engine.walk if probing else partial(checked_walk, engine, count=count)
            walked = run(noise, control=control, finer=finer)
            if check_growth:
                require_stable(engine, np.nan_to_num(walked.last_finals), noise.shape[1])
            return walked

        finest = walk(engine, noises[0], control)
        finer = values[Row.PAYOFF] = finest.payoffs[:count]
        values[Row.ESTIMATOR] = finer - finest.controls[:count]
        if self._start_control and control:
            values[Row.ESTIMATOR] -= self._start_control(noises[0])[:count]
        for level, noise in enumerate(noises[1:], start=1):
            engine.coarsen(noises[level - 1], noise)
            coarser = walk(engine.as_coarse, noise, finer=noises[level - 1]).payoffs[:count]
            values[level], finer = finer - coarser, coarser
            if engine.as_coarse is not engine and level + 1 < len(noises):  # a grid's two roles differ path by path
                finer = walk(engine, noise).payoffs[:count]
        return values


def _rows(payoffs: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """The quantities by their ``Row``, from the payoffs on each grid and the control variate."""
    return np.vstack([payoffs[0] - controls, payoffs[:-1] - payoffs[1:], payoffs[0]])


def replicates_error(means: Moments, draws: Moments) -> np.ndarray:
    """The standard error of evenly spread ``draws``, from the ``means`` of their independent replicates."""
    return unless_agreeing(np.sqrt(means.variance / means.count), (draws.highest - draws.lowest) / draws.count)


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
