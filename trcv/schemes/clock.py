"""A problem's time grids, and the numbers that change from one step to the next."""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from trcv.errors import OptionError
from trcv.problems import Model
from trcv.problems.regularity import regularity
from trcv.problems.regularity.time import distinct_times
from trcv.schemes.grid import TimeGrid
from trcv.schemes.step import Scheme


class Clock:
    """Every grid passes through the problem's dates and through ``stops``.

    A ``planned`` one also passes through the kinks and jumps in time. Given sizes keep the even grid, and so their
    seeded values.
    """

    def __init__(self, model: Model, planned: bool, scheme: Scheme, stops: Sequence[float] = ()) -> None:
        time, functions = regularity(model).time, model.observables.path_functions
        self._dates = [dates for dates, function in zip(model.dates, functions, strict=True) if function.dated]
        knots = distinct_times(np.concatenate([stops, *self._dates]), model.horizon)
        self._through_dates = self.coarsest = TimeGrid.through(knots)
        if planned and time.breaks is not None and len(time.breaks):
            self.coarsest = TimeGrid.through(distinct_times(time.breaks, model.horizon, keeping=knots))
        # Whether a step reads the coefficients at its middle, and takes no derivative in time.
        self.at_midpoints = (
            scheme.at_midpoints or (planned and time.is_irregular) or not time.is_finite_at_start(scheme.differentiates)
        )
        self._step_numbers = partial(scheme.step_numbers, model)
        self.rows = lru_cache(maxsize=16)(self._rows)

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

    def _rows(self, steps: int) -> np.ndarray:
        """A row for each step, in the order of ``System.clock``."""
        grid = self.grid(steps)
        numbers = (column[1:] for column in self.date_numbers(np.append(0.0, grid.ends)))
        lengths, places = np.unique(grid.lengths, return_inverse=True)
        by_length = np.array([self._step_numbers(length) for length in lengths])
        times = grid.starts + self.at_midpoints * grid.lengths / 2
        return np.column_stack([times, grid.lengths, grid.ends, by_length[places], *numbers])
