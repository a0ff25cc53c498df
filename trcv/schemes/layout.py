"""The rows of random numbers that one step reads."""

from dataclasses import dataclass

import numpy as np

from trcv.schemes.outcomes import Outcomes

# The laws of a row. The kernels draw, coarsen and rank the rows by these.
NORMAL, THREE_POINT, SIGN, UNIFORM, MIDPOINT = range(5)


@dataclass(frozen=True)
class NoiseLayout:
    """An increment for each Brownian motion, a sign V for each Lévy area, and a uniform on (−½, ½) for each bridge.

    Increments are summed on a coarser grid, change sign on the mirrored path, and take the first Sobol coordinates.
    A mirrored path encloses the same areas, so it keeps the signs. The coarse step of a coupled pair may also read
    ``midpoints``: how far each motion of the fine grid is from a straight line, halfway through the step.

    A start or a parameter that is drawn has a Brownian motion of its own, and is read off that motion's end. So
    whatever spreads, mirrors, couples or shifts the increments does the same for it.
    """

    outcomes: Outcomes
    uniforms: int = 0
    midpoints: bool = False

    @property
    def motions(self) -> int:
        """The rows of increments: those of the equation, and then one for each draw."""
        return self.outcomes.motions + self.outcomes.draws

    @property
    def rows(self) -> int:
        return self.outcomes.rows + self.uniforms + self.outcomes.motions * self.midpoints

    def laws(self, gaussian: bool) -> np.ndarray:
        increment = NORMAL if gaussian else THREE_POINT if self.outcomes.support == 3 else SIGN
        counts = self.motions, len(self.outcomes.areas), self.uniforms, self.outcomes.motions * self.midpoints
        return np.repeat(np.array([increment, SIGN, UNIFORM, MIDPOINT], dtype=np.int64), counts)

    def increments(self, noise: np.ndarray) -> np.ndarray:
        """A view of the increments in blocks of noise, which are shaped (blocks, steps, rows, lanes)."""
        return noise[:, :, : self.motions]

    def drawn(self, noise: np.ndarray) -> np.ndarray:
        """The standard normal number behind each draw, as (draws, blocks, lanes)."""
        return noise[:, :, self.outcomes.motions : self.motions].sum(axis=1).swapaxes(0, 1) / np.sqrt(noise.shape[1])

    def still(self, blocks: int, steps: int, lanes: int) -> np.ndarray:
        """Blocks of noise for paths that follow their drift."""
        return np.zeros((blocks, steps, self.rows, lanes))

    def mirror(self, noise: np.ndarray) -> None:
        """Turn blocks of noise into those of the antithetic paths."""
        for rows in (self.increments(noise), noise[:, :, self.outcomes.rows :]):
            np.negative(rows, out=rows)
