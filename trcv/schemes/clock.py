"""A problem's time grids, and the numbers that change from one step to the next."""

import threading
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from trcv.errors import OptionError
from trcv.problems import Model
from trcv.problems.regularity import regularity
from trcv.problems.regularity.time import distinct_times
from trcv.schemes.grid import TimeGrid
from trcv.schemes.step import Scheme

_LENGTHS_AT_ONCE = 256  # so that their matrices stay in the processor's cache


class Clock:
    """The time grids of a model. Every grid passes through its dates and through ``stops``.

    A ``planned`` one also passes through the kinks and jumps in time, and the times that the payoff compares with a
    ``first_time``. Given sizes keep the even grid, and so their seeded values.
    """

    def __init__(self, model: Model, planned: bool, scheme: Scheme, stops: Sequence[float] = ()) -> None:
        time, functions = regularity(model).time, model.observables.path_functions
        self._dates = [dates for dates, function in zip(model.dates, functions, strict=True) if function.dated]
        knots = distinct_times(np.concatenate([stops, *self._dates]), model.horizon)
        self._through_dates = self.coarsest = TimeGrid.through(knots)
        if planned:
            breaks = time.deadlines if time.breaks is None else np.append(time.breaks, time.deadlines)
            self.coarsest = TimeGrid.through(distinct_times(breaks, model.horizon, keeping=knots))
        if survey := model.survey:
            self.coarsest = self.coarsest.at_least(TimeGrid(np.array(survey.knots), np.array(survey.counts)))
        # Whether a step reads the coefficients at its middle, and takes no derivative in time.
        self.at_midpoints = (
            scheme.at_midpoints or (planned and time.is_irregular) or not time.is_finite_at_start(scheme.differentiates)
        )
        self._step_numbers, self._step_columns = partial(scheme.step_numbers, model), len(scheme.step_symbols)
        self._kept_rows, self._lock = lru_cache(maxsize=16)(self._rows), threading.Lock()

    @property
    def fewest_steps(self) -> int:
        return len(self._through_dates.counts)

    def grid(self, steps: int) -> TimeGrid:
        if steps < self.fewest_steps:
            raise OptionError(
                f"The payoff's dates need a step each, which makes at least {self.fewest_steps:,} steps and not "
                f"{steps:,}. Use more steps, or fewer dates."
            )
        return (self.coarsest if steps >= len(self.coarsest.counts) else self._through_dates).with_steps(steps)

    def date_numbers(self, times: np.ndarray) -> list[np.ndarray]:
        """For each dated path function, k at the one of ``times`` that is its k-th date, and 0 at the others."""
        columns = [np.zeros(len(times)) for _ in self._dates]
        for column, dates in zip(columns, self._dates, strict=True):
            column[np.searchsorted((times[1:] + times[:-1]) / 2, dates)] = np.arange(1, len(dates) + 1)
        return columns

    def rows(self, steps: int) -> np.ndarray:
        """A row for each step, in the order of ``System.clock``. It can be large, so only one thread computes it."""
        with self._lock:
            return self._kept_rows(steps)

    def rows_between(self, start: float, end: float, steps: int) -> np.ndarray:
        """The rows of equal steps over any span of time. None of them ends on a date."""
        return self._rows_on(TimeGrid(np.array([start, end]), np.array([steps])), [np.zeros(steps)] * len(self._dates))

    def _rows(self, steps: int) -> np.ndarray:
        grid = self.grid(steps)
        return self._rows_on(grid, [column[1:] for column in self.date_numbers(np.append(0.0, grid.ends))])

    def _rows_on(self, grid: TimeGrid, dates: list[np.ndarray]) -> np.ndarray:
        times = grid.starts + grid.lengths / 2 if self.at_midpoints else grid.starts
        rows = np.empty((grid.steps, 3 + self._step_columns + len(dates)))
        rows[:, np.r_[:3, -len(dates) : 0]] = np.column_stack([times, grid.lengths, grid.ends, *dates])
        if self._step_columns:
            self._fill_step_numbers(grid.lengths, rows[:, 3 : 3 + self._step_columns])
        return rows

    def _fill_step_numbers(self, lengths: np.ndarray, out: np.ndarray) -> None:
        """Compute the scheme's numbers once for each distinct length, a batch of lengths at a time."""
        distinct, places = np.unique(lengths, return_inverse=True)
        for first in range(0, len(distinct), _LENGTHS_AT_ONCE):
            batch = self._step_numbers(distinct[first : first + _LENGTHS_AT_ONCE])
            steps = np.flatnonzero(places // _LENGTHS_AT_ONCE == first // _LENGTHS_AT_ONCE)
            out[steps] = batch[places[steps] - first]
