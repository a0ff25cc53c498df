"""auto: try combinations of the parts on short pilots, and run the one that reaches eps soonest.

It decides by measured variance and the cost model. A rival is tried only if its pilot is cheap beside the best
plan so far. The trials' samples are not used again, so the choosing cannot flatter the error.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from trcv.errors import OutOfReachError, SimulationError
from trcv.estimators.control_variates.basis import Basis
from trcv.estimators.control_variates.value_function import ValueFunctionControl
from trcv.estimators.planning.adaptive import carry_out
from trcv.estimators.planning.engines import CLEAR_GAIN, MOST_FOR_A_RIVAL, against_euler, first_engine
from trcv.estimators.planning.fixed import has_all_sizes, run_fixed
from trcv.estimators.planning.steps import Plan, first_top, plan_steps
from trcv.estimators.planning.target import ROUNDING, Target
from trcv.estimators.planning.trial import ErrorForecast, Trial, try_recipe
from trcv.estimators.recipe import Recipe
from trcv.estimators.request import Method, Request
from trcv.estimators.result import Result
from trcv.estimators.tails.importance import with_importance
from trcv.kernels.timing import compiling
from trcv.problems.regularity import regularity
from trcv.schemes.conditioning import conditioning_pays
from trcv.simulation.sampler import FEWEST_DRAWS

_TRIAL_SHARE = 0.02  # of the best plan's cost, for one rival's sample
_WORTH_A_FIT = 0.2  # modelled seconds; fitting a mixture takes about a quarter of that
_HEAVY_KURTOSIS = 30
_MOST_STEPS_TO_FIT = 64
_BASES = ((2, 0), (2, 5), (4, 0))  # total degree and pure powers, the cheapest first


def _run(request: Request) -> Result:
    options, context = request.options, request.context
    # A given J means given increments. Otherwise the bridge, the coupled pilots and extrapolation want Gaussian ones.
    gaussian = options.increments != "discrete" or options.steps is None
    request.check_increments(gaussian)
    if request.model.known:
        request.subtract_known()
    with compiling():
        if not options.steps and conditioning_pays(request.model):
            request.condition()
    recipe = Recipe(first_engine(request), gaussian, sobol=True, antithetic=True)
    if has_all_sizes(request):
        return run_fixed(request, recipe)
    target = Target(context, request.needed_eps(unless="steps and testing_paths"))
    context.limit_by_default()
    recipe.check_limits(options.steps or 1)
    request.compile(recipe.engine)
    steps = options.steps and request.enough_steps(recipe.engine, options.steps)
    if not request.wants_importance and (exact := _exact_control_for_heavy_tails(target, recipe)):
        allowance = context.budget / 5
        plan = plan_steps(target, replace(recipe, sobol=False, control_variate=exact), steps, (False,), allowance)
        # Even what an exact control variate leaves can have a tail that only importance sampling reaches.
        if plan.trusted and not plan.beyond_reach and plan.error <= target.eps * ROUNDING:
            return carry_out(request, target, plan)
    recipe = _with_importance_where_it_pays(request, target, recipe)
    plan = plan_steps(target, recipe, steps, (False,) if steps else (False, True))
    if options.steps is None and options.scheme is None and recipe.engine.scheme.order == 2:
        plan = against_euler(target, plan)
    return carry_out(request, target, _best_sampling(target, plan))


def _with_importance_where_it_pays(request: Request, target: Target, recipe: Recipe) -> Recipe:
    """Where the probe finds a tail that matters, a mixture of drifts is tried against plain sampling on its grid."""
    top = first_top(target, recipe)
    if request.wants_importance:
        return request.with_importance(recipe, target.probe, top)
    if top > recipe.most_steps or not regularity(request.model).payoff_is_random:
        return recipe
    tails = target.probe.tails(recipe.engine, top)
    if not (tails.heavy and tails.complete) or not (plain := _try(target, recipe, tails.steps, math.inf, FEWEST_DRAWS)):
        return recipe
    # A payoff that the sample has hardly met leaves the pilots nothing to measure a bias on.
    seconds = plain.forecast.seconds(tails.steps, target.std_error(0)) if tails.varies else math.inf
    if seconds < _WORTH_A_FIT or not (found := with_importance(target.context, recipe, tails)) or not found[1].draws:
        return recipe
    rival = Trial(target, *found).forecast.seconds(tails.steps, target.std_error(0))
    return found[0] if rival < CLEAR_GAIN * seconds else recipe


def _exact_control_for_heavy_tails(target: Target, recipe: Recipe) -> ValueFunctionControl | None:
    """Heavy tails defeat Sobol points and mislead every pilot. Where a basis holds q_j, it is used from the start."""
    if recipe.has_no_bias or recipe.engine.scheme.edges:  # such a step is far from a polynomial in its noise
        return None
    exact, steps = next((control for control in _controls(recipe) if control.is_exact), None), first_top(target, recipe)
    trial = exact and steps <= _MOST_STEPS_TO_FIT and _try(target, recipe, steps, math.inf, FEWEST_DRAWS)
    return exact if trial and trial.sampler.estimator.moments.kurtosis > _HEAVY_KURTOSIS else None


def _best_sampling(target: Target, plan: Plan) -> Plan:
    """With the grid fixed, choose the pairs, the points and the control variate."""
    steps, first, std_error = plan.steps, plan.forecast.recipe, target.std_error(plan.bias)
    if FEWEST_DRAWS * plan.forecast.draw_seconds(steps) > _TRIAL_SHARE * plan.seconds:
        return plan

    def seconds(forecast: ErrorForecast) -> float:
        return forecast.seconds(steps, std_error)

    def better(best: ErrorForecast, recipe: Recipe) -> ErrorForecast:
        trial = _try(target, recipe, steps, min(seconds(best), target.context.remaining))
        rival = min(_forecasts(trial), key=seconds) if trial else best
        return rival if seconds(rival) < CLEAR_GAIN * seconds(best) else best

    own = _try(target, first, steps, plan.seconds)
    best = better(own.feasible_forecast if own else plan.forecast, replace(first, antithetic=False))
    for control in _controls(first):
        before, best = best, better(best, replace(best.recipe, sobol=True, control_variate=control))
        if best is before and best.recipe.control_variate:  # a richer basis no longer pays
            break
    return replace(plan, forecast=best, seconds=min(seconds(best), target.context.remaining))


def _try(target: Target, recipe: Recipe, steps: int, best_seconds: float, most_draws: int = 2**16) -> Trial | None:
    """None if the trial would cost too much, or fails."""
    draw = recipe.draw_cost(recipe.grids(steps)).seconds
    draws = FEWEST_DRAWS
    while draws < most_draws and 2 * draws * draw <= _TRIAL_SHARE * best_seconds:
        draws *= 2
    paths = recipe.fewest_training_paths
    if recipe.training_seconds(steps, paths) + draws * draw > MOST_FOR_A_RIVAL * best_seconds:
        return None
    try:
        return try_recipe(target, recipe, steps, paths, draws)
    except (OutOfReachError, SimulationError):
        return None


def _forecasts(trial: Trial) -> list[ErrorForecast]:
    """A Sobol sample also shows the variance of single draws, and so what pseudo-random points would do."""
    forecast, moments = trial.feasible_forecast, trial.sampler.estimator.moments
    independent = float(moments.variance / moments.count) ** 0.5
    return [forecast, replace(forecast, recipe=replace(forecast.recipe, sobol=False), std_error=independent)]


def _controls(recipe: Recipe) -> Iterator[ValueFunctionControl]:
    engine = recipe.engine
    for degree, powers in _BASES:
        try:
            basis = Basis(len(engine.start), degree, include_payoff=True, powers=powers)
        except OutOfReachError:
            return
        yield ValueFunctionControl(engine, recipe.gaussian, basis, engine.scheme.truncation)


AUTO = Method(
    name="auto",
    label="Auto",
    full_name="automatic choice of method",
    summary="Combines scheme, Sobol points, pairs, control variate and extrapolation to reach ε soonest.",
    beyond_paper=True,
    run=_run,
)
