"""Multilevel Monte Carlo under the paper's schedule: Giles's adaptive rule, as the paper's comparison runs it.

The rule is that of Giles (2008), with the split of the error that his later software uses. Level l gets
N_l = √(V_l/C_l) Σ_k √(V_k C_k) / (¾ eps²) paths, and a level is added while the bias exceeds eps/2. Seeded runs keep
their values in every release, so neither the rule nor its numbers may change. The adaptive schedule does not use it.
"""

import math

import numpy as np

from trcv.errors import SimulationError
from trcv.estimators import tuning
from trcv.estimators.assembly import result_of
from trcv.estimators.levels import FEWEST_LEVELS, Hierarchy, correction, decay_rate
from trcv.estimators.planning.coarsest import out_of_steps, steps_to_be_stable, steps_to_resolve
from trcv.estimators.planning.verdict import Evidence, Sample, is_constant_by_chance
from trcv.estimators.recipe import Recipe
from trcv.estimators.request import Request
from trcv.estimators.result import Result
from trcv.estimators.tails.probe import TailProbe
from trcv.estimators.tuning import Giles
from trcv.kernels.engine import Engine
from trcv.problems.regularity import regularity
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import FEWEST_DRAWS, Row


def run_giles(request: Request, engine: Engine) -> Result:
    """Run from the coarsest level that is stable, and begin again from a finer one if paths fail."""
    eps, context, recipe = request.aim(), request.context, Recipe(engine, gaussian=True)
    context.limit_by_default()
    request.compile(engine)
    probe, factor = TailProbe(context, eps), Hierarchy(context, engine).factor

    def can_begin_at(steps: int) -> bool:
        cost = FEWEST_LEVELS * FEWEST_DRAWS * recipe.draw_cost((steps * factor**2,)).seconds
        return steps * factor**2 <= recipe.most_steps and cost < Giles.first_share * context.remaining

    base, stable = steps_to_resolve(engine), steps_to_be_stable(engine)
    first = base = stable if stable > Giles.span * base and can_begin_at(stable) else base
    while True:
        try:
            hierarchy = Hierarchy(context, engine, base)
            _begin(context, hierarchy, probe)
            bias = _finish(context, hierarchy, eps)
            break
        except SimulationError as error:
            if not can_begin_at(base * factor):
                raise out_of_steps(error, engine, base, recipe.most_steps // factor**2) from None
            base *= factor
    if base > first:
        cause = "Coarser grids were unstable, or too coarse to show the payoff"
        request.warn("coarsest-level", f"{cause}, so the coarsest level has {base} steps.")
    samples = [Sample(each, Row.CORRECTION if len(each.grids) > 1 else Row.ESTIMATOR) for each in hierarchy.samplers]
    advice = (
        f"eps = {eps:g} was not confirmed within max_seconds = {context.max_seconds:g}, or the limit on steps: with "
        f"{samples[-1].sampler.grids[0]:,} steps {{found}} Use a larger eps or a larger max_seconds."
    )
    std_error, constant = math.hypot(*(each.std_error for each in samples)), Evidence.of(eps, samples).constant
    request.doubts += Evidence(eps, std_error, bias, constant=constant, advice=advice).doubts
    return result_of(request, recipe, samples, 0, bias)


def _begin(context: RunContext, hierarchy: Hierarchy, probe: TailProbe) -> None:
    """Sample the first levels, and go on while too few paths differ from the usual payoff to go by."""
    for _ in range(FEWEST_LEVELS):
        hierarchy.add_level(FEWEST_DRAWS)
    finest, engine = hierarchy.samplers[-1], hierarchy.engine
    if is_constant_by_chance(finest) and probe.tails(engine, finest.grids[0]).varies:  # all overshot a bound
        raise SimulationError(f"Every path of {finest.grids[0]:,} steps has the same payoff.")
    while finest.draws < Giles.most_for_a_rare_payoff and regularity(engine.model).payoff_may_be_rare:
        payoff, gaps = finest.payoff, np.abs(finest.first_payoffs - np.median(finest.first_payoffs))
        enough = payoff.variance > 0 and payoff.concentration * tuning.FEW_PATHS[0] < 1
        common = np.mean(gaps > Giles.same_payoff * np.sqrt(payoff.variance)) >= Giles.rare_share
        more = Giles.span * finest.draws
        if enough or common or more * finest.draw_cost.seconds > Giles.first_share * context.remaining:
            break
        finest.draw(more)
    for sampler in hierarchy.samplers:  # a rare payoff hides on every level alike
        sampler.draw(finest.draws)


def _finish(context: RunContext, hierarchy: Hierarchy, eps: float) -> float:
    """Sample and add levels until eps is met or out of reach, and return the bias."""
    context.enter("testing")
    while True:
        hierarchy.require_useful_base()
        variances, bias = _variances_and_bias(hierarchy)
        prices = np.array([sampler.draw_cost.seconds for sampler in hierarchy.samplers])
        drawn = np.array([sampler.draws for sampler in hierarchy.samplers])
        effort = np.sqrt(variances * prices).sum()
        # Out of budget, it aims at the best accuracy that the budget buys, with some left for a further level.
        affordable = (1 - Giles.first_share) * (context.remaining + drawn @ prices)
        accuracy = max(eps, effort / math.sqrt(Giles.variance_share * affordable))
        wanted = np.ceil(np.sqrt(variances / prices) * effort / (Giles.variance_share * accuracy**2))
        missing = np.maximum(0, wanted - drawn)
        context.expect(missing @ prices, "by a pilot")
        context.revise(missing @ prices)
        if missing.any() and context.remaining:
            for sampler, goal in zip(hierarchy.samplers, wanted, strict=True):
                if goal > sampler.draws:
                    sampler.draw(int(min((1 + Giles.slack) * goal, Giles.most_growth * sampler.draws)))
            if (missing > Giles.slack * drawn).any() and (accuracy == eps or bias <= accuracy):
                continue
        too_biased = bias > accuracy / 2
        if too_biased and _doubled_doubtful_levels(context, hierarchy, accuracy):
            continue
        if too_biased and hierarchy.can_add_level(Giles.new_level_paths):
            hierarchy.add_level(Giles.new_level_paths)
        elif not (missing.any() and context.remaining):
            return bias


def _variances_and_bias(hierarchy: Hierarchy) -> tuple[np.ndarray, float]:
    levels, engine, factor = hierarchy.levels(), hierarchy.engine, hierarchy.factor
    means = np.abs([level.correction_mean for level in levels])
    variances = np.array([level.correction_variance for level in levels])
    # A faster fall of the means than theory allows is an accident of the coarse levels.
    fastest = engine.scheme.rates(engine.model, gaussian=True).fastest
    fastest = tuning.SLOWEST_RATE if regularity(engine.model).coefficient_jumps else fastest
    alpha = min(fastest, max(tuning.SLOWEST_RATE, decay_rate(means[1:], factor) or 0))
    beta = max(tuning.SLOWEST_RATE, decay_rate(variances[1:], factor) or 0)
    for level in range(2, len(levels)):  # a sparse level may have missed what the one before it predicts
        means[level] = max(means[level], means[level - 1] / 2 / factor**alpha)
        variances[level] = max(variances[level], variances[level - 1] / 2 / factor**beta)
    last = means[:0:-1][: tuning.DIFFERENCES]
    return variances, float(np.max(last / float(factor) ** (alpha * np.arange(len(last))))) / (factor**alpha - 1)


def _doubled_doubtful_levels(context: RunContext, hierarchy: Hierarchy, accuracy: float) -> bool:
    """Sample the levels whose mean may look large by noise alone, lest one level added for noise invite another."""
    doubtful, room = [], context.remaining / Giles.span
    for back, sampler in enumerate(hierarchy.samplers[:0:-1][: tuning.DIFFERENCES]):
        tally, harmless = correction(sampler), accuracy / Giles.span * hierarchy.factor ** (back / 2)
        is_noisy = tally.std_error > max(abs(tally.moments.mean) / tuning.SIGNIFICANT, harmless)
        if is_noisy and sampler.draws * sampler.draw_cost.seconds < room:
            doubtful.append(sampler)
    for sampler in doubtful:
        sampler.draw(2 * sampler.draws)
    return bool(doubtful)
