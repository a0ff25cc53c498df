"""What a method does to the payoff, measured draw by draw on a few thousand paths."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from trcv.kernels.jit import LANES
from trcv.simulation.failures import checked_walk
from trcv.simulation.increments import IncrementStream
from trcv.simulation.sampler import Row, Sampler
from trcv.simulation.sampling import Sampling
from trcv.simulation.shifts import add_by_path
from trcv.studies.inside.lens import Lens

PATHS = 4096
REPLICATES, REPLICATE_PATHS = 64, 256


@dataclass(frozen=True)
class Pairs:
    """The payoff f on each of some paths, what the method pairs it with, and what it averages in its place."""

    payoffs: np.ndarray
    partners: np.ndarray
    averaged: np.ndarray

    @property
    def share_left(self) -> float:
        """The variance of what is averaged, over that of f; NaN if f does not vary."""
        return float(np.var(self.averaged) / np.var(self.payoffs)) if np.ptp(self.payoffs) else math.nan


def with_control(lens: Lens) -> Pairs:
    """f, the control variate M, and f − M. They are the run's first testing paths, where those show f itself."""
    result, anatomy, recipe = lens.result, lens.anatomy, lens.anatomy.recipe
    payoffs, left = result.payoff_sample, result.controlled_sample
    if anatomy.plain or recipe.mixture or not len(payoffs):
        # A conditioned run has motions of its own, so its control variate is set against the conditional mean.
        own = recipe.engine if recipe.engine.model.conditioning else anatomy.plain_engine
        control, batches = lens.control(), []
        for noise in lens.noise(own, anatomy.steps, PATHS, recipe.gaussian):
            walk = checked_walk(recipe.engine, noise, len(noise) * LANES, control)
            batches.append([own.walk(noise).payoffs, walk.payoffs - walk.controls])
        payoffs, left = np.hstack(batches)
    return Pairs(payoffs, payoffs - left, left)


def with_mirror(lens: Lens) -> Pairs:
    """f, the same on the mirrored path, and the mean of the two."""
    engine, batches = lens.anatomy.recipe.engine, []
    for noise in lens.noise(engine, lens.anatomy.steps, PATHS, lens.anatomy.recipe.gaussian):
        payoffs = checked_walk(engine, noise, len(noise) * LANES).payoffs
        engine.layout.mirror(noise)
        batches.append([payoffs, checked_walk(engine, noise, len(noise) * LANES).payoffs])
    payoffs, mirrors = np.hstack(batches)
    return Pairs(payoffs, mirrors, (payoffs + mirrors) / 2)


def with_coarse(lens: Lens, grids: tuple[int, ...]) -> Pairs:
    """f on the finer of two ``grids``, the same on the coarser one, and their difference."""
    engine = lens.anatomy.recipe.engine
    sampler = Sampler(lens.context, Sampling(engine, gaussian=True), grids)
    batches = lens.noise(engine, grids[0], PATHS)
    rows = np.hstack([sampler.probed(noise, len(noise) * LANES, controlled=False) for noise in batches])
    payoffs, corrections = rows[[Row.PAYOFF, Row.CORRECTION]][:, np.isfinite(rows).all(axis=0)]
    return Pairs(payoffs, payoffs - corrections, corrections)


def with_weights(lens: Lens, state: int) -> tuple[Pairs, np.ndarray]:
    """f on shifted paths, the weight of each, and the weighted payoff; and where one of the run's states ends."""
    engine, mixture, steps = lens.anatomy.recipe.engine, lens.anatomy.recipe.mixture, lens.anatomy.steps
    assert mixture is not None
    grid, generator, batches = engine.clock.grid(steps), np.random.default_rng(lens.context.seed), []
    for noise in lens.noise(engine, steps, PATHS):
        increments, count = engine.layout.increments(noise), len(noise) * LANES
        add_by_path(increments, mixture.draw(grid, generator, count))
        walk = checked_walk(engine, noise, count, keep=np.array([steps]))
        batches.append([walk.payoffs, mixture.weights(grid, increments), walk.states[0, state].copy()])
    payoffs, weights, ends = np.hstack(batches)
    return Pairs(payoffs, weights, mixture.centre + weights * (payoffs - mixture.centre)), ends


@dataclass(frozen=True)
class Spread:
    """A way to draw the random numbers.

    Attributes:
        points: Two rows, the quantiles of the first two numbers of a block of paths. The first is where the first
            motion ends. The second is where the second one ends, or else where the only one is halfway.
        means: The mean payoff of each of some independent samples.
    """

    points: np.ndarray
    means: np.ndarray


def spread(lens: Lens, evenly: bool) -> Spread:
    """For pseudo-random numbers, or for the run's evenly spread ones."""
    recipe, steps, engine = lens.anatomy.recipe, lens.anatomy.steps, lens.anatomy.recipe.engine
    kind = recipe.sobol and evenly, recipe.latin and evenly
    halves = IncrementStream(lens.context, engine.layout, 2, True, *kind).draw(0, LANES)[0]
    second = halves[0, 1] + halves[1, 1] if engine.layout.motions > 1 else halves[0, 0] - halves[1, 0]
    points = ndtr(np.array([halves[0, 0] + halves[1, 0], second]) / math.sqrt(2))
    stream, sums = IncrementStream(lens.context, engine.layout, steps, recipe.gaussian, *kind), np.zeros(REPLICATES)
    for replicate in range(REPLICATES):
        for first, count in stream.batches(REPLICATE_PATHS):
            lens.context.tick()
            sums[replicate] += checked_walk(engine, stream.draw(first, count, replicate), count).payoffs.sum()
    return Spread(points, sums / REPLICATE_PATHS)
