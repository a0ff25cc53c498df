"""Where the steps of a path fall in time."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """Times that must be ends of steps, from 0 to T, and how many equal steps fill each interval between them."""

    knots: np.ndarray
    counts: np.ndarray

    @staticmethod
    def through(knots: np.ndarray) -> "TimeGrid":
        """The coarsest grid through ``knots`` whose steps are of roughly one length."""
        lengths = np.diff(knots)
        return TimeGrid(knots, np.maximum(1, np.rint(lengths / lengths.mean())).astype(np.int64))

    @property
    def steps(self) -> int:
        return int(self.counts.sum())

    def with_steps(self, steps: int) -> "TimeGrid":
        """The same knots with ``steps`` steps, which is at least one for each interval.

        A multiple of this grid's steps divides each of them evenly, so that such grids can share a Brownian path.
        """
        if steps % self.steps == 0:
            return TimeGrid(self.knots, self.counts * (steps // self.steps))
        shares = np.rint(self.knots / self.knots[-1] * (steps - len(self.counts))).astype(np.int64)
        return TimeGrid(self.knots, 1 + np.diff(shares))

    def at_least(self, other: "TimeGrid") -> "TimeGrid":
        """The coarsest grid through these knots whose steps are nowhere longer than those of ``other``."""
        apart = np.abs(other.knots[:, None] - self.knots).min(axis=1) > 1e-3 * other.knots
        knots = np.union1d(self.knots, other.knots[apart & (other.knots < self.knots[-1])])
        steps = np.diff(np.interp(knots, other.knots, np.append(0, other.counts.cumsum())))
        return TimeGrid(knots, np.maximum(1, np.ceil(steps - 1e-9)).astype(np.int64))

    @property
    def lengths(self) -> np.ndarray:
        return np.repeat(np.diff(self.knots) / self.counts, self.counts)

    @property
    def starts(self) -> np.ndarray:
        within = np.arange(self.steps) - np.repeat(np.cumsum(self.counts) - self.counts, self.counts)
        return np.repeat(self.knots[:-1], self.counts) + within * self.lengths

    @property
    def ends(self) -> np.ndarray:
        return np.append(self.starts[1:], self.knots[-1])
