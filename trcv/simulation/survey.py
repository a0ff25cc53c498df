"""Find how long the paths of a problem with ``until`` must be followed, from a thousand trial paths.

They run through bands of time that double, each with steps that are short enough for it. When few are left, those are
copied and weighted less, so that the tail of the time is seen too. A band shows how much the payoffs change in it, and
so how much a horizon before it would leave out. The survey only sizes the grids: a run counts its own paths that have
not stopped.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from trcv.errors import OutOfReachError
from trcv.kernels import draws
from trcv.kernels.engine import Engine
from trcv.kernels.jit import LANES
from trcv.kernels.timing import compiling
from trcv.problems import Model
from trcv.problems.model import Stopping, Survey
from trcv.schemes import SCHEMES, usable_scheme
from trcv.schemes.tailored import gains_by_tailoring

_PATHS, _FEWEST_PATHS = 1024, 256  # at the start; and in any band, by copying
_FEWEST_STEPS = 16  # of a band
_PATH_NUMBERS = 2**16  # of noise for one path in a band: a run, which needs finer grids, may have 8 times as many
_BAND_NUMBERS = 2**21  # of noise for all paths of a band, beyond which only some of them go on
_MOST_BANDS, _FAR = 72, 1e30  # and a time that no band reaches
_SHORTER = 2.0**-10  # the factor by which the first band shrinks, until few paths stop in it
_LONGEST_MOVE = 0.7  # of a state's spread, in one step; that is a step of a quarter of its time to relax
_ENOUGH = 32  # paths or steps, to measure anything on
_RAREST = 1e-9  # share of the paths that is worth following
_NEGLIGIBLE = 1e-5  # of the largest change in any band
_MARGIN = 1.2  # on the time by which all have stopped, for grids on which they stop a little later
_LONGEST = 2.0**24  # horizon, in typical times: on a longer one, times near the start could not be told apart
_COARSER, _MOST_STEPS = 8, 256  # the coarsest grid's steps over a band's own, and the most that it may have
_NOT_SURVEYED = Survey(knots=(0.0, _FAR), counts=(1,))


@dataclass(frozen=True)
class _Band:
    """What happened up to the time ``end``, since the band before, on steps of the length ``step``.

    Attributes:
        entered, running: The share of all paths that ran at its start, and at its end.
        change: The mean over all paths of the size of the change in their payoff, were they stopped at either end.
        gap: The mean over all paths of how much a running one's payoff would change with the states of a stopped one.
        times, weight: When each path that stopped in it did so, and the share of all paths that each stands for.
        spread: The payoff's standard deviation so far.
    """

    end: float
    step: float
    entered: float
    running: float
    change: float
    gap: float
    times: np.ndarray
    weight: float
    spread: float


def surveyed(model: Model) -> Model:
    """The model with a horizon by which stopping is all but over, and with its ``Survey``. Others are left alone.

    The trial paths have a seed of their own, so one problem has the same grids in all its runs.
    """
    if model.stopping is None or model.stopping.survey:
        return model
    with compiling(), np.errstate(all="ignore"):
        return _surveyed(model, model.stopping.cap)


@lru_cache(maxsize=256)
def _surveyed(model: Model, cap: float) -> Model:
    engine, first = _engine(model, cap), min(cap, 1.0)
    starts = _columns(engine.first_states(_Noise(engine).draw(_PATHS, 1)))
    while first > 1 / _FAR:
        first *= _SHORTER
        band = next(_bands(engine, starts, 0.0, first, _FEWEST_STEPS), None)
        if band and band.running >= 0.9 * band.entered:
            break
    if not (bands := list(_bands(engine, starts, 0.0, first))):  # the paths fail at once, which a run will explain
        return replace(model, stopping=Stopping(cap, Survey((0.0, model.horizon), (1,), at_stake=math.inf)))
    horizon, at_stake = _horizon(bands, cap)
    horizon = max([min(cap, horizon), *np.concatenate(model.dates).tolist()])
    return replace(model, horizon=horizon, stopping=Stopping(cap, _summary(bands, horizon, at_stake)))


def at_stake(model: Model, states: np.ndarray) -> float:
    """How much the payoff changes, on average, if paths that still run at the horizon go on from these states."""
    assert model.stopping is not None
    cap = model.stopping.cap
    with compiling(), np.errstate(all="ignore"):
        bands = list(_bands(_engine(model, cap), states, model.horizon, min(cap, 2 * model.horizon)))
        return bands[0].change + float(_later(bands, cap)[0]) + bands[-1].gap if bands else math.inf


def _engine(model: Model, cap: float) -> Engine:
    model = replace(model, stopping=Stopping(min(cap, _FAR), _NOT_SURVEYED))
    with suppress(OutOfReachError):
        scheme, _ = usable_scheme(model, "tailored" if gains_by_tailoring(model) else "taylor2", planned=True)
        return Engine(model, scheme, planned=True)
    return Engine(model, SCHEMES["euler"], planned=True)


# Running the paths


class _Noise:
    def __init__(self, engine: Engine, stream: int = 0) -> None:
        self._layout, self._generators = engine.layout, draws.lane_generators(np.random.SeedSequence(stream))

    def draw(self, paths: int, steps: int) -> np.ndarray:
        blocks = np.empty((-(-paths // LANES), steps, self._layout.rows, LANES))
        draws.draw_gaussian(self._generators, blocks, self._layout.laws(gaussian=True))
        return blocks


def _bands(engine: Engine, states: np.ndarray, start: float, end: float, most_steps: int = 0) -> Iterator[_Band]:
    """The bands from the given one on, until the paths have stopped, or need more steps than a run can have."""
    noise, rows, cap = _Noise(engine, stream=1), engine.layout.rows, engine.model.final_time
    most_steps, steps = most_steps or max(_FEWEST_STEPS, _PATH_NUMBERS // rows), _FEWEST_STEPS
    runs, weight = states[-1] != 0, 1 / states.shape[1]
    stopped, states, entered = states[:, ~runs], states[:, runs], float(runs.mean())
    sums = weight * _sums(_payoffs(engine, stopped))
    for _ in range(_MOST_BANDS):
        states, move = np.tile(states, -(-_FEWEST_PATHS // max(1, states.shape[1]))), math.inf
        while not move <= _LONGEST_MOVE:
            if steps > most_steps:
                return
            states = states[:, : max(LANES, _BAND_NUMBERS // (steps * rows))]
            after, move = _across(engine, states, noise.draw(states.shape[1], steps), start, end)
            steps *= 1 if move <= _LONGEST_MOVE else 2
        weight, runs, payoffs = entered / max(1, states.shape[1]), after[-1] != 0, _payoffs(engine, after)
        change, running = weight * float(np.abs(payoffs - _payoffs(engine, states)).sum()), weight * int(runs.sum())
        stopped, states = np.hstack([after[:, ~runs], stopped])[:, :_PATHS], after[:, runs]
        sums += weight * _sums(payoffs[~runs])
        mean, square = sums + weight * _sums(payoffs[runs])
        gap = running * _gap(engine, states, stopped) if end < cap else 0.0
        spread = math.sqrt(max(0.0, square - mean**2))
        yield _Band(end, (end - start) / steps, entered, running, change, gap, after[-2, ~runs], weight, spread)
        if running < _RAREST or end == cap:
            return
        start, end, entered = end, min(2 * end, cap), running
        steps *= 2 if move > _LONGEST_MOVE / math.sqrt(2) else 1  # the next band is twice as long


def _across(
    engine: Engine, states: np.ndarray, noise: np.ndarray, start: float, end: float
) -> tuple[np.ndarray, float]:
    """The states at the end of a band; and the largest move of a step over a state's spread, NaN if a path failed."""
    steps, count = noise.shape[1], states.shape[1]
    if not count:
        return states, 0.0
    blocks = states.take(np.arange(len(noise) * LANES), axis=1, mode="clip").reshape(len(states), -1, LANES)
    keep = (np.arange(8)[:, None] * (steps // 8) + [0, 1]).ravel()
    clock = engine.clock.rows_between(start, end, steps)
    leg = engine.walk_on(np.ascontiguousarray(blocks.swapaxes(0, 1)), noise, clock, keep=keep)
    after, (earlier, later) = _columns(leg.ends)[:, :count], (leg.states[k::2].swapaxes(0, 1) for k in (0, 1))
    if not np.isfinite(after[: engine.model.dimension]).all():
        return after, math.nan
    earlier, later = (each[: engine.model.dimension, later[-1] != 0] for each in (earlier, later))
    if later.shape[1] < _ENOUGH:
        return after, 0.0
    moves, spreads = np.sqrt(np.mean((later - earlier) ** 2, axis=1)), np.hstack([earlier, later]).std(axis=1)
    return after, float(np.max(moves / (spreads + 1e-9 * np.abs(later).max(axis=1) + 1e-300)))


def _columns(blocks: np.ndarray) -> np.ndarray:
    return blocks.swapaxes(0, 1).reshape(blocks.shape[1], -1)


def _payoffs(engine: Engine, states: np.ndarray) -> np.ndarray:
    """A payoff need not be defined before the path stops, or at all for ``simulate``. There it counts as 0."""
    return np.nan_to_num(engine.payoff(states), posinf=0, neginf=0)


def _sums(payoffs: np.ndarray) -> np.ndarray:
    return np.array([payoffs.sum(), (payoffs**2).sum()])


def _gap(engine: Engine, running: np.ndarray, stopped: np.ndarray) -> float:
    model = engine.model
    if not (running.size and model.observables.payoff.has(*model.dynamics.states)):
        return 0.0
    if not stopped.size:
        return math.inf
    moved = running.copy()
    moved[: model.dimension] = stopped[: model.dimension].take(np.arange(running.shape[1]), axis=1, mode="wrap")
    return float(np.abs(_payoffs(engine, moved) - _payoffs(engine, running)).mean())


# Reading the bands


def _later(bands: list[_Band], cap: float) -> np.ndarray:
    """For each band, the sum of the changes after it. Those beyond the last are taken to go on falling as they did."""
    changes, beyond = np.array([band.change for band in bands]), 0.0
    recent, before = changes[-2:].sum(), changes[-4:-2].sum()
    if bands[-1].running and bands[-1].end < cap and not recent < _NEGLIGIBLE**2 * changes.max():
        beyond = recent**2 / (before - recent) if recent < 0.8 * before else math.inf
    return np.append(np.cumsum(changes[:0:-1])[::-1], 0.0) + beyond


def _horizon(bands: list[_Band], cap: float) -> tuple[float, float]:
    """How far to follow the paths, and how much the payoff of one that is still running then may change."""
    last, times, largest = bands[-1], _Times(bands), max(band.change for band in bands)
    left = _later(bands, cap) + [band.gap for band in bands]
    within_reach = sum(band.end <= _LONGEST * times.typical for band in bands) or 1
    # The payoff can also settle while paths run on, as it does by discounting.
    for band, rest in zip(bands[:within_reach], left, strict=False):
        if not band.running:
            return float(f"{_MARGIN * times.all_but(_NEGLIGIBLE):.2g}") or 1.0, 0.0
        if rest < _NEGLIGIBLE * largest:
            return band.end, rest / band.running
    if cap < math.inf:
        return cap, 0.0
    if (least := left[within_reach - 1]) < math.inf:  # paths that never stop leave an error that no horizon lowers
        place = int(np.argmax(left <= 1.02 * least))
        return bands[place].end, left[place] / bands[place].running
    return float(f"{times.nearly_all if times.typical < math.inf else min(1.0, last.end):.2g}"), math.inf


class _Times:
    """The law of the time at which the paths stop, without those that stop at 0."""

    def __init__(self, bands: list[_Band]) -> None:
        times = np.concatenate([band.times for band in bands])
        weights = np.concatenate([np.full(len(band.times), band.weight) for band in bands])
        self.times, self.weights = np.sort(times), weights[np.argsort(times)]
        stopping = self.weights.sum()
        self.typical = self.by_which(0.75 * stopping) if stopping * _PATHS >= _ENOUGH else math.inf
        self.nearly_all = min(self.by_which(0.98 * stopping), 10 * self.typical)

    def all_but(self, share: float) -> float:
        """The time after which at most this share of all paths stops."""
        later = np.cumsum(self.weights[::-1])[::-1]
        return float(self.times[later > share].max(initial=0))

    def by_which(self, share: float) -> float:
        """The time by which this share of all paths has stopped; infinity if it never has."""
        return float(np.append(self.times, math.inf)[np.searchsorted(np.cumsum(self.weights), share)])


def _summary(bands: list[_Band], horizon: float, at_stake: float) -> Survey:
    times, moving = _Times(bands), bands[0].entered
    # A step may be longer than the typical time only where the paths have spread out so far that they allow it.
    paces = {band.end: max(min(times.typical, horizon), _COARSER * band.step) for band in bands}
    ends = [end for end, later in pairwise(paces) if end < horizon / 1.5 and paces[later] != paces[end]]
    knots = np.array([0.0, *ends, horizon])
    counts = np.diff(knots) / [next((paces[end] for end in paces if end > knot), horizon) for knot in knots[:-1]]
    counts = np.ceil(counts * min(1.0, _MOST_STEPS / counts.sum()) * (1 - 1e-9))

    def share_of_steps(time: np.ndarray | float) -> np.ndarray:
        return np.interp(time, knots, np.append(0, counts.cumsum()) / counts.sum())

    return Survey(
        knots=tuple(knots.tolist()),
        counts=tuple(map(int, counts)),
        median_share=float(share_of_steps(times.by_which(moving / 2))),
        mean_share=float(times.weights @ share_of_steps(times.times) + bands[-1].running),
        nearly_all=times.nearly_all if times.nearly_all < math.inf else horizon,
        unstopped=float(times.weights[times.times > horizon].sum() + bands[-1].running),
        at_stake=float(at_stake),
        spread=next((band.spread for band in bands if band.end >= horizon), bands[-1].spread),
    )
