"""Test whether a grid's steps are short enough to follow the equation.

Grids that all miss the dynamics can agree with each other: an angle is uniform on each, or a thin layer is jumped by
all. So from states that a finer path visits, one step is taken beside the many short ones of that path, on the same
Brownian motion. Only single steps are compared, so the test holds for a chaotic equation too.

Smooth formulas are held to more, since a thin layer shows in a few steps only. Running integrals count as states. With
root noise, no state may grow more than fivefold in one of the coarsest steps.
"""

import math
from fractions import Fraction

import numpy as np

from trcv.estimators import tuning
from trcv.kernels.engine import Engine
from trcv.problems.regularity import regularity
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream, as_columns
from trcv.simulation.sampling import Sampling


def resolves(context: RunContext, engine: Engine, grids: tuple[int, ...], coarsest: int) -> bool:
    """Whether the grids' errors are small enough: at most the move on ``coarsest`` steps, and falling as √Δ."""
    # A root state's step has the exact mean, so under fast growth its late steps would hide poor early ones.
    if (
        engine.scheme.edges
        and regularity(engine.model).fastest_growth * engine.model.horizon > tuning.STABLE * coarsest
    ):
        return False
    allowed = tuning.RESOLVED * np.sqrt(coarsest / np.array(grids))
    if not regularity(engine.model).rates(order=1, gaussian=True).may_extrapolate:
        return bool((step_errors(context, engine, grids) <= allowed).all())
    # At a wall or a jump a few steps are always wrong. Smooth formulas have no such excuse: there those few betray a
    # thin layer. So they are weighed by fourth powers, and the finer grids are held to half.
    allowed = np.where(np.array(grids) > 2 * coarsest, allowed / 2, allowed)
    return bool((step_errors(context, engine, grids, power=4) <= allowed).all())


def step_errors(context: RunContext, engine: Engine, grids: tuple[int, ...], power: int = 2) -> np.ndarray:
    """For each grid, the largest error of one step in any state, over the smaller of that state's move and its spread.

    All three are means of that power over paths and steps. The result is NaN where a path fails.
    """
    sampling = Sampling(engine, gaussian=True)
    fine = max(grids) * max(1, min(tuning.SHORT_STEPS, sampling.most_steps // max(grids)))
    span = _span(engine, min(grids))
    tested, clock = [_tested_steps(int(steps * span)) for steps in grids], engine.clock.rows(fine)[: int(fine * span)]
    ends = [np.array([each, each + 1]) * (fine // steps) for steps, each in zip(grids, tested, strict=True)]
    keep, stream = np.unique(np.hstack(ends)), IncrementStream(context, engine.layout, len(clock), gaussian=True)
    batches = []
    for first, count in stream.batches(tuning.ROUGH_PATHS):
        noise = stream.draw(first, count)
        if span < 1:
            states = engine.walk_on(engine.first_states(noise), noise, clock, keep=keep).states
        else:
            states = engine.walk(noise, keep=keep).states
        batches.append(
            [
                _beside(engine, noise, steps, fine // steps, each, *states[np.searchsorted(keep, places)])
                for steps, each, places in zip(grids, tested, ends, strict=True)
            ]
        )
        context.charge(sampling.draw_cost((fine,)) * count)
    rows = _moving_rows(engine)
    return np.array(
        [_relative_error(power, *np.concatenate(parts, axis=-1)[:, :, rows]) for parts in zip(*batches, strict=True)]
    )


def _span(engine: Engine, steps: int) -> Fraction:
    """The share of a grid that is tested. Beyond three times their mean time, few paths that stop are left to test."""
    survey = engine.model.survey
    return Fraction(min(steps, max(1, math.ceil(3 * survey.mean_share * steps))), steps) if survey else Fraction(1)


def _tested_steps(steps: int) -> np.ndarray:
    """Evenly spread steps, and more of the first ones, since a path often settles soon after its start."""
    places = np.append(np.linspace(1, steps, min(steps, tuning.TESTED_STEPS)), 2 ** np.arange(steps.bit_length()))
    return np.unique(places.astype(np.int64)) - 1


def _beside(
    engine: Engine, noise: np.ndarray, steps: int, ratio: int, tested: np.ndarray, before: np.ndarray, after: np.ndarray
) -> np.ndarray:
    """The states before each tested step, after the short steps, and after one long step: (3, tested, rows, paths)."""
    blocks, _, rows, lanes = noise.shape
    short = noise.reshape(blocks, -1, ratio, rows, lanes)[:, tested].reshape(blocks, -1, rows, lanes)
    long = np.empty((blocks, len(tested), engine.as_coarse.layout.rows, lanes))
    engine.coarsen(np.ascontiguousarray(short), long)
    columns = as_columns(long, blocks * lanes)
    stepped = np.array([engine.advance(before[k], columns[k], j, steps) for k, j in enumerate(tested)])
    if engine.model.stopping:  # where either path has stopped, the steps are not compared
        runs = (after[:, -1:] != 0) & (stepped[:, -1:] != 0)
        after, stepped = np.where(runs, after, before), np.where(runs, stepped, before)
    return np.array([before, after, stepped])


def _moving_rows(engine: Engine) -> list[int]:
    """The states and the running integrals. An extreme or a crossing changes by jumps, so the witness judges those."""
    functions = engine.model.observables.path_functions
    integrals = {each.symbol for each in functions if each.kind in ("integral", "average") and not each.dated}
    own = len(engine.start) - len(engine.system.trackers)
    return [*range(own), *(own + k for k, each in enumerate(engine.system.trackers) if each.stored in integrals)]


def _relative_error(power: int, before: np.ndarray, after: np.ndarray, stepped: np.ndarray) -> float:
    ends = np.concatenate([before, after])
    sizes = stepped - after, after - before, ends - ends.mean(axis=(0, 2), keepdims=True), after
    error, move, spread, size = (np.mean((each * each) ** (power // 2), axis=(0, 2)) for each in sizes)
    scale = np.minimum(move, spread) + tuning.ROUND_OFF**power * size
    return float(np.max(np.where(error == 0, 0, error / scale)) ** (1 / power))
