"""Find the plan for one recipe: from the formulas where its steps are exact, and otherwise from a ladder of pilots."""

import math
from contextlib import suppress
from dataclasses import replace

from trcv.errors import OutOfReachError, SimulationError
from trcv.estimators import tuning
from trcv.estimators.planning.bias import Reading
from trcv.estimators.planning.challenge import challenger
from trcv.estimators.planning.climb import NoReading, climb
from trcv.estimators.planning.coarsest import out_of_steps
from trcv.estimators.planning.fitted_ladder import FittedLadder
from trcv.estimators.planning.ladder import Ladder
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Choices, Costs, Plan, allocate, cheapest, is_better
from trcv.estimators.planning.target import Target
from trcv.estimators.planning.training import Training
from trcv.estimators.recipe import Recipe
from trcv.problems.regularity import regularity


def first_top(recipe: Recipe) -> int:
    """The finest grid of the first pilots."""
    return recipe.engine.coarsest.steps << (0 if recipe.has_no_bias else tuning.DIFFERENCES)


class _Beaten(Exception):
    """Ends the pilots, since another recipe has a better ``plan``."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan


def find_plan(target: Target, recipe: Recipe, choices: Choices, allowance: float = math.inf) -> Plan:
    """With the steps given, only their bias is measured. ``allowance`` bounds the pilots' modelled seconds."""
    unit, given = recipe.engine.coarsest.steps, choices.steps
    if recipe.has_no_bias and choices.levels[0] == 1:
        return _on_one_grid(target, recipe, given or unit, bias=0.0)
    if given and given < unit:
        return _on_one_grid(target, recipe, given)
    top = unit << tuning.DIFFERENCES
    while top < _steps_to_reach_the_tail(target, recipe, top) or top * tuning.REACH < (given or 0):
        top *= 2
    try:
        return _climbed(target, Ladder(target, recipe, choices), recipe, choices, top, allowance)
    except _Beaten as beaten:
        return beaten.plan
    except NoReading as ended:  # the finest grid may still give a value, though not its bias
        steps = given or (ended.top if ended.failure else max(unit, ended.top >> tuning.DIFFERENCES))
        target.steps = min(steps, recipe.most_steps)
        try:
            return _on_one_grid(target, recipe, target.steps)
        except SimulationError as error:
            raise (
                error if given else out_of_steps(ended.failure or error, recipe.engine, steps, recipe.most_steps)
            ) from None


def _climbed(target: Target, ladder: Ladder, recipe: Recipe, choices: Choices, top: int, allowance: float) -> Plan:
    """The plan that a ladder leads to, from ``top`` steps on. Raises ``_Beaten`` if a challenger does better."""
    context, long = target.context, tuning.LONG_RUN if target.eps else 0.0

    def plans(reading: Reading, price: float) -> tuple[Plan, Plan]:
        nonlocal long
        costs, seconds = ladder.costs(), context.remaining
        safe = cheapest(reading, costs, choices, target.eps, seconds, tuning.CAUTIOUS)
        hoped = cheapest(reading, costs, choices, target.eps, max(0.0, seconds - price), tuning.HOPEFUL)
        # A plan that falls short of eps would take this much longer to meet it.
        shortfall = (hoped.error / target.eps) ** (2 + 1 / reading.rate) if target.eps else 1.0
        forecast = min(seconds, shortfall * max(hoped.seconds, min(safe.seconds, tuning.GROWTH * hoped.seconds)))
        if choices.may_go_discrete and reading.resolved and forecast > long:
            long = tuning.AMPLE * forecast  # a challenger that loses may try again with far more time
            if plan := _challenge(target, recipe, choices, costs, reading.top, forecast):
                raise _Beaten(plan)
            return plans(reading, price)
        if not safe.meets_eps and (hoped.meets_eps or safe.rmse < 2 * target.eps) and safe.seconds > seconds / 2:
            context.release_reserve()
            if context.remaining > seconds:
                return plans(reading, price)
        target.expect_error(safe.error)
        context.expect(forecast, "by a pilot")
        return safe, hoped

    return climb(context, ladder, top, plans, min(allowance, tuning.MOST_FOR_PILOTS * context.remaining))


def _challenge(target: Target, recipe: Recipe, choices: Choices, costs: Costs, top: int, seconds: float) -> Plan | None:
    """A plan with discrete increments and independent grids, if it beats the best that ``costs`` could lead to."""

    def without_bias() -> Plan:
        designs = costs.designs(top, choices.levels)
        plans = (allocate(parts, 0.0, target.eps, target.context.remaining) for parts in designs)
        return min(plans, key=lambda plan: (plan.error, plan.seconds))

    if (rival := challenger(target, recipe, choices, without_bias(), seconds)) is None:
        return None
    free = Choices(may_extrapolate=True)
    with suppress(NoReading, OutOfReachError):
        ladder = FittedLadder(target, rival, free)
        plan = _climbed(target, ladder, rival, free, top, math.inf)
        if not plan.objection and (plan.meets_eps or is_better(plan, without_bias(), margin=1)):
            return replace(plan, fits=ladder.fits)
    return None


def _steps_to_reach_the_tail(target: Target, recipe: Recipe, top: int) -> int:
    """The probe's grid, if it found a far event there, which coarser grids may not reach at all."""
    if top > recipe.most_steps or not regularity(recipe.engine.model).payoff_is_random:
        return 0
    tails = target.probe.tails(recipe.engine, top)
    return tails.steps if tails.far else 0


def _on_one_grid(target: Target, recipe: Recipe, steps: int, bias: float = math.inf) -> Plan:
    """A plan whose bias is known from the formulas, or not at all."""
    trial = Training(target, steps, bias).best(recipe)
    target.expect_error(allocate([trial.part()], bias, target.eps, target.context.remaining).error)
    return allocate([trial.part()], bias, target.eps, target.context.remaining)


def last_resort(target: Target, recipe: Recipe, steps: int) -> Plan:
    """Plain paths for whatever time is left, where the clock ended the pilots before they had a plan."""
    plain = replace(recipe, control_variate=None, alternatives=(), sobol=False, latin=False, mixture=None)
    part = Part(plain, steps)
    draws = max(part.draws, target.context.remaining / part.draw_seconds)
    return Plan(
        (part,), (draws,), target.eps, 0.0 if plain.has_no_bias else math.inf, math.inf, draws * part.draw_seconds
    )
