"""The noise that drives a sample: discrete or Gaussian, and from pseudo-random, Sobol or Latin hypercube points."""

from collections import deque
from collections.abc import Iterator
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np

from trcv.kernels import draws
from trcv.kernels.jit import LANES
from trcv.kernels.latin import LATIN_KEYS
from trcv.kernels.scratch import borrow
from trcv.kernels.timing import compiling
from trcv.schemes import Outcomes
from trcv.schemes.layout import NoiseLayout
from trcv.simulation.context import RunContext
from trcv.simulation.resources import costs
from trcv.simulation.resources.costs import Cost

# The bridge puts nearly all the variance on the first coordinates; later ones gain nothing from an even spread.
SOBOL_COORDINATES = 1024
BATCH_NUMBERS = 2**21  # of noise, for a small sample that one thread draws: it bounds the memory on a long grid
_LATIN_WORD = 2.0  # nanoseconds, beyond those of a Sobol word
_UNUSED = np.ones((4, LANES), np.uint64)


class IncrementStream:
    """One stream of noise. Every batch has its own seeds, so batches can be drawn in any order on any thread.

    With ``sobol`` or ``latin``, evenly spread points drive a Brownian bridge. Each scrambling of them is an independent
    replicate, and its first 2^k points are balanced.
    """

    def __init__(
        self,
        context: RunContext,
        layout: NoiseLayout,
        steps: int,
        gaussian: bool,
        sobol: bool = False,
        latin: bool = False,
    ) -> None:
        self._context, self._stream = context, context.new_stream()
        self._layout, self._steps, self._gaussian = layout, steps, gaussian
        self._spread, self._latin = sobol or latin, latin
        self._laws = layout.laws(gaussian or self._spread)
        # A batch is at least one block, which on a long grid is large. Each thread has it and two coarsened copies.
        block = 3 * context.workers * LANES * steps * layout.rows
        context.reserve("noise", block, f"Paths of {steps:,} steps", or_more=True)
        self._scramblings: dict[int, tuple[np.ndarray, np.ndarray | None]] = {}

    def batches(self, paths: int) -> Iterator[tuple[int, int]]:
        """The first path and the number of paths of each batch, for a sample that is drawn in one loop."""
        width = LANES * max(1, BATCH_NUMBERS // (LANES * self._steps * self._layout.rows))
        return ((first, min(width, paths - first)) for first in range(0, paths, width))

    def draw(self, first: int, paths: int, scrambling: int = 0, out: np.ndarray | None = None) -> np.ndarray:
        """Noise for ``paths`` paths from number ``first`` on, in whole blocks. The thread's next draw overwrites it."""
        layout = self._layout
        noise = borrow("noise", (-(-paths // LANES), self._steps, layout.rows, LANES)) if out is None else out
        all_spread = self._spread and self._steps * layout.rows <= SOBOL_COORDINATES
        generators = _UNUSED if all_spread else draws.lane_generators(self.seeds(first, scrambling))
        if self._spread:
            splits = _bridge(self._steps)
            draws.draw_sobol(*self._scrambled(scrambling), first // LANES, generators, splits, noise, self._laws)
            if not self._gaussian:
                round_to_outcomes(layout.increments(noise), layout.outcomes)
        else:
            (draws.draw_gaussian if self._gaussian else draws.draw_discrete)(generators, noise, self._laws)
        return noise

    def seeds(self, first: int, scrambling: int, *purpose: int) -> np.random.SeedSequence:
        # A spawn key is cut into words of 32 bits, so each part must fit one for keys to stay distinct.
        return self._context.seeds(self._stream, scrambling, *divmod(first, 2**32), *purpose)

    def _scrambled(self, scrambling: int) -> tuple[np.ndarray, np.ndarray | None]:
        if scrambling not in self._scramblings:
            coordinates = min(SOBOL_COORDINATES, self._steps * self._layout.rows)
            generator = np.random.default_rng(self._context.seeds(self._stream, scrambling))
            self._scramblings[scrambling] = (_latin_keys if self._latin else _scrambled_sobol)(generator, coordinates)
        return self._scramblings[scrambling]


def _scrambled_sobol(generator: np.random.Generator, coordinates: int) -> tuple[np.ndarray, np.ndarray]:
    """The scrambled direction numbers, and the first block of points."""
    directions = sobol_directions()[:coordinates]
    randomness = generator.integers(2**32, size=(coordinates, 33), dtype=np.uint32)
    scrambled, first = np.zeros_like(directions), np.empty((coordinates, LANES), np.uint32)
    draws.scramble(directions, randomness, scrambled)
    draws.first_sobol_words(scrambled, randomness[:, 32].copy(), first)
    return scrambled, first


def _latin_keys(generator: np.random.Generator, coordinates: int) -> tuple[np.ndarray, None]:
    """The keys of a Latin hypercube, which needs no first block."""
    return generator.integers(2**32, size=(coordinates, LATIN_KEYS), dtype=np.uint32), None


def increments_cost(layout: NoiseLayout, gaussian: bool, sobol: bool = False, latin: bool = False) -> Cost:
    """The cost of drawing the noise of one step of one path."""
    increment = costs.NORMAL_DRAW if gaussian or sobol or latin else costs.DISCRETE_DRAW
    bridge = (2 if gaussian else 10) * costs.ROW if sobol or latin else 0
    others = (layout.rows - layout.motions) * costs.DISCRETE_DRAW
    return Cost(layout.motions * (increment + bridge) + others + latin * layout.rows * _LATIN_WORD)


def as_columns(noise: np.ndarray, paths: int) -> np.ndarray:
    """Blocks of noise as (steps, rows, paths)."""
    return noise.transpose(1, 2, 0, 3).reshape(*noise.shape[1:3], len(noise) * LANES)[:, :, :paths]


@cache
def sobol_directions() -> np.ndarray:
    """SciPy's direction numbers, as (coordinates, 32).

    We scramble them as SciPy does, and list the points, in compiled code: building one scrambled SciPy engine
    takes longer than a whole pilot run. SciPy has no public name for the numbers, so a test compares the points.
    """
    with compiling():
        from scipy.stats import qmc

        return np.ascontiguousarray(qmc.Sobol(SOBOL_COORDINATES, scramble=False, bits=32)._sv, dtype=np.uint32)


@lru_cache(maxsize=32)
def _bridge(steps: int) -> np.ndarray:
    """The splits of a Brownian bridge, longest intervals first, after a row that stands for the whole path."""
    splits, intervals = [(0, 0, steps)], deque([(0, steps)])
    while intervals:
        start, end = intervals.popleft()
        if end - start > 1:
            middle = (start + end) // 2
            splits.append((start, middle, end))
            intervals += [(start, middle), (middle, end)]
    return np.array(splits, dtype=np.int64)


def round_to_outcomes(normals: np.ndarray, outcomes: Outcomes) -> None:
    """Independent normals, cut at their quantiles, have exactly the law of the discrete increments."""
    cut = -NormalDist().inv_cdf(outcomes.row_law(0)[1][0])
    normals[...] = np.copysign(outcomes.extreme, normals) * (np.abs(normals) >= cut)
