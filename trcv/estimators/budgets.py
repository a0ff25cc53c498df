"""Plan a method once, and then run it at any budget.

Pilots measure two ingredients: the bias as a function of the steps J, which all methods on one scheme and law of
increments share, and the method's own variance and cost. The sizes for a budget follow from those without simulating,
so a run spends all its budget on training and testing, and runs at different budgets lie on one smooth curve.
"""

import copy
import math
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache

from trcv.errors import OutOfReachError, SimulationError
from trcv.estimators import tuning
from trcv.estimators.assembly import result_of
from trcv.estimators.methods import METHODS
from trcv.estimators.options import Options
from trcv.estimators.planning.bias import Differences, Reading
from trcv.estimators.planning.climb import NoReading, climb
from trcv.estimators.planning.ladder import Ladder, pilot_recipe
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Choices, Costs, Plan, allocate, is_better
from trcv.estimators.planning.search import first_top
from trcv.estimators.planning.target import Target
from trcv.estimators.planning.trial import try_part
from trcv.estimators.planning.verdict import Evidence, Sample, is_constant, rests_on_few_paths
from trcv.estimators.recipe import Recipe
from trcv.estimators.request import Request
from trcv.estimators.result import Result
from trcv.estimators.tails.probe import Unseen
from trcv.notices import Notice
from trcv.problems import Problem
from trcv.problems.regularity import regularity
from trcv.simulation.context import Progress, RunContext
from trcv.simulation.sampler import FEWEST_DRAWS, Row, Sampler

T = TypeVar("T")
Report = Callable[[Progress], None] | None

_TOO_SMALL = "The smallest run takes more than the budget. Use a larger one."

_KNOWN: LRUCache[Hashable, tuple[threading.Lock, list[Any]]] = LRUCache(128)
_KNOWN_LOCK = threading.Lock()


class TooSmallError(OutOfReachError):
    """A budget does not pay for a method's smallest run."""


@dataclass(frozen=True)
class BiasCurve:
    """The size of a scheme's bias on any grid: a best estimate, where a planned run takes a cautious bound.

    Attributes:
        ladder: The reading of all the pilots' grids; None if the formulas prove that there is no bias.
        costs: What the pilots cost, which are the levels of a run with Sobol points and antithetic pairs.
        first: The pilots' first grid that is stable and follows the equation.
        seconds: The CPU time that measuring took.
    """

    ladder: Reading | None
    costs: Costs | None
    first: int
    seconds: float = 0.0

    @cached_property
    def _readings(self) -> list[Reading]:
        """A reading for each grid, from the finest whose difference stands out of its noise down."""
        assert self.ladder is not None
        found, count = self.ladder.differences, len(self.ladder.differences.values)
        finest = next(
            (k for k in range(count) if abs(found.values[k]) > tuning.Budgets.clear * found.errors[k]), count - 1
        )
        return [
            replace(self.ladder, top=self.ladder.top >> k, differences=Differences(found.values[k:], found.errors[k:]))
            for k in range(finest, count)
        ]

    @cached_property
    def _on_rungs(self) -> tuple[np.ndarray, np.ndarray]:
        """The logarithms of the steps and of the bias, coarsest first. No grid is taken to beat a finer one."""
        anchor = self._readings[0]
        grids = [anchor.top >> k for k in range(len(self._readings) + 1)]
        sizes = np.maximum.accumulate([anchor.bias(steps, margin=0.0) for steps in grids])
        return np.log(grids[::-1]), np.log(sizes[::-1] + np.finfo(float).tiny)

    def at(self, steps: int, extrapolated: bool = False) -> float:
        """The bias on ``steps`` steps, or infinity where the pilots cannot say."""
        if self.ladder is None:
            return math.inf if extrapolated else 0.0
        anchor = self._readings[0]
        if extrapolated:
            read = [each for each in self._readings if len(each.differences.values) >= tuning.DIFFERENCES]
            nearest = next((each for each in read if each.top <= steps and anchor.shows_order()), None)
            return nearest.bias(steps, extrapolated=True) if nearest else math.inf
        if steps < anchor.top:
            return float(np.exp(np.interp(math.log(steps), *self._on_rungs, left=math.inf)))
        # The finer grids differ by no more than their noise, which may show that the bias fell faster than its rate.
        return min(anchor.bias(anchor.top, margin=0.0) * (anchor.top / steps) ** anchor.rate, self.ladder.bias(steps))

    def step_counts(self, unit: int, most: int) -> Iterator[int]:
        """The values of J to weigh, coarsest first: four to each doubling, as far as the pilots' rate is trusted."""
        last, count = min(most, tuning.REACH**2 * (self.ladder.top if self.ladder else unit)), 1
        while count * unit <= last:
            yield count * unit
            count += max(1, 1 << count.bit_length() >> 3)


@dataclass(frozen=True)
class Ingredients:
    """All that is needed to size and run one method on one problem.

    Attributes:
        costs: The variance and the cost of each way in which the method may sample.
        learning: The p in: variance ∝ (training paths)^−p.
        seconds: The CPU time of measuring these, without that of the ``bias``.
    """

    request: Request
    choices: Choices
    bias: BiasCurve
    costs: tuple[Costs, ...]
    learning: float = 0.0
    seconds: float = 0.0

    def plan(self, budget: float, coarsest: int = 1) -> Plan:
        """The sizes with the least RMSE within ``budget`` modelled seconds, on grids of ``coarsest`` steps or more."""
        plans = [plan for costs in self.costs for plan in self._plans(costs, budget, coarsest)]
        if not plans:
            raise TooSmallError(_TOO_SMALL)
        return min(plans, key=lambda plan: math.hypot(plan.bias, plan.std_error))

    def _plans(self, costs: Costs, budget: float, coarsest: int) -> Iterator[Plan]:
        recipe, choices, least = next(iter(costs.payoffs.values())).recipe, self.choices, math.inf
        unit = recipe.engine.coarsest.steps
        for steps in [choices.steps] if choices.steps else self.bias.step_counts(unit, recipe.most_steps):
            errors = []
            for extrapolated in (False, True) if choices.may_extrapolate and not steps % (2 * unit) else (False,):
                bias = self.bias.at(steps, extrapolated)
                if math.isinf(bias) and (extrapolated or not choices.steps):
                    continue
                for first, *others in costs.designs(steps, choices.levels):
                    if first.steps < coarsest:
                        continue
                    *parts, finest = self._trained(first, budget), *others
                    parts.append(finest.extrapolated() if extrapolated else finest)
                    plan = allocate(parts, bias, 0.0, budget)
                    if plan.seconds < tuning.LEAST_GROWTH * budget and (
                        parts[0].training_seconds < tuning.Budgets.most_for_training * budget
                    ):
                        errors.append(math.hypot(bias, plan.std_error))
                        yield plan
            if (
                errors
                and min(errors) > tuning.Budgets.past_the_best * least
                and not steps // unit & (steps // unit - 1)
            ):
                return
            least = min([least, *errors])

    def _trained(self, part: Part, budget: float) -> Part:
        """The part with the training paths of this budget, and the error that they should leave."""
        if not part.recipe.control_variate or self.request.options.training_paths:
            return part
        paths = _training_paths(part.recipe, part.steps, budget)
        fall = (part.training_paths / paths) ** (self.learning / 2)
        return replace(part, training_paths=paths, std_error=fall * part.std_error)

    def run(self, budget: float, seed: int, workers: int | None = None, progress: Report = None) -> Result:
        """One run at ``budget``, on noise of its own. Its time and its cost are those of training and testing alone."""
        plan = self.plan(budget)
        while True:
            try:
                return self._carry_out(
                    plan, budget, RunContext(seed, workers, progress, self.request.options.max_seconds)
                )
            except SimulationError as error:  # too rare for the pilots to meet, and finer grids may avoid it
                try:
                    plan = self.plan(budget, coarsest=2 * plan.parts[0].steps)
                except TooSmallError:
                    raise TooSmallError(f"Paths fail on every grid that the budget pays for. {error}") from None

    def _carry_out(self, plan: Plan, budget: float, context: RunContext) -> Result:
        request = copy.copy(self.request)
        request.options = replace(request.options, budget=budget)
        request.warnings, request.doubts, first = [*request.warnings], [*request.doubts], plan.parts[0]
        request.context, control = context, None
        with context:
            if first.recipe.control_variate:
                context.enter("training", first.training_seconds)
                control = first.recipe.control_variate.fit(context, first.steps, first.training_paths)
            context.enter("testing", plan.seconds - first.training_seconds)
            samples = [
                Sample(Sampler(context, each.recipe, each.grids, None if k else control), each.row, each.weight)
                for k, each in enumerate(plan.parts)
            ]
            for sample, draws in zip(samples, plan.draws, strict=True):
                sample.sampler.draw(round(draws))
            operations = context.spent.operations
            context.enter("planning")  # what follows only describes the run
            request.doubts += self._doubts(plan, samples)
            result = result_of(request, first.recipe, samples, first.training_paths, plan.bias)
        return replace(result, planning_seconds=0.0, cost=float(round(operations)))

    def _doubts(self, plan: Plan, samples: list[Sample]) -> Iterator[Notice]:
        evidence = Evidence.of(0.0, samples)
        error = math.hypot(plan.bias, evidence.std_error)
        yield from filter(
            None, [is_constant(evidence), rests_on_few_paths(replace(evidence, eps=error, limit="budget"))]
        )
        if math.isinf(plan.bias):
            yield Notice("not-confirmed", "The bias could not be measured on so few steps. Use more steps.")
        elif objection := self.bias.ladder and self.bias.ladder.objection(error):
            yield Notice("not-confirmed", f"The bias may be larger than shown, as {objection}. Use a larger budget.")


def ingredients(
    problem: Problem, method: str, options: Options, seed: int, workers: int | None = None, progress: Report = None
) -> Ingredients:
    """Measure a method for budgets of up to ``options.budget``. The same arguments always give the same ingredients.

    They are kept for a while, so each run of a study can ask for them, in whichever process it lands.
    """
    budget = options.budget
    assert budget is not None

    def context(stream: int) -> RunContext:
        made = RunContext(seed + stream, workers, progress, budget=budget)
        made.limit_by_default()
        return made

    def bias_of(recipe: Recipe) -> BiasCurve:
        key = recipe.engine.model, recipe.engine.scheme, recipe.gaussian, recipe.mixture, budget, seed
        return _once(key, lambda: _measure_bias(context(0), recipe, budget))

    def measure() -> Ingredients:
        with context(1) as own:
            found = _measure(Request(problem, METHODS[method], options, own), budget, bias_of)
            seconds = _seconds(own)
        found.request.context = RunContext(seed)  # what is kept must not hold on to the caller's callback
        return replace(found, seconds=seconds)

    return _once((problem, method, options, seed), measure)


def _once(key: Hashable, measure: Callable[[], T]) -> T:
    """What ``measure`` gives, which only the first of several threads computes."""
    with _KNOWN_LOCK:
        lock, found = _KNOWN.setdefault(key, (threading.Lock(), []))
    with lock:
        if not found:
            found.append(measure())
    return found[0]


def _seconds(context: RunContext) -> float:
    context.ledger.update()
    return sum(seconds for phase, seconds in context.ledger.seconds.items() if phase != "compiling")


@dataclass(frozen=True)
class _Start:
    """Stands for a plan while the pilots only look for grids that they can trust."""

    reading: Reading
    error: float
    steps: int = 0
    seconds: float = 0.0
    meets_eps: bool = True


def _measure_bias(context: RunContext, recipe: Recipe, budget: float) -> BiasCurve:
    """Climb to grids that follow the equation, and then on until two differences are lost in their noise."""
    if recipe.has_no_bias:
        return BiasCurve(None, None, recipe.engine.coarsest.steps)
    pilot = pilot_recipe(recipe) if recipe.gaussian else Recipe(recipe.engine, gaussian=False, antithetic=True)
    ladder = Ladder(Target(context, 0.0), pilot, Choices(levels=(1, math.inf if recipe.gaussian else 1)))

    def starts(reading: Reading, _: float) -> tuple[_Start, _Start]:
        start = _Start(reading, reading.bias(reading.top))
        return start, start

    with context:
        context.enter("planning")
        try:
            reading = climb(
                context, ladder, first_top(pilot), starts, max(tuning.Budgets.least_allowance, budget)
            ).reading
        except NoReading as ended:
            cause = f" {ended.failure}" if ended.failure else ""
            raise OutOfReachError(
                f"Measuring the bias takes grids of over {ended.top:,} steps. Use a larger budget.{cause}"
            ) from None
        first = top = reading.top
        with suppress(SimulationError):  # a failure that only a larger sample meets leaves the reading before it
            while True:
                draws = _draws_in(tuning.Budgets.rung_share * budget, Part(pilot, top, row=Row.CORRECTION))
                reading = replace(reading, top=top, differences=ladder.read(top, draws).differences)
                top, is_seen = 2 * top, any(map(reading.differences.is_significant, (0, 1)))
                if (
                    not is_seen
                    or top > pilot.most_steps
                    or ladder.seconds(top, FEWEST_DRAWS) > tuning.Budgets.rung_share * budget
                ):
                    break
        return BiasCurve(reading, _seen(ladder.costs()), first, _seconds(context))


def _measure(request: Request, budget: float, bias_of: Callable[[Recipe], BiasCurve]) -> Ingredients:
    context, options, target = request.context, request.options, Target(request.context, 0.0)
    if search := request.method.search:
        recipe, choices, planner = search(request)
    else:
        recipe, planner = context.wait_for(lambda: request.recipe(planned=True, prefer_gaussian=True)), None
        choices = Choices(options.steps and request.enough_steps(recipe.engine, options.steps), options.extrapolate)
    recipe.check_limits(choices.steps or 1, options.training_paths or recipe.fewest_training_paths)
    request.compile(recipe.engine)
    if request.wants_importance:
        recipe = request.with_importance(recipe, target.probe, first_top(recipe))
    own = planner(target, recipe, choices).parts[0] if planner else None  # a method that chooses its own parts
    recipe = replace(recipe, mixture=own.recipe.mixture) if own else recipe
    with context.ledger.paused():
        curve = bias_of(recipe)
    plain = replace(recipe, control_variate=None, alternatives=())
    found = Ingredients(request, choices, curve, (_plain_costs(target, plain, choices, curve, budget),))
    if own and own.recipe != plain:
        rival = replace(own, recipe=replace(own.recipe, extrapolated=False, alternatives=()))
        corrections = {} if rival.steps > curve.first else found.costs[0].corrections
        return replace(found, costs=(*found.costs, _seen(Costs({rival.steps: rival}, corrections))))
    return _with_control(target, found, recipe, budget) if recipe.control_variate else found


def _plain_costs(target: Target, recipe: Recipe, choices: Choices, curve: BiasCurve, budget: float) -> Costs:
    """The payoff's variance and cost without a control variate, and those of the corrections if there may be levels."""
    if curve.costs and recipe == pilot_recipe(recipe):
        return curve.costs
    if choices.levels[1] == 1 or (curve.ladder is None and choices.levels[0] == 1):
        part = Part(recipe, choices.steps or curve.first)
        return _seen(
            Costs({part.steps: try_part(target, part, _draws_in(tuning.Budgets.trial_share * budget, part)).part()})
        )
    ladder, top = Ladder(target, recipe, choices), max(curve.first, recipe.engine.coarsest.steps << tuning.DIFFERENCES)
    while True:
        ladder.read(top, _draws_in(tuning.Budgets.trial_share * budget, Part(recipe, top, row=Row.CORRECTION)))
        if not curve.ladder or (top := 2 * top) > curve.ladder.top:
            return _seen(ladder.costs())


def _with_control(target: Target, plain: Ingredients, recipe: Recipe, budget: float) -> Ingredients:
    """The ingredients with one basis for all budgets: the richest, unless a poorer one is clearly better."""
    given = plain.request.options.training_paths
    best: tuple[Plan, Ingredients, Part] | None = None
    refusal: Exception = TooSmallError(_TOO_SMALL)

    def tried(part: Part) -> Part:
        return try_part(target, part, _draws_in(tuning.Budgets.trial_share * budget, part)).part()

    def using(part: Part, learning: float) -> Ingredients:
        return replace(plain, costs=(_seen(Costs({part.steps: part})),), learning=learning)

    for control in filter(None, recipe.alternatives or [recipe.control_variate]):
        fitted = replace(recipe, control_variate=control, alternatives=())
        guess = replace(next(iter(plain.costs[0].payoffs.values())), recipe=fitted, training_paths=given or 1)
        try:
            steps = using(guess, 0.0).plan(budget).steps  # the best grid, were the fit to leave the variance as it is
            paths = given or _training_paths(fitted, steps, budget / tuning.GROWTH)
            part = tried(Part(fitted, steps, training_paths=paths))
            plan = using(part, 0.0).plan(budget)
        except OutOfReachError as error:
            refusal = error
            continue
        if best is None or is_better(plan, best[0]):
            best = plan, using(part, 0.0), part
    if best is None:
        raise refusal
    part = best[2]
    fewer = max(part.recipe.fewest_training_paths, part.training_paths // tuning.GROWTH**2)
    if given or 2 * fewer > part.training_paths or not part.std_error:
        return best[1]
    fall = (tried(replace(part, training_paths=fewer)).std_error / part.std_error) ** 2
    return using(part, min(1.0, math.log(max(1.0, fall)) / math.log(part.training_paths / fewer)))


def _training_paths(recipe: Recipe, steps: int, budget: float) -> int:
    """Those that a run's share for training pays for, within the fewest that a fit takes and the limit on memory."""
    control, fewest = recipe.control_variate, recipe.fewest_training_paths
    assert control is not None
    least, double = (recipe.training_seconds(steps, paths) for paths in (fewest, 2 * fewest))
    paths = fewest + int(fewest * max(0.0, tuning.Budgets.training_share * budget - least) / (double - least))
    while paths > 2 * fewest:
        with suppress(OutOfReachError):
            control.check_limits(steps, paths)
            break
        paths //= 2
    return paths


def _draws_in(seconds: float, part: Part) -> int:
    """A power of two, as Sobol points like."""
    return max(FEWEST_DRAWS, 1 << int(seconds / part.draw_seconds).bit_length() >> 1)


def _seen(costs: Costs) -> Costs:
    """The costs by their samples alone. Where those met no noise by chance, a run must still spend its budget."""
    parts = [*costs.payoffs.values(), *costs.corrections.values()]
    is_random = regularity(parts[0].recipe.engine.model).payoff_is_random
    least = 0.0 if any(part.std_error for part in costs.payoffs.values()) or not is_random else tuning.ROUND_OFF

    def seen(by_steps: Any) -> dict[int, Part]:
        return {k: replace(part, unseen=Unseen(), std_error=part.std_error or least) for k, part in by_steps.items()}

    return Costs(seen(costs.payoffs), seen(costs.corrections))
