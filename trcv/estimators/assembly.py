"""Make the ``Result`` of a run from its samples."""

import math
from collections.abc import Sequence

import numpy as np

from trcv.estimators import levels, tuning
from trcv.estimators.anatomy import Anatomy, if_small
from trcv.estimators.endings import ending_of
from trcv.estimators.misreadings import misreadings
from trcv.estimators.planning.verdict import Sample, does_harm, share_left
from trcv.estimators.recipe import Recipe
from trcv.estimators.request import Request
from trcv.estimators.result import Result
from trcv.estimators.tails.importance import with_importance
from trcv.estimators.tails.probe import TailProbe
from trcv.estimators.trace import TracedPart
from trcv.kernels.engine import Engine
from trcv.notices import is_doubt
from trcv.simulation.plain import plain_payoffs
from trcv.simulation.sampler import interval_around


def result_of(
    request: Request, recipe: Recipe, samples: Sequence[Sample], training_paths: int = 0, bias: float = math.inf
) -> Result:
    """``samples`` add up to the estimate, coarsest first. ``recipe`` is that of the finest one of the payoff."""
    context, options, simplified = request.context, request.options, request.simplified
    steps, control = samples[-1].sampler.grids[0], recipe.control_variate
    is_multilevel = len(samples[-1].sampler.grids) > 1 and len(samples) > 1
    first = samples[0 if is_multilevel else -1].sampler
    value, std_error = math.fsum(each.value for each in samples), math.hypot(*(each.std_error for each in samples))
    # Welch's degrees of freedom, for a sum of means whose variances are each estimated.
    spread = sum((each.std_error / std_error) ** 4 / each.sampler.degrees_of_freedom for each in samples if std_error)
    summaries = tuple(levels.summary(each.sampler) for each in samples) if is_multilevel else ()
    variance = levels.payoff_variance(summaries) if summaries else float(first.payoff.variance)
    payoffs, controlled = (np.empty(0), np.empty(0)) if summaries else (first.first_payoffs, first.first_controlled)
    if recipe.mixture or simplified.plain:
        with context.unless_late(tuning.CHECKS_END):
            variance, payoffs = _plain_payoffs(request, recipe, steps)
    shown, extrapolated = min(len(payoffs), len(controlled)), recipe.extrapolated or samples[-1].weight != 1
    request.warnings += context.wait_for(lambda: misreadings(recipe.engine, steps))
    if does_harm(first):
        request.warn(
            "harmful-fit",
            f"The control variate adds variance: {share_left(first):.2g} times the payoff's own is left. Use more "
            "training paths, a lower degree or fewer cells, or leave the sizes to the adaptive schedule.",
        )
    samplers, measured = [each.sampler for each in samples], bias if math.isfinite(bias) else 0.0
    ending = context.wait_for(lambda: ending_of(request.problem, samplers, options.eps, measured, std_error))
    bias += ending.bias
    request.doubts[:0] = filter(is_doubt, ending.notices)
    request.warnings += ending.notices
    if context.cut_short:
        limit = f"max_seconds = {context.max_seconds:g}"
        request.warn("cut-short", f"The clock cut this run short ({limit}), so its seed will not repeat it.")
    sentence, doubts = (
        recipe.describe([each.sampler.grids[0] for each in samples], extrapolated, is_multilevel),
        [*simplified.doubts, *request.doubts],
    )
    fits = max(1, sum(each.sampler.control is not None for each in samples))
    fit, coupled = (if_small(first.control), training_paths // fits), samples[1].sampler.grids if is_multilevel else ()
    context.ledger.update()
    return Result(
        method=request.method.name,
        value=value,
        std_error=std_error,
        interval=interval_around(value, std_error, 1 / spread if spread else math.inf),
        bias=float(bias) if math.isfinite(bias) else None,
        converged=not doubts,
        warnings=tuple(dict.fromkeys([*doubts, *request.problem.warnings, *request.warnings])),
        description=" ".join(
            [sentence, *recipe.engine.scheme.sentences(request.problem.model), *simplified.sentences, *ending.sentences]
        ),
        steps=steps,
        training_paths=training_paths or simplified.paths,
        testing_paths=sum(each.sampler.draws * each.sampler.sampling.paths_per_draw for each in samples),
        basis_size=control.basis.size if control else 0,
        terms=control.term_count if control else 0,
        basis=control.basis.name if control else None,
        degree=control.basis.degree if control else None,
        payoff_variance=variance,
        cost=float(round(context.spent.operations)),
        eps=options.eps,
        budget=options.budget,
        schedule=options.schedule,
        scheme=recipe.engine.scheme.name,
        increments="gaussian" if recipe.gaussian else "discrete",
        extrapolated=extrapolated,
        seed=context.seed,
        levels=summaries,
        dimension=request.problem.dimension,
        noises=request.problem.noises,
        planning_seconds=context.ledger.seconds["planning"],
        training_seconds=context.ledger.seconds["training"],
        testing_seconds=context.ledger.seconds["testing"],
        compile_seconds=context.ledger.seconds["compiling"],
        payoff_sample=payoffs[:shown],
        controlled_sample=controlled[:shown],
        _traced=tuple(map(_traced, samples)),
        _anatomy=Anatomy(request.problem, recipe, first.grids[0], *fit, coupled, simplified.plain),
    )


def _traced(sample: Sample) -> TracedPart:
    sampler, tally = sample.sampler, sample.sampler.tally[sample.row]
    last = sampler.draws, float(tally.moments.mean), float(tally.std_error)
    extent, paths = float(tally.moments.highest - tally.moments.lowest), sampler.sampling.paths_per_draw
    return TracedPart(sampler.running, last, extent, sample.weight, paths, sampler.draw_cost.seconds)


def _plain_payoffs(request: Request, recipe: Recipe, steps: int) -> tuple[float, np.ndarray]:
    """The variance of f itself, and a sample of it, for a run whose own paths show something else.

    A rare payoff's variance is measured by importance sampling. A conditioned run has other motions than the plain
    model, so its drifts cannot serve, and new ones are fitted.
    """
    context, engine, is_conditioned = request.context, recipe.engine, request.model.conditioning is not None
    if plain := request.simplified.plain:
        engine = context.wait_for(lambda: Engine(plain, recipe.engine.scheme, recipe.engine.planned))
    request.compile(engine)
    variance, payoffs = plain_payoffs(context, engine, steps, None if is_conditioned else recipe.mixture)
    if is_conditioned and len(payoffs) and np.count_nonzero(payoffs != np.median(payoffs)) < tuning.FEW_WEIGHTS[0]:
        tails = TailProbe(context, math.inf).tails(engine, steps)
        if found := with_importance(context, Recipe(engine, gaussian=True), tails):
            variance = plain_payoffs(context, engine, steps, found[0].mixture)[0]
    return variance, payoffs
