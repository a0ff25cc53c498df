"""The adaptive schedule: eps is the RMSE to reach, bias included, at the least modelled cost."""

import math
from dataclasses import replace

from trcv.errors import SimulationError
from trcv.estimators.planning.fixed import require_time, size_names
from trcv.estimators.planning.ladder import NOT_EXTRAPOLATED
from trcv.estimators.planning.rarity import UNSEEN, is_unseen, look_for_payoff
from trcv.estimators.planning.steps import CAUTIOUS_Z, ROUNDING, Plan, plan_steps, target_std_error
from trcv.estimators.planning.trial import error_rate, train_for
from trcv.estimators.recipe import Recipe
from trcv.estimators.request import Request
from trcv.estimators.result import Result
from trcv.notices import Notice
from trcv.problems.regularity import regularity
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import FEWEST_DRAWS, Sampler

_DISCRETE_SAVING = 4
_RETRIES = 5  # with twice the steps, after a failure too rare for the pilots to meet


def run_adaptive(request: Request) -> Result:
    options, context = request.options, request.context
    eps = request.needed_eps(unless=size_names(request))
    context.limit_by_default()
    recipe = _recipe(request)
    recipe.check_limits(options.steps or 1, options.training_paths or recipe.fewest_training_paths)
    request.compile(recipe.engine)
    plan = plan_steps(context, recipe, eps, options.steps, (False, True) if options.extrapolate else (False,))
    if options.extrapolate and not plan.forecast.recipe.extrapolated:
        too_dear = Notice("not-extrapolated", "Extrapolation was left out: it would have cost more than it saved.")
        request.warnings.append(too_dear if plan.estimate.supports_extrapolation else NOT_EXTRAPOLATED)
    return carry_out(request, plan)


def _recipe(request: Request) -> Recipe:
    """Where the schedule picks J it prefers Gaussian increments, whose pilot grids can share one path.

    Discrete ones stay if they make a step far cheaper, as a table of all the terms does; but never with a kink,
    a jump or a bound, which meets their lattice and makes the bias erratic in J.
    """
    discrete = request.recipe()
    if request.options.steps:
        return discrete
    gaussian = request.recipe(prefer_gaussian=True)
    saving = gaussian.draw_cost((8,)).seconds / discrete.draw_cost((8,)).seconds
    return discrete if saving > _DISCRETE_SAVING and regularity(request.problem).is_regular else gaussian


def carry_out(request: Request, plan: Plan) -> Result:
    """Train and test as planned, and say whether eps was confirmed."""
    eps, recipe = request.needed_eps(), plan.forecast.recipe
    request.context.expect(plan.seconds)
    for _ in range(_RETRIES):
        try:
            return _run(request, plan)
        except SimulationError:
            steps = 2 * plan.steps
            if request.options.steps or steps > recipe.most_steps or not request.context.remaining:
                raise
            bias = plan.estimate.bias(steps, CAUTIOUS_Z, recipe.extrapolated)
            plan = replace(plan, steps=steps, bias=bias, target_std_error=target_std_error(eps, bias))
    return _run(request, plan)


def _run(request: Request, plan: Plan) -> Result:
    options, context, recipe = request.options, request.context, plan.forecast.recipe
    eps = request.needed_eps()
    std_error = target_std_error(eps, plan.bias)
    control, training_paths = None, 0
    if recipe.control_variate:
        if options.training_paths:
            seconds = recipe.control_variate.training_cost(plan.steps, options.training_paths).seconds
            require_time(seconds, f"{options.training_paths:,} training paths of {plan.steps:,} steps")
        trial = train_for(context, recipe, plan.steps, std_error, options.training_paths, phase="training")
        control, training_paths = trial.sampler.control, trial.training_paths
    # A fresh sample, since the trial's was used to choose the fit.
    sampler = Sampler(context, recipe, recipe.grids(plan.steps), control)
    context.enter("testing", plan.seconds)
    if options.testing_paths:
        draws = recipe.draws_in(options.testing_paths)
        require_time(sampler.draw_cost.seconds * draws, f"{draws:,} testing paths of {plan.steps:,} steps")
        context.revise(sampler.draw_cost.seconds * draws)
        sampler.draw(draws)
        seen = not is_unseen(sampler)
    else:
        sampler.draw(int(max(FEWEST_DRAWS, min(plan.forecast.draws_for(std_error), _affordable(context, sampler)) / 8)))
        seen = look_for_payoff(context, sampler)
        _sample_to(context, sampler, recipe, std_error)

    std_error = float(sampler.estimator.cautious_error)
    met = plan.trusted and math.hypot(plan.bias, std_error) <= eps * ROUNDING
    if not seen:
        request.warnings.append(UNSEEN)
    elif not met:
        request.warn("not-confirmed", _shortfall(request, plan, std_error))
    bias = plan.bias if math.isfinite(plan.bias) else None
    return request.result_of(recipe, sampler, training_paths, bias, converged=bool(met and seen))


def _affordable(context: RunContext, sampler: Sampler) -> float:
    return sampler.draws + context.remaining / sampler.draw_cost.seconds


def _sample_to(context: RunContext, sampler: Sampler, recipe: Recipe, std_error: float) -> None:
    while (excess := (float(sampler.estimator.cautious_error) / std_error) ** 2) > 1:
        room = _affordable(context, sampler) / sampler.draws
        needed = excess ** (1 / error_rate(recipe))
        context.revise(sampler.draw_cost.seconds * sampler.draws * (min(needed, room) - 1))
        growth = min(1.02 * excess, 8, room)
        if sampler.sampling.sobol and growth > 1.6:  # doubling the points gains more than further scramblings do
            growth = min(2 ** max(1, int(math.log2(min(needed, 8)))), room)
        if room < 1.05:
            return
        sampler.draw(math.ceil(sampler.draws * growth))


def _shortfall(request: Request, plan: Plan, std_error: float) -> str:
    options, eps = request.options, request.needed_eps()
    bias = f"the bias is up to about {plan.bias:.2g}" if math.isfinite(plan.bias) else "the bias could not be measured"
    found = f"with {plan.steps:,} step{'s' * (plan.steps > 1)} {bias}, and the noise is {std_error:.2g}"
    if options.steps and plan.bias >= 0.9 * eps:
        return f"eps = {eps:g} was not confirmed: {found}. Use more steps, or leave them to the schedule."
    if options.testing_paths and plan.trusted and plan.bias < eps:
        return f"eps = {eps:g} was not confirmed: {found}. Use more testing paths, or leave them to the schedule."
    doubt = "" if plan.trusted else " The pilot grids had not settled, so the bias may be larger."
    other = "" if plan.forecast.recipe.sobol else " The method auto is usually much faster."
    return (
        f"eps = {eps:g} was not confirmed within max_seconds = {request.context.max_seconds:g}: {found}.{doubt} "
        f"Use a larger eps or a larger max_seconds.{other}"
    )
