"""The adaptive schedule: reach an RMSE of eps, bias included, in the least time; or do the best within a budget."""

import math
from collections.abc import Callable
from dataclasses import replace

from trcv.errors import SimulationError
from trcv.estimators import tuning
from trcv.estimators.assembly import result_of
from trcv.estimators.control_variates.choice import richer
from trcv.estimators.planning import testing, verdict
from trcv.estimators.planning.coarsest import steps_to_be_stable
from trcv.estimators.planning.fixed import NOT_EXTRAPOLATED, require_time
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Choices, Plan
from trcv.estimators.planning.search import find_plan, first_top, last_resort
from trcv.estimators.planning.target import Target
from trcv.estimators.planning.training import Training
from trcv.estimators.planning.trial import Trial
from trcv.estimators.planning.verdict import Sample
from trcv.estimators.recipe import Recipe
from trcv.estimators.request import Request
from trcv.estimators.result import Result
from trcv.estimators.tails.probe import Unseen
from trcv.notices import Notice
from trcv.problems.regularity import regularity
from trcv.problems.regularity.moments import explosion_time
from trcv.simulation.sampler import Sampler

_NO_CONTROL = Notice(
    "no-control",
    "The control variate was left out, as its fit added variance. A lower degree or fewer cells would be steadier.",
)


def run_adaptive(request: Request) -> Result:
    """A single-level method."""
    options, recipe = request.options, request.context.wait_for(lambda: _recipe(request))
    recipe.check_limits(options.steps or 1, options.training_paths or recipe.fewest_training_paths)
    return run_planned(request, recipe, request.choices(recipe))


def _recipe(request: Request) -> Recipe:
    """The method's parts, with Gaussian increments where the schedule picks J, since pilots can then share one path.

    Discrete ones stay if they make a step far cheaper, as a table of all the terms does; but never with a kink,
    a jump or a bound, which meets their lattice and makes the bias erratic in J.
    """
    discrete = request.recipe(planned=True)
    if request.options.steps:
        return discrete
    gaussian, grid = request.recipe(planned=True, prefer_gaussian=True), (first_top(discrete),)
    saving = gaussian.draw_cost(grid).seconds / discrete.draw_cost(grid).seconds
    return discrete if saving > tuning.DISCRETE_SAVING and regularity(request.model).is_regular else gaussian


def run_planned(
    request: Request, recipe: Recipe, choices: Choices, planner: Callable[[Target, Recipe, Choices], Plan] = find_plan
) -> Result:
    """Plan, train and test, and say whether the error was confirmed."""
    context, target, plan = request.context, Target(request.context, request.aim()), None
    context.limit_by_default()
    request.compile(recipe.engine)
    with context.unless_late(tuning.PLANNING_ENDS):
        if request.wants_importance:
            recipe = request.with_importance(recipe, target.probe, first_top(recipe))
        plan = planner(target, recipe, choices)
    stable = min(steps_to_be_stable(recipe.engine), recipe.most_steps)
    plan = plan or last_resort(target, recipe, choices.steps or max(stable, target.steps))
    if request.options.extrapolate and choices.levels[1] == 1 and not plan.extrapolated:
        request.warnings.append(_why_not_extrapolated(plan))
    context.expect(plan.seconds)
    while True:
        try:
            return _carry_out(request, target, plan, choices)
        except SimulationError:  # too rare for the pilots to meet, so all grids are doubled
            if choices.steps or 2 * plan.steps > plan.parts[0].recipe.most_steps or not context.remaining:
                raise
            plan = plan.with_parts([part.on_grid(2 * part.steps) for part in plan.parts], context.remaining)


def _why_not_extrapolated(plan: Plan) -> Notice:
    if plan.reading and plan.reading.shows_order():
        return Notice("not-extrapolated", "Extrapolation was left out: it would have cost more than it saved.")
    if not plan.reading and not plan.bias:
        return Notice("not-extrapolated", "Extrapolation was left out: the steps are exact, so there is no bias.")
    return NOT_EXTRAPOLATED


def _trained(request: Request, target: Target, plan: Plan, is_sized: bool) -> tuple[Plan, dict[int, Trial]]:
    """The plan with its fits made and its sizes settled, and those fits by their part's place."""
    context, paths, parts, fitted = request.context, request.options.training_paths, list(plan.parts), {}
    if paths:
        seconds = parts[0].recipe.training_seconds(parts[0].steps, paths)
        require_time(seconds, f"{paths:,} training paths of {parts[0].steps:,} steps")
    with context.unless_late(tuning.PLANNING_ENDS):
        for k, part in enumerate(plan.parts):
            if part.recipe.control_variate or part.recipe.alternatives:
                training = Training(target, part.steps, plan.bias, paths, "training", abs(part.weight))
                if known := plan.fits.get(part.steps):
                    fitted[k] = training.improved(known, tuning.FIT_SHARE * context.remaining)
                else:
                    fitted[k] = training.best(part.recipe)
                parts[k] = replace(fitted[k].part(weight=part.weight), trained=True)
        plan = plan.with_parts(parts, context.remaining) if fitted else plan
        plan = plan if is_sized else testing.sized(target, plan, fitted)
    # The clock may have ended a fit.
    parts = [part if k in fitted else _without_control(part) for k, part in enumerate(plan.parts)]
    return replace(plan, parts=tuple(parts)), fitted


def _without_control(part: Part) -> Part:
    return replace(part, recipe=replace(part.recipe, control_variate=None, alternatives=()), training_paths=0)


def _as_plain(part: Part, sample: Sample) -> Part:
    """The part without its control variate, sized by the payoff's own variance in ``sample``."""
    std_error = math.sqrt(sample.sampler.payoff.variance / part.draws)
    return replace(_without_control(part), std_error=std_error, unseen=Unseen(), kurtosis=0.0)


def _with_richer_fits(plan: Plan, seconds: float) -> Plan | None:
    """The plan to fit every grid anew on its next basis, and the time of that; None if ``seconds`` are too few."""
    parts = []
    for part in plan.parts:
        if not (control := part.recipe.control_variate):
            return None
        control = (richer(control) if part.recipe.grows else None) or control
        recipe = replace(part.recipe, control_variate=control)
        parts.append(replace(part, recipe=recipe, training_paths=control.fewest_paths, trained=False))
    training = sum(part.training_seconds for part in parts)
    return (
        replace(plan, parts=tuple(parts), fits={}, seconds=training) if training < tuning.FIT_SHARE * seconds else None
    )


def _carry_out(request: Request, target: Target, plan: Plan, choices: Choices) -> Result:
    options, context = request.options, request.context
    given = options.testing_paths if choices.levels[0] == 1 else None
    plan, fitted = _trained(request, target, plan, is_sized=bool(given))
    # What a growing basis leaves comes from rare paths. If they cause a doubt, a richer fit may be the quickest cure.
    may_refit = plan.fits and plan.bias < tuning.HOPELESS_BIAS * target.eps
    again = _with_richer_fits(plan, context.remaining) if may_refit else None
    controls = {k: trial.sampler.control for k, trial in fitted.items()}
    samples = [
        Sample(Sampler(context, part.recipe, part.grids, controls.get(k)), part.row, part.weight)
        for k, part in enumerate(plan.parts)
    ]
    if given:
        draws = plan.parts[0].recipe.draws_in(given)
        require_time(plan.parts[0].draw_seconds * draws, f"{draws:,} testing paths of {plan.steps:,} steps")
        context.enter("testing", plan.parts[0].draw_seconds * draws)
        samples[0].sampler.draw(draws)
    else:
        testing.draw(target, plan, samples, not options.training_paths, again.seconds if again else math.inf)
    if not options.training_paths and any(verdict.does_harm(sample.sampler) for sample in samples):
        # The fit went wild on a path too rare for its trials, so the run is repeated without it.
        parts = [_as_plain(part, sample) for part, sample in zip(plan.parts, samples, strict=True)]
        request.warnings.append(_NO_CONTROL)
        return _carry_out(request, target, plan.with_parts(parts, context.remaining), choices)
    if not plan.recipe.control_variate and plan.recipe.alternatives and None not in plan.recipe.alternatives:
        request.warnings.append(_NO_CONTROL)

    evidence = replace(
        testing.evidence_of(target, plan, samples)[0], advice=_advice(request, plan, choices), limit=_limit(request)
    )
    if again and evidence.doubts and context.remaining > again.seconds:
        return _carry_out(request, target, again, choices)
    if (time := explosion_time(request.problem.model, tuning.LEAST_MOMENT)) < request.problem.horizon:
        evidence = replace(evidence, explodes_at=time)
    bias = plan.bias + (evidence.unseen.size if verdict.misses_tail(evidence) else 0)
    # With no eps to miss, a small tail only adds to the bias.
    if not target.eps and evidence.unseen.size < evidence.eps:
        evidence = replace(evidence, unseen=Unseen())
    request.doubts += evidence.doubts
    if plan.reading and not plan.reading.resolved:  # then the differences say nothing of the bias
        bias = math.inf
    return result_of(request, plan.recipe, samples, plan.training_paths, bias)


def _limit(request: Request) -> str:
    """The option that bounds the run's time."""
    return (
        "budget"
        if request.options.budget == request.context.budget and not request.context.cut_short
        else "max_seconds"
    )


def _advice(request: Request, plan: Plan, choices: Choices) -> str:
    """The warning for an error that is not confirmed, with a place for what was ``{found}``."""
    options, recipe, eps = request.options, plan.parts[0].recipe, plan.eps
    claim = f"eps = {eps:g} was not confirmed" if eps else "The error was not confirmed"
    found = f"with {plan.steps:,} step{'s' if plan.steps > 1 else ''} {{found}}"
    more_time = "a larger eps or a larger max_seconds" if eps else f"a larger {_limit(request)}"
    if (
        not plan.reading
        and (needed := steps_to_be_stable(recipe.engine) << tuning.DIFFERENCES) > plan.steps
        and plan.bias
    ):
        remedy = f"Use {more_time}" if needed <= recipe.most_steps else f"The limit is {recipe.most_steps:,}"
        return f"{claim}: {found} That would take pilots of about {needed:,} steps. {remedy}."
    too_biased = eps and plan.bias >= tuning.HOPELESS_BIAS * eps
    if choices.steps and (too_biased or math.isinf(plan.bias)):
        return f"{claim}: {found} Use more steps, or leave them to the schedule."
    if options.testing_paths and not (too_biased or plan.objection):
        return f"{claim}: {found} Use more testing paths, or leave them to the schedule."
    if plan.reading and too_biased and not plan.objection:
        steps = float(f"{plan.reading.steps_for(tuning.MOST_BIAS * eps):.1g}")
        found += f" Meeting eps would take about {steps:,.0f} steps." if steps < recipe.most_steps else ""
    limit = (
        f"max_seconds = {request.context.max_seconds:g}"
        if _limit(request) != "budget"
        else f"a budget of {options.budget:g} s"
    )
    other = "" if recipe.sobol or request.method.name == "auto" else " The method auto is usually much faster."
    return f"{claim} within {limit}: {found} Use {more_time}.{other}"
