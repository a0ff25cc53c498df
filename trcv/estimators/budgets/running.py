"""Carry out the plan for one budget."""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from trcv.errors import SimulationError
from trcv.estimators.assembly import result_of
from trcv.estimators.budgets.bias import BiasCurve
from trcv.estimators.budgets.sizing import Ingredients, TooSmallError
from trcv.estimators.planning.plans import Plan
from trcv.estimators.planning.verdict import Evidence, Sample, is_constant, rests_on_few_paths
from trcv.estimators.result import Result
from trcv.notices import Notice
from trcv.simulation.context import Progress, RunContext
from trcv.simulation.sampler import Sampler


def run_at(
    found: Ingredients,
    budget: float,
    seed: int,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """One run at ``budget``, on noise of its own. Its time and its cost are those of training and testing alone."""
    plan, limit = found.plan(budget), found.request.options.max_seconds
    while True:
        try:
            return _carry_out(found, plan, budget, RunContext(seed, workers, progress, limit))
        except SimulationError as error:  # too rare for the pilots to meet, and finer grids may avoid it
            try:
                plan = found.plan(budget, coarsest=2 * plan.parts[0].steps)
            except TooSmallError:
                raise TooSmallError(f"Paths fail on every grid that the budget pays for. {error}") from None


def _carry_out(found: Ingredients, plan: Plan, budget: float, context: RunContext) -> Result:
    request = copy.copy(found.request)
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
        request.doubts += _doubts(found.bias, plan, samples)
        result = result_of(request, first.recipe, samples, first.training_paths, plan.bias)
    return replace(result, planning_seconds=0.0, cost=float(round(operations)))


def _doubts(curve: BiasCurve, plan: Plan, samples: list[Sample]) -> Iterator[Notice]:
    evidence = Evidence.of(0.0, samples)
    error = math.hypot(plan.bias, evidence.std_error)
    yield from filter(None, [is_constant(evidence), rests_on_few_paths(replace(evidence, eps=error, limit="budget"))])
    if math.isinf(plan.bias):
        yield Notice("not-confirmed", "The bias could not be measured on so few steps. Use more steps.")
    elif objection := curve.ladder and curve.ladder.objection(error):
        yield Notice("not-confirmed", f"The bias may be larger than shown, as {objection}. Use a larger budget.")
