"""Runs whose sizes are known beforehand: given, or from the paper's formulas."""

import math
from dataclasses import replace

from trcv.errors import OutOfReachError, SimulationError
from trcv.estimators import tuning
from trcv.estimators.assembly import result_of
from trcv.estimators.planning.bias import Reading
from trcv.estimators.planning.ladder import coupled_differences, expected_rates, grids_below, pilot_recipe
from trcv.estimators.planning.verdict import Evidence, Sample, is_constant, rests_on_few_paths
from trcv.estimators.recipe import Recipe
from trcv.estimators.request import Request
from trcv.estimators.result import Result
from trcv.estimators.tails.probe import TailProbe
from trcv.notices import Notice
from trcv.simulation.resources.costs import MAX_RUN_SECONDS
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


def run_fixed(request: Request, recipe: Recipe | None = None) -> Result:
    options, context = request.options, request.context
    eps = 1.0 if request.has_all_sizes else request.aim()
    recipe = recipe or context.wait_for(request.recipe)
    steps, training_paths, testing_paths = paper_sizes(recipe, eps)
    coarsest = recipe.engine.coarsest.steps
    steps = request.enough_steps(recipe.engine, options.steps) if options.steps else -(-steps // coarsest) * coarsest
    testing_paths = options.testing_paths or testing_paths
    training_paths = (options.training_paths or training_paths) if recipe.control_variate else 0
    draws = recipe.draws_in(testing_paths)

    recipe.check_limits(steps, training_paths)
    training = recipe.training_seconds(steps, training_paths)
    seconds = training + recipe.draw_cost((steps,)).seconds * draws
    require_time(seconds, f"{testing_paths:,} testing and {training_paths:,} training paths of {steps:,} steps")
    context.expect(min(seconds, options.max_seconds or math.inf))

    request.compile(recipe.engine)
    control = None
    with context.unless_late(tuning.PLANNING_ENDS):
        if request.wants_importance:
            recipe = request.with_importance(recipe, TailProbe(context, math.inf), steps)
        if options.extrapolate:
            recipe = replace(recipe, extrapolated=_supports_extrapolation(request, recipe, steps, seconds))
        if recipe.control_variate:
            context.enter("training", training)
            control = recipe.control_variate.fit(context, steps, training_paths)
    if control is None:
        recipe, training_paths = replace(recipe, control_variate=None), 0
    sample = Sample(Sampler(context, recipe, recipe.grids(steps), control))
    context.enter("testing", sample.sampler.draw_cost.seconds * draws)
    sample.sampler.draw(draws)

    evidence = Evidence.of(tuning.ROUND_OFF * abs(sample.value), [sample])
    request.doubts += filter(None, [is_constant(evidence)])
    if evidence.weighted or sample.sampler.draws > tuning.FEW_WEIGHTS[0]:  # in a smaller sample all paths are few
        request.warnings += filter(None, [rests_on_few_paths(evidence)])
    if recipe.control_variate and recipe.control_variate.basis.is_rich:
        request.doubts += _wild_fit(request, sample)
    if options.schedule == "adaptive" and (aim := "eps" if options.eps else options.budget and "budget"):
        sentence = f"{aim} was not checked, since {request.size_names} were given. Leave one out, or {aim}."
        request.doubts.append(Notice("eps-unchecked", sentence))
    return result_of(request, recipe, [sample], training_paths)


def _wild_fit(request: Request, sample: Sample) -> list[Notice]:
    """A warning if the probe finds more of f − M beyond the sample than its standard error allows for."""
    context, size = request.context, 0.0
    spent, error = context.spent, max(sample.std_error, tuning.ROUND_OFF * abs(sample.value))
    context.enter("planning")
    with context.unless_late(tuning.CHECKS_END):
        probe = TailProbe(context, error)
        probe.trusts_lattice = True  # what it does not reach is bias, and no fault of the fit
        size = probe.unseen(sample.sampler).size
    context.spent = spent  # a run of given sizes counts the operations of its own paths alone
    if size <= tuning.SIGNIFICANT * error:
        return []
    sentence = (
        f"The fit goes wild on paths too rare for this sample, so the estimate may be off by about {size:.2g}, and not "
        "by its standard error. Use more testing paths or a lower degree, or leave the sizes to the adaptive schedule."
    )
    return [Notice("unseen-tail", sentence)]


def _supports_extrapolation(request: Request, recipe: Recipe, steps: int, run_seconds: float) -> bool:
    """Whether pilots of up to a fifth of the run's cost see the scheme's rate on the run's grids. Warns if not."""
    if steps % (multiple := recipe.engine.coarsest.steps << tuning.DIFFERENCES):
        needs = f"checking its rate needs a multiple of {multiple} steps, not {steps}"
        request.warn("not-extrapolated", f"Extrapolation was left out: {needs}.")
        return False
    pilot = Sampler(request.context, pilot_recipe(recipe), grids_below(steps))
    seconds = tuning.PILOT_SHARE * run_seconds
    try:
        pilot.draw(FEWEST_DRAWS)
        while tuning.GROWTH * pilot.draws * pilot.draw_cost.seconds < seconds and not request.context.out_of_time():
            pilot.draw(tuning.GROWTH * pilot.draws)
        rates = expected_rates(request.context, recipe, steps)
        supported = Reading(steps, coupled_differences(pilot), rates).shows_order()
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
