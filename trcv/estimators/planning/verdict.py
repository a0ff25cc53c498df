"""The reasons not to believe a sample's standard error."""

from dataclasses import dataclass

from trcv.estimators.planning.target import Target
from trcv.estimators.tails.probe import UNSEEN_SHARE, Unseen
from trcv.notices import Notice
from trcv.problems.regularity import regularity
from trcv.simulation.sampler import Sampler

FEW_CARRY_THE_VARIANCE = 0.1  # the concentration at which about ten paths carry all the variance
_FEW_CARRY_THE_WEIGHTS = 0.01
_AMPLE = 16  # times the draws that should meet a tail
_HARMLESS = 0.25  # of eps: a standard error so small that it could be off threefold

FEW_PATHS = Notice(
    "few-paths",
    "A handful of paths carry most of the variance, so the standard error is itself uncertain. "
    "Use more testing paths, or more steps if the scheme is close to exploding.",
)
CONSTANT = Notice(
    "constant-sample",
    "The payoff took one value on every path, though its formulas do not prove it constant. It may hang on an event "
    "too rare for this sample, so the standard error of 0 means nothing. Use more paths, or the method importance or "
    "auto.",
)
HEAVY_WEIGHTS = Notice(
    "heavy-weights",
    "A few paths carry most of the importance weights' variance, so the drifts do not cover the ways in which the "
    "payoff comes about, and the estimate may be far too low. That happens when the time of an event is loose. Use a "
    "larger max_seconds, or a shorter horizon.",
)
TOO_MANY_TAILS = Notice(
    "many-tails",
    "The payoff's tail lies in more directions than the mixture of drifts can hold, so a part of it may be missing. "
    "Split the payoff into parts, and add their estimates.",
)


def has_heavy_weights(sampler: Sampler) -> bool:
    """Weights with a heavy tail make a sample look precise while it is too low, so they are held to more."""
    return sampler.sampling.mixture is not None and bool(
        sampler.estimator.moments.concentration > _FEW_CARRY_THE_WEIGHTS
    )


def is_constant_by_chance(sampler: Sampler) -> bool:
    """No variance is no evidence, unless the formulas prove that no noise reaches the payoff."""
    return bool(sampler.payoff.variance == 0) and regularity(sampler.sampling.engine.model).payoff_is_random


@dataclass(frozen=True)
class SampleCheck:
    """What speaks for and against the error of a testing sample, or of all the levels of a multilevel run."""

    eps: float
    std_error: float
    concentration: float
    unseen: Unseen
    constant: bool
    heavy_weights: bool = False
    past_lattice: bool = False  # the tail is not rare, but discrete increments on so few steps cannot reach it

    @staticmethod
    def of(target: Target, sampler: Sampler) -> "SampleCheck":
        tally, unseen = sampler.estimator, target.probe.unseen(sampler)
        error, concentration = float(tally.cautious_error), float(tally.moments.concentration)
        heavy = has_heavy_weights(sampler) and error > _HARMLESS / 5 * target.eps
        past_lattice = not sampler.sampling.gaussian and sampler.draws > _AMPLE * unseen.draws
        constant = is_constant_by_chance(sampler)
        return SampleCheck(target.eps, error, concentration, unseen, constant, heavy, past_lattice)

    @property
    def few_paths(self) -> bool:
        return self.concentration > FEW_CARRY_THE_VARIANCE and self.std_error > _HARMLESS * self.eps

    @property
    def misses_tail(self) -> bool:
        return self.unseen.size > UNSEEN_SHARE * self.eps

    @property
    def doubts(self) -> list[Notice]:
        """Any of these keeps a result from being confirmed."""
        doubts = ([HEAVY_WEIGHTS] if self.heavy_weights else [FEW_PATHS] * self.few_paths) + [CONSTANT] * self.constant
        if not self.misses_tail:
            return doubts
        cause, cure = (
            "The sample missed an event too rare for it",
            "auto with importance=True, or a larger max_seconds",
        )
        if self.past_lattice:
            cause, cure = (
                "Discrete increments on this grid cannot reach the payoff's tail",
                'more steps, or increments="gaussian"',
            )
        rarity = float(f"{max(2, self.unseen.draws / 2):.2g}")
        tail = Notice(
            "unseen-tail",
            f"{cause}: a probe of the tail puts about {self.unseen.size:.2g} of the mean beyond all the paths, on "
            f"about one path in {rarity:g}. That part is not in the estimate. Use {cure}.",
        )
        return [tail, *doubts]
