"""The pilots: samples on grids that double, from which the bias and the costs are read."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trcv.estimators import tuning
from trcv.estimators.planning.bias import Differences, Reading
from trcv.estimators.planning.coarsest import witness_steps
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Choices, Costs
from trcv.estimators.planning.target import Target
from trcv.estimators.planning.training import Training
from trcv.estimators.planning.trial import Trial, try_part
from trcv.estimators.recipe import Recipe
from trcv.problems.regularity import Rates, regularity
from trcv.simulation.bounds import share_at_a_bound
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import Row, Sampler
from trcv.simulation.sampling import Sampling


def grids_below(top: int) -> tuple[int, ...]:
    """The grids whose differences give the bias of ``top`` steps, finest first."""
    return tuple(top >> halvings for halvings in range(tuning.DIFFERENCES + 1))


def pilot_recipe(recipe: Recipe) -> Recipe:
    """The cheapest way to measure the difference of two grids: one Brownian path, Sobol points and antithetic pairs."""
    return Recipe(recipe.engine, gaussian=True, sobol=True, antithetic=True, mixture=recipe.mixture)


def expected_rates(context: RunContext, sampling: Sampling, steps: int) -> Rates:
    """What theory says of the rate, given how often paths of ``steps`` steps sit at a bound."""
    engine, share = sampling.engine, 0.0
    if regularity(engine.model).has_bounds or engine.scheme.edges:
        share = share_at_a_bound(context, engine, steps, sampling.gaussian)
    return engine.scheme.rates(engine.model, sampling.gaussian, share)


def coupled_differences(sampler: Sampler) -> Differences:
    """The differences between a sample's grids."""
    tally, least_error = sampler.differences, 0.0
    if regularity(sampler.sampling.engine.model).payoff_jumps:
        # Grids differ only on the few paths that end near the jump, and a sample may hold none of them.
        least_error = 2 * np.sqrt(sampler.payoff.concentration * sampler.payoff.squares) / sampler.draws
    return Differences(tally.moments.mean, np.maximum(tally.cautious_error, least_error))


def least_gap(measure: Callable[[int], tuple[float, float]], draws: float, most: float) -> float:
    """A gap less its standard error, or 0 unless it is clear. ``measure`` gives both from a sample of so many draws.

    A small sample can only raise a suspicion, so it grows while the gap is neither clear nor lost in its noise.
    """
    draws = int(max(tuning.ROUGH_PATHS, min(draws, tuning.MOST_TRIAL_DRAWS)))
    gap, error = measure(draws)
    while error < gap / (tuning.WITNESS_MARGIN / 2) < 2 * error and tuning.GROWTH * draws < tuning.PILOT_SHARE * most:
        gap, error = measure(draws := tuning.GROWTH * draws)
    return gap - tuning.CAUTIOUS * error if gap > tuning.WITNESS_MARGIN * error else 0.0


class Ladder:
    """A sample for each rung, which also runs half the rung's steps on the same Brownian paths.

    These are the levels of multilevel Monte Carlo, so one ladder prices both kinds of plan. Discrete increments cannot
    share a path, and an exact control variate removes more noise than sharing does. There each rung runs alone.
    """

    def __init__(self, target: Target, recipe: Recipe, choices: Choices) -> None:
        self._target, self._recipe, self._choices = target, recipe, choices
        is_exact = recipe.control_variate and recipe.control_variate.is_exact and not choices.may_extrapolate
        self._coupled, self._multilevel = recipe.gaussian and not is_exact, choices.levels[1] > 1
        self._pilot = pilot_recipe(recipe) if self._coupled and not self._multilevel else recipe
        self._rungs: dict[int, Trial] = {}
        self._own: Trial | None = None  # a sample with the run's recipe, where the rungs have another
        self._down_to = choices.steps or math.inf  # given steps need their own rung, however coarse they are
        self.sampling: Sampling = recipe

    def read(self, top: int, draws: int) -> Reading:
        """Bring the rungs that give the bias of ``top`` steps up to ``draws``, and read them."""
        grids = grids_below(top)
        lowest, unit = grids[-1], self._recipe.engine.coarsest.steps
        while self._down_to < lowest and lowest % (2 * unit) == 0:
            lowest //= 2
        self._down_to = math.inf  # if those coarse grids fail, the next reading does without them
        for steps in (lowest << doublings for doublings in range((top // lowest).bit_length())):
            if steps not in self._rungs:
                self._rungs[steps] = self._rung(steps, is_lowest=steps == lowest)
        for steps, count in self._shared_out(top, draws).items():
            self._rungs[steps].sampler.draw(count)
        if self._pilot is not self._recipe and (not self._own or self._own.sampler.grids[0] * tuning.REACH < top):
            self._own = self._fitted(top)
        rates = expected_rates(self._target.context, self._recipe, top)
        return Reading(top, self._differences(top), rates if self._coupled else replace(rates, may_extrapolate=False))

    def _shared_out(self, top: int, draws: int) -> dict[int, int]:
        """The draws of each rung that a reading on ``top`` steps rests on."""
        lowest = 0 if self._choices.steps else grids_below(top)[-2 if self._coupled else -1]
        return {steps: draws for steps in self._rungs if steps >= lowest}

    def costs(self) -> Costs:
        if self._own:
            return Costs({self._own.sampler.grids[0]: self._own.part()})

        def part(rung: Trial, row: Row) -> Part:
            return rung.part(row).with_useful_points() if self._choices.may_drop_sobol else rung.part(row)

        pairs = {steps: rung for steps, rung in self._rungs.items() if self._multilevel and len(rung.sampler.grids) > 1}
        payoffs = {steps: part(rung, Row.ESTIMATOR) for steps, rung in self._rungs.items()}
        return Costs(payoffs, {steps: part(rung, Row.CORRECTION) for steps, rung in pairs.items()})

    def seconds(self, top: int, draws: int) -> float:
        """The modelled time that ``read`` would take."""
        total = 0.0
        for steps in grids_below(top)[: -1 if self._coupled else None]:
            rung, row = self._rungs.get(steps), Row.CORRECTION if self._coupled else Row.ESTIMATOR
            part = Part(self._pilot, steps, row=row, training_paths=self._pilot.fewest_training_paths)
            total += max(0, draws - rung.sampler.draws) * part.draw_seconds if rung else draws * part.draw_seconds
            total += 0 if rung else part.training_seconds
        return total

    def witness(self, top: int, seconds: float, error: float) -> float:
        """The least by which a far finer grid differs from ``top``, measured to ``error`` or for ``seconds``."""
        sampling = Sampling(self._recipe.engine, gaussian=True, mixture=self._recipe.mixture)
        if (steps := witness_steps(sampling, top)) == top:
            return 0.0
        sampler = Sampler(self._target.context, sampling, (steps, top))

        def gap(draws: int) -> tuple[float, float]:
            sampler.draw(draws)
            return abs(float(sampler.differences.moments.mean[0])), float(sampler.differences.std_error[0])

        price, needed = (
            sampler.draw_cost.seconds,
            tuning.ROUGH_PATHS * (2 * gap(tuning.ROUGH_PATHS)[1] / error) ** 2 if error else 0,
        )
        return least_gap(gap, min(seconds / price, needed or math.inf), self._target.context.remaining / price)

    def _fitted(self, steps: int) -> Trial:
        """A sample with the run's own recipe. Where a long run would leave this ladder, a first fit will do."""
        return Training(self._target, steps).best(self._recipe, 0.0 if self._choices.may_go_discrete else math.inf)

    def _rung(self, steps: int, is_lowest: bool) -> Trial:
        if not self._coupled:
            return self._fitted(steps)
        return try_part(self._target, Part(self._pilot, steps, row=Row.ESTIMATOR if is_lowest else Row.CORRECTION))

    def _differences(self, top: int) -> Differences:
        """Those of every rung from ``top`` down. The tail that a sample missed adds a bias of its own."""
        samplers, probe = [self._rungs[top].sampler], self._target.probe
        while (below := self._rungs.get(samplers[-1].grids[0] // 2)) and samplers[-1].grids[0] % 2 == 0:
            samplers.append(below.sampler)
            if self._coupled and len(below.sampler.grids) == 1:
                break
        tail = probe.unseen(samplers[0])
        counts_tail = tail.draws * self._recipe.draw_cost((top,)).seconds < self._target.context.budget
        if not self._coupled:
            means = np.array([each.estimator.moments.mean for each in samplers])
            errors = np.hypot([each.estimator.cautious_error for each in samplers], tail.size if counts_tail else 0)
            return Differences(means[:-1] - means[1:], np.hypot(errors[:-1], errors[1:]))
        found = []
        for sampler in samplers[:-1]:
            seen, unseen = coupled_differences(sampler), probe.unseen(sampler, Row.CORRECTION).times(float(counts_tail))
            found.append((seen.values[0] + unseen.mean, math.hypot(seen.errors[0], unseen.error)))
        return Differences(*np.transpose(found))
