"""The rows of random numbers that one step reads."""

from dataclasses import dataclass

import numpy as np

from trcv.schemes.outcomes import Outcomes

# The laws of a row. The kernels draw, coarsen and rank the rows by these.
NORMAL, THREE_POINT, SIGN = range(3)


@dataclass(frozen=True)
class NoiseLayout:
    """First an increment for each Brownian motion, then a sign V for each Lévy area.

    Increments are summed on a coarser grid, change sign on the mirrored path, and take the first Sobol coordinates.
    A mirrored path encloses the same areas, so it keeps the signs, and a coarse step takes those of its first part.
    """

    outcomes: Outcomes

    @property
    def motions(self) -> int:
        return self.outcomes.motions

    @property
    def rows(self) -> int:
        return self.outcomes.rows

    def laws(self, gaussian: bool) -> np.ndarray:
        increment = NORMAL if gaussian else THREE_POINT if self.outcomes.support == 3 else SIGN
        return np.array([increment] * self.motions + [SIGN] * len(self.outcomes.areas), dtype=np.int64)

    def increments(self, noise: np.ndarray) -> np.ndarray:
        """A view of the increments in blocks of noise, which are shaped (blocks, steps, rows, lanes)."""
        return noise[:, :, : self.motions]

    def still(self, blocks: int, steps: int, lanes: int) -> np.ndarray:
        """Blocks of noise for paths that follow their drift."""
        return np.zeros((blocks, steps, self.rows, lanes))

    def mirror(self, noise: np.ndarray) -> None:
        """Turn blocks of noise into those of the antithetic paths."""
        np.negative(self.increments(noise), out=self.increments(noise))
