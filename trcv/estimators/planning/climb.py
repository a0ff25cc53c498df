"""Run pilots until the bias is known well enough: the one loop that every planned run goes through."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol, TypeVar

from trcv.errors import SimulationError
from trcv.estimators import tuning
from trcv.estimators.planning.bias import Reading
from trcv.estimators.planning.coarsest import witness_steps
from trcv.estimators.planning.ladder import grids_below
from trcv.estimators.planning.moves import Move, Prices, Prospect, next_move
from trcv.estimators.planning.resolution import resolves
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import FEWEST_DRAWS
from trcv.simulation.sampling import Sampling

Planned = TypeVar("Planned", bound=Prospect)


class Pilots(Protocol):
    """Samples on grids that double. ``Ladder`` describes the methods."""

    sampling: Sampling

    def read(self, top: int, draws: int) -> Reading: ...
    def seconds(self, top: int, draws: int) -> float: ...
    def witness(self, top: int, seconds: float, error: float) -> float: ...


class NoReading(Exception):
    """No pilots on up to ``top`` steps gave a reading: their paths failed with ``failure``, or time was too short."""

    def __init__(self, top: int, failure: SimulationError | None) -> None:
        self.top, self.failure = top, failure


def climb(
    context: RunContext,
    pilots: Pilots,
    top: int,
    plans: Callable[[Reading, float], tuple[Planned, Planned]],
    allowance: float,
) -> Planned:
    """The plan that the last reading vouches for. ``plans`` gives that for a reading, and the best one to hope for
    if the pilots took so many more seconds.

    The pilots begin at ``top`` steps, and take at most ``allowance`` modelled seconds, or a moment if that is less.
    """
    sampling, start, draws = pilots.sampling, context.spent.seconds, FEWEST_DRAWS
    allowance, move, resolved = max(allowance, tuning.BRIEF), Move.CLIMB, False
    reading: Reading | None = None
    safe = failure = None
    witness_share = tuning.SMALL_SHARE

    def price(top: int, draws: int) -> float:
        """What a reading on ``top`` steps would take, with its least witness."""
        if top > sampling.most_steps:
            return math.inf
        witness = tuning.ROUGH_PATHS * sampling.draw_cost((witness_steps(sampling, top),)).seconds
        return pilots.seconds(top, draws) + witness

    def can_read(top: int) -> bool:
        return context.spent.seconds - start + price(top, draws) < allowance

    if not can_read(top):
        raise NoReading(top, None)
    with context.unless_late(tuning.PLANNING_ENDS):
        while move is not Move.STOP:
            while move is Move.CLIMB:
                grids = grids_below(top)  # those below the new one need no second test once they have passed
                resolved = resolves(context, sampling.engine, grids[:1] if resolved else grids, grids[-1])
                if resolved or not can_read(2 * top):
                    break
                top *= 2
            try:
                if move is Move.WITNESS and safe and reading:
                    # Where theory does not promise the rate, the witness is the main check, and always gets a moment.
                    least = tuning.BRIEF if reading.rates.proved < reading.rates.fastest else 0.0
                    seconds = max(least, witness_share * max(tuning.BRIEF, safe.seconds))
                    gap = pilots.witness(top, min(seconds, tuning.PILOT_SHARE * allowance), safe.error)
                    reading = replace(reading, witnessed=gap)
                    witness_share = 2 * tuning.PILOT_SHARE  # a second witness must be able to see what this one did
                else:
                    reading = replace(pilots.read(top, draws), resolved=resolved)
            except SimulationError as error:  # a finer grid may not fail
                safe, failure, move = None, error, Move.CLIMB
                if not can_read(2 * top):
                    break
                top *= 2
                continue
            spent, more = context.spent.seconds - start, tuning.GROWTH * draws
            more //= 2 if spent + pilots.seconds(top, more) > tuning.CLEAR_GAIN * allowance else 1
            prices = Prices(spent, price(2 * top, draws), pilots.seconds(top, more), allowance)
            safe, hoped = plans(reading, min(prices.climb, prices.sharpen))
            move = next_move(reading, safe, hoped, prices)
            top *= 2 if move is Move.CLIMB else 1
            draws = more if move is Move.SHARPEN else draws
    if safe is None:
        raise NoReading(top, failure)
    return safe
