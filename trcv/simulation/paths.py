"""Whole paths, with the state after every step: for training, and for looking at."""

from dataclasses import dataclass

import numpy as np

from trcv.kernels.engine import Engine
from trcv.kernels.jit import LANES
from trcv.simulation.context import RunContext
from trcv.simulation.failures import checked_walk, require_stable
from trcv.simulation.increments import IncrementStream

_LARGEST = 3.5  # of a widened increment: true paths go far by many steps, and one huge step only breaks the scheme


@dataclass(frozen=True)
class Paths:
    states: np.ndarray  # (steps + 1, d, paths)
    noise: np.ndarray  # in blocks, as (blocks, steps, rows, LANES)
    payoffs: np.ndarray


def draw_paths(engine: Engine, stream: IncrementStream, first: int, count: int) -> Paths:
    """The paths from number ``first`` on. This thread's next call overwrites them."""
    noise = stream.draw(first, count)
    walk = checked_walk(engine, noise, count, keep=np.arange(noise.shape[1] + 1))
    if first == 0:
        require_stable(engine, walk.states[-1, :, : min(count, 64)], noise.shape[1])
    return Paths(walk.states[..., :count], noise, walk.payoffs[:count])


def widened_paths(engine: Engine, stream: IncrementStream, first: int, factors: np.ndarray) -> Paths:
    """Paths whose Gaussian increments are multiplied by ``factors``, one for each. Any of them may fail.

    The noise that is returned is not widened.
    """
    noise, count = stream.draw(first, len(factors)), len(factors)
    wide = noise.copy()
    increments = engine.layout.increments(wide)
    np.clip(increments * np.resize(factors, (len(noise), 1, 1, LANES)), -_LARGEST, _LARGEST, out=increments)
    walk = engine.walk(wide, keep=np.arange(noise.shape[1] + 1))
    return Paths(walk.states[..., :count], noise, walk.payoffs[:count])


def glimpse(context: RunContext, engine: Engine, steps: int, gaussian: bool) -> tuple[np.ndarray, np.ndarray]:
    """Up to 64 times after the start, as a column, and a few paths at those times, as (d, times, paths)."""
    keep, stream = (
        np.unique(np.ceil(np.arange(1, 65) / 64 * steps).astype(np.int64)),
        IncrementStream(context, engine.layout, steps, gaussian),
    )
    states = np.concatenate(
        [engine.walk(stream.draw(first, LANES), keep=keep).states.copy() for first in range(0, 256, LANES)], axis=2
    )
    grid = engine.clock.grid(steps)
    return grid.ends[keep - 1, None], states.swapaxes(0, 1)
