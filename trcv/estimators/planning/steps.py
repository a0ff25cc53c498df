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

MARGIN = 1.0  # standard errors added to each difference of the ladder
_HOPE = -2.5  # and taken off, to see what a larger pilot could yet allow; noise alone rarely passes this
ROUNDING = 1.001  # an error that was aimed at eps exactly must not count as over it
_REACH = 4  # J may be this many times the ladder's finest grid
_MOST_BIAS = 0.7  # of eps
_MOST_NOISE = 0.8  # of eps, even where the pilots see no bias: they are only estimates
_LEAST_PILOT, _MOST_PILOT = 0.02, 0.2  # of the run's cost, once the bias can be trusted
_PILOT_BUDGET = 0.35  # of the budget
_MOST_STEPS_AFTER_FAILURES = 4096


@dataclass(frozen=True)
class Plan:
    outlook: ErrorForecast  # its recipe says whether to extrapolate
    steps: int
    bias: float
    noise: float  # the standard error to aim at
    seconds: float
    reading: BiasEstimate
    trusted: bool = True  # False when the pilots ran out before they could vouch for the bias

    @property
    def error(self) -> float:
        return math.hypot(self.bias, self.noise)


def target_std_error(eps: float, bias: float) -> float:
    """What the bias leaves of eps. Where it leaves too little, the noise still need not be far below the bias."""
    if bias < 0.9 * eps:
        return min(_MOST_NOISE * eps, math.sqrt(eps**2 - bias**2))
    return 0.43 * (bias if math.isfinite(bias) else 2 * eps)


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
        reading = _read(ladder, start + allowance)
        outlooks = [ladder.outlook().extrapolating(each) for each in extrapolations]
        safe, hopeful = (_cheapest(ladder, reading, outlooks, steps, each) for each in (MARGIN, _HOPE))
        context.expect(safe.seconds, final=False)

        settled = ladder.stable and reading.is_settled(eps)
        trusted = settled and safe.steps <= _REACH * ladder.top
        # More draws help where the pilot's noise holds the plan back, and a finer grid where the bias does.
        climb = not settled or hopeful.steps > 2 * ladder.top or (not trusted and ladder.seconds() > safe.seconds / 6)
        price, spent = (2 if climb else 3) * ladder.seconds(), context.spent.seconds - start
        undecided = safe.error > eps * ROUNDING >= hopeful.error
        promising = climb or hopeful.seconds < 0.85 * safe.seconds
        share = 2.0 if undecided else _MOST_PILOT if promising else _LEAST_PILOT
        wanted = ladder.seen and (not trusted or spent + price < share * safe.seconds)
        possible = (
            spent + price < allowance and context.remaining and (not climb or 2 * ladder.top <= recipe.most_steps)
        )
        if not (wanted and possible):
            return replace(safe, trusted=trusted and ladder.seen)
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
            reading = ladder.read()
            if ladder.stable or not can_climb:
                ladder.outlook()  # its trial may fail too
                return reading
        except SimulationError as error:
            if not can_climb:
                raise despite_more_steps(error) from None
        ladder.top *= 2


def _cheapest(
    ladder: Ladder, reading: BiasEstimate, outlooks: list[ErrorForecast], given: int | None, margin: float
) -> Plan:
    """The cheapest plan that meets eps within the budget, or else the most accurate one."""
    eps, seconds, plans = ladder.eps, ladder.context.remaining, []
    for outlook in outlooks:
        extrapolated = outlook.recipe.extrapolated
        for steps in [given] if given else _step_counts(reading.top, outlook.recipe.most_steps):
            bias = reading.bias(steps, margin, extrapolated)
            if extrapolated and (steps % 2 or math.isinf(bias)):
                continue
            noise = max(target_std_error(eps, bias), outlook.noise_within(steps, seconds))
            plans.append(Plan(outlook, steps, bias, noise, min(seconds, outlook.seconds(steps, noise)), reading))
            if bias < eps / 5 or math.isinf(noise):  # more steps would only cost more
                break

    def rank(plan: Plan) -> tuple[float, float]:
        return max(ROUNDING, plan.error / eps, plan.bias / eps / _MOST_BIAS), plan.seconds

    return min(plans, key=rank)


def _step_counts(top: int, most: int) -> list[int]:
    """The ladder's own grids, then four to each doubling."""
    finer = (quarter * top * 2**doubling // 4 for doubling in range(16) for quarter in (4, 5, 6, 7))
    return [top >> rung for rung in range(RUNGS - 1, 0, -1)] + [steps for steps in finer if steps <= most]
