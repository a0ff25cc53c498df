"""Pilot runs on grids of J, J/2, J/4 and J/8 steps, from which the bias is read."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from trcv.errors import SimulationError
from trcv.estimators.planning.bias import BiasEstimate, Differences
from trcv.estimators.planning.rarity import look_for_payoff
from trcv.estimators.planning.trial import ErrorForecast, Trial, train_for
from trcv.estimators.recipe import Recipe
from trcv.estimators.request import Request
from trcv.kernels.jit import LANES
from trcv.notices import Notice
from trcv.problems.regularity import regularity, values_at
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream
from trcv.simulation.paths import draw_paths
from trcv.simulation.sampler import FEWEST_DRAWS, Sampler

RUNGS = 4
_UNSTABLE = 100  # times the payoff's variance on the finest grid


class Ladder(ABC):
    """``read`` samples what is missing, after ``top`` or ``draws`` has grown."""

    def __init__(self, context: RunContext, recipe: Recipe, eps: float, top: int) -> None:
        self.context, self.recipe, self.eps, self.top = context, recipe, eps, top
        self.draws = FEWEST_DRAWS
        self.seen = True  # False while the payoff may be rare and no path has met it
        self.stable = True
        self._shares_at_a_bound: dict[int, float] = {}

    @property
    def grids(self) -> tuple[int, ...]:
        return tuple(self.top >> rung for rung in range(RUNGS))

    @abstractmethod
    def read(self) -> BiasEstimate: ...

    @abstractmethod
    def forecast(self) -> ErrorForecast:
        """The predicted standard error of the estimator that will be run, which need not be the pilot's."""

    @abstractmethod
    def seconds(self) -> float:
        """What the present sample cost."""

    def _bias_estimate(self, plain: Differences, extrapolated: Differences | None = None) -> BiasEstimate:
        known = regularity(self.recipe.engine.problem)
        share = self._share_at_a_bound() if known.has_bounds and self.stable else 0.0
        rates = known.rates(self.recipe.engine.scheme.order, self.recipe.gaussian, share)
        return BiasEstimate(
            self.top, plain, extrapolated if rates.may_extrapolate else None, rates.fastest, rates.proved
        )

    def _share_at_a_bound(self) -> float:
        """The share of the states, along a few paths of the finest grid, that are clamped."""
        engine = self.recipe.engine
        if self.top not in self._shares_at_a_bound:
            stream = IncrementStream(self.context, engine.layout, self.top, self.recipe.gaussian)
            states = draw_paths(engine, stream, 0, 4 * LANES).states[1:].swapaxes(0, 1)
            held = values_at(engine.problem, states, 0.0)
            clamped = [held[symbol] != row for symbol, row in zip(engine.problem.dynamics.states, states, strict=True)]
            self._shares_at_a_bound[self.top] = float(np.any(clamped, axis=0).mean())
        return self._shares_at_a_bound[self.top]


class CoupledLadder(Ladder):
    """All grids follow one Brownian path. Sobol points and antithetic pairs make the differences cheaper still."""

    _sampler: Sampler | None = None
    _forecast: ErrorForecast | None = None

    def read(self) -> BiasEstimate:
        if self._sampler is None or self._sampler.grids != self.grids:
            pilot = Recipe(self.recipe.engine, gaussian=True, sobol=True, antithetic=True)
            self._sampler = Sampler(self.context, pilot, self.grids)
        sampler = self._sampler
        sampler.draw(self.draws)
        self.seen = look_for_payoff(self.context, sampler)
        self.draws = sampler.draws
        payoff, least_error = sampler.payoff, 0.0
        if regularity(self.recipe.engine.problem).payoff_jumps:
            # Grids differ only on the few paths that end near the jump, and a sample may hold none of them.
            least_error = 2 * np.sqrt(payoff.concentration * payoff.squares) / sampler.draws
        self.stable = not sampler.differences.moments.variance.max() > _UNSTABLE * payoff.variance > 0
        tallies = sampler.differences, sampler.extrapolated_differences
        return self._bias_estimate(
            *(Differences(each.moments.mean, np.maximum(each.cautious_error, least_error)) for each in tallies)
        )

    def forecast(self) -> ErrorForecast:
        assert self._sampler is not None
        if self._sampler.sampling == self.recipe:
            return ErrorForecast(self.recipe, self.draws, float(self._sampler.estimator.cautious_error))
        if self._forecast is None or not self._forecast.std_error:
            self._forecast = train_for(self.context, self.recipe, self.top, 2 * self.eps).forecast
        return self._forecast

    def seconds(self) -> float:
        assert self._sampler is not None
        return self._sampler.draw_cost.seconds * self.draws


class IndependentLadder(Ladder):
    """Each grid is a run of its own, with the method's control variate. Discrete increments cannot share a path."""

    def __init__(self, context: RunContext, recipe: Recipe, eps: float, top: int) -> None:
        super().__init__(context, recipe, eps, top)
        self._trials: dict[int, Trial] = {}

    def read(self) -> BiasEstimate:
        for steps in reversed(self.grids):
            if steps not in self._trials:
                self._trials[steps] = train_for(self.context, self.recipe, steps, 2 * self.eps)
        samplers = [self._trials[steps].sampler for steps in self.grids]
        samplers[0].draw(self.draws)
        self.seen = look_for_payoff(self.context, samplers[0])
        self.draws = samplers[0].draws
        for sampler in samplers[1:]:
            sampler.draw(self.draws)
        variances = [sampler.payoff.variance for sampler in samplers]
        self.stable = not max(variances) > _UNSTABLE * variances[0] > 0
        means = np.array([sampler.estimator.moments.mean for sampler in samplers])
        errors = np.array([sampler.estimator.cautious_error for sampler in samplers])
        return self._bias_estimate(Differences(means[:-1] - means[1:], np.hypot(errors[:-1], errors[1:])))

    def forecast(self) -> ErrorForecast:
        return self._trials[self.top].forecast

    def seconds(self) -> float:
        forecast = self.forecast()
        return 2 * self.draws * forecast.draw_seconds(self.top) + forecast.training_seconds(self.top)


def ladder_for(context: RunContext, recipe: Recipe, eps: float, top: int, extrapolating: bool) -> Ladder:
    # An exact control variate removes more noise than coupling does, and tames heavy tails too.
    coupled = recipe.gaussian and (extrapolating or not (recipe.control_variate and recipe.control_variate.is_exact))
    return (CoupledLadder if coupled else IndependentLadder)(context, recipe, eps, top)


NOT_EXTRAPOLATED = Notice(
    "not-extrapolated",
    "Extrapolation was left out: the pilot runs did not show the bias falling at the scheme's order, either because "
    "it is too small to measure or because the grids are too coarse.",
)


def supports_extrapolation(request: Request, recipe: Recipe, steps: int, run_seconds: float) -> bool:
    """For a given J: whether pilots of up to a fifth of the run's cost see the rate on its grids. Warns if not."""
    if steps % 2 ** (RUNGS - 1):
        request.warn(
            "not-extrapolated",
            f"Extrapolation was left out: checking its rate needs a multiple of {2 ** (RUNGS - 1)} steps, not {steps}.",
        )
        return False
    ladder = CoupledLadder(request.context, replace(recipe, control_variate=None), eps=0.0, top=steps)
    try:
        estimate = ladder.read()
        while ladder.seconds() < run_seconds / 20:
            ladder.draws *= 4
            estimate = ladder.read()
    except SimulationError:  # on a coarser grid than the run's own
        estimate = None
    if estimate is None or not estimate.supports_extrapolation:
        request.warnings.append(NOT_EXTRAPOLATED)
        return False
    return True
