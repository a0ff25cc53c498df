"""The mean of a sample's first draws, and its standard error, as the sample grows."""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from trcv.kernels.scratch import borrow
from trcv.simulation.moments import Moments

_FEWEST = 32  # draws in all: fewer give no usable standard error
_AGREEMENT = 1e-6  # of one draw's share in the mean: replicates that differ by less differ only by rounding
_DOUBLINGS = 2 ** np.arange(44)
# The counts of draws at which the sums are kept. They have few binary digits, so that all but a run's first batches
# lie between two of them, and so that Sobol points are well balanced there.
_MARKS = {
    False: np.append(0, np.outer(_DOUBLINGS, np.arange(8, 16)) * (_FEWEST // 8)),
    True: np.append([0, 1], np.outer(_DOUBLINGS, [2, 3])),
}


class RunningSums:
    """The sums of one quantity between marks that grow geometrically, so that memory stays flat.

    In a ``replicated`` sample, such as the scramblings of Sobol points, only whole replicates are independent. Its
    first draws are then the first few of every replicate, and the standard error comes from the replicates' spread.
    """

    def __init__(self, row: int, replicated: bool) -> None:
        self.row, self._replicated = row, replicated
        self._centre: float | None = None  # the first draw, about which squares are summed without cancellation
        self._counts: dict[int, int] = defaultdict(int)
        self._sums: dict[int, np.ndarray] = {}  # by replicate; a second row holds the squares, where they are needed

    def add(self, replicate: int, rows: np.ndarray, moments: Moments) -> None:
        """Take the next draws of a replicate, which are the columns of ``rows`` and have these ``moments``."""
        values, count = rows[self.row], moments.count
        if replicate not in self._sums:
            self._sums[replicate] = np.zeros((1 if self._replicated else 2, len(_MARKS[self._replicated])))
        sums, (stretches, starts) = self._sums[replicate], _cuts(self._replicated, self._counts[replicate], count)
        self._counts[replicate] += count
        if self._replicated:
            sums[0, stretches] += np.add.reduceat(values, starts)
            return
        if self._centre is None:
            self._centre = float(values[0])
        if len(starts) == 1:
            gap = float(moments.mean[self.row]) - self._centre
            sums[0, stretches.start] += count * gap
            sums[1, stretches.start] += moments.squares[self.row] + count * gap * gap
        else:
            gaps = np.subtract(values, self._centre, out=borrow("gaps", (count,)))
            sums[0, stretches] += np.add.reduceat(gaps, starts)
            sums[1, stretches] += np.add.reduceat(np.square(gaps, out=gaps), starts)

    def history(self, extent: float) -> np.ndarray:
        """Three rows: the draws at each mark that the sample has passed, their mean, and its standard error.

        ``extent`` is the highest draw less the lowest.
        """
        marks = _MARKS[self._replicated][1:]
        marks = marks[marks < min(self._counts.values(), default=0)]
        if not len(marks) or (self._replicated and len(self._sums) < 2):
            return np.empty((3, 0))
        totals = np.array([sums[:, : len(marks)] for sums in self._sums.values()]).cumsum(axis=2)
        if self._replicated:
            means, draws = totals[:, 0] / marks, len(totals) * marks
            errors = unless_agreeing((means - means[0]).std(axis=0, ddof=1) / np.sqrt(len(means)), extent / draws)
            return np.array([draws, means.mean(axis=0), errors])[:, draws >= _FEWEST]
        gaps, squares = totals[0] / marks
        return np.array([marks, self._centre + gaps, np.sqrt(np.maximum(0, squares - gaps**2) / (marks - 1))])


def unless_agreeing(error: np.ndarray, one_draw: np.ndarray) -> np.ndarray:
    """The standard error from the spread of replicates, or ``one_draw``, a draw's share in the mean, if there is none.

    If a jump of the payoff lies within one stratum, all replicates may agree by chance. The error is then what it would
    be if one draw had fallen on the other side.
    """
    return np.where(error < _AGREEMENT * one_draw, one_draw, error)


@lru_cache(maxsize=256)
def _cuts(replicated: bool, first: int, count: int) -> tuple[slice, np.ndarray]:
    """The stretches between marks that some draws fall in, and where each begins among those draws."""
    marks = _MARKS[replicated]
    stretches = slice(int(marks.searchsorted(first, "right")) - 1, int(marks.searchsorted(first + count)))
    return stretches, np.maximum(0, marks[stretches] - first)
