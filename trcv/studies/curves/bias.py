"""The bias of the curves on one grid, from the same Brownian paths on fewer steps."""

from dataclasses import dataclass

import numpy as np

from trcv.estimators import tuning
from trcv.problems.regularity import regularity
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream
from trcv.simulation.moments import Moments
from trcv.simulation.resources.costs import Cost
from trcv.studies.curves.reading import Reader
from trcv.studies.curves.result import LEVELS

_FIRST_PATHS = 512  # they give each row its centre and its quantiles
_FIRST_NUMBERS = 2**23
_QUANTILE_TIMES = 12
_RAMP = np.minimum(0.1, 0.8 * np.minimum(LEVELS, 1 - LEVELS))  # half the share of the paths on a quantile's ramp
_NARROWEST_RAMP = 0.05  # of the spread: paths that pile up at a bound need no finer resolution
_COMPARE = 8.0  # nanoseconds, for one statistic of one path
# As shares of how far a quantity ranges: the bias that is let pass where it has no noise, and where it has hardly any.
WITHOUT_NOISE, _ALMOST_WITHOUT = 1e-4, 1e-6


@dataclass(frozen=True)
class Gap:
    """The largest difference between the two grids, in units of the noise of the final sample."""

    at_least: float
    at_most: float
    statistic: str  # words for the one with the largest ``at_most``


class Comparison:
    """Each statistic is the mean of a function of a row, so that one test serves for all.

    The functions are x for the mean, (x − centre)² for the spread, and for a quantile a ramp from 0 to 1 across it.
    """

    def __init__(
        self, context: RunContext, reader: Reader, steps: int, coarse: int, first_paths: int = _FIRST_PATHS
    ) -> None:
        self._context, self._reader, self._steps, self._coarse = context, reader, steps, coarse
        self._stream = IncrementStream(context, reader.engine.layout, steps, gaussian=True)
        self.paths = 0
        self.first_paths = max(64, min(first_paths, _FIRST_NUMBERS // reader.rows))
        # Quantiles are dear, and are compared at some times only. The earliest have had the fewest steps.
        count, width = len(reader.times), len(reader.formulas)
        spread = np.append(np.linspace(0, count - 1, _QUANTILE_TIMES - 2).round(), [1, 3]).astype(int)
        self._ramped = (np.unique(spread[spread < count])[:, None] * width + np.arange(width)).ravel()
        statistics = 2 * reader.rows + len(LEVELS) * len(self._ramped)
        self.path_seconds = reader.seconds(steps, coarse) + 2 * _COMPARE * statistics / 1e9
        self._fine: list[Moments] = []
        self._differences: list[Moments] = []

    def draw(self, paths: int) -> None:
        """Bring the sample up to ``paths``."""
        if paths <= self.paths:
            return
        if not self.paths:
            self._set_scales()
        for fine, differences in self._context.map(self._run, self._reader.batches(self._steps, self.paths, paths)):
            self._fine = [Moments.merged([*self._fine, fine])]
            self._differences = [Moments.merged([*self._differences, differences])]
            self._context.charge(Cost(1e9 * self.path_seconds * fine.count))
        self.paths = paths

    def gap(self, final_paths: int) -> Gap:
        (fine,), (differences,), rows = self._fine, self._differences, self._reader.rows
        means, spreads = fine.mean[:rows], np.sqrt(fine.variance[:rows])
        by_time = np.nan_to_num([means, spreads], posinf=0, neginf=0).reshape(2, len(self._reader.times), -1)
        size = np.maximum(np.ptp(by_time[0], axis=0), by_time[1].max(axis=0))
        size = np.where(by_time[1].any(axis=0) & (size > 1e-9 * np.abs(by_time[0]).max(axis=0)), size, 0)
        size = np.tile(np.where(size > 0, size, np.abs(by_time[0]).max(axis=0)), len(self._reader.times))
        noiseless = spreads <= 1e-12 * np.abs(means)
        floor = size * np.where(noiseless, WITHOUT_NOISE, _ALMOST_WITHOUT)
        ramps = np.where(np.tile(noiseless[self._ramped], len(LEVELS)), np.inf, 1 / final_paths)
        floors = np.concatenate([floor, floor * (2 * spreads + floor), ramps])
        noise = np.maximum(np.sqrt(fine.variance / final_paths), floors)
        gaps, errors = np.abs(differences.mean) / noise, np.sqrt(differences.variance / self.paths) / noise
        # The largest of many gaps is already raised by chance, so the margin above it is the smaller one.
        low, high = (
            np.where(np.isfinite(bound), bound, 0) for bound in (gaps - tuning.WITNESS_MARGIN * errors, gaps + errors)
        )
        return Gap(float(low.max()), float(high.max()), self._words(int(high.argmax())))

    def _words(self, statistic: int) -> str:
        kind, row = divmod(statistic, self._reader.rows)
        if kind < 2:
            return f"{('mean', 'spread')[kind]} of {self._reader.place(row)}"
        level, place = divmod(statistic - 2 * self._reader.rows, len(self._ramped))
        return f"{LEVELS[level]:.0%} quantile of {self._reader.place(self._ramped[place])}"

    def _set_scales(self) -> None:
        batches = self._reader.batches(self._steps, 0, self.first_paths)
        rows = np.hstack([self._reader.read(self._stream.draw(first, count), count) for first, count in batches])
        self._centres = rows.mean(axis=1, keepdims=True)
        low, high = np.quantile(rows[self._ramped], [LEVELS - _RAMP, LEVELS + _RAMP], axis=1)[..., None]
        quartiles = np.quantile(rows[self._ramped], [0.25, 0.75], axis=1)[..., None]
        scale, engine = quartiles[1] - quartiles[0], self._reader.engine
        if regularity(engine.model).has_bounds or engine.scheme.edges:  # the quartiles themselves may hug a bound
            scale = np.maximum(scale, rows[self._ramped].std(axis=1, keepdims=True))
        widths = np.maximum(high - low, _NARROWEST_RAMP * scale)
        self._middles, self._slopes = (low + high) / 2, np.where(widths > 0, 1 / widths, 0)

    def _run(self, batch: tuple[int, int]) -> tuple[Moments, Moments]:
        noise, count = self._stream.draw(*batch), batch[1]
        coarser = np.empty((len(noise), self._coarse, *noise.shape[2:]))
        self._reader.engine.coarsen(noise, coarser)
        fine, coarse = (self._statistics(self._reader.read(each, count)) for each in (noise, coarser))
        return Moments.of(fine), Moments.of(fine - coarse)

    def _statistics(self, rows: np.ndarray) -> np.ndarray:
        ramps = np.clip((rows[self._ramped] - self._middles) * self._slopes, -0.5, 0.5)
        return np.vstack([rows, (rows - self._centres) ** 2, *ramps])
