"""A few paths of one state, as a method draws them: independent, mirrored, shifted, or coupled across two grids."""

import math
from dataclasses import dataclass

import numpy as np

from trcv.kernels.engine import Engine
from trcv.kernels.jit import LANES
from trcv.problems import Problem
from trcv.simulation.shifts import add_by_path
from trcv.studies.curves import marks
from trcv.studies.inside.lens import Lens

_PATHS = 30
_TIMES = 96  # enough for a path to look continuous
_MEAN_STOPS = 3  # the time that is shown of paths that stop, in their mean time to do so
_MOST_STEPS = 4096  # into which a grid is divided
_FAR = 0.001  # the share of the values at either end that a chart may cut off


@dataclass(frozen=True)
class Bundle:
    """One state along some paths. What is not finite is NaN."""

    times: np.ndarray
    values: np.ndarray  # (paths, times)
    payoffs: np.ndarray


@dataclass(frozen=True)
class Scene:
    """Paths to draw.

    Attributes:
        quantity: The name of the state.
        partners: The paths that the method makes of ``paths``, one for one.
        extent: The values that a chart should span.
        levels: The walls and barriers among the paths, each with its label and its value at the times of ``paths``.
    """

    quantity: str
    paths: Bundle
    partners: Bundle | None
    extent: tuple[float, float]
    levels: list[tuple[str, np.ndarray]]


def independent(lens: Lens, state: int) -> Scene:
    engine, noise = _fine_noise(lens)
    return _scene(lens.anatomy.problem, state, _bundle(engine, noise, state))


def mirrored(lens: Lens, state: int) -> Scene:
    engine, noise = _fine_noise(lens)
    paths = _bundle(engine, noise, state)
    engine.layout.mirror(noise)
    return _scene(lens.anatomy.problem, state, paths, _bundle(engine, noise, state))


def shifted(lens: Lens, state: int) -> Scene:
    """Plain paths, and the same with the drifts of the run's importance sampling."""
    (engine, noise), mixture = _fine_noise(lens), lens.anatomy.recipe.mixture
    assert mixture is not None
    paths, generator = _bundle(engine, noise, state), np.random.default_rng(lens.context.seed)
    add_by_path(engine.layout.increments(noise), mixture.draw(engine.clock.grid(noise.shape[1]), generator, LANES))
    return _scene(lens.anatomy.problem, state, paths, _bundle(engine, noise, state))


def coupled(lens: Lens, state: int, grids: tuple[int, ...]) -> Scene:
    """Paths on the finer of two ``grids``, and on the coarser one with the same Brownian motions."""
    engine = lens.anatomy.plain_engine
    fine = next(lens.noise(engine, grids[0], LANES))
    coarse = np.empty((1, grids[1], engine.as_coarse.layout.rows, LANES))
    engine.coarsen(fine, coarse)
    return _scene(
        lens.anatomy.problem, state, _bundle(engine, fine, state), _bundle(engine.as_coarse, coarse, state, fine)
    )


def _fine_noise(lens: Lens) -> tuple[Engine, np.ndarray]:
    """One block of noise on the run's grid, with each step divided until a path looks continuous."""
    engine, steps = lens.anatomy.plain_engine, lens.anatomy.steps
    wanted = min(_MOST_STEPS, math.ceil(_TIMES / _share_shown(engine)))
    return engine, next(lens.noise(engine, steps * -(-wanted // steps), LANES))


def _share_shown(engine: Engine) -> float:
    """Of a grid's steps. Where paths stop, most have done so long before its end."""
    survey = engine.model.survey
    return min(1.0, _MEAN_STOPS * survey.mean_share if survey else 0.0) or 1.0


def _bundle(engine: Engine, noise: np.ndarray, state: int, finer: np.ndarray | None = None) -> Bundle:
    steps = noise.shape[1]
    last = math.ceil(steps * _share_shown(engine))
    keep = np.unique(np.rint(np.linspace(0, last, min(last, 2 * _TIMES) + 1)).astype(np.int64))
    walk = engine.walk(noise, keep=keep, finer=finer)  # these paths only illustrate, so one that fails stops nothing
    values, payoffs = (np.where(np.isfinite(each), each, np.nan) for each in (walk.states[:, state].T, walk.payoffs))
    if engine.model.stopping:  # a path that has stopped stays where it is, and is drawn no further
        values[:, 1:][(walk.states[:-1] == walk.states[-1]).all(axis=1).T] = np.nan
    return Bundle(np.append(0.0, engine.clock.grid(steps).ends)[keep], values[:_PATHS], payoffs[:_PATHS])


def _scene(problem: Problem, state: int, paths: Bundle, partners: Bundle | None = None) -> Scene:
    name = problem.state_names[state]
    values = np.concatenate([each.values.ravel() for each in (paths, partners) if each])
    low, high = np.nanquantile(values, [_FAR, 1 - _FAR])
    span = (high - low) or abs(high) or 1.0
    levels = [
        ("Bound" if kind == "clamp" else "Wall", np.full(len(paths.times), level))
        for level, kind in marks.bounds(problem, name)
        if low - span / 4 <= level <= high + span / 4
    ]
    levels += [("Barrier", each) for each in marks.barriers(problem, name, paths.times, low - span, high + span)]
    shown = np.concatenate([[low, high], *(each for _, each in levels)])
    return Scene(name, paths, partners, (np.nanmin(shown) - span / 20, np.nanmax(shown) + span / 20), levels)
