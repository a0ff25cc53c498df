"""Search for drifts of the noise under which the payoff leaves its usual range.

Candidate directions come from the gradients of the states and of the payoff, and from paths with widened noise. Along
each direction a line search finds where the excess of the payoff, times the likelihood of getting there, is largest.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trcv.estimators.tuning import Search
from trcv.kernels.engine import Engine
from trcv.kernels.jit import LANES
from trcv.problems.regularity import regularity
from trcv.simulation.context import RunContext
from trcv.simulation.failures import LARGEST_VALUE
from trcv.simulation.increments import BATCH_NUMBERS, IncrementStream
from trcv.simulation.sampling import Sampling
from trcv.simulation.shifts import Shifts, add_by_path

_RADII = np.array(Search.radii)


@dataclass(frozen=True)
class Tails:
    """What the search found on a grid of ``steps`` steps."""

    steps: int
    shifts: Shifts  # the most important first; none if the payoff never left its usual range
    centre: float  # the payoff's usual value
    usual: tuple[float, float]  # and its usual range
    largest_score: float  # about the log of what the first shift adds to the mean
    ceiling: float  # a payoff farther than this from the centre is an explosion of a coarser grid, and no tail
    far: float = 0.0  # the standard deviations to an event of its own, which coarser grids may not reach; 0 if none
    heavy: bool = False  # whether the tail holds one, or holds much of the variance
    complete: bool = True  # False if there were more directions than a mixture can hold
    directions: np.ndarray | None = None  # unit drifts that move the states or the payoff, as the shifts' coefficients

    @property
    def varies(self) -> bool:
        """Whether plain paths of this grid often differ in their payoff."""
        return self.usual[0] < self.usual[1]


class _Paths:
    """Paths under given drifts. One that fails has the payoff NaN, and fails nothing else."""

    def __init__(self, context: RunContext, engine: Engine, steps: int) -> None:
        self._context, self._engine, self._grid = context, engine, engine.clock.grid(steps)
        self._cost = Sampling(engine, gaussian=True).draw_cost((steps,))
        self._keep = np.unique(np.ceil(np.arange(1, 5) / 4 * steps).astype(np.int64))
        motions = engine.layout.motions
        self.shape = (
            min(Search.pieces, 1 << max(2, (Search.paths // motions).bit_length() - 1), 1 << steps.bit_length() - 1),
            motions,
        )

    def run(self, coefficients: np.ndarray, noisy: bool) -> tuple[np.ndarray, np.ndarray]:
        """The payoffs, and the states at a few times as (times, d, paths)."""
        layout, steps, count = self._engine.layout, self._grid.steps, len(coefficients)
        padded = np.resize(coefficients, (-(-count // LANES) * LANES, *self.shape))
        stream = IncrementStream(self._context, layout, steps, gaussian=True)
        payoffs, states = [], []
        for first, width in stream.batches(len(padded)):
            part = padded[first : first + width]
            noise = stream.draw(first, len(part)) if noisy else layout.still(len(part) // LANES, steps, LANES)
            if part.any():
                add_by_path(layout.increments(noise), Shifts(part).on(self._grid))
            walk = self._engine.walk(noise, keep=self._keep)
            payoffs.append(np.where(np.abs(walk.payoffs) < LARGEST_VALUE, walk.payoffs, np.nan))
            states.append(walk.states.copy())
            self._context.charge(self._cost * len(part))
        return np.concatenate(payoffs)[:count], np.concatenate(states, axis=2)[..., :count]


def find_tails(context: RunContext, engine: Engine, steps: int, eps: float) -> Tails:
    paths = _Paths(context, engine, steps)
    nothing = Tails(steps, Shifts(np.empty((0, *paths.shape))), 0.0, (-math.inf, math.inf), -math.inf, 0.0)
    if regularity(engine.model).grows_only_with_time:
        return nothing
    payoffs, states = paths.run(np.zeros((Search.paths, *paths.shape)), noisy=True)
    usual = np.sort(payoffs[np.isfinite(payoffs)])
    if len(usual) < Search.paths // 2:
        return nothing
    low, centre, high = usual[[2, len(usual) // 2, -3]]

    values, counts = np.unique(usual, return_counts=True)
    centre = values[counts.argmax()] if counts.max() > len(usual) * Search.atom else centre

    def excess(values: np.ndarray) -> np.ndarray:
        return np.nan_to_num(np.abs(values - np.clip(values, low, high)))

    clusters = _widened_clusters(context, paths, np.nan_to_num(states[-1]), excess)
    gradients = _gradients(paths)
    directions = np.array([*gradients, *-gradients, *(mean / np.linalg.norm(mean) for mean, _ in clusters)])
    rays = _RADII[:, None, None] * directions.reshape(-1, 1, *paths.shape)
    excesses = np.empty(rays.shape[:2])
    if len(rays):
        on_rays, ends = paths.run(rays.reshape(-1, *paths.shape), noisy=False)
        excesses = excess(on_rays).reshape(rays.shape[:2])
        if regularity(engine.model).payoff_may_be_rare:
            between = _between_radii(engine, ends[-1].reshape(-1, *rays.shape[:2]), excess)
            excesses[:, :-1] = np.where(
                between > 10 * np.maximum(excesses[:, :-1], excesses[:, 1:]), between, excesses[:, :-1]
            )
    scores = np.log(excesses) - _RADII**2 / 2
    beside = np.pad(scores, ((0, 0), (1, 1)), constant_values=-np.inf)
    found = [
        (scores[ray, place], rays[ray, place], excesses[ray, _RADII[place] + Search.widenings[-1][1] >= _RADII].max())
        for ray, place in np.argwhere((scores > beside[:, :-2]) & (scores >= beside[:, 2:]))
    ]
    # An event that only noise reaches, such as a small disc, lies on no ray.
    for (mean, size), along in zip(clusters, excesses[len(excesses) - len(clusters) :], strict=True):
        if along.max() < size / Search.stands_out:
            found.append((math.log(size) - np.sum(mean**2) / 2, mean, size))
    found.sort(key=lambda candidate: -candidate[0])
    chosen: list[np.ndarray] = []
    far = 0.0
    ceiling, heavy = max(high - centre, centre - low), not high > low
    for score, shift, largest in found:
        matters = score > math.log(Search.negligible) + min(math.log(eps), found[0][0])
        if (
            matters
            and len(chosen) <= Search.most_shifts
            and all(np.linalg.norm(shift - other) > Search.apart for other in chosen)
        ):
            chosen.append(shift)
            ceiling, square = max(ceiling, largest), np.sum(shift**2)
            # A smooth payoff that only just leaves its usual range out there meets no event of its own.
            stands_out = regularity(engine.model).payoff_may_be_rare or largest > high - low
            if stands_out and square > Search.far**2 and score > math.log(eps / Search.stands_out):
                far = max(far, math.sqrt(square))
            # The score is the log of an excess times a likelihood, so this is about its share of the variance.
            heavy |= bool(2 * score + square / 2 > np.log(usual.var() / 4))
    shifts = Shifts(np.reshape(chosen[: Search.most_shifts], (-1, *paths.shape)))
    return Tails(
        steps,
        shifts,
        centre,
        (low, high),
        found[0][0] if found else -math.inf,
        Search.ceiling * ceiling,
        far,
        bool(far or (heavy and chosen)),
        len(chosen) <= Search.most_shifts,
        gradients,
    )


def _between_radii(engine: Engine, ends: np.ndarray, excess: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The largest excess on the line between the final states of neighbouring radii, where a narrow band may lie."""
    shares = np.linspace(0, 1, int(np.clip(BATCH_NUMBERS // ends.size, 2, 48)))
    states = ends[..., :-1, None] + np.diff(ends)[..., None] * shares
    payoffs = engine.payoff(states.reshape(len(ends), -1))
    return excess(np.where(np.abs(payoffs) < LARGEST_VALUE, payoffs, np.nan)).reshape(states.shape[1:]).max(axis=2)


def _gradients(paths: _Paths) -> np.ndarray:
    """Distinct unit directions in which the payoff, or a state at some time, moves fastest on the noiseless path."""
    size = math.prod(paths.shape)
    payoffs, states = paths.run(np.eye(size + 1, size, -1).reshape(-1, *paths.shape) / 2, noisy=False)
    readings = np.vstack([payoffs, *states[::-1]])
    gradients = np.nan_to_num(readings[:, 1:] - readings[:, :1], posinf=0, neginf=0)
    lengths = np.linalg.norm(gradients, axis=1)
    moves = (lengths > 1e-9 * np.abs(readings[:, 0])) & np.isfinite(lengths)
    units = gradients[moves] / lengths[moves, None]
    repeats = np.triu(np.abs(units @ units.T) > Search.same_direction, 1).any(axis=0)
    return units[~repeats][: Search.most_gradients].reshape(-1, *paths.shape)


def _widened_clusters(
    context: RunContext, paths: _Paths, usual_states: np.ndarray, excess: Callable[[np.ndarray], np.ndarray]
) -> list[tuple[np.ndarray, float]]:
    """The mean drift and the median excess of groups of widened paths that have the largest payoffs and end alike."""
    generator = np.random.default_rng(context.seeds(context.new_stream()))
    spreads = np.zeros((len(Search.widenings), 1, *paths.shape))
    for spread, (coefficients, factor) in zip(spreads, Search.widenings, strict=True):
        spread[:, :coefficients] = math.sqrt(factor**2 - 1)
    drifts = spreads * generator.standard_normal((len(Search.widenings), Search.paths, *paths.shape))
    payoffs, states = paths.run(drifts.reshape(-1, *paths.shape), noisy=True)
    scale = usual_states.std(axis=1, keepdims=True)
    ends = np.arcsinh(np.nan_to_num((states[-1] - np.median(usual_states, axis=1, keepdims=True)) / scale, posinf=0))
    ends = np.nan_to_num(ends / np.linalg.norm(ends, axis=0)).T.reshape(len(Search.widenings), Search.paths, -1)
    clusters = []
    for spread, drift, sizes, end in zip(spreads, drifts, excess(payoffs).reshape(-1, Search.paths), ends, strict=True):
        elite = np.flatnonzero((sizes > 0) & (sizes >= np.quantile(sizes, Search.elite)))
        for _ in range(Search.most_clusters):
            if not len(elite):
                break
            leader = elite[np.argmax(sizes[elite])]
            alike = (end[elite] @ end[leader] > Search.alike[0]) & (sizes[elite] > sizes[leader] / Search.alike[1]) | (
                elite == leader
            )
            members, elite = elite[alike], elite[~alike]
            mean = drift[members].mean(axis=0)
            # What chance explains would only make the drift less likely.
            clear = mean * (np.abs(mean) > 2 * spread[0] / math.sqrt(len(members)))
            if clear.any():
                clusters.append((clear, float(np.median(sizes[members]))))
    return clusters
