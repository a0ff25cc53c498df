"""Choose the scheme, where none was given."""

from contextlib import suppress
from dataclasses import replace

from trcv.errors import OutOfReachError, SimulationError
from trcv.estimators.planning.fixed import has_all_sizes
from trcv.estimators.planning.steps import Plan, plan_steps
from trcv.estimators.planning.target import ROUNDING, Target
from trcv.estimators.request import Request
from trcv.kernels.engine import Engine
from trcv.kernels.timing import compiling
from trcv.schemes import SCHEMES
from trcv.schemes.step import frozen_in_time
from trcv.schemes.tailored import TailoredScheme
from trcv.schemes.taylor2 import TAYLOR2_WITH_CUBIC_TERMS
from trcv.simulation.sampler import FEWEST_DRAWS

MOST_FOR_A_RIVAL = 0.08  # of the best plan's cost, for a rival's pilots and training
CLEAR_GAIN = 0.5  # the ratio of two variances from 16 scramblings each is uncertain by half
_MUCH_DEARER = 2.5


def first_engine(request: Request) -> Engine:
    """The scheme that was given, or else the best that the problem allows and whose step is not too large."""
    model, planned = request.model, not has_all_sizes(request)
    scheme = request.scheme(planned)
    if request.options.steps:
        return Engine(model, scheme, planned)
    with suppress(OutOfReachError):
        with compiling():
            commutes = scheme.differentiates and not scheme.outcomes(frozen_in_time(model.dynamics)).areas
        if commutes:
            cubic = (
                replace(scheme, cubic_terms=True) if isinstance(scheme, TailoredScheme) else TAYLOR2_WITH_CUBIC_TERMS
            )
            with suppress(OutOfReachError):  # without V, the cubic terms are most of what grids on one path differ by
                return Engine(model, cubic, planned)
        return Engine(model, scheme, planned)
    return Engine(model, SCHEMES["euler"], planned)


def against_euler(target: Target, plan: Plan) -> Plan:
    """Euler can win where the order-2 step is much dearer, or where its order is lost anyway."""
    recipe, estimate = plan.forecast.recipe, plan.estimate
    allowance = MOST_FOR_A_RIVAL * plan.seconds
    if recipe.engine.scheme.edges:  # at which Euler's order is ½ at best
        return plan
    if estimate is None or allowance < 8 * FEWEST_DRAWS * recipe.draw_cost((estimate.top,)).seconds:
        return plan
    euler = replace(recipe, engine=Engine(recipe.engine.model, SCHEMES["euler"], planned=True), extrapolated=False)
    dearer = recipe.draw_cost((plan.steps,)).seconds / euler.draw_cost((plan.steps,)).seconds
    if dearer < _MUCH_DEARER and estimate.rate > 1.25:
        return plan
    try:
        rival = plan_steps(target, euler, None, (False, True), allowance)
    except SimulationError:
        return plan
    sooner = rival.seconds < CLEAR_GAIN * plan.seconds and rival.error <= plan.error * ROUNDING
    return rival if rival.trusted and (sooner or rival.error < CLEAR_GAIN * plan.error) else plan
