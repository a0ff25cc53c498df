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


def challenger(target: Target, recipe: Recipe, choices: Choices, present: Plan, seconds: float) -> Recipe | None:
    """The recipe with discrete increments, if short trials show it to be far quicker than ``present``.

    ``present`` counts only the noise on the pilots' finest grid. The run that it stands for would take ``seconds``.
    """
    with suppress(OutOfReachError, SimulationError):
        if (rival := _discrete(target, recipe, choices, present.steps)) is None or not recipe.gaussian:
            return rival
        first, allowance = (
            Part(rival, present.steps, training_paths=rival.fewest_training_paths),
            tuning.SMALL_SHARE * seconds,
        )
        if first.training_seconds + first.draws * first.draw_seconds > allowance:
            return None

        def wins(part: Part) -> bool:
            plan = allocate([part], 0.0, target.eps, target.context.remaining)
            return is_better(plan, present, tuning.CLEAR_GAIN / tuning.EXTRAPOLATED_NOISE)

        trial = Training(target, present.steps).improved(try_part(target, first), allowance, enough=wins)
        return trial.recipe if wins(trial.part()) else None
    return None


def _discrete(target: Target, recipe: Recipe, choices: Choices, steps: int) -> Recipe | None:
    """The recipe's own control variate on discrete increments; for a recipe without one, a complete stratified one.

    None unless the formulas are smooth: a kink, a jump or a bound meets the increments' lattice, and makes the bias
    erratic however small the variance. That lattice must also reach any far event.
    """
    engine = recipe.engine
    if (
        engine.system.bridged
        or engine.scheme.needs_gaussian
        or not regularity(engine.model).is_regular
        or not engine.scheme.rates(engine.model, gaussian=False).may_extrapolate
        or not target.probe.lattice_reaches(engine, steps)
    ):
        return None
    if control := next(filter(None, (*recipe.alternatives, recipe.control_variate)), None):
        control = replace(control, gaussian=False)
        return replace(recipe, gaussian=False, control_variate=control, alternatives=()) if control.noise_free else None
    if engine.outcomes.count > tuning.Chebyshev.few_outcomes:
        return None
    exact = regularity(engine.model).value_function_degree
    basis = Basis(len(engine.start), int(exact) if exact <= tuning.EXACT_DEGREE else 0, include_payoff=True)
    control = control_variate(StratifiedControl, engine, False, basis, math.inf)
    sobol = recipe.sobol and not choices.may_drop_sobol
    return Recipe(engine, gaussian=False, sobol=sobol, control_variate=richer(control) or control, grows=True)
