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


@dataclass(frozen=True, eq=False)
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
        position = np.append(grid.starts, horizon) / horizon * pieces
        piece, tents = np.minimum(position.astype(np.int64), pieces - 1), _schauder(pieces).T
        at_steps = tents[piece] + (position - piece)[:, None] * (tents[piece + 1] - tents[piece])
        return np.diff(at_steps, axis=0) / np.sqrt(grid.lengths / horizon)[:, None] @ self.coefficients


@dataclass(frozen=True, eq=False)
class Mixture:
    """Importance sampling: each draw takes one of ``shifts`` at random, and its f − ``centre`` is weighted.

    A share ``widened`` takes a random drift instead, which multiplies the spread of W_T by ``widening``. That covers a
    tail that lies in no few directions, such as the outside of a sphere.
    """

    shifts: Shifts  # the last is 0
    shares: np.ndarray  # which sum to 1 − widened
    centre: float
    widened: float = 0.0
    widening: float = 1.0

    def draw(self, grid: TimeGrid, generator: np.random.Generator, paths: int) -> np.ndarray:
        """What to add to the increments of some paths, as (paths, steps, motions)."""
        turns = np.searchsorted(np.cumsum(self.shares), generator.random(paths))
        shifts = self.shifts.on(grid)[np.minimum(turns, len(self.shares) - 1)]
        if self.widened:
            wide = turns == len(self.shares)
            ends = generator.normal(0, np.sqrt(self.widening**2 - 1), (wide.sum(), 1, shifts.shape[2]))
            shifts[wide] = ends * np.sqrt(grid.lengths / grid.knots[-1])[:, None]
        return shifts

    def weights(self, grid: TimeGrid, increments: np.ndarray) -> np.ndarray:
        """The density of plain increments over the mixture's, for each path of some blocks."""
        logs, shares = log_likelihoods(increments, self.shifts.on(grid)), self.shares
        if self.widened:
            ends = np.tensordot(np.sqrt(grid.lengths / grid.knots[-1]), increments, axes=(0, 1))
            wide = (ends**2).sum(axis=1).ravel() * (1 - self.widening**-2) / 2 - ends.shape[1] * np.log(self.widening)
            logs, shares = np.vstack([logs, wide]), np.append(shares, self.widened)
        return likelihood_ratios(logs, shares)

    def describe(self) -> str:
        count, largest = len(self.shifts) - 1, np.linalg.norm(self.shifts.coefficients, axis=(1, 2)).max()
        drifts = "a drift of" if count == 1 else f"{count} drifts of up to"
        return f"importance sampling ({drifts} {largest:.1f} standard deviations; {self.shares[-1]:.0%} unshifted)"


def add_by_path(increments: np.ndarray, shifts: np.ndarray) -> None:
    """Add to blocks of increments a shift for each path, shaped (paths, steps, motions)."""
    blocks, steps, motions, lanes = increments.shape
    increments += shifts.reshape(blocks, lanes, steps, motions).transpose(0, 2, 3, 1)


def log_likelihoods(increments: np.ndarray, shifts: np.ndarray, mirrored: bool = False) -> np.ndarray:
    """The log of each drift's density over that of plain increments, as (drifts, paths).

    With ``mirrored``, a path stands for its antithetic pair, which a drift reaches by either member.
    """
    flat = shifts.reshape(len(shifts), -1)
    products = (flat @ increments.reshape(len(increments), -1, increments.shape[3])).transpose(1, 0, 2)
    products = products.reshape(len(shifts), -1)
    if mirrored:
        products = np.logaddexp(products, -products) - np.log(2)
    return products - np.sum(flat**2, axis=1)[:, None] / 2


def likelihood_ratios(logs: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """For each path, 1 over the mixture of its ``log_likelihoods``."""
    largest = logs.max(axis=0)
    return np.exp(-largest) / (shares @ np.exp(logs - largest))
