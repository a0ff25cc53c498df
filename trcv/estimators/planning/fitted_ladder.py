"""Pilots for a smooth problem whose control variate leaves almost no variance.

With discrete increments and every term, only the error of the fit is left, and a growing basis makes that tiny. Grids
then need not share a path: independent runs show their differences to many digits, and so can confirm an expansion of
the bias in Δ², Δ³ and so on. Each grid has a fit of its own, so one that goes wild disagrees with the others.

A term of that expansion counts as confirmed when, with those before it cancelled, the two finest differences stand out
of their noise and are in its ratio. The estimate is Richardson's sum of fresh runs that cancels the confirmed terms,
and its bias is read off the differences that are left.
"""

import math
from contextlib import suppress
from dataclasses import replace

from trcv.errors import SimulationError
from trcv.estimators import tuning
from trcv.estimators.planning.bias import Reading
from trcv.estimators.planning.ladder import Ladder, grids_below
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Costs
from trcv.estimators.planning.training import Training
from trcv.estimators.planning.trial import Trial, try_part


class FittedLadder(Ladder):
    """A ladder whose rungs are trained in full, so that the run uses their fits again on fresh paths."""

    @property
    def fits(self) -> dict[int, Trial]:
        return dict(self._rungs)

    def read(self, top: int, draws: int) -> Reading:
        self._target.probe.trusts_lattice = True  # it reaches on the finest grid, which the others only correct
        unit = self._recipe.engine.coarsest.steps
        for steps in sorted({*grids_below(top)} - {*self._rungs}):
            # A finer grid starts from this one's basis, so a coarse one may take only its share of the time.
            share = tuning.FIT_SHARE * steps / max(tuning.LIKELY_STEPS * unit, 2 * top)
            training = Training(self._target, steps, phase="training", weight=tuning.EXTRAPOLATED_NOISE)
            rung = try_part(self._target, self._first_fit(steps), phase="training")
            self._rungs[steps] = training.improved(rung, share * self._target.context.remaining)
        with suppress(SimulationError):  # coarser grids cost little, and each lets one more term be confirmed
            while (steps := min(self._rungs) // 2) >= max(2 * unit, top >> tuning.MOST_TERMS + 2):
                self._rungs[steps] = try_part(self._target, self._first_fit(steps), phase="training")
        reading = super().read(top, draws)
        return replace(reading, rates=replace(reading.rates, may_extrapolate=True), independent=True)

    def _first_fit(self, steps: int) -> Part:
        """The basis of the finest grid so far, on other steps."""
        if not self._rungs:
            return Part(self._recipe, steps, training_paths=self._recipe.fewest_training_paths)
        finest = self._rungs[max(self._rungs)]
        return Part(finest.recipe, steps, training_paths=finest.training_paths)

    def costs(self) -> Costs:
        return Costs({steps: replace(rung.part(), trained=True) for steps, rung in self._rungs.items()})

    def _shared_out(self, top: int, draws: int) -> dict[int, int]:
        """The fits differ widely in what they leave, so the draws go by each rung's part in the noise of the bias."""
        needs = {
            steps: min(1.0, 2 * steps / top) * math.sqrt(sampler.estimator.moments.variance / sampler.draw_cost.seconds)
            for steps, sampler in ((steps, rung.sampler) for steps, rung in self._rungs.items())
        }
        return {steps: int(draws * need / (max(needs.values()) or 1.0)) for steps, need in needs.items()}

    def seconds(self, top: int, draws: int) -> float:
        if top > self._first_fit(top).recipe.most_steps:
            return math.inf
        new = (self._first_fit(steps) for steps in grids_below(top) if steps not in self._rungs)
        old = ((self._rungs[steps].sampler, count) for steps, count in self._shared_out(top, draws).items())
        return sum(part.training_seconds + draws * part.draw_seconds for part in new) + sum(
            max(0, count - sampler.draws) * sampler.draw_cost.seconds for sampler, count in old
        )
