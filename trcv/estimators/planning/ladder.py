"""Pilot runs on grids of J, J/2, J/4 and J/8 steps, from which the bias is read."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from trcv.estimators.planning.bias import BiasEstimate, Differences
from trcv.estimators.planning.target import Target
from trcv.estimators.planning.training import train_for
from trcv.estimators.planning.trial import ErrorForecast, Trial
from trcv.estimators.recipe import Recipe
from trcv.estimators.tails.probe import Unseen
from trcv.problems.regularity import Rates, regularity
from trcv.simulation.bounds import share_at_a_bound
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import FEWEST_DRAWS, Sampler, Tally

RUNGS = 4
SPAN = 2 ** (RUNGS - 1)  # the finest grid's steps over the coarsest's
_UNSTABLE = 100  # times the payoff's variance on the finest grid
_LOOSE = 0.75  # of the variance of the next coarser difference; QE's grids part ways at an edge
_MOST_STEPS_TO_FIT = 512  # for a control variate on every rung


def grids_below(top: int) -> tuple[int, ...]:
    return tuple(top >> rung for rung in range(RUNGS))


def pilot_recipe(recipe: Recipe) -> Recipe:
    """All grids follow one Brownian path. Sobol points and antithetic pairs make the differences cheaper still."""
    return Recipe(recipe.engine, gaussian=True, sobol=True, antithetic=True, mixture=recipe.mixture)


def expected_rates(context: RunContext, recipe: Recipe, steps: int) -> Rates:
    engine, known = recipe.engine, regularity(recipe.engine.model)
    share = (
        share_at_a_bound(context, engine, steps, recipe.gaussian) if known.has_bounds or engine.scheme.edges else 0.0
    )
    return engine.scheme.rates(engine.model, recipe.gaussian, share)


def coupled_differences(sampler: Sampler) -> tuple[Differences, Differences]:
    """The differences of a pilot on coupled grids, before and after extrapolation."""
    payoff, least_error = sampler.payoff, 0.0
    if regularity(sampler.sampling.engine.model).payoff_jumps:
        # Grids differ only on the few paths that end near the jump, and a sample may hold none of them.
        least_error = 2 * np.sqrt(payoff.concentration * payoff.squares) / sampler.draws

    def differences(tally: Tally) -> Differences:
        return Differences(tally.moments.mean, np.maximum(tally.cautious_error, least_error))

    return differences(sampler.differences), differences(sampler.extrapolated_differences)


class Ladder(ABC):
    """``read`` samples what is missing, after ``top`` or ``draws`` has grown."""

    def __init__(self, target: Target, recipe: Recipe, top: int) -> None:
        self.target, self.recipe, self.top = target, recipe, top
        self.draws = FEWEST_DRAWS
        self.stable = True  # False where a grid is so coarse that its paths say nothing of the equation
        self.loose = False  # True where finer grids on one path differ as much as coarser ones, and so show no more
        self.beyond_reach: Unseen | None = None  # the finest grid's tail, if the whole budget could not sample it
        self._rates: dict[int, Rates] = {}

    @abstractmethod
    def read(self) -> BiasEstimate: ...

    @abstractmethod
    def forecast(self) -> ErrorForecast:
        """The predicted standard error of the estimator that will be run, which need not be the pilot's."""

    @abstractmethod
    def seconds(self) -> float:
        """What the present sample cost."""

    def _reaches_tail(self, finest: Trial) -> bool:
        self.beyond_reach = None if finest.reaches_tail else finest.forecast.unseen
        return finest.reaches_tail

    def _is_stuck(self, finest: Sampler) -> bool:
        """Whether every path has one payoff though those of a finer grid vary, as when all overshoot a bound."""
        engine = self.recipe.engine
        constant = finest.payoff.variance == 0 and regularity(engine.model).payoff_is_random
        return bool(constant and self.target.probe.tails(engine, self.top).varies)

    def _bias_estimate(self, plain: Differences, extrapolated: Differences | None = None) -> BiasEstimate:
        if self.top not in self._rates:
            self._rates[self.top] = expected_rates(self.target.context, self.recipe, self.top)
        return BiasEstimate.at(self.top, plain, extrapolated, self._rates[self.top])


class CoupledLadder(Ladder):
    """The grids share their Brownian paths, so the differences need no control variate."""

    _pilot: Trial | None = None
    _forecast: tuple[int, ErrorForecast] | None = None  # and the grid that it was made on

    def read(self) -> BiasEstimate:
        if self._pilot is None or self._pilot.sampler.grids[0] != self.top:
            recipe = pilot_recipe(self.recipe)
            self._pilot = Trial(self.target, recipe, Sampler(self.target.context, recipe, grids_below(self.top)))
        sampler = self._pilot.sampler
        sampler.draw(self.draws)
        self.draws = sampler.draws
        variances = sampler.differences.moments.variance
        explodes = variances.max() > _UNSTABLE * sampler.payoff.variance > 0
        self.loose = bool(self.recipe.engine.scheme.edges and variances[0] > _LOOSE * variances[1])
        self.stable = not (explodes or self._is_stuck(sampler))
        plain, extrapolated = coupled_differences(sampler)
        if self.stable and self._reaches_tail(self._pilot):
            # The tail that the pilot missed has a bias of its own.
            unseen = [self.target.probe.unseen(sampler, row) for row in range(1, 2 * RUNGS - 2)]
            plain, extrapolated = _with_tail(plain, unseen[: RUNGS - 1]), _with_tail(extrapolated, unseen[RUNGS - 1 :])
        return self._bias_estimate(plain, extrapolated)

    def forecast(self) -> ErrorForecast:
        assert self._pilot is not None
        if self._pilot.recipe == self.recipe:
            return self._pilot.feasible_forecast
        if self._forecast is None or 4 * self._forecast[0] < self.top or not self._forecast[1].std_error:
            trial = train_for(self.target, self.recipe, self.top, 2 * self.target.eps)
            self._forecast = self.top, trial.feasible_forecast
        return self._forecast[1]

    def seconds(self) -> float:
        assert self._pilot is not None
        return self._pilot.sampler.draw_cost.seconds * self.draws


def _with_tail(differences: Differences, unseen: list[Unseen]) -> Differences:
    means, errors = np.transpose([(part.mean, part.error) for part in unseen])
    return replace(differences, values=differences.values + means, errors=np.hypot(differences.errors, errors))


class IndependentLadder(Ladder):
    """Each grid is a run of its own, with the method's control variate. Discrete increments cannot share a path."""

    def __init__(self, target: Target, recipe: Recipe, top: int) -> None:
        super().__init__(target, recipe, top)
        self._trials: dict[int, Trial] = {}

    def read(self) -> BiasEstimate:
        grids = grids_below(self.top)
        for steps in reversed(grids):
            if steps not in self._trials:
                self._trials[steps] = train_for(self.target, self.recipe, steps, 2 * self.target.eps)
        samplers = [self._trials[steps].sampler for steps in grids]
        for sampler in samplers:
            sampler.draw(self.draws)
        self.draws = samplers[0].draws
        variances = [sampler.payoff.variance for sampler in samplers]
        self.stable = not (max(variances) > _UNSTABLE * variances[0] > 0 or self._is_stuck(samplers[0]))
        means = np.array([sampler.estimator.moments.mean for sampler in samplers])
        errors = np.array([sampler.estimator.cautious_error for sampler in samplers])
        if self.stable and self._reaches_tail(self._trials[self.top]):
            errors = np.hypot(errors, self.target.probe.unseen(samplers[0]).size)
        return self._bias_estimate(Differences(means[:-1] - means[1:], np.hypot(errors[:-1], errors[1:])))

    def forecast(self) -> ErrorForecast:
        return self._trials[self.top].feasible_forecast

    def seconds(self) -> float:
        forecast = self.forecast()
        return 2 * self.draws * forecast.draw_seconds(self.top) + forecast.training_seconds(self.top)


def ladder_for(target: Target, recipe: Recipe, top: int, extrapolating: bool) -> Ladder:
    # An exact control variate removes more noise than coupling does, and tames heavy tails too.
    exact = recipe.control_variate and recipe.control_variate.is_exact and top <= _MOST_STEPS_TO_FIT
    coupled = recipe.gaussian and (extrapolating or not exact)
    return (CoupledLadder if coupled else IndependentLadder)(target, recipe, top)
