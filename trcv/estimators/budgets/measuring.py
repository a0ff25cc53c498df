"""Measure a method's ingredients, once for all its budgets."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar

from cachetools import LRUCache

from trcv.estimators import tuning
from trcv.estimators.budgets.bias import BiasCurve, measure_bias
from trcv.estimators.budgets.discrete import discrete_ingredients
from trcv.estimators.budgets.fitting import Fitting, choose_fit, richer_fits
from trcv.estimators.budgets.samples import as_seen, draws_in, seconds_taken, tried
from trcv.estimators.budgets.sizing import Ingredients
from trcv.estimators.methods import METHODS
from trcv.estimators.options import Options
from trcv.estimators.planning.ladder import Ladder, pilot_recipe
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Choices, Costs
from trcv.estimators.planning.search import first_top
from trcv.estimators.planning.target import Target
from trcv.estimators.recipe import Recipe
from trcv.estimators.request import Request
from trcv.problems import Problem
from trcv.simulation.context import Progress, RunContext
from trcv.simulation.sampler import Row

T = TypeVar("T")
Report = Callable[[Progress], None] | None

_KNOWN: LRUCache[Hashable, tuple[threading.Lock, list[Any]]] = LRUCache(128)
_KNOWN_LOCK = threading.Lock()


def ingredients(
    problem: Problem, method: str, options: Options, seed: int, workers: int | None = None, progress: Report = None
) -> Ingredients:
    """Measure a method for budgets of up to ``options.budget``. The same arguments always give the same ingredients.

    They are kept for a while, so each run of a study can ask for them, in whichever process it lands.
    """
    budget = options.budget
    assert budget is not None

    def context(stream: int) -> RunContext:
        made = RunContext(seed + stream, workers, progress, budget=budget)
        made.limit_by_default()
        return made

    def bias_of(recipe: Recipe) -> BiasCurve:
        key = recipe.engine.model, recipe.engine.scheme, recipe.gaussian, recipe.mixture, budget, seed
        return _once(key, lambda: measure_bias(context(0), recipe, budget))

    def measure() -> Ingredients:
        with context(1) as own:
            found = _measure(Request(problem, METHODS[method], options, own), budget, bias_of)
            seconds = seconds_taken(own)
        found.request.context = RunContext(seed)  # what is kept must not hold on to the caller's callback
        return replace(found, seconds=seconds)

    return _once((problem, method, options, seed), measure)


def _once(key: Hashable, measure: Callable[[], T]) -> T:
    """What ``measure`` gives, which only the first of several threads computes."""
    with _KNOWN_LOCK:
        lock, found = _KNOWN.setdefault(key, (threading.Lock(), []))
    with lock:
        if not found:
            found.append(measure())
    return found[0]


def _measure(request: Request, budget: float, bias_of: Callable[[Recipe], BiasCurve]) -> Ingredients:
    context, options, target = request.context, request.options, Target(request.context, 0.0)
    if search := request.method.search:
        recipe, choices, planner = search(request)
    else:
        recipe, planner = context.wait_for(lambda: request.recipe(planned=True, prefer_gaussian=True)), None
        choices = request.choices(recipe)
    recipe.check_limits(choices.steps or 1, options.training_paths or recipe.fewest_training_paths)
    request.compile(recipe.engine)
    if request.wants_importance:
        recipe = request.with_importance(recipe, target.probe, first_top(recipe))
    own = planner(target, recipe, replace(choices, may_go_discrete=False)).parts[0] if planner else None
    recipe = replace(recipe, mixture=own.recipe.mixture) if own else recipe
    with context.ledger.paused():
        curve = bias_of(recipe)
    plain = replace(recipe, control_variate=None, alternatives=())
    costs = _plain_costs(target, plain, choices, curve, budget)
    found = Ingredients(request, choices, curve, (costs,), Fitting(options.training_paths))
    if own and own.recipe != plain:
        rival = replace(own, recipe=replace(own.recipe, extrapolated=False, alternatives=()))
        corrections = {} if rival.steps > curve.first else costs.corrections
        found = replace(found, costs=(costs, as_seen(Costs({rival.steps: rival}, corrections))))
    goes = choices.may_go_discrete and curve.ladder is not None and not recipe.mixture
    if recipe.control_variate:
        found = _with_control(target, found, replace(recipe, grows=recipe.grows and not goes), budget)
    return replace(found, rival=discrete_ingredients(target, found, recipe, budget)) if goes else found


def _plain_costs(target: Target, recipe: Recipe, choices: Choices, curve: BiasCurve, budget: float) -> Costs:
    """The payoff's variance and cost without a control variate, and those of the corrections if there may be levels."""
    if curve.costs and recipe == pilot_recipe(recipe):
        return curve.costs
    if choices.levels[1] == 1 or (curve.ladder is None and choices.levels[0] == 1):
        part = Part(recipe, choices.steps or curve.first)
        return as_seen(Costs({part.steps: tried(target, part, budget)}))
    ladder, top = Ladder(target, recipe, choices), max(curve.first, recipe.engine.coarsest.steps << tuning.DIFFERENCES)
    while True:
        ladder.read(top, draws_in(tuning.Budgets.trial_share * budget, Part(recipe, top, row=Row.CORRECTION)))
        if not curve.ladder or (top := 2 * top) > curve.ladder.top:
            return as_seen(ladder.costs())


def _with_control(target: Target, plain: Ingredients, recipe: Recipe, budget: float) -> Ingredients:
    def using(*parts: Part) -> Ingredients:
        return replace(plain, costs=tuple(as_seen(Costs({part.steps: part})) for part in parts))

    payoff = next(iter(plain.costs[0].payoffs.values()))
    part, fitting = choose_fit(target, recipe, payoff, plain.fitting, budget, lambda each: using(each).plan(budget))
    return replace(using(*richer_fits(target, part, budget)), fitting=fitting)
