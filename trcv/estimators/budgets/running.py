"""Carry out the plan for one budget."""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from trcv.errors import SimulationError
from trcv.estimators.assembly import result_of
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
    request.warnings, request.doubts, request.context = [*request.warnings], [*request.doubts], context
    with context:
        if training := sum(part.training_seconds for part in plan.parts):
            context.enter("training", training)
        controls = [
            unfitted.fit(context, part.steps, part.training_paths)
            if (unfitted := part.recipe.control_variate)
            else None
            for part in plan.parts
        ]
        context.enter("testing", plan.seconds - training)
        samples = [
            Sample(Sampler(context, part.recipe, part.grids, control), part.row, part.weight)
            for part, control in zip(plan.parts, controls, strict=True)
        ]
        for sample, draws in zip(samples, plan.draws, strict=True):
            sample.sampler.draw(round(draws))
        operations = context.spent.operations
        context.enter("planning")  # what follows only describes the run
        request.doubts += _doubts(plan, samples)
        result = result_of(request, plan.recipe, samples, plan.training_paths, plan.bias)
    return replace(result, planning_seconds=0.0, cost=float(round(operations)))


def _doubts(plan: Plan, samples: list[Sample]) -> Iterator[Notice]:
    evidence = Evidence.of(0.0, samples)
    error = math.hypot(plan.bias, evidence.std_error)
    yield from filter(None, [is_constant(evidence), rests_on_few_paths(replace(evidence, eps=error, limit="budget"))])
    if math.isinf(plan.bias):
        yield Notice("not-confirmed", "The bias could not be measured on so few steps. Use more steps.")
    elif objection := plan.reading and plan.reading.objection(error):
        yield Notice("not-confirmed", f"The bias may be larger than shown, as {objection}. Use a larger budget.")
