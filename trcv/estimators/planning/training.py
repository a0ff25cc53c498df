"""Choose a control variate's basis, and the number of paths to train it on."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from trcv.errors import OutOfReachError
from trcv.estimators import tuning
from trcv.estimators.control_variates.choice import richer
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Plan, allocate, is_better
from trcv.estimators.planning.target import Target
from trcv.estimators.planning.trial import Trial, try_part
from trcv.estimators.planning.verdict import does_harm, share_left
from trcv.estimators.recipe import Recipe
from trcv.simulation.sampler import FEWEST_DRAWS


@dataclass(frozen=True)
class Training:
    """Fits for a run of ``steps`` steps, whose bias is ``bias``.

    Attributes:
        paths: N, if the caller gave it.
        phase: "training" for the fit that the run will use, and "planning" for a rough one that only forecasts it.
        weight: The factor on this grid's noise in the estimate.
    """

    target: Target
    steps: int
    bias: float = 0.0
    paths: int | None = None
    phase: str = "planning"
    weight: float = 1.0

    def best(self, recipe: Recipe, most: float = math.inf) -> Trial:
        """The recipe, fitted with the richest of its ``alternatives`` that pays.

        The caller asked for a control variate, so one that lowers the variance is given up only for a clear gain. One
        that raises it is always given up, unless the caller set the training paths. No fit but a basis's first takes
        over ``most`` seconds, or longer than the best one so far.
        """
        controls = recipe.alternatives or (recipe.control_variate,)
        without = replace(recipe, control_variate=None, alternatives=controls if any(controls) else ())
        plain = self._first(without) if None in controls else None
        best = refusal = None
        for control in filter(None, controls):
            rival = replace(recipe, control_variate=control, grows=recipe.grows and control is controls[0])
            to_beat = min((self._plan(each).seconds for each in (best, plain) if each), default=math.inf)
            allowance = max(tuning.BRIEF, tuning.FIT_SHARE * to_beat)
            least = Part(rival, self.steps, training_paths=self.paths or control.fewest_paths)
            if least.training_seconds + FEWEST_DRAWS * least.draw_seconds > allowance:
                continue
            try:
                trial = self.improved(self._first(rival), min(allowance, most))
            except OutOfReachError as error:
                refusal = error
                continue
            if (self.paths or not does_harm(trial.sampler, margin=1)) and self._is_better(trial, best):
                best = replace(trial, recipe=replace(trial.recipe, grows=recipe.grows))
                most = min(most, best.part().training_seconds)
            # A basis that has paid for growing leaves nothing to gain by a poorer one.
            if best and (self._plan(best).seconds < tuning.BRIEF or best.recipe.control_variate not in controls):
                break
        if chosen := plain if plain and self._is_better(plain, best) else best:
            return chosen
        if refusal:
            raise refusal
        return self._first(without)

    def improved(self, best: Trial, allowance: float, enough: Callable[[Part], bool] = lambda part: False) -> Trial:
        """Fit again, with a richer basis or four times the paths, for as long as that saves more testing than it costs.

        More paths come first while the fit is noisy. Its variance is taken to be a floor plus c/N, so each round gains
        a quarter of what the one before gained. A richer basis is expected to gain what the last one did.
        """
        context, (least, most) = self.target.context, tuning.TRAINING_GAINS
        # The shares of the testing time that more paths, and a richer basis, should save.
        first = best.recipe.control_variate
        by_paths = most if first and first.gains_by_paths and not first.residual_order else least
        by_degree = tuning.FIT_SHARE
        richest = best  # of the bases tried, which need not be the best
        while self.paths is None and (control := best.recipe.control_variate) and not enough(best.part()):
            plan = self._plan(best)
            testing = plan.draws[0] * plan.parts[0].draw_seconds
            if plan.missed.size and control.basis.is_rich:  # a tail of the fit's own, which no sample has time for
                testing = context.remaining
            context.expect((1 - by_paths) * testing / max(1.0, share_left(best.sampler)), "roughly")
            share = tuning.FIT_SHARE if self.phase == "training" else tuning.SMALL_SHARE
            affordable = min(allowance, share * min(context.remaining, testing / tuning.FIT_SHARE))

            may_grow = best.recipe.grows and (control.noise_free or by_paths < tuning.FIT_SHARE)
            if may_grow and (trial := self._richer(richest, best, min(by_degree * testing, affordable))):
                before, after = (self._testing_seconds(each, plan.std_error) for each in (best, trial))
                # One far path of the probe can spoil a fit's time, so a fall in the plain variance counts as well.
                left = min(after / before, _work(trial) / _work(richest) if _work(richest) else 1.0)
                if left < tuning.RICHER_PAYS:
                    by_degree = min(most, 1 - left)
                elif by_degree > least:  # a poor fit may be chance, so one more basis is tried if it is cheap
                    by_degree = least
                else:
                    by_degree = 0.0
                richest = trial
                best = trial if after < before else best
                continue
            more = replace(plan.parts[0], training_paths=tuning.GROWTH * best.training_paths)
            if not (trial := self._try(more, min(by_paths * testing, affordable))):
                break
            # A small sample can miss the outliers of a poor fit, so the later fit is kept even if it looks no better.
            # Whatever it adds to the payoff's own variance is noise in the fit, which more paths remove.
            before, after = (float(each.sampler.estimator.moments.variance) for each in (best, trial))
            removable = max((before - after) / tuning.GROWTH, after - float(trial.sampler.payoff.variance))
            best, by_paths = trial, min(most, max(least, removable / after)) if after > 0 else 0.0
        return best

    def _first(self, recipe: Recipe) -> Trial:
        paths = (self.paths or recipe.fewest_training_paths) if recipe.control_variate else 0
        return try_part(self.target, Part(recipe, self.steps, training_paths=paths), phase=self.phase)

    def _richer(self, richest: Trial, best: Trial, seconds: float) -> Trial | None:
        """A trial of the basis after that of ``richest``, if there is one that can be fitted within ``seconds``."""
        assert richest.recipe.control_variate is not None
        if (control := richer(richest.recipe.control_variate)) is None:
            return None
        paths = max(control.fewest_paths, best.training_paths if control.gains_by_paths else 0)
        return self._try(Part(replace(best.recipe, control_variate=control), self.steps, training_paths=paths), seconds)

    def _try(self, part: Part, seconds: float) -> Trial | None:
        """A trial of the part, or None if its fit would take over ``seconds`` or too much memory."""
        if part.training_seconds > seconds:
            return None
        try:  # telling two variances apart needs more draws, which cost little beside this much training
            draws = min(tuning.MOST_TRIAL_DRAWS, tuning.PILOT_SHARE * part.training_seconds / part.draw_seconds)
            return try_part(self.target, part, int(max(FEWEST_DRAWS, draws)), self.phase)
        except OutOfReachError:
            return None

    def _plan(self, trial: Trial) -> Plan:
        part = trial.part(weight=self.weight)
        return allocate([part], self.bias, self.target.eps, self.target.context.remaining + part.training_seconds)

    def _testing_seconds(self, trial: Trial, std_error: float) -> float:
        """The time that the trial's fit would take to reach this error, and the tail that matters."""
        part = trial.part(weight=self.weight)
        return part.draw_seconds * max(1.0, part.unseen.draws, part.draws_for(std_error or math.inf))

    def _is_better(self, rival: Trial, best: Trial | None) -> bool:
        if best is None:
            return True
        plan = self._plan(rival)
        return is_better(
            replace(plan, seconds=max(plan.seconds, tuning.BRIEF) if plan.meets_eps else plan.seconds), self._plan(best)
        )


def _work(trial: Trial) -> float:
    """The sample's variance times the time of a draw."""
    return float(trial.sampler.estimator.moments.variance) * trial.sampler.draw_cost.seconds
