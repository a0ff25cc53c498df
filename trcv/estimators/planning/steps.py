"""Choose J: climb a ladder of pilot grids until its bias can be trusted, then take the cheapest J that meets eps."""

import math
from dataclasses import dataclass, replace

from trcv.errors import SimulationError
from trcv.estimators.planning.bias import BiasEstimate
from trcv.estimators.planning.ladder import RUNGS, Ladder, ladder_for
from trcv.estimators.planning.trial import ErrorForecast
from trcv.estimators.recipe import Recipe
from trcv.problems.regularity import regularity
from trcv.simulation.context import RunContext
from trcv.simulation.failures import despite_more_steps

# Standard errors added to each difference of the ladder: for the plan, and for the best that more draws could allow.
CAUTIOUS_Z, _OPTIMISTIC_Z = 1.0, -2.5
ROUNDING = 1.001  # an error that was aimed at eps exactly must not count as over it
_REACH = 4  # J may be this many times the ladder's finest grid
_MOST_BIAS = 0.7  # of eps
_MOST_NOISE = 0.8  # of eps, even where the pilots see no bias: they are only estimates
_LEAST_PILOT, _MOST_PILOT = 0.02, 0.2  # of the run's cost, once the bias can be trusted
_PILOT_BUDGET = 0.35  # of the budget
_MOST_STEPS_AFTER_FAILURES = 4096


@dataclass(frozen=True)
class Plan:
    forecast: ErrorForecast  # its recipe says whether to extrapolate
    steps: int
    bias: float
    target_std_error: float
    seconds: float
    estimate: BiasEstimate
    trusted: bool = True  # False when the pilots ran out before they could vouch for the bias

    @property
    def error(self) -> float:
        return math.hypot(self.bias, self.target_std_error)


def target_std_error(eps: float, bias: float) -> float:
    """What the bias leaves of eps. Where it leaves too little, the noise still need not be far below the bias."""
    if bias < 0.9 * eps:
        return min(_MOST_NOISE * eps, math.sqrt(eps**2 - bias**2))
    return math.sqrt(1 - 0.9**2) * (bias if math.isfinite(bias) else 2 * eps)


def plan_steps(
    context: RunContext,
    recipe: Recipe,
    eps: float,
    steps: int | None,
    extrapolations: tuple[bool, ...] = (False,),
    allowance: float = math.inf,
) -> Plan:
    """With ``steps`` given, only its bias is measured. ``allowance`` bounds the pilots' modelled seconds."""
    top = max(2 ** (RUNGS - 1), 2 * regularity(recipe.engine.problem).steps_to_resolve_time)
    while steps and top * _REACH < steps:
        top *= 2
    ladder, start = ladder_for(context, recipe, eps, top, any(extrapolations)), context.spent.seconds
    allowance = min(allowance, _PILOT_BUDGET * context.budget)
    while True:
        estimate = _read(ladder, start + allowance)
        forecasts = [ladder.forecast().extrapolating(each) for each in extrapolations]
        cautious, optimistic = (
            _cheapest(ladder, estimate, forecasts, steps, each) for each in (CAUTIOUS_Z, _OPTIMISTIC_Z)
        )
        context.expect(cautious.seconds, final=False)

        settled = ladder.stable and estimate.is_settled(eps)
        trusted = settled and cautious.steps <= _REACH * ladder.top
        # More draws help where the pilot's noise holds the plan back, and a finer grid where the bias does.
        climb = (
            not settled
            or optimistic.steps > 2 * ladder.top
            or (not trusted and ladder.seconds() > cautious.seconds / 6)
        )
        price, spent = (2 if climb else 3) * ladder.seconds(), context.spent.seconds - start
        undecided = cautious.error > eps * ROUNDING >= optimistic.error
        promising = climb or optimistic.seconds < 0.85 * cautious.seconds
        share = 2.0 if undecided else _MOST_PILOT if promising else _LEAST_PILOT
        wanted = ladder.seen and (not trusted or spent + price < share * cautious.seconds)
        possible = (
            spent + price < allowance and context.remaining and (not climb or 2 * ladder.top <= recipe.most_steps)
        )
        if not (wanted and possible):
            return replace(cautious, trusted=trusted and ladder.seen)
        if climb:
            ladder.top *= 2
        else:
            ladder.draws *= 4


def _read(ladder: Ladder, until: float) -> BiasEstimate:
    """Climb past the grids on which paths fail, or nearly explode. If they all fail, the last failure says why."""
    while True:
        finest = min(_MOST_STEPS_AFTER_FAILURES, ladder.recipe.most_steps)
        can_climb = 2 * ladder.top <= finest and ladder.context.spent.seconds < until
        try:
            estimate = ladder.read()
            if ladder.stable or not can_climb:
                ladder.forecast()  # its trial may fail too
                return estimate
        except SimulationError as error:
            if not can_climb:
                raise despite_more_steps(error) from None
        ladder.top *= 2


def _cheapest(
    ladder: Ladder, estimate: BiasEstimate, forecasts: list[ErrorForecast], given: int | None, margin: float
) -> Plan:
    """The cheapest plan that meets eps within the budget, or else the most accurate one."""
    eps, seconds, plans = ladder.eps, ladder.context.remaining, []
    for forecast in forecasts:
        extrapolated = forecast.recipe.extrapolated
        for steps in [given] if given else _step_counts(estimate.top, forecast.recipe.most_steps):
            bias = estimate.bias(steps, margin, extrapolated)
            if extrapolated and (steps % 2 or math.isinf(bias)):
                continue
            std_error = max(target_std_error(eps, bias), forecast.std_error_within(steps, seconds))
            plans.append(
                Plan(forecast, steps, bias, std_error, min(seconds, forecast.seconds(steps, std_error)), estimate)
            )
            if bias < eps / 5 or math.isinf(std_error):  # more steps would only cost more
                break

    def rank(plan: Plan) -> tuple[float, float]:
        return max(ROUNDING, plan.error / eps, plan.bias / eps / _MOST_BIAS), plan.seconds

    return min(plans, key=rank)


def _step_counts(top: int, most: int) -> list[int]:
    """The ladder's own grids, then four to each doubling."""
    finer = (quarter * top * 2**doubling // 4 for doubling in range(16) for quarter in (4, 5, 6, 7))
    return [top >> rung for rung in range(RUNGS - 1, 0, -1)] + [steps for steps in finer if steps <= most]
