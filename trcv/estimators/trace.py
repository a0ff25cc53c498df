"""The running estimate of a run, put together from the running sums of the samples that add up to it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trcv.simulation.running import RunningSums


@dataclass(frozen=True)
class TracedPart:
    """One term of an estimate, ``weight`` times the mean of a sample. It is small, so a result can keep it.

    Attributes:
        last: The whole sample's draws, mean and standard error.
        extent: Its highest draw less its lowest.
        draw_seconds: The modelled time of one draw.
    """

    sums: RunningSums | None
    last: tuple[int, float, float]
    extent: float
    weight: float
    paths_per_draw: int
    draw_seconds: float

    def history(self) -> np.ndarray:
        """Three rows: the draws so far, their mean, and its standard error."""
        return np.column_stack([self.sums.history(self.extent) if self.sums else np.empty((3, 0)), self.last])


def running_estimate(parts: Sequence[TracedPart]) -> np.ndarray:
    """Four rows: the testing paths so far, their share of the testing time, the estimate and its standard error.

    The parts grow in step, each having done the same share of its own draws, but no fewer than give a standard error.
    So the estimate has the same expectation in every column, whatever the order in which the run drew its parts.
    """
    histories = [part.history() for part in parts]
    leader = max(histories, key=lambda history: history.shape[1])[0]
    totals = np.zeros((4, len(leader)))
    for part, history in zip(parts, histories, strict=True):
        reached = np.searchsorted(history[0] / history[0, -1], leader / leader[-1], side="right")
        draws, means, errors = history[:, np.maximum(0, reached - 1)]
        sizes = draws * part.paths_per_draw, draws * part.draw_seconds
        totals += [*sizes, part.weight * means, (part.weight * errors) ** 2]
    return np.array([totals[0], totals[1] / totals[1, -1], totals[2], np.sqrt(totals[3])])
