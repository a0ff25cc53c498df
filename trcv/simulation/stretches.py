"""Run paths that stop a stretch of time at a time, so that no noise is drawn and no step taken for those that have.

After each stretch, the draws with a path that still runs are packed into fewer blocks. Only the first stretch, in which
up to half of the paths stop, has Sobol or Latin hypercube points.

Importance sampling, training paths and the probe of the tail draw their whole noise, and skip only the steps of a block
in which all paths have stopped.
"""

import math
from collections.abc import Callable, Iterator
from typing import NoReturn

import numpy as np

from trcv.kernels import coarsening, draws
from trcv.kernels.control_variates import Control
from trcv.kernels.engine import Engine, Leg
from trcv.kernels.jit import LANES
from trcv.kernels.scratch import borrow
from trcv.simulation.context import RunContext
from trcv.simulation.failures import LARGEST_VALUE, basis_failure, checked_advance, checked_payoff
from trcv.simulation.sampling import Sampling

_FEWEST_STEPS = 4  # of a stretch: packing a path costs about as much as one or two
# The most noise of one path in the first stretch, for pseudo-random and for evenly spread points. Packing needs batches
# of many blocks, and so short stretches; spread points gain from long ones.
_OPENING_NUMBERS = (256, 1024)
_NUMBERS = 2**20  # of noise in a later stretch, unless the first has more
_FEW_STOP = 0.15  # of the draws in a stretch, under which the next is twice as long


class Stretches:
    """The paths of a sampler's draws: on each of ``grids``, finest first, and perhaps mirrored.

    Attributes:
        opening: The steps of the finest grid in the first stretch.
    """

    def __init__(
        self, context: RunContext, sampling: Sampling, grids: tuple[int, ...], control: Control | None
    ) -> None:
        self._context, self._engine, self._grids, self._control = context, sampling.engine, grids, control
        self._members, survey, unit = sampling.paths_per_draw, sampling.engine.model.survey, grids[0] // grids[-1]
        assert survey is not None
        steps = max(_FEWEST_STEPS, grids[0] * survey.median_share)
        if survey.median_share < 1:  # where most paths run to the end, there is little to pack
            steps = min(steps, _OPENING_NUMBERS[sampling.replicated] / sampling.engine.layout.rows)
        self.opening = min(grids[0], unit * math.ceil(steps / unit))

    def run(
        self, noise: np.ndarray, count: int, seeds: np.random.SeedSequence, at_start: Callable[[np.ndarray], np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The payoffs as (members, grids, draws), the control variate as (members, draws), and a column of states for
        each of the first member's paths on the finest grid that has not stopped.

        ``noise`` is that of the first stretch, and ``at_start`` gives the share of the control variate that it draws.
        """
        engine, generators, total = self._engine, draws.lane_generators(seeds), self._grids[0]
        payoffs, controls = np.empty((self._members, len(self._grids), count)), np.zeros((self._members, count))
        live, first, steps = np.arange(count), 0, self.opening
        states: list[list[np.ndarray]] = []
        while True:
            self._context.tick()
            running = np.zeros(len(live), bool)
            for member in range(self._members):
                if member:
                    engine.layout.mirror(noise)
                if not first:
                    states.append([engine.first_states(noise)] * len(self._grids))
                    controls[member] = at_start(noise)[:count]
                finer = None
                for level, each in enumerate(self._on_every_grid(noise)):
                    leg, finer = self._leg(states[member][level], each, finer, level, first, len(live)), each
                    states[member][level], payoffs[member, level, live] = leg.ends, leg.payoffs.ravel()[: len(live)]
                    running |= leg.ends[:, -1].ravel()[: len(live)] != 0
                    if self._control and not level:
                        controls[member, live] += leg.controls.ravel()[: len(live)]
            first += noise.shape[1]
            if first == total or not running.any():
                finals = states[0][0].swapaxes(0, 1).reshape(len(engine.start), -1)[:, : len(live)]
                return payoffs, controls, finals[:, finals[-1] != 0]
            live, places = live[running], _packing(np.flatnonzero(running), len(engine.start))
            states = [[each.take(places) for each in grids] for grids in states]
            if running.mean() > 1 - _FEW_STOP and 2 * steps * engine.layout.rows * len(places) * LANES <= _NUMBERS:
                steps *= 2
            noise = borrow("noise", (len(places), min(steps, total - first), engine.layout.rows, LANES))
            draws.draw_gaussian(generators, noise, engine.layout.laws(gaussian=True))

    def _on_every_grid(self, noise: np.ndarray) -> Iterator[np.ndarray]:
        """Each is made only once the one before has been walked, which couples that one's uniform numbers."""
        (blocks, steps, rows, _), layout = noise.shape, self._engine.layout
        yield noise
        for level, each in enumerate(self._grids[1:]):
            finer, noise = noise, borrow(f"noise {level}", (blocks, steps * each // self._grids[0], rows, LANES))
            coarsening.coarsen(finer, noise, layout.laws(gaussian=True), layout.outcomes.motions)
            yield noise

    def _leg(
        self, starts: np.ndarray, noise: np.ndarray, finer: np.ndarray | None, level: int, first: int, count: int
    ) -> Leg:
        """One stretch on one grid, of which the first ``count`` paths are sound. ``first`` counts the finest steps."""
        engine, steps = self._engine, self._grids[level]
        first, control = first * steps // self._grids[0], None if level else self._control
        clock = engine.clock.rows(steps)[first : first + noise.shape[1]]
        leg = engine.walk_on(starts, noise, clock, first, control, finer=finer)
        failed = ~(np.abs(leg.payoffs) + np.abs(leg.controls) < LARGEST_VALUE)
        if failed.any():
            if first + noise.shape[1] < steps:  # the payoff need not be defined while a path runs
                failed &= (leg.ends[:, -1] != 1) | ~np.isfinite(leg.ends.sum(axis=1) + leg.controls)
            for path in np.flatnonzero(failed.ravel()[:count]):
                block, lane = divmod(path, LANES)
                _explain(engine, starts[block, :, lane, None], noise[block, :, :, lane, None], first, steps)
        return leg


def _packing(paths: np.ndarray, rows: int) -> np.ndarray:
    """The places in blocks of states from which ``take`` packs some paths. The last of them fills the spare lanes."""
    blocks, lanes = np.divmod(paths.take(np.arange(-(-len(paths) // LANES) * LANES), mode="clip"), LANES)
    return (blocks * rows * LANES + lanes).reshape(-1, 1, LANES) + LANES * np.arange(rows)[:, None]


def _explain(engine: Engine, state: np.ndarray, noise: np.ndarray, first: int, steps: int) -> NoReturn:
    """Take a path that failed through its stretch again, step by step, to say what happened."""
    for step, each in enumerate(noise, first):
        state = checked_advance(engine, state, each, step, steps)
    checked_payoff(engine, state, steps)
    raise basis_failure()
