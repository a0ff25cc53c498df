"""Runs whose sizes are known beforehand: given, or from the paper's formulas."""

import math
from dataclasses import replace

from trcv.errors import OutOfReachError, SimulationError
from trcv.estimators.planning.bias import BiasEstimate
from trcv.estimators.planning.ladder import SPAN, coupled_differences, expected_rates, grids_below, pilot_recipe
from trcv.estimators.planning.verdict import (
    CONSTANT,
    FEW_CARRY_THE_VARIANCE,
    FEW_PATHS,
    HEAVY_WEIGHTS,
    has_heavy_weights,
    is_constant_by_chance,
)
from trcv.estimators.recipe import Recipe
from trcv.estimators.request import Request
from trcv.estimators.result import Result
from trcv.estimators.tails.probe import TailProbe
from trcv.notices import Notice
from trcv.simulation.resources.costs import MAX_RUN_SECONDS, Cost
from trcv.simulation.sampler import FEWEST_DRAWS, Sampler

# Powers of 1/eps for J, N and N0, by the scheme's order. Order 2 is the paper's choice, for κ = 1.2. Euler's solve
# the same constraints with a bias of 1/J: J·Q/(N·N0) = J/(Q^κ·N0) = eps² and N0 = N·Q.
_POWERS = {2: (0.5, 1.25, 1.82), 1: (1.0, 1.5, 2.18)}
_PLAIN_POWER = 2.0
_TESTING_FACTOR = 512

NOT_EXTRAPOLATED = Notice(
    "not-extrapolated",
    "Extrapolation was left out: the pilot runs did not show the bias falling at the scheme's order. It may be too "
    "small to measure, or the grids too coarse; and a bound or a jump in the equation rules extrapolation out.",
)


def paper_sizes(recipe: Recipe, eps: float) -> tuple[int, int, int]:
    """J, N and N0."""

    def scaled(power: float) -> int:
        return max(1, math.ceil(eps**-power * (1 - 1e-12)))  # 0.01^−0.5 must not round up to 11

    steps, training, testing = _POWERS[recipe.engine.scheme.order]
    if recipe.control_variate is None:
        return scaled(steps), 0, _TESTING_FACTOR * scaled(_PLAIN_POWER)
    return scaled(steps), recipe.control_variate.paper_factor * scaled(training), _TESTING_FACTOR * scaled(testing)


def has_all_sizes(request: Request) -> bool:
    options = request.options
    return None not in (options.steps, options.testing_paths, options.training_paths if request.method.trains else 0)


def size_names(request: Request) -> str:
    return "steps, training_paths and testing_paths" if request.method.trains else "steps and testing_paths"


def run_fixed(request: Request, recipe: Recipe | None = None) -> Result:
    options, context = request.options, request.context
    eps = 1.0 if has_all_sizes(request) else request.needed_eps(unless=size_names(request))
    recipe = recipe or request.recipe()
    steps, training_paths, testing_paths = paper_sizes(recipe, eps)
    coarsest = recipe.engine.coarsest.steps
    steps = request.enough_steps(recipe.engine, options.steps) if options.steps else -(-steps // coarsest) * coarsest
    testing_paths = options.testing_paths or testing_paths
    training_paths = (options.training_paths or training_paths) if recipe.control_variate else 0
    draws = recipe.draws_in(testing_paths)

    recipe.check_limits(steps, training_paths)
    training = recipe.control_variate.training_cost(steps, training_paths) if recipe.control_variate else Cost()
    seconds = (training + recipe.draw_cost((steps,)) * draws).seconds
    require_time(seconds, f"{testing_paths:,} testing and {training_paths:,} training paths of {steps:,} steps")
    context.expect(min(seconds, training.seconds + (options.max_seconds or math.inf)))

    request.compile(recipe.engine)
    if request.wants_importance:
        recipe = request.with_importance(recipe, TailProbe(context, math.inf), steps)
    if options.extrapolate:
        recipe = replace(recipe, extrapolated=_supports_extrapolation(request, recipe, steps, seconds))
    control = None
    if recipe.control_variate:
        context.enter("training", training.seconds)
        control = recipe.control_variate.fit(context, steps, training_paths)
    sampler = Sampler(context, recipe, recipe.grids(steps), control)
    context.enter("testing", sampler.draw_cost.seconds * draws)
    sampler.draw(draws)
    if constant := is_constant_by_chance(sampler):
        request.warnings.append(CONSTANT)
    moments = sampler.estimator.moments
    beyond_rounding = sampler.estimator.std_error > 1e-12 * abs(moments.mean)
    if has_heavy_weights(sampler):
        request.warnings.append(HEAVY_WEIGHTS)
    elif moments.concentration > FEW_CARRY_THE_VARIANCE and moments.count > 100 and beyond_rounding:
        request.warnings.append(FEW_PATHS)
    if unchecked := options.schedule == "adaptive" and options.eps is not None:
        request.warn(
            "eps-unchecked", f"eps was not checked, since {size_names(request)} were given. Leave one out, or eps."
        )
    return request.result_of(recipe, sampler, training_paths, bias=None, converged=not (constant or unchecked))


def _supports_extrapolation(request: Request, recipe: Recipe, steps: int, run_seconds: float) -> bool:
    """Whether pilots of up to a fifth of the run's cost see the scheme's rate on the run's grids. Warns if not."""
    if steps % (multiple := SPAN * recipe.engine.coarsest.steps):
        needs = f"checking its rate needs a multiple of {multiple} steps, not {steps}"
        request.warn("not-extrapolated", f"Extrapolation was left out: {needs}.")
        return False
    pilot = Sampler(request.context, pilot_recipe(recipe), grids_below(steps))
    try:
        pilot.draw(FEWEST_DRAWS)
        while pilot.draws * pilot.draw_cost.seconds < run_seconds / 20:
            pilot.draw(4 * pilot.draws)
        rates = expected_rates(request.context, recipe, steps)
        supported = BiasEstimate.at(steps, *coupled_differences(pilot), rates).supports_extrapolation
    except SimulationError:  # on a coarser grid than the run's own
        supported = False
    if not supported:
        request.warnings.append(NOT_EXTRAPOLATED)
    return supported


def require_time(seconds: float, what: str) -> None:
    if seconds > MAX_RUN_SECONDS:
        raise OutOfReachError(
            f"{what} would take about {seconds / 3600:,.3g} hours of CPU time, and the limit for one run is "
            f"{MAX_RUN_SECONDS // 3600}. Use a larger eps or fewer paths, or the method auto."
        )
