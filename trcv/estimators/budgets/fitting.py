"""Which basis a control variate takes at a budget, and how many training paths. Nothing else decides either."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from trcv.errors import OutOfReachError
from trcv.estimators import tuning
from trcv.estimators.budgets.samples import tried
from trcv.estimators.control_variates.choice import richer
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Plan, allocate, is_better
from trcv.estimators.planning.target import Target
from trcv.estimators.recipe import Recipe


@dataclass(frozen=True)
class Fitting:
    """How the fit of one basis changes with the budget: it gets more training paths.

    Attributes:
        given_paths: The training paths, if the caller set them.
        learning: The p in: variance ∝ (training paths)^−p.
    """

    given_paths: int | None = None
    learning: float = 0.0

    def at(self, part: Part, budget: float) -> Part:
        """A measured part as a run of ``budget`` would fit it, with the error that this should leave."""
        if not (control := part.recipe.control_variate) or not control.gains_by_paths or self.given_paths:
            return part
        paths = training_paths(part.recipe, part.steps, budget)
        fall = (part.training_paths / paths) ** (self.learning / 2)
        return replace(part, training_paths=paths, std_error=fall * part.std_error)


def training_paths(recipe: Recipe, steps: int, budget: float) -> int:
    """The fewest that a fit takes, and as many more as a share of the rest of the budget pays for and memory holds.

    The smallest fit's cost is mostly fixed. Counted in the share, it would keep the paths at their fewest while the
    steps grow, and a backward fit on few paths and many steps can multiply the variance by thousands.
    """
    control, fewest = recipe.control_variate, recipe.fewest_training_paths
    assert control is not None
    if not control.gains_by_paths:
        return fewest
    least, double = (recipe.training_seconds(steps, paths) for paths in (fewest, 2 * fewest))
    paths = fewest + int(fewest * tuning.Budgets.training_share * max(0.0, budget - least) / (double - least))
    while paths > 2 * fewest:
        with suppress(OutOfReachError):
            control.check_limits(steps, paths)
            break
        paths //= 2
    return paths


def choose_fit(
    target: Target, recipe: Recipe, plain: Part, start: Fitting, budget: float, plan_with: Callable[[Part], Plan]
) -> tuple[Part, Fitting]:
    """Measure the first basis for budgets up to ``budget``: the richest, unless a poorer one is clearly better.

    ``plain`` is the payoff without a control variate, and ``plan_with`` gives a part's best plan at ``budget``.
    """
    best: tuple[Plan, Part] | None = None
    refusals: list[OutOfReachError] = []
    for control in filter(None, recipe.alternatives or [recipe.control_variate]):
        fitted = replace(
            recipe, control_variate=control, alternatives=(), grows=recipe.grows and not refusals and not best
        )
        try:  # on the best grid, were the fit to leave the variance as it is
            steps = plan_with(replace(plain, recipe=fitted, training_paths=start.given_paths or 1)).steps
            paths = start.given_paths or training_paths(fitted, steps, budget / tuning.GROWTH)
            part = tried(target, Part(fitted, steps, training_paths=paths), budget)
            plan = plan_with(part)
        except OutOfReachError as error:
            refusals.append(error)
            continue
        if best is None or is_better(plan, best[0]):
            best = plan, part
        elif is_better(best[0], plan):  # a still poorer basis would not catch up
            break
    if best is None:
        raise refusals[-1]
    return best[1], start if start.given_paths else Fitting(learning=_learning(target, best[1], budget))


def richer_fits(target: Target, part: Part, budget: float) -> list[Part]:
    """The part, and the same with each richer basis for as long as ``budget`` pays for it and it is clearly better."""
    parts = [part]
    while part.recipe.grows and (control := part.recipe.control_variate and richer(part.recipe.control_variate)):
        recipe = replace(part.recipe, control_variate=control)
        if recipe.training_seconds(part.steps, control.fewest_paths) > tuning.Budgets.training_share * budget:
            break
        paths = training_paths(recipe, part.steps, budget / tuning.GROWTH)
        try:
            part = tried(target, Part(recipe, part.steps, training_paths=paths), budget)
        except OutOfReachError:
            break
        if not is_better(allocate([part], 0.0, 0.0, budget), allocate(parts[-1:], 0.0, 0.0, budget)):
            break
        parts.append(part)
    return parts


def _learning(target: Target, part: Part, budget: float) -> float:
    """How fast the variance falls with the training paths, by a second fit on far fewer."""
    fewer = max(part.recipe.fewest_training_paths, part.training_paths // tuning.GROWTH**2)
    if 2 * fewer > part.training_paths or not part.std_error:
        return 0.0
    fall = (tried(target, replace(part, training_paths=fewer), budget).std_error / part.std_error) ** 2
    return min(1.0, math.log(max(1.0, fall)) / math.log(part.training_paths / fewer))
