"""Means and centred moments that merge block by block, without the cancellation of raw power sums."""

from dataclasses import dataclass

import numpy as np

from trcv.kernels.loops import centred_sums


@dataclass(frozen=True)
class Moments:
    """The moments of several quantities on one sample. Each array has an entry for each quantity."""

    count: int
    mean: np.ndarray
    squares: np.ndarray  # sums of deviations from the mean, to the powers 2, 3 and 4
    cubes: np.ndarray
    fourths: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray

    def __getitem__(self, rows: int | slice) -> "Moments":
        """The moments of some of the quantities, or of one."""
        arrays = self.mean, self.squares, self.cubes, self.fourths, self.lowest, self.highest
        return Moments(self.count, *(array[rows] for array in arrays))

    @staticmethod
    def of(rows: np.ndarray) -> "Moments":
        sums = np.empty((4, len(rows)))
        centred_sums(np.ascontiguousarray(rows), sums)
        return Moments(rows.shape[1], sums[0], sums[1], sums[2], sums[3], rows.min(axis=1), rows.max(axis=1))

    @staticmethod
    def pooled_mean(parts: list["Moments"]) -> np.ndarray:
        """The mean over all parts. It is summed about the first part's, so that equal means give exactly that mean."""
        first = parts[0].mean
        return first + sum(part.count * (part.mean - first) for part in parts) / sum(part.count for part in parts)

    @staticmethod
    def merged(parts: list["Moments"]) -> "Moments":
        counts, mean = np.array([part.count for part in parts]), Moments.pooled_mean(parts)
        sums = np.array([[part.mean, part.squares, part.cubes, part.fourths] for part in parts])
        means, squares, cubes, fourths = sums.swapaxes(0, 1)
        gap = means - mean
        weighted = counts[:, None] * gap * gap
        return Moments(
            sum(part.count for part in parts),
            mean,
            (squares + weighted).sum(0),
            (cubes + gap * (3 * squares + weighted)).sum(0),
            (fourths + gap * (4 * cubes + gap * (6 * squares + weighted))).sum(0),
            np.min([part.lowest for part in parts], axis=0),
            np.max([part.highest for part in parts], axis=0),
        )

    @property
    def variance(self) -> np.ndarray:
        return self.squares / max(1, self.count - 1)

    @property
    def concentration(self) -> np.ndarray:
        """About 1/k when k samples carry the whole variance, and 0 when there is none."""
        squared = self.squares**2
        return np.divide(self.fourths, squared, out=np.zeros_like(squared), where=squared > 0)

    @property
    def kurtosis(self) -> np.ndarray:
        return self.count * self.concentration
