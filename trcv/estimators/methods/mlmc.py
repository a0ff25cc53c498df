"""Multilevel Monte Carlo, by Giles's adaptive algorithm (2008)."""

import math

import numpy as np

from trcv.errors import SimulationError
from trcv.estimators.levels import VARIANCE_SHARE, Hierarchy, correction, decay_rate, multilevel_engine
from trcv.estimators.planning.rarity import UNSEEN, look_for_payoff
from trcv.estimators.request import Method, Request
from trcv.estimators.result import Result
from trcv.problems.regularity import regularity
from trcv.simulation.context import RunContext
from trcv.simulation.failures import despite_more_steps
from trcv.simulation.sampler import FEWEST_DRAWS, interval_around

# Giles's rule spends all of eps, so its own estimates' errors take the RMSE a little over it as often as not.
# The adaptive schedule promises at most eps, and aims this much lower.
_ADAPTIVE_AIM = 0.85
_SLOWEST_RATE = 0.5
_FEWEST_ON_A_NEW_LEVEL = 128
_MOST_BASE_STEPS = 1024


def _run(request: Request) -> Result:
    eps, context = request.needed_eps(), request.context
    aim = eps * (_ADAPTIVE_AIM if request.options.schedule == "adaptive" else 1)
    context.limit_by_default()
    engine = multilevel_engine(request.problem, request.scheme())
    request.compile(engine)
    base = regularity(request.problem).steps_to_resolve_time
    while True:
        hierarchy = Hierarchy(context, engine, base)
        try:
            return _estimate(request, hierarchy, aim)
        except SimulationError as error:
            base *= hierarchy.factor
            if base > _MOST_BASE_STEPS or not context.remaining:
                raise despite_more_steps(error) from None
            request.warnings[:] = [warning for warning in request.warnings if warning.code != "coarsest-level"]
            request.warn("coarsest-level", f"Paths failed on coarser grids, so the coarsest level has {base} steps.")


def _estimate(request: Request, hierarchy: Hierarchy, aim: float) -> Result:
    context = request.context
    for _ in range(3):
        hierarchy.add_level(FEWEST_DRAWS)
    seen = look_for_payoff(context, hierarchy.samplers[-1])
    for sampler in hierarchy.samplers:  # a rare payoff hides on every level alike
        sampler.draw(hierarchy.samplers[-1].draws)
    context.enter("testing")
    while True:
        hierarchy.require_useful_base()
        variances, bias = _variances_and_bias(hierarchy)
        prices = np.array([sampler.draw_cost.seconds for sampler in hierarchy.samplers])
        drawn = np.array([sampler.draws for sampler in hierarchy.samplers])
        effort = np.sqrt(variances * prices).sum()
        # Out of budget, aim at the best accuracy that it buys, with some left for a further level.
        affordable = 0.8 * (context.remaining + drawn @ prices)
        target = max(aim, effort / math.sqrt(VARIANCE_SHARE * affordable))
        wanted = np.ceil(np.sqrt(variances / prices) * effort / (VARIANCE_SHARE * target**2))
        missing = np.maximum(0, wanted - drawn)
        context.expect(missing @ prices, final=False)
        context.revise(missing @ prices)
        if missing.any() and context.remaining:
            # Growing by stages keeps a poor first variance, or a level still to come, from wasting the budget.
            for sampler, goal, count in zip(hierarchy.samplers, wanted, drawn, strict=True):
                if goal > count:
                    sampler.draw(int(min(1.01 * goal, 8 * count)))
            if (missing > 0.01 * drawn).any() and (target == aim or bias <= target):
                continue
        if bias > target / 2 and _sharpened(context, hierarchy, target):
            continue
        if bias > target / 2 and hierarchy.can_add_level(_FEWEST_ON_A_NEW_LEVEL):
            hierarchy.add_level(_FEWEST_ON_A_NEW_LEVEL)
        elif not (missing.any() and context.remaining):
            return _result(request, hierarchy, bias, seen, out_of_budget=target > aim or not context.remaining)


def _sharpened(context: RunContext, hierarchy: Hierarchy, target: float) -> bool:
    """Sample the levels whose mean may look large by noise alone. Each level added for noise would invite another."""
    doubtful = [
        sampler
        for back, sampler in enumerate(hierarchy.samplers[:0:-1][:3])
        if correction(sampler).std_error
        > max(abs(correction(sampler).moments.mean) / 3, target / 4 * hierarchy.factor ** (back / 2))
        and sampler.draws * sampler.draw_cost.seconds < context.remaining / 4
    ]
    for sampler in doubtful:
        sampler.draw(2 * sampler.draws)
    return bool(doubtful)


def _variances_and_bias(hierarchy: Hierarchy) -> tuple[np.ndarray, float]:
    levels, factor = hierarchy.levels(), hierarchy.factor
    means = np.abs([level.correction_mean for level in levels])
    variances = np.array([level.correction_variance for level in levels])
    # Both schemes have weak order 1, so a faster fall of the means is an accident of the coarse levels.
    alpha = min(1.0, max(_SLOWEST_RATE, decay_rate(means[1:], factor) or 0))
    beta = max(_SLOWEST_RATE, decay_rate(variances[1:], factor) or 0)
    for level in range(2, len(levels)):  # a sparse level may have missed what the one before it predicts
        means[level] = max(means[level], 0.5 * means[level - 1] / factor**alpha)
        variances[level] = max(variances[level], 0.5 * variances[level - 1] / factor**beta)
    last = means[:0:-1][:3]
    return variances, float(np.max(last / float(factor) ** (alpha * np.arange(len(last))))) / (factor**alpha - 1)


def _result(request: Request, hierarchy: Hierarchy, bias: float, seen: bool, out_of_budget: bool) -> Result:
    eps, levels, scheme = request.needed_eps(), hierarchy.levels(), hierarchy.engine.scheme
    value = math.fsum(level.correction_mean for level in levels)
    std_error = math.sqrt(sum(level.correction_variance / level.paths for level in levels))
    met = math.hypot(bias, std_error) <= eps
    if not met:
        limit = f"max_seconds = {request.context.max_seconds:g}" if out_of_budget else "the finest level allowed"
        request.warn(
            "not-confirmed",
            f"eps = {eps:g} was not confirmed within {limit}: with {levels[-1].steps:,} steps the bias is about "
            f"{bias:.2g} and the noise {std_error:.2g}. Use a larger eps or a larger max_seconds.",
        )
    if not seen:
        request.warnings.append(UNSEEN)
    best_known = max(levels[-3:], key=lambda level: level.paths * (level.steps > levels[0].steps))
    return request.result(
        value=value,
        std_error=std_error,
        interval=interval_around(value, std_error, math.inf),
        bias=bias,
        converged=met and seen,
        description=(
            f"The {scheme.label} scheme with Gaussian increments on {len(levels)} levels, "
            f"from {levels[0].steps:,} to {levels[-1].steps:,} steps."
        ),
        steps=levels[-1].steps,
        training_paths=0,
        testing_paths=sum(level.paths for level in levels),
        basis_size=0,
        terms=0,
        payoff_variance=best_known.value_variance,
        scheme=scheme.name,
        increments="gaussian",
        extrapolated=False,
        levels=levels,
        payoff_sample=np.empty(0),
        controlled_sample=np.empty(0),
    )


MLMC = Method(
    name="mlmc",
    label="MLMC",
    full_name="multilevel Monte Carlo",
    summary="Multilevel Monte Carlo: many coarse paths, corrected by a few pairs of finer ones.",
    paper_slope=2.01,
    theory_slopes={"taylor2": 2.0, "euler": 2.0},
    run=_run,
)
