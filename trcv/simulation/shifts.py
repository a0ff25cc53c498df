"""Drifts added to the Brownian motions, and the likelihood ratios that undo them."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from trcv.schemes.grid import TimeGrid


@cache
def _schauder(pieces: int) -> np.ndarray:
    """The integrals of the Haar functions on [0, 1] at the ends of ``pieces`` equal pieces, coarsest first."""
    ends, rows = np.linspace(0, 1, pieces + 1), []
    for level in range(pieces.bit_length() - 1):
        for place in range(2**level):
            rows.append(np.maximum(0, 0.5 - np.abs(ends * 2**level - place - 0.5)) / 2 ** (level / 2))
    return np.array([ends, *rows])


@dataclass(frozen=True)
class Shifts:
    """Several drifts, each constant on equal pieces of time.

    ``coefficients`` is (drifts, pieces, motions), in the Haar basis: the first piece's entry moves W_T by that many
    standard deviations, and a drift's likelihood is exp(−½ Σ coefficients²).
    """

    coefficients: np.ndarray

    def __len__(self) -> int:
        return len(self.coefficients)

    def on(self, grid: TimeGrid) -> np.ndarray:
        """What each drift adds to the standard normal increments of a grid, as (drifts, steps, motions)."""
        pieces, horizon = self.coefficients.shape[1], grid.knots[-1]
        moved = _schauder(pieces).T @ self.coefficients
        position = np.append(grid.starts, horizon) / horizon * pieces
        piece = np.minimum(position.astype(np.int64), pieces - 1)
        at_steps = moved[:, piece] + (position - piece)[:, None] * (moved[:, piece + 1] - moved[:, piece])
        return np.diff(at_steps, axis=1) / np.sqrt(grid.lengths / horizon)[:, None]


def add_by_path(increments: np.ndarray, shifts: np.ndarray) -> None:
    """Add to blocks of increments a shift for each path, shaped (paths, steps, motions)."""
    blocks, steps, motions, lanes = increments.shape
    increments += shifts.reshape(blocks, lanes, steps, motions).transpose(0, 2, 3, 1)


def likelihood_ratios(increments: np.ndarray, shifts: np.ndarray, shares: np.ndarray, mirrored: bool) -> np.ndarray:
    """The density of plain increments over that of the mixture, for each path of some blocks.

    With ``mirrored``, a path stands for its antithetic pair, which the mixture reaches by either member.
    """
    flat = shifts.reshape(len(shifts), -1)
    products = (flat @ increments.reshape(len(increments), -1, increments.shape[3])).transpose(1, 0, 2)
    products = products.reshape(len(shifts), -1)
    if mirrored:
        products = np.logaddexp(products, -products) - np.log(2)
    logs = products + (np.log(shares) - np.sum(flat**2, axis=1) / 2)[:, None]
    largest = logs.max(axis=0)
    return np.exp(-largest) / np.exp(logs - largest).sum(axis=0)
