"""The testing sample of a planned run.

Stopping a sample once its own error looks small would bias a skewed payoff, since a sample that has missed the tail
looks both low and precise. So the sizes come from other paths, with a margin, and are raised only if they prove short.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from trcv.estimators import tuning
from trcv.estimators.planning import verdict
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Plan, allowed_std_error
from trcv.estimators.planning.target import Target
from trcv.estimators.planning.trial import Trial, try_part
from trcv.estimators.planning.verdict import Evidence, Sample
from trcv.estimators.tails.probe import Unseen
from trcv.problems.regularity import regularity
from trcv.simulation.sampler import variance_allowance


def sized(target: Target, plan: Plan, fitted: Mapping[int, Trial]) -> Plan:
    """The plan, once each part's size rests on a sample that is a fair share of it. ``fitted`` has some, by place."""
    trials, engine = dict(fitted), plan.parts[0].recipe.engine
    if not (target.eps or plan.parts[0].recipe.mixture) and regularity(engine.model).payoff_is_random:
        target.probe.tails(engine, plan.steps)  # now, while the budget can still pay for the search on the run's grid
    while True:
        parts = list(plan.parts)
        short = [k for k, part in enumerate(parts) if part.draws < tuning.SMALL_SHARE * plan.draws[k]]
        if not short:
            return plan
        for k in short:
            draws = min(
                tuning.GROWTH**2 * parts[k].draws, 2 ** math.ceil(math.log2(tuning.SMALL_SHARE * plan.draws[k]))
            )
            trials[k] = trials.get(k) or try_part(target, parts[k], draws)
            trials[k].sampler.draw(draws)
            parts[k] = replace(trials[k].part(parts[k].row, parts[k].weight), trained=True)
        plan = plan.with_parts(parts, target.context.remaining)
        target.expect_error(plan.error)


def _margin(part: Part, draws: float) -> float:
    """Room for the chance in the sample's own variance, so that it seldom has to grow: a factor from 1 to 2.

    The trial's error holds its own such allowance, which for replicates is the larger one.
    """
    return 1.0 if part.recipe.replicated else min(2.0, float(variance_allowance(part.kurtosis / draws)))


def evidence_of(target: Target, plan: Plan, samples: Sequence[Sample]) -> tuple[Evidence, list[Unseen]]:
    """The evidence on a plan's samples, and the tail that each missed. With no eps, their own RMSE stands for it."""
    context, evidence = target.context, Evidence.of(target.eps, samples)
    rounding = tuning.ROUND_OFF * abs(math.fsum(each.value for each in samples))
    eps = target.eps or math.hypot(plan.bias if math.isfinite(plan.bias) else 0, evidence.std_error, rounding)
    target.expect_error(eps)
    tails = [Unseen()]
    objection: str | None = "the clock ended the run before its tails were probed"
    with context.unless_late(tuning.CHECKS_END):
        tails = [target.probe.unseen(each.sampler, each.row).times(each.weight) for each in samples]
        objection = plan.objection
    evidence = replace(Evidence.of(eps, samples, tails), bias=plan.bias, objection=objection)
    if plan.missed.size > evidence.unseen.size and plan.missed.draws > samples[0].sampler.draws:
        evidence = replace(evidence, unseen=plan.missed)  # the run's own grid may be too coarse to show it
    return evidence, tails


def draw(
    target: Target, plan: Plan, samples: Sequence[Sample], ends_on_harm: bool, most_extra: float = math.inf
) -> None:
    """Draw fresh samples as planned, and then more for as long as that can answer a doubt within the budget.

    With ``ends_on_harm``, no more are drawn once a control variate is seen to add variance. Nor are they beyond
    ``most_extra`` seconds, which is what another cure would take.
    """
    context, prices = target.context, [part.draw_seconds for part in plan.parts]

    def seconds(counts: Sequence[float]) -> float:
        return sum(
            max(0, n - each.sampler.draws) * price for n, each, price in zip(counts, samples, prices, strict=True)
        )

    def draw_to(counts: Sequence[float]) -> None:
        context.revise(seconds(counts))
        # Several parts grow in step, so that a run which the clock cuts short is still balanced.
        for stage in range(2 if len(samples) > 1 else 0, -1, -1):
            for count, part, sample in zip(counts, plan.parts, samples, strict=True):
                sample.sampler.draw(max(part.fewest_draws, math.ceil(count / tuning.GROWTH**stage)))

    counts = [_margin(part, count) * count for part, count in zip(plan.parts, plan.draws, strict=True)]
    fit = context.remaining / seconds(counts)
    spends_all = not target.eps and regularity(plan.parts[0].recipe.engine.model).payoff_is_random
    context.enter("testing")
    draw_to([count * (fit if spends_all else min(1.0, fit)) for count in counts])
    # A heavy tail keeps a few paths in charge at any size, so there is a limit to trying.
    fits = sum(replace(part, trained=False).training_seconds for part in plan.parts if part.trained)
    patience = context.spent.seconds + tuning.AMPLE * max(plan.seconds + fits, tuning.BRIEF)
    last = context.spent.seconds + most_extra
    if plan.meets_eps:
        context.release_reserve()
    while target.eps and not (ends_on_harm and any(verdict.does_harm(sample.sampler) for sample in samples)):
        drawn = [sample.sampler.draws for sample in samples]
        room = context.remaining / sum(count * price for count, price in zip(drawn, prices, strict=True))
        growths = _growths(target, plan, samples, room, context.spent.seconds < patience)
        if room < tuning.LEAST_GROWTH - 1 or max(growths) == 1:
            return
        counts = [count * min(growth, 1 + room) for count, growth in zip(drawn, growths, strict=True)]
        if context.spent.seconds + seconds(counts) > last:
            return
        draw_to(counts)


def _growths(target: Target, plan: Plan, samples: Sequence[Sample], room: float, patient: bool) -> list[float]:
    """The factor by which each sample should grow. ``room`` is how many more such samples the budget holds."""
    (evidence, tails), eps, growth = evidence_of(target, plan, samples), target.eps, 1.0
    allowed = math.sqrt(eps**2 - plan.bias**2) if plan.meets_eps else 2 * allowed_std_error(eps, plan.bias)
    if evidence.std_error > min(allowed, tuning.HOPELESS_BIAS * eps if plan.meets_eps else math.inf):
        goal = min(allowed, tuning.MOST_STD_ERROR * eps) if plan.meets_eps else allowed
        # The error that one outlier makes falls as 1/N, and not as 1/√N.
        power = 1 if evidence.concentration * tuning.FEW_PATHS[0] > 1 else 2 / plan.parts[0].error_rate
        growth = min(2 * tuning.GROWTH, tuning.LEAST_GROWTH * (evidence.std_error / goal) ** power)
    growths = [growth] * len(samples)
    if patient and verdict.rests_on_few_paths(evidence):
        fourths = [sample.variance**2 * sample.concentration for sample in samples]
        growths[fourths.index(max(fourths))] = max(2.0, growth)
    if verdict.misses_tail(evidence) and not evidence.past_lattice:
        k = tails.index(max(tails, key=lambda tail: tail.size))
        if tails[k].size and evidence.unseen.draws < (1 + room) * samples[k].sampler.draws:
            growths[k] = max(2.0, growth)
    return growths
