"""Multilevel Monte Carlo, by the adaptive algorithm of Giles, Operations Research 56 (2008).

Under the paper's schedule it is his rule as published. The adaptive schedule promises an RMSE of at most eps, so there
it also probes the tails, and takes its sizes from other paths than those that give the value.
"""

import math
from dataclasses import replace

import numpy as np

from trcv.errors import SimulationError
from trcv.estimators.levels import VARIANCE_SHARE, Hierarchy, correction, decay_rate, multilevel_engine, payoff_variance
from trcv.estimators.planning.coarsest import out_of_steps, steps_to_be_stable, steps_to_resolve
from trcv.estimators.planning.target import Target
from trcv.estimators.planning.verdict import FEW_CARRY_THE_VARIANCE, SampleCheck, is_constant_by_chance
from trcv.estimators.request import Method, Request
from trcv.estimators.result import Result
from trcv.estimators.tails.probe import UNSEEN_SHARE, Unseen
from trcv.notices import Notice
from trcv.problems.regularity import regularity
from trcv.simulation.sampler import FEWEST_DRAWS, Sampler, interval_around
from trcv.simulation.sampling import Sampling

# Giles's rule spends all of eps, so its own estimates' errors take the RMSE a little over it as often as not.
_ADAPTIVE_AIM = 0.85
_SLOWEST_RATE = 0.5
_FEWEST_ON_A_NEW_LEVEL = 128
_SIZING_SHARE = 1 / 16  # of each level's sample
_LEEWAY = 1.3  # by which a level's variance may pass that of its sizing sample before the level grows
_BASE_SHARE = 0.2  # of the budget, for the first samples of three levels
_MOST_DRAWS_FOR_A_RARE_PAYOFF = 2**22


def _run(request: Request) -> Result:
    target, context = Target(request.context, request.needed_eps()), request.context
    context.limit_by_default()
    engine = multilevel_engine(request.model, request.scheme(planned=True, may_tailor=False))
    request.compile(engine)
    sampling, factor = Sampling(engine, gaussian=True), Hierarchy(context, engine).factor

    def can_begin_at(steps: int) -> bool:
        cost = 3 * FEWEST_DRAWS * sampling.draw_cost((steps * factor**2,)).seconds
        return steps * factor**2 <= sampling.most_steps and cost < _BASE_SHARE * context.remaining

    base, stable = steps_to_resolve(engine), steps_to_be_stable(engine)
    if stable > 4 * base and can_begin_at(stable):  # a level or two that are unstable show it themselves
        base = stable
    first = base
    while True:
        try:
            run = _Run(target, Hierarchy(context, engine, base), careful=request.options.schedule == "adaptive")
            bias = run.finish()
        except SimulationError as error:
            if not can_begin_at(base * factor):
                raise out_of_steps(error, engine, base, sampling.most_steps // factor**2) from None
            base *= factor
        else:
            if base > first:
                cause = "Coarser grids were unstable, or too coarse to show the payoff"
                request.warn("coarsest-level", f"{cause}, so the coarsest level has {base} steps.")
            return _result(request, run, bias)


class _Run:
    """One attempt, from one coarsest level."""

    def __init__(self, target: Target, hierarchy: Hierarchy, careful: bool) -> None:
        self.target, self.context, self.hierarchy, self.careful = target, target.context, hierarchy, careful
        self.aim = self.accuracy = target.eps * (_ADAPTIVE_AIM if careful else 1)  # the second yields to the budget
        self._known_variances = np.empty(0)  # by level, from the sizing samples
        for _ in range(3):
            hierarchy.add_level(FEWEST_DRAWS)
        finest = hierarchy.samplers[-1]
        if is_constant_by_chance(finest) and self._varies(finest):
            raise SimulationError(f"Every path of {finest.grids[0]:,} steps has the same payoff.")
        if not careful:
            self._look_for_rare_payoff()

    def _varies(self, finest: Sampler) -> bool:
        """Whether the payoff is spread out on finer grids, so that a constant level has overshot a bound."""
        return self.target.probe.tails(self.hierarchy.engine, finest.grids[0]).varies

    def _look_for_rare_payoff(self) -> None:
        """Without a probe: sample on while nearly all paths share one payoff and the others are too few to go by."""
        finest = self.hierarchy.samplers[-1]
        while (
            finest.draws < _MOST_DRAWS_FOR_A_RARE_PAYOFF and regularity(self.hierarchy.engine.model).payoff_may_be_rare
        ):
            payoff, gaps = finest.payoff, np.abs(finest.first_payoffs - np.median(finest.first_payoffs))
            enough = payoff.variance > 0 and payoff.concentration < FEW_CARRY_THE_VARIANCE
            common = np.mean(gaps > 1e-3 * np.sqrt(payoff.variance)) >= 0.02
            if enough or common or 4 * finest.draws * finest.draw_cost.seconds > 0.2 * self.context.remaining:
                break
            finest.draw(4 * finest.draws)
        for sampler in self.hierarchy.samplers:  # a rare payoff hides on every level alike
            sampler.draw(finest.draws)

    def finish(self) -> float:
        """Sample and add levels until eps is met or out of reach. Returns the bias."""
        context, hierarchy = self.context, self.hierarchy
        if self.careful:
            self._size_from_other_paths()
        context.enter("testing")
        while True:
            hierarchy.require_useful_base()
            wanted, bias = self._allocation()
            drawn = np.array([sampler.draws for sampler in hierarchy.samplers])
            missing = np.maximum(0, wanted - drawn)
            if missing.any() and context.remaining:
                self._grow(wanted, 1.01)
                if (missing > 0.01 * drawn).any() and (self.accuracy == self.aim or bias <= self.accuracy):
                    continue
            too_biased = bias > self._allowed_bias()
            if too_biased and self._sharpened():
                continue
            if too_biased and hierarchy.can_add_level(_FEWEST_ON_A_NEW_LEVEL):
                hierarchy.add_level(_FEWEST_ON_A_NEW_LEVEL)
            elif not (missing.any() and context.remaining) and not self._diluted():
                return bias

    def _allowed_bias(self) -> float:
        """Giles's half of the accuracy; or what the noise has left of it, where sizes with a margin left more."""
        variance = sum(correction(sampler).cautious_error ** 2 for sampler in self.hierarchy.samplers)
        return math.sqrt(max(self.accuracy**2 / 4, self.careful * (self.aim**2 - variance)))

    def _size_from_other_paths(self) -> None:
        """A level that stopped when its own variance looked small would be biased wherever the payoff is skewed."""
        hierarchy = self.hierarchy
        if regularity(hierarchy.engine.model).payoff_is_random:
            tails = self.target.probe.tails(hierarchy.engine, hierarchy.samplers[-1].grids[0])
            while tails.far and hierarchy.samplers[-1].grids[0] < tails.steps and hierarchy.can_add_level(FEWEST_DRAWS):
                hierarchy.add_level(FEWEST_DRAWS)
        while self.context.remaining:
            hierarchy.require_useful_base()
            wanted, bias = self._allocation()
            finest = correction(hierarchy.samplers[-1])
            is_clear = abs(finest.moments.mean) > 3 * finest.std_error
            if is_clear and bias > self.accuracy and hierarchy.can_add_level(FEWEST_DRAWS):
                hierarchy.add_level(_FEWEST_ON_A_NEW_LEVEL)
                continue
            if all(
                sampler.draws >= _SIZING_SHARE * goal for sampler, goal in zip(hierarchy.samplers, wanted, strict=True)
            ):
                break
            self._grow(wanted, 1.5 * _SIZING_SHARE)
        tallies = [correction(sampler) for sampler in hierarchy.samplers]
        # Both the cautious error and the probe stand for the outliers that a sample has missed.
        self._known_variances = np.array(
            [
                max(tally.cautious_error**2 * tally.moments.count, tally.moments.variance + part.variance)
                for tally, part in zip(tallies, self._feasible_tails(), strict=True)
            ]
        )
        drawn = [sampler.draws for sampler in hierarchy.samplers]
        hierarchy.restart()
        for sampler, draws in zip(hierarchy.samplers, drawn, strict=True):
            sampler.draw(draws)

    def _grow(self, wanted: np.ndarray, share: float) -> None:
        # Growing by stages keeps a poor first variance, or a level still to come, from wasting the budget.
        for sampler, goal in zip(self.hierarchy.samplers, wanted, strict=True):
            if goal > sampler.draws:
                sampler.draw(int(min(share * goal, 8 * sampler.draws)))

    def tails(self) -> list[Unseen]:
        """What each level's sample has missed. Half of the allowance goes to level 0."""
        samplers = self.hierarchy.samplers
        if not self.careful:
            return [Unseen()] * len(samplers)
        self.target.probe.tails(self.hierarchy.engine, samplers[-1].grids[0])
        shares = [UNSEEN_SHARE / 2] + [UNSEEN_SHARE / 2 / (len(samplers) - 1)] * (len(samplers) - 1)
        return [
            self.target.probe.unseen(each, len(each.grids) - 1, share)
            for each, share in zip(samplers, shares, strict=True)
        ]

    def _feasible_tails(self) -> list[Unseen]:
        """A tail that the whole budget could not reach is not planned for. The result warns of it."""
        tails, samplers = self.tails(), self.hierarchy.samplers
        seconds = sum(part.draws * sampler.draw_cost.seconds for part, sampler in zip(tails, samplers, strict=True))
        return tails if seconds < self.context.budget / 4 else [Unseen()] * len(tails)

    def _allocation(self) -> tuple[np.ndarray, float]:
        """The samples that each level should have, and the bias of the finest."""
        samplers, tails, context = self.hierarchy.samplers, self._feasible_tails(), self.context
        variances, bias = self._variances_and_bias(tails)
        known = self._known_variances
        variances[: len(known)] = np.maximum(known, variances[: len(known)] / _LEEWAY)
        prices = np.array([sampler.draw_cost.seconds for sampler in samplers])
        drawn = np.array([sampler.draws for sampler in samplers])
        effort = np.sqrt(variances * prices).sum()
        # Out of budget, aim at the best accuracy that it buys, with some left for a further level.
        affordable = 0.8 * (context.remaining + drawn @ prices)
        self.accuracy = max(self.aim, effort / math.sqrt(VARIANCE_SHARE * affordable))
        wanted = np.ceil(np.sqrt(variances / prices) * effort / (VARIANCE_SHARE * self.accuracy**2))
        wanted = np.maximum(wanted, np.ceil([part.draws for part in tails]))
        seconds = np.maximum(0, wanted - drawn) @ prices
        context.expect(seconds, "by a pilot")
        context.revise(seconds)
        return wanted, bias

    def _variances_and_bias(self, tails: list[Unseen]) -> tuple[np.ndarray, float]:
        levels, engine, factor = self.hierarchy.levels(), self.hierarchy.engine, self.hierarchy.factor
        means = np.abs([level.correction_mean + part.mean for level, part in zip(levels, tails, strict=True)])
        variances = np.array(
            [level.correction_variance + part.variance for level, part in zip(levels, tails, strict=True)]
        )
        # A faster fall of the means than theory allows is an accident of the coarse levels.
        fastest = engine.scheme.rates(engine.model, gaussian=True).fastest
        alpha = min(fastest, max(_SLOWEST_RATE, decay_rate(means[1:], factor) or 0))
        beta = max(_SLOWEST_RATE, decay_rate(variances[1:], factor) or 0)
        for level in range(2, len(levels)):  # a sparse level may have missed what the one before it predicts
            means[level] = max(means[level], 0.5 * means[level - 1] / factor**alpha)
            variances[level] = max(variances[level], 0.5 * variances[level - 1] / factor**beta)
        last = means[:0:-1][:3]
        return variances, float(np.max(last / float(factor) ** (alpha * np.arange(len(last))))) / (factor**alpha - 1)

    def _sharpened(self) -> bool:
        """Sample the levels whose mean may look large by noise alone. A level added for noise would invite another."""
        # A mean is looked at after every round, so chance takes it past 3 standard errors more often than once would.
        doubtful, clear = [], 4 if self.careful else 3
        for back, sampler in enumerate(self.hierarchy.samplers[:0:-1][:3]):
            tally, harmless = correction(sampler), self.accuracy / 4 * self.hierarchy.factor ** (back / 2)
            if tally.std_error > max(abs(tally.moments.mean) / clear, harmless):
                doubtful.append(sampler)
        return self._doubled(doubtful)

    def _diluted(self) -> bool:
        """Sample the level that keeps the result from being confirmed, where a few paths or an unseen tail do."""
        check, samplers = self.check(), self.hierarchy.samplers
        if check.few_paths:
            return self._doubled([max(samplers, key=_fourths_of_mean)])
        # A tail that is too dear to plan for on every level may still be met on the one that only just misses it.
        tails = self.tails() if check.unseen.size < self.target.eps else self._feasible_tails()
        sizes = [part.size for part in tails]
        return check.misses_tail and any(sizes) and self._doubled([samplers[int(np.argmax(sizes))]])

    def _doubled(self, samplers: list[Sampler]) -> bool:
        cheap = [each for each in samplers if each.draws * each.draw_cost.seconds < self.context.remaining / 4]
        for sampler in cheap:
            sampler.draw(2 * sampler.draws)
        return bool(cheap)

    def check(self) -> SampleCheck:
        samplers, tails = self.hierarchy.samplers, self.tails()
        variance = float(sum(correction(sampler).std_error ** 2 for sampler in samplers))
        concentration = sum(map(_fourths_of_mean, samplers)) / variance**2 if variance**2 and self.careful else 0.0
        # The levels' tails telescope, so they are summed with their signs.
        size = abs(sum(part.mean for part in tails)) + max(part.size - abs(part.mean) for part in tails)
        unseen = replace(max(tails, key=lambda part: part.size), size=size)
        constant = all(map(is_constant_by_chance, samplers))
        return SampleCheck(self.target.eps, math.sqrt(variance), concentration, unseen, constant)


def _fourths_of_mean(level: Sampler) -> float:
    """The sum of the fourth powers of what each sample adds to the level's mean."""
    return float(correction(level).moments.fourths) / float(level.draws) ** 4


def _result(request: Request, run: _Run, bias: float) -> Result:
    eps, levels, engine, check = run.target.eps, run.hierarchy.levels(), run.hierarchy.engine, run.check()
    value, doubts = math.fsum(level.correction_mean for level in levels), check.doubts
    if math.hypot(bias, check.std_error) > eps:
        out_of_budget = run.accuracy > run.aim or levels[-1].steps < Sampling(engine, True).most_steps // 4
        limit = f"max_seconds = {request.context.max_seconds:g}" if out_of_budget else "the finest level allowed"
        sentence = (
            f"eps = {eps:g} was not confirmed within {limit}: with {levels[-1].steps:,} steps the bias is about "
            f"{bias:.2g} and the noise {check.std_error:.2g}. Use a larger eps or a larger max_seconds."
        )
        doubts.insert(0, Notice("not-confirmed", sentence))
    request.warnings += doubts
    return request.result(
        engine,
        value=value,
        std_error=check.std_error,
        interval=interval_around(value, check.std_error, math.inf),
        bias=bias,
        converged=not doubts,
        description=(
            f"The {engine.scheme.label} scheme with Gaussian increments on {len(levels)} levels, "
            f"from {levels[0].steps:,} to {levels[-1].steps:,} steps."
        ),
        steps=levels[-1].steps,
        training_paths=0,
        testing_paths=sum(level.paths for level in levels),
        basis_size=0,
        terms=0,
        payoff_variance=payoff_variance(levels),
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
