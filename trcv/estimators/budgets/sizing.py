"""Choose the steps and the paths for a budget, from what the pilots measured. Nothing here simulates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from trcv.errors import OutOfReachError
from trcv.estimators import tuning
from trcv.estimators.budgets.bias import BiasCurve
from trcv.estimators.budgets.fitting import Fitting
from trcv.estimators.planning.plans import Choices, Costs, Plan, allocate
from trcv.estimators.request import Request


class TooSmallError(OutOfReachError):
    """A budget does not pay for a method's smallest run."""


@dataclass(frozen=True)
class Ingredients:
    """All that is needed to size and run one method on one problem.

    Attributes:
        costs: The variance and the cost of each way in which the method may sample.
        seconds: The CPU time of measuring these, without that of the ``bias``.
        rival: The same for discrete increments, which have another bias, if the method may gain by them.
    """

    request: Request
    choices: Choices
    bias: BiasCurve
    costs: tuple[Costs, ...]
    fitting: Fitting
    seconds: float = 0.0
    rival: "Ingredients | None" = None

    def plan(self, budget: float, coarsest: int = 1) -> Plan:
        """The sizes with the least RMSE within ``budget`` modelled seconds, on grids of ``coarsest`` steps or more."""
        ways = filter(None, (self, self.rival))
        plans = [plan for way in ways for costs in way.costs for plan in way._search(costs, budget, coarsest)]
        if not plans:
            raise TooSmallError("The smallest run takes more than the budget. Use a larger one.")
        return min(plans, key=_rmse)

    def _search(self, costs: Costs, budget: float, coarsest: int) -> list[Plan]:
        """Double the steps until the error has clearly risen again, and then try four grids a doubling around the best.

        Unlike the planner's search, this one looks between the coarse grids too, or small budgets would give a stair.
        """

        def on_grid(steps: int) -> list[Plan]:
            return [plan for plan in self._on_grid(costs, steps, budget) if plan.parts[0].steps >= coarsest]

        if self.choices.steps:
            return on_grid(self.choices.steps)
        recipe, plans = next(iter(costs.payoffs.values())).recipe, list[Plan]()
        steps = unit = recipe.engine.coarsest.steps
        last = min(recipe.most_steps, tuning.REACH**2 * (self.bias.ladder.top if self.bias.ladder else unit))
        while steps <= last:
            plans += (found := on_grid(steps))
            if found and min(map(_rmse, found)) > tuning.Budgets.past_the_best * min(map(_rmse, plans)):
                break
            steps *= 2
        if not plans or not (self.bias.ladder or recipe.residual_order):  # exact steps gain nothing from more of them
            return plans
        best = min(plans, key=_rmse).steps // unit
        between = {eighths * best // 8 * unit for eighths in (5, 6, 7, 10, 12, 14)} - {plan.steps for plan in plans}
        return plans + [plan for steps in sorted(between) if unit < steps <= last for plan in on_grid(steps)]

    def _on_grid(self, costs: Costs, steps: int, budget: float) -> Iterator[Plan]:
        """Each affordable way to spend the budget with a finest grid of ``steps`` steps."""
        choices, recipe = self.choices, next(iter(costs.payoffs.values())).recipe
        unit = recipe.engine.coarsest.steps
        for extrapolated in (False, True) if choices.may_extrapolate and not steps % (2 * unit) else (False,):
            bias = self.bias.at(steps, extrapolated)
            if math.isinf(bias) and (extrapolated or not choices.steps):
                continue
            for first, *others in costs.designs(steps, choices.levels):
                *parts, finest = self.fitting.at(first, budget), *others
                parts.append(finest.extrapolated() if extrapolated else finest)
                if extrapolated and not recipe.gaussian:  # discrete increments cannot share a path
                    parts = costs.independent(steps, 1, recipe.engine.scheme.order)
                if sum(part.training_seconds for part in parts) < tuning.Budgets.most_for_training * budget:
                    plan = allocate(parts, bias, 0.0, budget)
                    if plan.seconds < tuning.LEAST_GROWTH * budget:
                        yield replace(plan, reading=self.bias.ladder)


def _rmse(plan: Plan) -> float:
    return math.hypot(plan.bias, plan.std_error)
