"""Choose J: climb a ladder of pilot grids until its bias can be trusted, then take the cheapest J that meets eps."""

import math
from dataclasses import dataclass, replace

from trcv.errors import SimulationError
from trcv.estimators.planning.bias import BiasEstimate
from trcv.estimators.planning.coarsest import out_of_steps, steps_to_be_stable, steps_to_resolve
from trcv.estimators.planning.ladder import RUNGS, SPAN, Ladder, grids_below, ladder_for, pilot_recipe
from trcv.estimators.planning.target import ROUNDING, Target
from trcv.estimators.planning.training import train_for
from trcv.estimators.planning.trial import ErrorForecast
from trcv.estimators.recipe import Recipe
from trcv.estimators.tails.probe import Unseen
from trcv.problems.regularity import regularity
from trcv.simulation.sampler import FEWEST_DRAWS

# Standard errors added to each difference of the ladder: for the plan, and for the best that more draws could allow.
CAUTIOUS_Z, _OPTIMISTIC_Z = 1.0, -2.5
_REACH = 4  # J may be this many times the ladder's finest grid
_MOST_BIAS = 0.7  # of eps
_LEAST_PILOT, _MOST_PILOT = 0.02, 0.2  # of the run's cost, once the bias can be trusted
_PILOT_BUDGET = 0.35  # of the budget
_MOST_CAUTION = 4  # times the optimistic plan's time, for a forecast
_CLEAR_SAVING = 0.8  # of the time


@dataclass(frozen=True)
class Plan:
    forecast: ErrorForecast  # its recipe says whether to extrapolate
    steps: int
    bias: float
    target_std_error: float
    seconds: float
    estimate: BiasEstimate | None  # None where no ladder was run
    trusted: bool = True  # False when the pilots ran out before they could vouch for the bias
    beyond_reach: Unseen | None = None  # a tail that was not planned for, and that the run's own grid may not show

    @property
    def error(self) -> float:
        return math.hypot(self.bias, self.target_std_error)


def first_top(target: Target, recipe: Recipe) -> int:
    """The finest grid of the first ladder. All its rungs should be stable, if the budget and the limits allow that."""
    if recipe.has_no_bias:
        return recipe.engine.coarsest.steps
    top = SPAN * recipe.engine.coarsest.steps
    while top < 2 * steps_to_resolve(recipe.engine):
        top *= 2
    stable = SPAN * steps_to_be_stable(recipe.engine)
    return stable if top < stable and _can_pilot(recipe, stable, _PILOT_BUDGET * target.context.budget) else top


def _steps_to_reach_the_tail(target: Target, recipe: Recipe, top: int) -> int:
    if top > recipe.most_steps or not regularity(recipe.engine.model).payoff_is_random:
        return 0
    tails = target.probe.tails(recipe.engine, top)
    return tails.steps if tails.far else 0


def _can_pilot(recipe: Recipe, top: int, seconds: float) -> bool:
    cost = FEWEST_DRAWS * pilot_recipe(recipe).draw_cost(grids_below(top)).seconds
    return top <= recipe.most_steps and cost < seconds


def plan_steps(
    target: Target,
    recipe: Recipe,
    steps: int | None,
    extrapolations: tuple[bool, ...] = (False,),
    allowance: float = math.inf,
) -> Plan:
    """With ``steps`` given, only its bias is measured. ``allowance`` bounds the pilots' modelled seconds."""
    context, top = target.context, first_top(target, recipe)
    if recipe.has_no_bias:
        return _without_ladder(target, recipe, steps or top, bias=0.0)
    while top < _steps_to_reach_the_tail(target, recipe, top) or (steps and top * _REACH < steps):
        top *= 2
    if top > recipe.most_steps or (steps and steps < recipe.engine.coarsest.steps):
        return _without_ladder(target, recipe, steps or min(top, recipe.most_steps))
    ladder, start = ladder_for(target, recipe, top, any(extrapolations)), context.spent.seconds
    allowance = min(allowance, _PILOT_BUDGET * context.budget)
    while True:
        try:
            estimate = _read(ladder, start + allowance)
        except SimulationError as error:
            return _despite_failed_pilots(ladder, steps, error)
        forecasts = [ladder.forecast().extrapolating(each) for each in extrapolations]
        cautious, optimistic = (_cheapest(target, estimate, forecasts, steps, z) for z in (CAUTIOUS_Z, _OPTIMISTIC_Z))
        plan = cautious if steps else _finer_while_cheaper(target, cautious, estimate)
        # A noisy pilot makes the cautious plan far dearer than the one that a larger pilot will allow.
        context.expect(min(plan.seconds, _MOST_CAUTION * optimistic.seconds), "by a pilot")

        settled = ladder.stable and estimate.is_settled(target.eps)
        trusted = settled and cautious.steps <= _REACH * ladder.top
        # More draws help where the pilot's noise holds the plan back, and a finer grid where the bias does.
        near = (_REACH if ladder.loose else 2) * ladder.top
        bias_is_far = optimistic.steps > near or (not trusted and ladder.seconds() > cautious.seconds / 6)
        climb = not settled or bias_is_far
        price, spent = (2 if climb else 3) * ladder.seconds(), context.spent.seconds - start
        if cautious.error > target.eps * ROUNDING >= optimistic.error:
            share = 2.0  # a better pilot may decide whether eps is met at all
        else:
            share = _MOST_PILOT if climb or optimistic.seconds < 0.85 * cautious.seconds else _LEAST_PILOT
        worthwhile = not trusted or spent + price < share * plan.seconds
        affordable = spent + price < allowance and context.remaining > 0
        if not (worthwhile and affordable) or (climb and 2 * ladder.top > recipe.most_steps):
            return replace(plan, trusted=trusted, beyond_reach=ladder.beyond_reach)
        if climb:
            ladder.top *= 2
        else:
            ladder.draws *= 4


def _read(ladder: Ladder, until: float) -> BiasEstimate:
    """Climb past the grids on which paths fail, or nearly explode, for as long as the budget and the limits allow."""
    while True:
        can_climb = _can_pilot(ladder.recipe, 2 * ladder.top, until - ladder.target.context.spent.seconds)
        try:
            estimate = ladder.read()
            if ladder.stable or not can_climb:
                ladder.forecast()  # its trial may fail too
                return estimate
        except SimulationError:
            if not can_climb:
                raise
        ladder.top *= 2


def _despite_failed_pilots(ladder: Ladder, given: int | None, error: SimulationError) -> Plan:
    """A ladder needs its coarsest rung to be stable, so its finest may still give a value, though not its bias."""
    target, recipe = ladder.target, ladder.recipe
    if given:
        return _without_ladder(target, recipe, given)
    try:
        return _without_ladder(target, recipe, ladder.top)
    except SimulationError:
        raise out_of_steps(error, recipe.engine, ladder.top, recipe.most_steps) from None


def _without_ladder(target: Target, recipe: Recipe, steps: int, bias: float = math.inf) -> Plan:
    """A plan whose bias is known from the formulas, or not at all."""
    std_error = target.std_error(bias)
    forecast = train_for(target, recipe, steps, 2 * target.eps).feasible_forecast
    seconds = min(target.context.remaining, forecast.seconds(steps, std_error))
    return Plan(forecast, steps, bias, std_error, seconds, None, trusted=math.isfinite(bias))


def _cheapest(
    target: Target, estimate: BiasEstimate, forecasts: list[ErrorForecast], given: int | None, z: float
) -> Plan:
    """The cheapest plan that meets eps within the budget, or else the most accurate one."""
    eps, seconds, plans = target.eps, target.context.remaining, []
    for forecast in forecasts:
        recipe = forecast.recipe
        if recipe.extrapolated and estimate.extrapolated is None:
            continue
        for steps in [given] if given else _step_counts(estimate.top, recipe.most_steps):
            bias = estimate.bias(steps, z, recipe.extrapolated)
            if recipe.extrapolated and (steps % (2 * recipe.engine.coarsest.steps) or math.isinf(bias)):
                continue
            std_error = max(target.std_error(bias), forecast.std_error_within(steps, seconds))
            time = min(seconds, forecast.seconds(steps, std_error))
            plans.append(Plan(forecast, steps, bias, std_error, time, estimate))
            if bias < eps / 5 or math.isinf(std_error):  # more steps would only cost more
                break

    def rank(plan: Plan) -> tuple[float, float]:
        return max(ROUNDING, plan.error / eps, plan.bias / eps / _MOST_BIAS), plan.seconds

    return min(plans, key=rank)


def _finer_while_cheaper(target: Target, plan: Plan, estimate: BiasEstimate) -> Plan:
    """Where the variance falls faster than the steps grow, a grid finer than the bias needs is the cheaper one."""
    recipe = plan.forecast.recipe
    if not recipe.residual_order:
        return plan
    while (steps := 2 * plan.steps) <= recipe.most_steps:
        # The ladder vouches for no further fall of the bias beyond its reach.
        bias = min(plan.bias, estimate.bias(min(steps, _REACH * estimate.top), CAUTIOUS_Z, recipe.extrapolated))
        forecast, std_error = plan.forecast.on_grid(steps), target.std_error(bias)
        if (seconds := forecast.seconds(steps, std_error)) > _CLEAR_SAVING * plan.seconds:
            break
        plan = Plan(forecast, steps, bias, std_error, seconds, estimate)
    return plan


def _step_counts(top: int, most: int) -> list[int]:
    """The ladder's own grids, then four to each doubling."""
    finer = (quarter * top * 2**doubling // 4 for doubling in range(16) for quarter in (4, 5, 6, 7))
    return [top >> rung for rung in range(RUNGS - 1, 0, -1)] + [steps for steps in finer if steps <= most]
