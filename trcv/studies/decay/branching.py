"""Coefficients from their definition, a_k(x) = Σ_y p(y) H_k(y) q(Φ(x, y)), with q replaced by one continuation.

All outcomes of a state go on with the same later noise. So for a smooth problem the error of a coefficient shrinks
with Δ as fast as the coefficient does, which a regression's does not.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trcv.kernels.engine import Engine
from trcv.kernels.jit import LANES
from trcv.schemes import Outcomes, Term, list_terms
from trcv.simulation.context import RunContext
from trcv.simulation.failures import checked_advance, checked_payoff, checked_walk
from trcv.simulation.increments import IncrementStream
from trcv.simulation.paths import Paths, draw_paths
from trcv.simulation.resources import costs
from trcv.simulation.shifts import Mixture
from trcv.studies.decay.tilting import Tilt

BATCH_COLUMNS = 2**13  # enough to hide Python's share of a step, and few enough to stay in the cache
_HISTORY_NUMBERS = 2**22
_MORE_CONTINUATIONS = 20
_DRAW, _BRANCH = 12.0, 3.0  # nanoseconds: for one sampled row, and for one step of a branch beyond its arithmetic
_TILT = 20.0  # nanoseconds: for one row, or one drift, of a step under importance sampling
_ROW_PASSES = 5  # spreading the noise, gathering, scattering and checking


@dataclass(frozen=True)
class RowBlock:
    """The ``rows`` of an outcome, in rising order, whose values are all listed. The other rows are sampled."""

    outcomes: Outcomes
    rows: tuple[int, ...]

    @cached_property
    def cube(self) -> Outcomes:
        """The outcomes of these rows alone."""
        noises = self.outcomes.motions
        pairs = tuple(self.outcomes.areas[row - noises] for row in self.rows if row >= noises)
        return Outcomes(len(self.rows) - len(pairs), self.outcomes.support, pairs)

    @cached_property
    def listed(self) -> tuple[np.ndarray, np.ndarray]:
        return self.cube.listed()

    @property
    def complete(self) -> bool:
        return len(self.rows) == self.outcomes.rows

    def terms(self) -> list[Term]:
        """All terms of these rows."""
        return [
            Term(tuple((self.rows[place], degree) for place, degree in term.factors), term.order)
            for term in list_terms(self.cube)
        ]

    def split(self, term: Term) -> tuple[int, Term]:
        """The number in ``cube`` of a term's factors on these rows, and its other factors."""
        inside = tuple((self.rows.index(row), degree) for row, degree in term.factors if row in self.rows)
        outside = tuple(factor for factor in term.factors if factor[0] not in self.rows)
        return Term(inside, 0).number(self.cube), Term(outside, 0)


class Brancher:
    """Branches the paths of a scheme with ``steps`` steps. Steps count from 0.

    With a ``mixture``, the paths and their continuations follow its drifts, and weights undo that.
    """

    def __init__(self, context: RunContext, engine: Engine, steps: int, mixture: Mixture | None = None) -> None:
        self.context, self.engine, self.steps, self.mixture = context, engine, steps, mixture
        outcomes = engine.outcomes
        self._tilt = Tilt(outcomes, mixture, engine.clock.grid(steps)) if mixture else None
        numbers = len(engine.start) + outcomes.rows
        self.most_paths = max(64, _HISTORY_NUMBERS // ((steps + 1) * numbers))  # of one batch of whole paths
        arithmetic = costs.OPERATION * engine.program.step.operations
        self._step_seconds = (arithmetic + _ROW_PASSES * costs.ROW * numbers + _BRANCH) / 1e9
        self._draw_seconds = _DRAW * outcomes.rows / 1e9
        self._tilt_seconds = _TILT * (outcomes.rows + len(mixture.shifts)) / 1e9 if mixture else 0.0
        laws = [outcomes.row_law(row) for row in range(outcomes.rows)]
        self._extremes = np.array([[[values[-1]]] for values, _ in laws])
        self._tails = np.array([[[probabilities[-1]]] for _, probabilities in laws])

    def new_stream(self) -> IncrementStream:
        """For the paths up to the branching."""
        return IncrementStream(self.context, self.engine.layout, self.steps, gaussian=False)

    def paths(self, stream: IncrementStream, first: int, count: int) -> tuple[Paths, np.ndarray]:
        """Return the paths from number ``first`` on, and the weight of each state as (steps + 1, paths)."""
        if self._tilt is None:
            return draw_paths(self.engine, stream, first, count), np.broadcast_to(1.0, (self.steps + 1, count))
        blocks = -(-count // LANES)
        outcomes, weights = self._tilt.draw(np.random.default_rng(stream.seeds(first, 0, 1)), 0, blocks * LANES)
        noise = np.ascontiguousarray(outcomes.reshape(self.steps, -1, blocks, LANES).transpose(2, 0, 1, 3))
        walk = checked_walk(self.engine, noise, count, keep=np.arange(self.steps + 1))
        return Paths(walk.states[..., :count], noise, walk.payoffs[:count]), weights[:, :count]

    def useful_continuations(self, step: int) -> int:
        """Far from the horizon the later noise is what blurs a², and n continuations give n(n − 1)/2 products."""
        return 2 + math.ceil(_MORE_CONTINUATIONS * (self.steps - step - 1) / self.steps)

    def seconds(self, outcomes: int, continuations: int, step: int) -> float:
        """The modelled time of one state: its own path, and its branches from ``step`` on."""
        # The payoff and the sums by term cost a branch about as much as three steps, as does keeping a path's history.
        advances = 3 * self.steps + outcomes * continuations * (self.steps - step + 3)
        later = continuations * (self.steps - step)
        return self._step_seconds * advances + self._draw_seconds * later + self._tilt_seconds * (self.steps + later)

    def draw(self, generator: np.random.Generator, continuations: int, count: int) -> np.ndarray:
        """Outcomes, as (rows, continuations, count)."""
        uniform = generator.random((len(self._tails), continuations, count))
        return self._extremes * (uniform >= 1 - self._tails) - self._extremes * (uniform < self._tails)

    def coefficients(
        self, states: np.ndarray, step: int, block: RowBlock, sampled: np.ndarray, generator: np.random.Generator
    ) -> np.ndarray:
        """Unbiased, independent estimates of a_k(states), as (the block's terms by number, continuations, states).

        ``sampled`` is (rows, continuations, states): the values that the rows outside the block take at this step.
        """
        values, probabilities = block.listed
        rows, continuations, count = sampled.shape
        noise = np.empty((rows, len(probabilities), continuations * count))
        noise[...] = sampled.reshape(rows, 1, -1)
        noise[list(block.rows)] = values[:, :, None]
        current = np.tile(states, len(probabilities) * continuations)
        spare = np.empty_like(current)
        tilted, weights = self._tilt.draw(generator, step + 1, continuations * count) if self._tilt else (None, [1.0])
        for later in range(step, self.steps):
            self.context.tick()
            if later > step and tilted is not None:
                noise[...] = tilted[later - step - 1, :, None]
            elif later > step:
                noise[...] = self.draw(generator, continuations, count).reshape(rows, 1, -1)
            checked_advance(self.engine, current, noise.reshape(rows, -1), later, self.steps, out=spare)
            current, spare = spare, current
        payoffs = checked_payoff(self.engine, current, self.steps).reshape(len(probabilities), -1)
        # A constant changes no coefficient, and without it a payoff that does not move gives exactly 0.
        by_term = block.cube.sum_by_term(probabilities[:, None] * (payoffs - payoffs[0]) * weights[-1])
        return by_term.reshape(-1, continuations, count)


def unbiased_squares(estimates: np.ndarray) -> np.ndarray:
    """a² from estimates shaped (terms, continuations, states). Products of distinct ones carry no noise bias.

    A single estimate must be exact.
    """
    count = estimates.shape[1]
    if count == 1:
        return estimates[:, 0] ** 2
    return (estimates.sum(axis=1) ** 2 - (estimates**2).sum(axis=1)) / (count * (count - 1))
