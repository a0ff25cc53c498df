"""The lines of a multilevel study's file."""

from typing import Annotated

from msgspec import Meta

from trcv.estimators import Level
from trcv.studies.storage.records import Number, Positive, Record, Run, Size, Spread, Warnings, Word

MOST_LEVELS, MOST_EPS = 12, 12


class Pilot(Record, tag="pilot", frozen=True, kw_only=True):
    """What the estimator's first paths show. It comes first."""

    scheme: Word  # the one used
    base: Annotated[int, Meta(ge=1, le=2**32)]  # steps of the coarsest level
    default_eps: Annotated[tuple[Positive, ...], Meta(min_length=1, max_length=MOST_EPS)]
    warnings: Warnings
    rare: bool = False  # whether importance sampling leads the paths to the payoff


class Levels(Record, tag="levels", frozen=True, kw_only=True):
    """The moments of every level, each from the same number of paths."""

    levels: Annotated[tuple[Level, ...], Meta(min_length=3, max_length=MOST_LEVELS)]


class Means(Record, tag="means", frozen=True, kw_only=True):
    """The mean corrections from level 1 up, with their standard errors, from a sample with less noise. Or none."""

    means: Annotated[tuple[Number, ...], Meta(max_length=MOST_LEVELS)]
    errors: Annotated[tuple[Size, ...], Meta(max_length=MOST_LEVELS)]


class EstimatorRun(Run, tag="estimate", frozen=True, kw_only=True):
    """A run of the estimator at one eps."""

    payoff_variance: Spread
    eps: Positive
    levels: Annotated[tuple[Level, ...], Meta(min_length=1, max_length=100)]
    long: bool  # so long by the cost model that the default eps end here
