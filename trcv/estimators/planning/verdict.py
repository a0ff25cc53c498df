"""Whether a result is confirmed: one list of checks, each of which gives a warning or nothing."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from trcv.estimators import tuning
from trcv.estimators.tails.probe import NOTHING_UNSEEN, Unseen
from trcv.notices import Notice
from trcv.problems.regularity import regularity
from trcv.simulation.sampler import Row, Sampler


@dataclass(frozen=True)
class Evidence:
    """What speaks for and against the error of an estimate.

    Attributes:
        eps: The RMSE to confirm.
        bias: Its size, or infinity where it was not measured.
        objection: Why that figure cannot be trusted, as a clause.
        concentration: About 1/k when k paths carry all the variance.
        constant: Whether every path had one payoff, though the formulas do not prove that it must.
        weighted: Whether the paths have importance weights.
        past_lattice: Whether the unseen tail is not rare, but beyond what discrete increments reach on this grid.
        explodes_at: The time within the horizon from which the payoff's tail is too heavy to sample, if there is one.
        limit: The option that bounded the time.
        advice: The warning for an error above eps, with a place for what was ``{found}``.
    """

    eps: float
    std_error: float
    bias: float = 0.0
    objection: str | None = None
    concentration: float = 0.0
    unseen: Unseen = NOTHING_UNSEEN
    constant: bool = False
    weighted: bool = False
    past_lattice: bool = False
    explodes_at: float | None = None
    limit: str = "max_seconds"
    advice: str = "{found}"

    @staticmethod
    def of(eps: float, samples: Sequence["Sample"], tails: Sequence[Unseen] = (Unseen(),)) -> "Evidence":
        """The evidence of the samples that add up to an estimate, and of the tail that each missed."""
        first, variance = samples[0].sampler, sum(sample.variance for sample in samples)
        # The tails of a payoff and of its corrections telescope, so they are added with their signs.
        size = abs(sum(tail.mean for tail in tails)) + max(tail.size - abs(tail.mean) for tail in tails)
        unseen = replace(max(tails, key=lambda tail: tail.size), size=size)
        return Evidence(
            eps,
            math.sqrt(variance),
            concentration=sum(
                (sample.variance / variance) ** 2 * sample.concentration for sample in samples if variance
            ),
            unseen=unseen,
            constant=all(is_constant_by_chance(sample.sampler) for sample in samples),
            weighted=first.sampling.mixture is not None,
            past_lattice=not first.sampling.gaussian and first.draws > tuning.AMPLE * unseen.draws,
        )

    @property
    def doubts(self) -> list[Notice]:
        """Any of these keeps the result from being confirmed."""
        return [doubt for check in CHECKS if (doubt := check(self))]


@dataclass(frozen=True)
class Sample:
    """One term of an estimate: ``weight`` times the mean of one row of a sampler."""

    sampler: Sampler
    row: Row = Row.ESTIMATOR
    weight: float = 1.0

    def __post_init__(self) -> None:
        self.sampler.follow(self.row)  # for the result's trace

    @property
    def value(self) -> float:
        return self.weight * float(self.sampler.tally[self.row].moments.mean)

    @property
    def std_error(self) -> float:
        return abs(self.weight) * float(self.sampler.tally[self.row].std_error)

    @property
    def variance(self) -> float:
        """The square of its standard error, raised by that error's own uncertainty."""
        return (self.weight * float(self.sampler.tally[self.row].cautious_error)) ** 2

    @property
    def concentration(self) -> float:
        return float(self.sampler.tally[self.row].moments.concentration)


def is_constant_by_chance(sampler: Sampler) -> bool:
    """Whether every path had one payoff, though noise reaches it. A variance of 0 is then no evidence."""
    return bool(sampler.payoff.variance == 0) and regularity(sampler.sampling.engine.model).payoff_is_random


def share_left(sampler: Sampler) -> float:
    """The variance with the sample's control variate, over that without."""
    left, whole = float(sampler.estimator.moments.variance), float(sampler.payoff.variance)
    return left / whole if whole else 0.0


def does_harm(sampler: Sampler, margin: float = tuning.HARM) -> bool:
    """Whether the sample has a control variate that adds variance."""
    return sampler.control is not None and share_left(sampler) > margin


def misses_eps(evidence: Evidence) -> Notice | None:
    bias, noise = evidence.bias, evidence.std_error
    if not evidence.objection and math.hypot(bias, noise) <= evidence.eps * tuning.ROUNDING:
        return None
    found = f"the bias is up to about {bias:.2g}" if math.isfinite(bias) else "the bias could not be measured"
    doubt = f" The bias may be larger, as {evidence.objection}." if evidence.objection else ""
    sentence = f"{found if bias else 'no bias was found'}, and the noise is {noise:.2g}.{doubt}"
    return Notice("not-confirmed", evidence.advice.format(found=sentence))


def misses_tail(evidence: Evidence) -> Notice | None:
    unseen = evidence.unseen
    if unseen.size <= tuning.UNSEEN_SHARE * evidence.eps:
        return None
    cause, cure = (
        "The sample missed an event too rare for it",
        f"auto with importance=True, or a larger {evidence.limit}",
    )
    if evidence.past_lattice:
        cause = "Discrete increments on this grid cannot reach the payoff's tail"
        cure = 'more steps, or increments="gaussian"'
    rarity = float(f"{max(2, unseen.draws / 2):.2g}")
    return Notice(
        "unseen-tail",
        f"{cause}: a probe of the tail puts about {unseen.size:.2g} of the mean beyond all the paths, on about one "
        f"path in {rarity:g}. That part is not in the estimate. Use {cure}.",
    )


def rests_on_few_paths(evidence: Evidence) -> Notice | None:
    """Weights with a heavy tail make a sample look precise while it is too low, so they are held to more."""
    carriers, harmless = tuning.FEW_WEIGHTS if evidence.weighted else tuning.FEW_PATHS
    if evidence.concentration * carriers <= 1 or evidence.std_error <= harmless * evidence.eps:
        return None
    if evidence.weighted:
        return Notice(
            "heavy-weights",
            "A few paths carry most of the importance weights' variance, so the drifts do not cover the ways in which "
            "the payoff comes about, and the estimate may be far too low. That happens when the time of an event is "
            f"loose. Use a larger {evidence.limit}, or a shorter horizon.",
        )
    more = "a larger budget" if evidence.limit == "budget" else "more testing paths"
    return Notice(
        "few-paths",
        "A handful of paths carry most of the variance, so the standard error is itself uncertain. "
        f"Use {more}, or more steps if the scheme is close to exploding.",
    )


def is_constant(evidence: Evidence) -> Notice | None:
    if not evidence.constant:
        return None
    return Notice(
        "constant-sample",
        "The payoff took one value on every path, though its formulas do not prove it constant. It may hang on an "
        "event too rare for this sample, so the standard error of 0 means nothing. Use more paths, or the method "
        "importance or auto.",
    )


def has_no_variance(evidence: Evidence) -> Notice | None:
    if evidence.explodes_at is None:
        return None
    return Notice(
        "infinite-variance",
        f"The payoff has no variance: its higher moments explode by t = {evidence.explodes_at:.2g}. Paths too rare for "
        "any sample then carry a part of the mean, so the estimate may be far too low. Use a bounded payoff, such as "
        "the put in place of a call, and add the difference by parity.",
    )


CHECKS: tuple[Callable[[Evidence], Notice | None], ...] = (
    misses_eps,
    misses_tail,
    rests_on_few_paths,
    is_constant,
    has_no_variance,
)
