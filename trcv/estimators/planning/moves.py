"""Decide what the pilots do next. Nothing here simulates."""

from dataclasses import dataclass
from enum import Enum
from typing import Protocol

from trcv.estimators import tuning
from trcv.estimators.planning.bias import Reading


class Move(Enum):
    CLIMB = "add a grid with twice the steps"
    SHARPEN = "draw more paths on the finest grids"
    WITNESS = "compare with a far finer grid"
    STOP = "run the plan"


class Prospect(Protocol):
    """What is decided on, of a plan."""

    @property
    def steps(self) -> int: ...
    @property
    def error(self) -> float: ...
    @property
    def seconds(self) -> float: ...
    @property
    def meets_eps(self) -> bool: ...


@dataclass(frozen=True)
class Prices:
    """Modelled seconds: what the pilots have taken, what each move would take, and the most that they may take."""

    spent: float
    climb: float
    sharpen: float
    allowance: float


def next_move(reading: Reading, safe: Prospect, hoped: Prospect, prices: Prices) -> Move:
    """``safe`` is the best plan that the reading vouches for, and ``hoped`` the best that the move might allow.

    A move that may decide whether eps is met is made whenever it fits the allowance. One that can only save time is
    made while all the pilots cost less than it may save. So a time limit can end the pilots, but never steers them.
    """
    objection = reading.objection(safe.error)
    if reading.witnessed is not None and not objection:
        return Move.STOP
    climb = bool(objection) or hoped.steps > (1 if reading.independent else tuning.REACH / 2) * reading.top
    total = prices.spent + (prices.climb if climb else prices.sharpen)
    closer = (hoped.error / safe.error) ** 2 if hoped.error < safe.error else 1.0
    decisive = not safe.meets_eps and (
        hoped.meets_eps or closer < tuning.CLEAR_GAIN or (climb and total < prices.allowance / 2)
    )
    # The hoped plan is a best case, so only a part of its saving is worth paying for.
    worth = max(
        tuning.CLEAR_GAIN * (safe.seconds - closer * hoped.seconds), tuning.PILOT_SHARE * safe.seconds if climb else 0
    )
    if (objection or decisive or total < worth) and total < prices.allowance:
        return Move.CLIMB if climb else Move.SHARPEN
    return Move.STOP if objection else Move.WITNESS
