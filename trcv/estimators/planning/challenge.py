"""Decide whether a long run should give way to discrete increments and a basis that grows. See ``FittedLadder``."""

import math
from contextlib import suppress
from dataclasses import replace

from trcv.errors import OutOfReachError, SimulationError
from trcv.estimators import tuning
from trcv.estimators.control_variates.basis import Basis
from trcv.estimators.control_variates.choice import control_variate, richer
from trcv.estimators.control_variates.stratified import StratifiedControl
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Choices, Plan, allocate, is_better
from trcv.estimators.planning.target import Target
from trcv.estimators.planning.training import Training
from trcv.estimators.planning.trial import try_part
from trcv.estimators.recipe import Recipe
from trcv.problems.regularity import regularity
from trcv.simulation.sampling import why_gaussian


def may_go_discrete(recipe: Recipe) -> bool:
    """Whether the formulas are smooth, and the recipe's fit, if it has one, is free of noise.

    A kink, a jump or a bound meets the increments' lattice, and makes the bias erratic however small the variance.
    """
    engine, control = recipe.engine, recipe.control_variate
    if not (control.noise_free if control else engine.outcomes.count <= tuning.Chebyshev.few_outcomes):
        return False
    needs_gaussian = engine.system.bridged or engine.scheme.needs_gaussian or why_gaussian(engine.model)
    if needs_gaussian or not regularity(engine.model).is_regular:
        return False
    return engine.scheme.rates(engine.model, gaussian=False).may_extrapolate


def challenger(target: Target, recipe: Recipe, choices: Choices, present: Plan, seconds: float) -> Recipe | None:
    """The recipe with discrete increments, if short trials show it to be far quicker than ``present``.

    ``present`` counts only the noise on the pilots' finest grid. The run that it stands for would take ``seconds``.
    """

    def wins(part: Part) -> bool:
        plan = allocate([part], 0.0, target.eps, target.context.remaining)
        return is_better(plan, present, tuning.CLEAR_GAIN / tuning.EXTRAPOLATED_NOISE)

    with suppress(OutOfReachError, SimulationError):
        rival, allowance = discrete_recipe(recipe, choices), tuning.CHALLENGE_SHARE * seconds
        first = Part(rival, present.steps, training_paths=rival.fewest_training_paths)
        if first.training_seconds > allowance or not target.probe.lattice_reaches(recipe.engine, present.steps):
            return None
        trial = Training(target, present.steps).improved(try_part(target, first), allowance, enough=wins)
        return trial.recipe if wins(trial.part()) else None
    return None


def discrete_recipe(recipe: Recipe, choices: Choices) -> Recipe:
    """The recipe on discrete increments, with a basis that has begun to grow if it may.

    If the fit may be changed, a complete stratified control variate takes the place of all the other parts.
    """
    engine = recipe.engine
    if (control := recipe.control_variate) and not choices.may_change_fit:
        control = replace(control, gaussian=False)
        recipe = replace(recipe, gaussian=False, alternatives=())
    else:
        exact = regularity(engine.model).value_function_degree
        basis = Basis(len(engine.start), int(exact) if exact <= tuning.EXACT_DEGREE else 0, include_payoff=True)
        control = control_variate(StratifiedControl, engine, False, basis, math.inf)
        recipe = Recipe(engine, gaussian=False, sobol=recipe.sobol and not choices.may_drop_sobol, grows=True)
    return replace(recipe, control_variate=(richer(control) if recipe.grows else None) or control)
