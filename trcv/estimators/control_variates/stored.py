"""All the training paths at once, for a fit that goes backward.

Such a fit needs only states to step from, and not their true law. What a rich basis leaves comes from rare far paths,
so its training paths get ever more noise, and ever less weight.
"""

import math
from typing import NamedTuple

import numpy as np

from trcv.estimators import tuning
from trcv.kernels.engine import Engine
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream, as_columns, round_to_outcomes
from trcv.simulation.paths import draw_paths, widened_paths

_GOLDEN = (math.sqrt(5) - 1) / 2  # the fractional parts of its multiples fill [0, 1) evenly, however many are taken


class StoredPaths(NamedTuple):
    states: np.ndarray  # (steps + 1, d, paths)
    noise: np.ndarray  # (steps, rows, paths), with no rows unless it was asked for; never widened
    payoffs: np.ndarray
    weights: np.ndarray  # of each path's rows in a least-squares fit

    @classmethod
    def empty(cls, engine: Engine, steps: int, paths: int, with_noise: bool) -> "StoredPaths":
        states, rows = np.empty((steps + 1, len(engine.start), paths)), engine.layout.rows if with_noise else 0
        return cls(states, np.empty((steps, rows, paths)), np.empty(paths), np.ones(paths))

    def fill(self, context: RunContext, engine: Engine, stream: IncrementStream, width: int, widest: float = 1) -> None:
        """Draw the paths, ``width`` at a time, with up to ``widest`` times the noise. Widened ones are not checked."""
        paths, rows = len(self.payoffs), self.noise.shape[1]
        factors = 1 + (widest - 1) * (np.arange(paths) * _GOLDEN % 1)
        self.weights[:] = factors**-tuning.Chebyshev.weight_power

        def store(first: int) -> None:
            columns, count = slice(first, first + width), min(width, paths - first)
            if widest > 1:
                batch = widened_paths(engine, stream, first, factors[columns])
            else:
                batch = draw_paths(engine, stream, first, count)
            self.states[..., columns], self.payoffs[columns] = batch.states, batch.payoffs
            self.noise[..., columns] = as_columns(batch.noise[:, :, :rows], count)

        for _ in context.map(store, range(0, paths, width)):
            context.tick()

    def round_noise(self, engine: Engine) -> None:
        """Give Gaussian increments the law of discrete ones."""
        round_to_outcomes(self.noise[:, : engine.layout.motions], engine.outcomes)
