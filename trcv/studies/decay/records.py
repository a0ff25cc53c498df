"""The lines of a decay study's file."""

from typing import Annotated, Any

from msgspec import Meta

from trcv.studies.storage.records import LARGEST_SQUARE, Count, Record, Size, Spread, Text, Warnings, Word

Square = Annotated[float, Meta(ge=-LARGEST_SQUARE, le=LARGEST_SQUARE)]  # An estimate of one may fall below 0.
Order = Annotated[float, Meta(ge=0.5, le=1000, multiple_of=0.5)]

Part = tuple[Any, int, int]  # one measurement: the class of its record, the step count, and the step from 1


class Terms(Record, tag="terms", frozen=True, kw_only=True):
    """The terms that are measured one by one. It comes first, and the other records' lists follow it."""

    scheme: Word  # the one used
    names: Annotated[tuple[Text, ...], Meta(min_length=1, max_length=5000)]
    orders: tuple[Order, ...]
    total: Annotated[float, Meta(ge=1)]  # terms of the complete control variate
    random: bool  # whether any noise reaches the payoff
    warnings: Warnings
    rare: bool = False  # whether importance sampling leads the paths to the payoff


class Sizes(Record, tag="sizes", frozen=True, kw_only=True):
    """E a² at step number ``step``, from 1, of ``steps``: for each term, and its mean over the terms of each order."""

    steps: Count
    step: Count
    states: Count
    squares: tuple[Square, ...]
    errors: tuple[Spread, ...]
    order_squares: tuple[Square, ...]
    order_errors: tuple[Spread, ...]
    round_off: Size  # of a coefficient
    payoff_variance: Spread


class SizesAtTime(Sizes, tag="moment", frozen=True, kw_only=True):
    """The sizes at one of several times along the coarsest grid, which together make the table ``by_time``."""


class Variances(Record, tag="variances", frozen=True, kw_only=True):
    """Σ E a² over all steps and all terms, for the orders 0.5, 1, 1.5 and so on; and over the dropped terms."""

    steps: Count
    by_order: Annotated[tuple[Square, ...], Meta(min_length=1, max_length=100)]
    errors: tuple[Spread, ...]
    open_ended: bool  # the last entry holds all higher orders too
    left: Square
    left_error: Spread


class Failure(Record, tag="failure", frozen=True, kw_only=True):
    """Why paths of ``steps`` steps could not be simulated. No record of that step count is then used."""

    steps: Count
    reason: Text
