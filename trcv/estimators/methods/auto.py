"""auto: try combinations of the parts on short pilots, and run the one that reaches eps soonest.

It decides by measured variance and the cost model. The trials' samples are not used again, so the choosing cannot
flatter the error.

A rival must be predicted twice as cheap, since pilots are noisy. Where the noise commutes, the step also has the terms
in Δ^(3/2)(y³ − 3y), which bring grids on one path closer.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from trcv.errors import OutOfReachError, SimulationError
from trcv.estimators import tuning
from trcv.estimators.control_variates.basis import Basis
from trcv.estimators.control_variates.value_function import ValueFunctionControl
from trcv.estimators.planning.adaptive import run_planned
from trcv.estimators.planning.fixed import run_fixed
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Choices, Plan, allocate, is_better
from trcv.estimators.planning.search import find_plan, first_top
from trcv.estimators.planning.target import Target
from trcv.estimators.planning.trial import Trial, try_part
from trcv.estimators.recipe import Recipe
from trcv.estimators.request import Method, Request
from trcv.estimators.result import Result
from trcv.estimators.tails.importance import with_importance
from trcv.kernels.engine import Engine
from trcv.kernels.timing import compiling
from trcv.problems.regularity import regularity
from trcv.schemes import SCHEMES
from trcv.schemes.step import frozen_in_time
from trcv.schemes.tailored import TailoredScheme
from trcv.schemes.taylor2 import TAYLOR2_WITH_CUBIC_TERMS


def _run(request: Request) -> Result:
    if request.has_all_sizes:
        return run_fixed(request, _recipe(request))
    return run_planned(request, *_search(request))


def _recipe(request: Request) -> Recipe:
    options = request.options
    # A given J means given increments. Otherwise the bridge, the coupled pilots and extrapolation want Gaussian ones.
    gaussian = options.increments != "discrete" or options.steps is None
    request.check_increments(gaussian)
    # A path and its mirror image hardly differ in how long they last, and the pair costs as much as the longer one.
    pairs = not regularity(request.model).grows_only_with_time
    return Recipe(request.context.wait_for(lambda: _engine(request)), gaussian, sobol=True, antithetic=pairs)


def _search(request: Request) -> tuple[Recipe, Choices, Callable[[Target, Recipe, Choices], Plan]]:
    options, recipe = request.options, _recipe(request)
    recipe.check_limits(options.steps or 1)
    choices = replace(
        request.choices(recipe),
        may_extrapolate=options.extrapolate or not options.steps,
        levels=(1, 1 if options.steps or options.testing_paths else math.inf),
        may_drop_sobol=not options.sobol,
        may_change_fit=True,
    )
    return recipe, choices, _best_plan


def _engine(request: Request) -> Engine:
    """The scheme that was given, or else the best that the problem allows and whose step is not too large."""
    model, planned = request.model, not request.has_all_sizes
    scheme = request.scheme(planned)
    if request.options.steps:
        return Engine(model, scheme, planned)
    with suppress(OutOfReachError):
        with compiling():
            commutes = scheme.differentiates and not scheme.outcomes(frozen_in_time(model.dynamics)).areas
        if commutes:
            is_tailored = isinstance(scheme, TailoredScheme)
            cubic = replace(scheme, cubic_terms=True) if is_tailored else TAYLOR2_WITH_CUBIC_TERMS  # type: ignore[call-arg]
            with suppress(OutOfReachError):  # without V, the cubic terms are most of what grids on one path differ by
                return Engine(model, cubic, planned)
        return Engine(model, scheme, planned)
    return Engine(model, SCHEMES["euler"], planned)


def _best_plan(target: Target, recipe: Recipe, choices: Choices) -> Plan:
    if recipe.mixture:
        return find_plan(target, recipe, choices)
    exact = _exact_control_for_heavy_tails(target, recipe)
    if not exact:
        return find_plan(target, _with_importance_where_it_pays(target, recipe), choices)
    plan = find_plan(
        target,
        replace(recipe, sobol=False, control_variate=exact),
        replace(choices, may_extrapolate=False, levels=(1, 1)),
    )
    # Even what an exact control variate leaves can have a tail that only importance sampling reaches.
    is_sound = not (plan.objection or plan.missed.size) and (plan.meets_eps or not target.eps)
    if is_sound and plan.seconds < tuning.BRIEF / tuning.SMALL_SHARE:
        return plan
    allowance = tuning.PILOT_SHARE * plan.seconds if is_sound else math.inf
    with target.context.unless_late(tuning.PLANNING_ENDS), suppress(SimulationError):
        rival = find_plan(target, _with_importance_where_it_pays(target, recipe), choices, allowance)
        plan = plan.with_parts(plan.parts, target.context.remaining)
        return rival if is_better(rival, plan) else plan
    return plan


def _with_importance_where_it_pays(target: Target, recipe: Recipe) -> Recipe:
    """Where the probe finds a tail that matters, a mixture of drifts is tried against plain sampling on its grid."""
    top = first_top(recipe)
    if top > recipe.most_steps or not regularity(recipe.engine.model).payoff_is_random:
        return recipe
    tails = target.probe.tails(recipe.engine, top)
    if not (tails.heavy and tails.complete and (trial := _try(target, Part(recipe, tails.steps)))):
        return recipe

    def plan(trial: Trial) -> Plan:
        return allocate([trial.part()], 0.0, target.eps, target.context.remaining)

    target.expect_error(plan(trial).error)
    plain = plan(trial)
    # A payoff that the sample has hardly met leaves the pilots nothing to measure a bias on.
    if tails.varies and plain.meets_eps and plain.seconds < tuning.BRIEF / tuning.PILOT_SHARE:
        return recipe
    found = with_importance(target.context, recipe, tails)
    return (
        found[0]
        if found and found[1].draws and (not tails.varies or is_better(plan(Trial(target, *found)), plain))
        else recipe
    )


def _exact_control_for_heavy_tails(target: Target, recipe: Recipe) -> ValueFunctionControl | None:
    """A control variate whose basis holds q_j, if the tails are heavy: they defeat Sobol points, and mislead pilots."""
    if recipe.has_no_bias or recipe.engine.scheme.edges:  # a step at an edge is far from a polynomial in its noise
        return None
    exact = next((control for control in _controls(recipe) if control.is_exact), None)
    trial = exact and _try(target, Part(recipe, first_top(recipe)))
    return exact if trial and trial.sampler.estimator.moments.kurtosis > tuning.HEAVY_KURTOSIS else None


def _try(target: Target, part: Part) -> Trial | None:
    """A trial of the part, or None if it fails."""
    with suppress(OutOfReachError, SimulationError):
        return try_part(target, part)
    return None


def _controls(recipe: Recipe) -> Iterator[ValueFunctionControl]:
    engine = recipe.engine
    with suppress(OutOfReachError):
        for degree, powers in tuning.BASES:
            basis = Basis(len(engine.start), degree, include_payoff=True, powers=powers)
            yield ValueFunctionControl(engine, recipe.gaussian, basis, engine.scheme.truncation)


AUTO = Method(
    name="auto",
    label="Auto",
    full_name="the best mix of techniques, chosen by trials",
    summary="Combines scheme, levels, Sobol points, pairs, control variate and extrapolation to reach ε soonest.",
    beyond_paper=True,
    simplifies=True,
    run=_run,
    search=_search,
)
