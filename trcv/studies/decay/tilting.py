"""Importance sampling with discrete increments, by which a decay study reaches a rare event.

Under a drift θ, an increment takes the value y with the probability p(y) exp(θy) / E exp(θy). A path follows one drift
of a mixture, and its weight is its plain probability over that under the mixture.
"""

import numpy as np

from trcv.schemes import Outcomes
from trcv.schemes.grid import TimeGrid
from trcv.simulation.shifts import Mixture, likelihood_ratios


class Tilt:
    """Draws the outcomes of a grid under the drifts of a mixture. The signs V keep their plain law."""

    def __init__(self, outcomes: Outcomes, mixture: Mixture, grid: TimeGrid) -> None:
        self._outcomes, self._drifts = outcomes, mixture.shifts.on(grid)  # (drifts, steps, motions)
        self._shares = mixture.shares / mixture.shares.sum()
        self._values, probabilities = outcomes.row_law(0)
        masses = probabilities * np.exp(self._drifts[..., None] * self._values)
        self._log_totals = np.log(masses.sum(axis=-1)).sum(axis=-1)
        self._thresholds = (masses.cumsum(axis=-1) / masses.sum(axis=-1, keepdims=True))[..., :-1]

    def draw(self, generator: np.random.Generator, first_step: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the outcomes from ``first_step`` on, as (steps, rows, count), and the weights as (steps + 1, count).

        Row n of the weights is for the first n of those outcomes alone.
        """
        drifts = self._drifts[:, first_step:]
        thresholds = self._thresholds[generator.choice(len(drifts), count, p=self._shares), first_step:]
        uniform = generator.random((*thresholds.shape[:-1], 1))
        increments = self._values[(uniform > thresholds).sum(axis=-1)].transpose(1, 2, 0)
        signs = generator.choice([-1.0, 1.0], (len(increments), len(self._outcomes.areas), count))
        logs = np.einsum("ksm,smc->ksc", drifts, increments) - self._log_totals[:, first_step:, None]
        weights = likelihood_ratios(logs.cumsum(axis=1).reshape(len(drifts), -1), self._shares).reshape(-1, count)
        return np.concatenate([increments, signs], axis=1), np.vstack([np.ones(count), weights])
