"""The adaptive schedule: eps is the RMSE to reach, bias included, at the least modelled cost."""

import math
from dataclasses import replace

from trcv.errors import SimulationError
from trcv.estimators.planning.coarsest import steps_to_be_stable
from trcv.estimators.planning.fixed import NOT_EXTRAPOLATED, require_time, size_names
from trcv.estimators.planning.ladder import SPAN
from trcv.estimators.planning.steps import CAUTIOUS_Z, Plan, first_top, plan_steps
from trcv.estimators.planning.target import ROUNDING, Target
from trcv.estimators.planning.testing import draw_to, fit_backfires, foretells, sized
from trcv.estimators.planning.training import train_for
from trcv.estimators.planning.verdict import SampleCheck
from trcv.estimators.recipe import Recipe
from trcv.estimators.request import Request
from trcv.estimators.result import Result
from trcv.notices import Notice
from trcv.problems.regularity import regularity
from trcv.simulation.sampler import Sampler

_DISCRETE_SAVING = 4
_RETRIES = 5  # with twice the steps, after a failure too rare for the pilots to meet


def run_adaptive(request: Request) -> Result:
    options, context = request.options, request.context
    target = Target(context, request.needed_eps(unless=size_names(request)))
    context.limit_by_default()
    recipe = _recipe(request)
    recipe.check_limits(options.steps or 1, options.training_paths or recipe.fewest_training_paths)
    request.compile(recipe.engine)
    if request.wants_importance:
        recipe = request.with_importance(recipe, target.probe, first_top(target, recipe))
    steps = options.steps and request.enough_steps(recipe.engine, options.steps)
    plan = plan_steps(target, recipe, steps, (False, True) if options.extrapolate else (False,))
    if options.extrapolate and recipe.has_no_bias:
        request.warn("not-extrapolated", "Extrapolation was left out: the steps are exact, so there is no bias.")
    elif options.extrapolate and not plan.forecast.recipe.extrapolated:
        too_dear = Notice("not-extrapolated", "Extrapolation was left out: it would have cost more than it saved.")
        supported = plan.estimate and plan.estimate.supports_extrapolation
        request.warnings.append(too_dear if supported else NOT_EXTRAPOLATED)
    return carry_out(request, target, plan)


def _recipe(request: Request) -> Recipe:
    """Where the schedule picks J it prefers Gaussian increments, whose pilot grids can share one path.

    Discrete ones stay if they make a step far cheaper, as a table of all the terms does; but never with a kink,
    a jump or a bound, which meets their lattice and makes the bias erratic in J.
    """
    discrete = request.recipe(planned=True)
    if request.options.steps:
        return discrete
    gaussian = request.recipe(planned=True, prefer_gaussian=True)
    saving = gaussian.draw_cost((8,)).seconds / discrete.draw_cost((8,)).seconds
    return discrete if saving > _DISCRETE_SAVING and regularity(request.model).is_regular else gaussian


def carry_out(request: Request, target: Target, plan: Plan) -> Result:
    """Train and test as planned, and say whether eps was confirmed."""
    recipe = plan.forecast.recipe
    request.context.expect(plan.seconds)
    for _ in range(_RETRIES):
        try:
            return _run(request, target, plan)
        except SimulationError:
            steps = 2 * plan.steps
            if request.options.steps or steps > recipe.most_steps or not request.context.remaining:
                raise
            bias = plan.estimate.bias(steps, CAUTIOUS_Z, recipe.extrapolated) if plan.estimate else math.inf
            plan = replace(plan, steps=steps, bias=bias)
    return _run(request, target, plan)


def _run(request: Request, target: Target, plan: Plan) -> Result:
    options, context, recipe = request.options, request.context, plan.forecast.recipe
    std_error = target.std_error(plan.bias)
    if options.training_paths:
        seconds = recipe.training_seconds(plan.steps, options.training_paths)
        require_time(seconds, f"{options.training_paths:,} training paths of {plan.steps:,} steps")
    forecast, control = plan.forecast, None
    if recipe.control_variate or recipe.alternatives or not foretells(forecast, target, plan.steps, std_error):
        trial = train_for(target, recipe, plan.steps, std_error, options.training_paths, phase="training")
        forecast, control = trial.forecast if options.testing_paths else sized(trial, std_error), trial.sampler.control
    sampler = Sampler(context, forecast.recipe, recipe.grids(plan.steps), control)
    if options.testing_paths:
        draws = recipe.draws_in(options.testing_paths)
        require_time(sampler.draw_cost.seconds * draws, f"{draws:,} testing paths of {plan.steps:,} steps")
        context.enter("testing", sampler.draw_cost.seconds * draws)
        sampler.draw(draws)
    else:
        draw_to(target, sampler, forecast, plan.bias)
        if fit_backfires(forecast.recipe, sampler) and context.remaining:
            plain = replace(recipe, control_variate=None, alternatives=(None,))
            return _run(request, target, replace(plan, forecast=replace(plan.forecast, recipe=plain)))

    check = SampleCheck.of(target, sampler)
    if plan.beyond_reach and plan.beyond_reach.draws > sampler.draws and not check.misses_tail:
        check = replace(check, unseen=plan.beyond_reach)
    doubts = check.doubts
    if not (plan.trusted and math.hypot(plan.bias, check.std_error) <= target.eps * ROUNDING):
        doubts.insert(0, Notice("not-confirmed", _shortfall(request, plan, check.std_error)))
    request.warnings += doubts
    bias = plan.bias if math.isfinite(plan.bias) else None
    return request.result_of(forecast.recipe, sampler, forecast.training_paths, bias, converged=not doubts)


def _shortfall(request: Request, plan: Plan, std_error: float) -> str:
    options, eps, recipe = request.options, request.needed_eps(), plan.forecast.recipe
    bias = f"the bias is up to about {plan.bias:.2g}" if math.isfinite(plan.bias) else "the bias could not be measured"
    bias = bias if plan.bias else "no bias was found"
    found = f"with {plan.steps:,} step{'s' * (plan.steps > 1)} {bias}, and the noise is {std_error:.2g}"
    needed = SPAN * steps_to_be_stable(recipe.engine)
    if not plan.trusted and plan.estimate is None and needed > plan.steps:
        remedy = "Use a larger max_seconds" if needed <= recipe.most_steps else f"The limit is {recipe.most_steps:,}"
        return f"eps = {eps:g} was not confirmed: {found}. That would take pilots of about {needed:,} steps. {remedy}."
    if options.steps and plan.bias >= 0.9 * eps:
        return f"eps = {eps:g} was not confirmed: {found}. Use more steps, or leave them to the schedule."
    if options.testing_paths and plan.trusted and plan.bias < eps:
        return f"eps = {eps:g} was not confirmed: {found}. Use more testing paths, or leave them to the schedule."
    doubt = "" if plan.trusted else " The pilot grids had not settled, so the bias may be larger."
    if plan.estimate and plan.bias > 0.9 * eps and math.isfinite(plan.bias):
        doubt += f" Meeting eps would take about {float(f'{plan.estimate.steps_for(0.7 * eps):.1g}'):,.0f} steps."
    other = "" if recipe.sobol or request.method.name == "auto" else " The method auto is usually much faster."
    return (
        f"eps = {eps:g} was not confirmed within max_seconds = {request.context.max_seconds:g}: {found}.{doubt} "
        f"Use a larger eps or a larger max_seconds.{other}"
    )
