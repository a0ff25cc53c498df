"""Choose the steps and share out the paths, from a reading of the bias and the parts' costs. Nothing here simulates.

Each part l gets a share w_l of the estimate's variance. If t_l is the time that it would take with all of it, the
total Σ t_l / w_l is least for w_l ∝ √t_l (Giles 2008, section 5).
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from trcv.estimators import tuning
from trcv.estimators.planning.bias import Reading
from trcv.estimators.planning.parts import Part
from trcv.estimators.recipe import Recipe
from trcv.estimators.tails.probe import NOTHING_UNSEEN, Unseen
from trcv.simulation.sampler import Row

if TYPE_CHECKING:
    from trcv.estimators.planning.trial import Trial

_MOST_RESCALINGS = 8  # of an error toward the one that fills the time; two are enough unless a part is at its least


@dataclass(frozen=True)
class Plan:
    """An estimate that is still to be run: its parts, coarsest first, and the draws of each.

    Attributes:
        eps: The RMSE that was asked for, or 0 for the best that the time allows.
        bias: The size of the bias, or infinity if it is not known.
        seconds: The modelled time of training and testing.
        missed: A tail that no sample within the time would reach.
        reading: Where the bias comes from; None if the formulas prove that there is none, or no pilots could be run.
        fits: The pilots' fits that the run may use again, by their steps.
    """

    parts: tuple[Part, ...]
    draws: tuple[float, ...]
    eps: float
    bias: float
    std_error: float
    seconds: float
    missed: Unseen = NOTHING_UNSEEN
    reading: Reading | None = None
    fits: Mapping[int, "Trial"] = field(default_factory=dict)

    @property
    def steps(self) -> int:
        return self.parts[-1].steps

    @property
    def recipe(self) -> Recipe:
        """That of the finest part which samples the payoff, and not a correction."""
        return next(part.recipe for part in reversed(self.parts) if part.row is Row.ESTIMATOR)

    @property
    def training_paths(self) -> int:
        return sum(part.training_paths for part in self.parts)

    @property
    def extrapolated(self) -> bool:
        return self.parts[-1].recipe.extrapolated or self.parts[-1].weight != 1

    @property
    def rmse(self) -> float:
        return math.hypot(self.bias + self.missed.size, self.std_error)

    @property
    def error(self) -> float:
        """The RMSE that counts in a choice. None is better than eps, and a bias should leave room for the noise."""
        return max(self.eps * tuning.ROUNDING, self.rmse, self.bias / tuning.MOST_BIAS)

    @property
    def meets_eps(self) -> bool:
        return self.rmse <= self.eps * tuning.ROUNDING

    @property
    def objection(self) -> str | None:
        """Why its bias cannot be trusted, as a clause; None if it can."""
        if self.reading is None:
            return None
        unchecked = "the clock ended the pilots before their last check" if self.reading.witnessed is None else None
        return self.reading.objection(self.error) or unchecked

    def with_parts(self, parts: Sequence[Part], seconds: float) -> "Plan":
        return replace(allocate(parts, self.bias, self.eps, seconds), reading=self.reading, fits=self.fits)


def is_better(rival: Plan, best: Plan, margin: float = tuning.CLEAR_GAIN) -> bool:
    """Whether a rival is no less accurate, and clearly more efficient: by its time times its squared error."""
    if rival.objection or best.objection or math.inf in (rival.error, best.error):
        return not rival.objection and (rival.error < best.error or rival.meets_eps)
    gain = (best.error / rival.error) ** 2 if rival.error else 1.0
    return gain >= 1 and rival.seconds < margin * gain * best.seconds


def allowed_std_error(eps: float, bias: float) -> float:
    """What the bias leaves of eps. Where it leaves too little, there is no use in going far below the bias."""
    if bias < tuning.HOPELESS_BIAS * eps:
        return min(tuning.MOST_STD_ERROR * eps, math.sqrt(eps**2 - bias**2))
    return math.sqrt(1 - tuning.HOPELESS_BIAS**2) * (bias if math.isfinite(bias) else 2 * eps) if eps else 0.0


def allocate(parts: Sequence[Part], bias: float, eps: float, seconds: float) -> Plan:
    """The fewest draws that meet eps, or else the most precise ones within ``seconds``."""
    training, missed = sum(part.training_seconds for part in parts), Unseen()
    time = max(seconds - training, sum(part.fewest_draws * part.draw_seconds for part in parts))
    if sum(part.unseen.draws * part.draw_seconds for part in parts) > time:
        missed = max((part.unseen for part in parts), key=lambda unseen: unseen.size)
        parts = [replace(part, unseen=Unseen()) for part in parts]

    noise = math.hypot(*(part.std_error + math.sqrt(part.unseen.variance / part.draws) for part in parts))
    wanted = allowed_std_error(eps, bias)
    std_error = wanted or noise
    for _ in range(_MOST_RESCALINGS):
        draws = _draws(parts, std_error or 1.0)
        testing = sum(count * part.draw_seconds for count, part in zip(draws, parts, strict=True))
        if (
            not noise
            or math.isclose(testing, time, rel_tol=tuning.ROUNDING - 1)
            or (testing < time and std_error == wanted)
        ):
            break
        std_error = max(wanted, std_error * (testing / time) ** (parts[0].error_rate / 2))
    if training + time > max(seconds, tuning.BRIEF) * tuning.ROUNDING:  # not even the smallest sample fits
        std_error = math.inf
    return Plan(tuple(parts), draws, eps, bias, std_error, training + testing, missed)


def _draws(parts: Sequence[Part], std_error: float) -> tuple[float, ...]:
    roots = [math.sqrt(part.draws_for(std_error) * part.draw_seconds) for part in parts]
    total = sum(roots)
    return tuple(
        max(part.fewest_draws, part.unseen.draws, root and part.draws_for(std_error * math.sqrt(root / total)))
        for part, root in zip(parts, roots, strict=True)
    )


@dataclass(frozen=True)
class Choices:
    """What a plan is free to choose.

    Attributes:
        steps: J, if the caller gave it.
        may_extrapolate: Whether Richardson's extrapolation may be used where the pilots support it.
        levels: The fewest and the most parts.
        may_drop_sobol: Whether a part on which Sobol points gain little may do without them.
        may_go_discrete: Whether a long run may give way to discrete increments and independent grids.
        may_change_fit: Whether it then takes the best control variate, and not the recipe's own.
    """

    steps: int | None = None
    may_extrapolate: bool = False
    levels: tuple[int, float] = (1, 1)
    may_drop_sobol: bool = False
    may_go_discrete: bool = False
    may_change_fit: bool = False


@dataclass(frozen=True)
class Costs:
    """The payoff and the corrections on the grids where they were sampled, by their steps."""

    payoffs: Mapping[int, Part]
    corrections: Mapping[int, Part] = field(default_factory=dict)

    def payoff(self, steps: int) -> Part:
        """The payoff on any grid, by the nearest sample that is at least as fine."""
        nearest = min((each for each in self.payoffs if each >= steps), default=max(self.payoffs))
        return self.payoffs[nearest].on_grid(steps)

    def correction(self, steps: int) -> Part:
        """A correction. Beyond the finest sample, its error goes on falling as it did on the way there."""
        if steps in self.corrections:
            return self.corrections[steps]
        top = max(self.corrections)
        fine, coarse = (self.corrections[each].draws_for(1.0) for each in (top, top // 2))
        return self.corrections[top].on_grid(
            steps, math.sqrt(fine / coarse if fine < coarse else 1) ** math.log2(steps / top)
        )

    def independent(self, steps: int, terms: int, order: float) -> list[Part]:
        """Runs on ``steps`` and its halvings, with Richardson's weights that cancel ``terms`` terms from Δ^order on."""
        weights = np.ones(1)
        for term in range(terms):
            gain = 1 / (2 ** (order + term) - 1)
            weights = np.convolve(weights, [1 + gain, -gain])
        return [replace(self.payoff(steps >> k), weight=float(weights[k])) for k in range(terms, -1, -1)]

    def designs(self, steps: int, levels: tuple[int, float]) -> Iterator[list[Part]]:
        """Each way to reach ``steps`` with an allowed number of parts."""
        corrections: list[Part] = []
        while len(corrections) < levels[1]:
            if len(corrections) + 1 >= levels[0]:
                yield [self.payoff(steps), *corrections]
            is_above = bool(self.corrections) and steps in (max(self.corrections) << k for k in range(1, tuning.REACH))
            if not (is_above or steps in self.corrections):
                return
            corrections, steps = [self.correction(steps), *corrections], steps // 2


def cheapest(reading: Reading, costs: Costs, choices: Choices, eps: float, seconds: float, margin: float) -> Plan:
    """The quickest plan that meets eps within ``seconds``, or else the most accurate one."""
    recipe, best = next(iter(costs.payoffs.values())).recipe, None
    pairs = 2 * recipe.engine.coarsest.steps  # half of such a grid passes through the same dates
    counts = [choices.steps] if choices.steps else step_counts(reading.top, recipe.most_steps, recipe.residual_order)
    if reading.independent and reading.bias(reading.top, extrapolated=reading.terms_shown()) < tuning.MOST_BIAS * eps:
        counts = [steps for steps in counts if steps <= reading.top]  # a fit on a finer grid would only be noisier
    for extrapolated in range(1 + reading.terms_shown(margin) if choices.may_extrapolate else 1):
        for steps in counts:
            bias = reading.bias(steps, margin, extrapolated)
            if best and (
                bias > tuning.MOST_BIAS * best.error
                or (extrapolated and (steps % (pairs << extrapolated - 1) or math.isinf(bias)))
            ):
                continue
            half = (
                reading.bias(steps // 2, margin, extrapolated)
                if steps % (2 * pairs) == 0 and steps // 2 in counts
                else math.inf
            )
            if half < tuning.MOST_BIAS * eps and not recipe.residual_order and choices.levels[0] == 1:
                continue  # half the steps meet eps too
            for *parts, finest in costs.designs(steps, choices.levels):
                parts.append(finest.extrapolated() if extrapolated else finest)
                if extrapolated and reading.independent:
                    parts = costs.independent(steps, extrapolated, reading.rates.fastest)
                plan = allocate(parts, bias, eps, seconds)
                if best is None or (plan.error, plan.seconds) < (best.error, best.seconds):
                    best = plan
    assert best is not None
    return replace(best, reading=reading)


def step_counts(top: int, most: int, residual_order: float = 0) -> list[int]:
    """The values of J to weigh, finest first: four to each doubling from ``top`` on, and the pilots' grids below it.

    They end at the pilots' reach, unless the variance falls with Δ, which can make a finer grid the cheaper one.
    """
    quarters = (quarter * top << doubling >> 2 for doubling in range(most.bit_length()) for quarter in range(4, 8))
    last = most if residual_order else min(most, tuning.REACH * top)
    coarser = [top >> halvings for halvings in range(1, tuning.DIFFERENCES + 1)]
    return sorted((steps for steps in (*coarser, *quarters) if steps <= last), reverse=True)
