"""Choose a control variate's basis, and the number of paths to train it on."""

import math
from dataclasses import dataclass, replace

from trcv.errors import OutOfReachError
from trcv.estimators import tuning
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Plan, allocate, is_better
from trcv.estimators.planning.target import Target
from trcv.estimators.planning.trial import Trial, try_part
from trcv.estimators.recipe import Recipe
from trcv.simulation.sampler import FEWEST_DRAWS


@dataclass(frozen=True)
class Training:
    """Fits for a run of ``steps`` steps, whose bias is ``bias``.

    Attributes:
        paths: N, if the caller gave it.
        phase: "training" for the fit that the run will use, and "planning" for a rough one that only forecasts it.
    """

    target: Target
    steps: int
    bias: float = 0.0
    paths: int | None = None
    phase: str = "planning"

    def best(self, recipe: Recipe) -> Trial:
        """The recipe, fitted with the richest of its ``alternatives`` that pays.

        The caller asked for a control variate, so one that lowers the variance is given up only for a clear gain.
        """
        if not recipe.alternatives:
            return self._trained(recipe, math.inf)
        plain = self._trained(replace(recipe, control_variate=None), 0.0) if None in recipe.alternatives else None
        best = refusal = None
        for control in filter(None, recipe.alternatives):
            rival = replace(recipe, control_variate=control)
            to_beat = min((self._plan(each).seconds for each in (best, plain) if each), default=math.inf)
            allowance = max(tuning.BRIEF, tuning.FIT_SHARE * to_beat)
            least = Part(rival, self.steps, training_paths=self.paths or control.fewest_paths)
            if least.training_seconds + FEWEST_DRAWS * least.draw_seconds > allowance:
                continue
            try:
                trial = self._trained(rival, allowance)
            except OutOfReachError as error:
                refusal = error
                continue
            if (not plain or _share_left(trial) <= 1) and self._is_better(trial, best):
                best = trial
            if best and self._plan(best).seconds < tuning.BRIEF:
                break
        if chosen := plain if plain and self._is_better(plain, best) else best:
            return chosen
        assert refusal is not None
        raise refusal

    def _plan(self, trial: Trial) -> Plan:
        part = trial.part()
        return allocate([part], self.bias, self.target.eps, self.target.context.remaining + part.training_seconds)

    def _is_better(self, rival: Trial, best: Trial | None) -> bool:
        if best is None:
            return True
        plan = self._plan(rival)
        return is_better(
            replace(plan, seconds=max(plan.seconds, tuning.BRIEF) if plan.meets_eps else plan.seconds), self._plan(best)
        )

    def _trained(self, recipe: Recipe, allowance: float) -> Trial:
        """Train on four times as many paths for as long as that saves more testing than it costs.

        The variance is taken to be a floor plus c/N, so each round gains a quarter of what the one before gained.
        """
        target, context = self.target, self.target.context
        paths = (self.paths or recipe.fewest_training_paths) if recipe.control_variate else 0
        best = try_part(target, Part(recipe, self.steps, training_paths=paths), phase=self.phase)
        least, most = tuning.TRAINING_GAINS
        gain = least if recipe.residual_order else most  # the share of the variance that the next round should remove
        while self.paths is None and recipe.control_variate:
            plan = self._plan(best)
            more = replace(plan.parts[0], training_paths=tuning.GROWTH * best.training_paths)
            testing = plan.draws[0] * more.draw_seconds
            context.expect((1 - gain) * testing / max(1.0, _share_left(best)), "roughly")
            affordable = (tuning.FIT_SHARE if self.phase == "training" else tuning.SMALL_SHARE) * min(
                context.remaining, testing / tuning.FIT_SHARE
            )
            if more.training_seconds > min(gain * testing, affordable, allowance):
                break
            try:  # telling two variances apart needs more draws, which cost little beside this much training
                draws = min(tuning.MOST_TRIAL_DRAWS, tuning.PILOT_SHARE * more.training_seconds / more.draw_seconds)
                trial = try_part(target, more, int(max(FEWEST_DRAWS, draws)), self.phase)
            except OutOfReachError:
                break
            # A small sample can miss the outliers of a poor fit, so the later fit is kept even if it looks no better.
            # Whatever it adds to the payoff's own variance is noise in the fit, which more paths remove.
            before, after = (float(each.sampler.estimator.moments.variance) for each in (best, trial))
            removable = max((before - after) / tuning.GROWTH, after - float(trial.sampler.payoff.variance))
            best, gain = trial, min(most, max(least, removable / after)) if after > 0 else 0.0
        return best


def _share_left(trial: Trial) -> float:
    """The variance with the control variate, over that without."""
    left, whole = float(trial.sampler.estimator.moments.variance), float(trial.sampler.payoff.variance)
    return left / whole if whole else 0.0
