"""The final sample and its summary, in bounded memory."""

from typing import NamedTuple

import numpy as np

from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream
from trcv.simulation.moments import Moments
from trcv.simulation.resources.costs import Cost
from trcv.studies.curves.reading import Reader
from trcv.studies.curves.result import LEVELS

MOST_VALUES = 2**25  # 270 MB
_SORTED_AT_ONCE = 2**20
_SUMMARISE = 15.0  # nanoseconds: to store and sort one value, and to take its moments


class Drawn(NamedTuple):
    values: np.ndarray  # (rows, the paths that were kept)
    statistics: np.ndarray  # (rows, 7): the mean, the standard deviation and the quantiles
    carriers: np.ndarray  # for each row, about how many paths carry its variance
    undefined: np.ndarray  # for each row, the number of paths on which it is not finite


class Sample:
    """A quantile needs all paths of its row at once, but no other row. So where the rows do not fit in memory
    together, the same paths are run again for each group of rows that does.
    """

    def __init__(self, context: RunContext, reader: Reader, paths: int) -> None:
        self._context, self._reader, self.paths = context, reader, paths
        self.kept = min(paths, MOST_VALUES // reader.rows)
        self._groups = range(0, reader.rows, max(1, MOST_VALUES // paths))

    def seconds(self, steps: int) -> float:
        """The modelled time."""
        return self.paths * (len(self._groups) * self._reader.seconds(steps) + _SUMMARISE * self._reader.rows / 1e9)

    def draw(self, steps: int) -> Drawn:
        context, reader, rows = self._context, self._reader, self._reader.rows
        stream = IncrementStream(context, reader.engine.layout, steps, gaussian=True)
        values, summaries = np.empty((rows, self.kept)), []
        room = values if self.kept == self.paths else np.empty((self._groups.step, self.paths))
        for start in self._groups:
            group = room[: min(rows - start, len(room))]
            batches = reader.batches(steps, 0, self.paths)
            for first, read in context.map(lambda at: (at[0], reader.read(stream.draw(*at), at[1])), batches):
                end = first + read.shape[1]
                group[:, first:end] = read[start : start + len(group)]
                if room is not values and start == 0 and first < self.kept:
                    values[:, first:end] = read[:, : self.kept - first]
                context.charge(Cost(1e9 * reader.seconds(steps) * read.shape[1]))
            for summary in context.map(
                _summary, np.array_split(group, min(len(group), -(-group.size // _SORTED_AT_ONCE)))
            ):
                summaries.append(summary)
                context.charge(Cost(_SUMMARISE * len(summary) * self.paths))
        table = np.vstack(summaries)
        return Drawn(values, table[:, :-2], table[:, -2], table[:, -1].astype(int))


def _summary(rows: np.ndarray) -> np.ndarray:
    """The statistics, the carriers and the undefined paths, side by side. One such path makes the statistics NaN."""
    ordered, undefined = np.sort(rows, axis=1), np.count_nonzero(~np.isfinite(rows), axis=1)
    place = LEVELS * (rows.shape[1] - 1)
    below, above = ordered[:, np.floor(place).astype(int)], ordered[:, np.ceil(place).astype(int)]
    quantiles = below + place % 1 * (above - below)
    # About the median and on the scale of the range, a constant row is exact, and no power overflows.
    centre, scale = below[:, len(LEVELS) // 2], ordered[:, -1] - ordered[:, 0]
    ordered -= centre[:, None]
    ordered /= np.where(scale > 0, scale, 1)[:, None]
    moments = Moments.of(ordered)
    statistics = np.column_stack([centre + scale * moments.mean, scale * np.sqrt(moments.variance), quantiles])
    statistics[undefined > 0] = np.nan
    return np.column_stack([statistics, 1 / moments.concentration, undefined])
