"""A method, and one request to run it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from trcv.errors import OptionError
from trcv.estimators.control_variates.base import ControlVariate
from trcv.estimators.control_variates.basis import Basis
from trcv.estimators.control_variates.known import fit_known
from trcv.estimators.misreadings import misreadings
from trcv.estimators.options import PAPER_DEGREE, PAPER_SCHEME, Options
from trcv.estimators.planning.coarsest import steps_to_be_stable, steps_to_resolve
from trcv.estimators.planning.verdict import TOO_MANY_TAILS
from trcv.estimators.recipe import Recipe
from trcv.estimators.result import Result
from trcv.estimators.tails.importance import with_importance
from trcv.estimators.tails.probe import TailProbe
from trcv.kernels.engine import Engine
from trcv.kernels.timing import compiling
from trcv.notices import Notice
from trcv.problems import Problem
from trcv.schemes import Scheme, usable_scheme
from trcv.schemes.conditioning import conditioned
from trcv.schemes.tailored import gains_by_tailoring
from trcv.simulation.context import RunContext
from trcv.simulation.plain import plain_payoffs
from trcv.simulation.sampler import Sampler, interval_around
from trcv.simulation.shifts import Mixture

_FEW_PAYING = 100  # plain paths, too few to measure a variance on


@dataclass(frozen=True, kw_only=True)
class Method:
    """A named choice of parts, which the schedules run; or, with ``run``, an algorithm that plans for itself."""

    name: str
    label: str
    full_name: str
    summary: str
    beyond_paper: bool = False
    paper_slope: float | None = None  # s in time ∝ RMSE^−s, as the paper measured it
    theory_slopes: Mapping[str, float] = field(default_factory=dict)  # the best case, by scheme
    fit: type[ControlVariate] | None = None
    truncated: bool = True
    antithetic: bool = False
    sobol: bool = False
    known: bool = False
    importance: bool = False
    conditional: bool = False
    run: Callable[["Request"], Result] | None = None

    @property
    def trains(self) -> bool:
        return self.fit is not None


@dataclass
class Request:
    problem: Problem
    method: Method
    options: Options
    context: RunContext
    warnings: list[Notice] = field(default_factory=list)
    doubts: list[Notice] = field(default_factory=list)  # warnings that keep the result from being confirmed
    notes: list[str] = field(default_factory=list)  # sentences for the end of its description
    # Where the run's payoff stands in for f: the engine whose payoff is f itself, given the run's.
    plain_engine: Callable[[Engine], Engine] | None = None
    known_paths: int = 0

    def __post_init__(self) -> None:
        self.model = self.problem.model  # what is simulated, which the parts below replace
        self.warnings += self.problem.warnings

    def subtract_known(self) -> None:
        """From here on, the model's payoff has its known control variates taken off."""
        scheme = self._usable_scheme(planned=True, may_tailor=True)[0]
        known = fit_known(
            self.context, self.model, scheme, lambda engine: max(steps_to_resolve(engine), steps_to_be_stable(engine))
        )
        self.model, self.known_paths = known.model, known.paths
        self.plain_engine = self.plain_engine or (lambda engine: Engine(known.plain, engine.scheme, engine.planned))
        self.notes.append(known.words)
        self.doubts += known.doubts

    def condition(self) -> None:
        """From here on, the model has a Gaussian state integrated out."""
        whole = self.model
        with compiling():
            self.model = conditioned(whole)
        self.plain_engine = self.plain_engine or (lambda engine: Engine(whole, engine.scheme, engine.planned))

    @property
    def is_conditioned(self) -> bool:
        return self.model.conditioning is not None

    @property
    def wants_importance(self) -> bool:
        return self.method.importance or self.options.importance

    def with_importance(self, recipe: Recipe, probe: TailProbe, steps: int) -> Recipe:
        """The recipe with a mixture of drifts, fitted on a grid of at least ``steps`` steps."""
        tails = probe.tails(recipe.engine, steps)
        if (found := with_importance(self.context, recipe, tails)) is None:
            self.warn(
                "no-importance",
                "Importance sampling was left out: no drift of the noise took the payoff out of its usual range.",
            )
        elif not tails.complete:
            self.doubts.append(TOO_MANY_TAILS)
        return found[0] if found else recipe

    def scheme(self, planned: bool, may_tailor: bool = True) -> Scheme:
        """The scheme that was asked for, if the problem can use it. A schedule that picks the steps may tailor one."""
        scheme, reason = self._usable_scheme(planned, may_tailor)
        if reason:
            self.warnings.append(reason)
        return scheme

    def _usable_scheme(self, planned: bool, may_tailor: bool) -> tuple[Scheme, Notice | None]:
        options = self.options
        is_free = planned and may_tailor and not (options.scheme or options.steps or options.increments == "discrete")
        with compiling():
            default = "tailored" if is_free and gains_by_tailoring(self.model) else PAPER_SCHEME
            return usable_scheme(self.model, options.scheme or default, planned)

    def enough_steps(self, engine: Engine, steps: int) -> int:
        """Given steps, raised if they are too few to pass through the payoff's dates."""
        if steps < engine.clock.fewest_steps:
            self.warn(
                "more-steps", f"The payoff's dates need {engine.clock.fewest_steps:,} steps, so {steps:,} were too few."
            )
        return max(steps, engine.clock.fewest_steps)

    def warn(self, code: str, sentence: str) -> None:
        self.warnings.append(Notice(code, sentence))

    def needed_eps(self, unless: str = "") -> float:
        if self.options.eps is None:
            raise OptionError(f"{self.method.name} needs eps, such as eps=0.01{unless and f', or else {unless}'}.")
        return self.options.eps

    def recipe(self, planned: bool = False, prefer_gaussian: bool = False) -> Recipe:
        """The method's parts, with those that the options add."""
        method, options = self.method, self.options
        sobol = method.sobol or options.sobol
        engine = Engine(self.model, self.scheme(planned), planned)
        needs_gaussian = options.extrapolate or self.wants_importance or engine.system.bridged
        prefer_gaussian |= bool(engine.scheme.needs_gaussian) or self.is_conditioned or (planned and engine.is_exact)
        gaussian = options.increments == "gaussian" or (
            options.increments is None and (prefer_gaussian or sobol or needs_gaussian)
        )
        self.check_increments(gaussian)
        recipe = Recipe(engine, gaussian, sobol, method.antithetic or options.antithetic)
        if method.fit is None:
            return recipe
        powers = method.fit.default_powers if options.powers is None else options.powers
        highest = (options.truncation or engine.scheme.truncation) if method.truncated else math.inf

        def with_basis(degree: int, powers: int) -> ControlVariate:
            assert method.fit is not None
            basis = Basis(len(engine.start), degree, options.include_payoff, powers, options.pieces)
            return method.fit(engine, gaussian, basis, highest, options.clip)

        richest = with_basis(PAPER_DEGREE if options.degree is None else options.degree, powers)
        if options.degree is not None or not planned:
            return replace(recipe, control_variate=richest)
        poorer = (with_basis(degree, options.powers or 0) for degree in reversed(range(PAPER_DEGREE)))
        # Who gives the training paths wants them used.
        return replace(
            recipe, control_variate=richest, alternatives=(richest, *poorer, *[None] * (not options.training_paths))
        )

    def check_increments(self, gaussian: bool) -> None:
        if self.options.extrapolate and not gaussian:
            raise OptionError(
                "Extrapolation runs two grids on one Brownian path, so it needs Gaussian increments. "
                "Leave out increments='discrete', or extrapolate=True."
            )
        if self.wants_importance and not gaussian:
            raise OptionError("Importance sampling shifts Gaussian increments. Leave out increments='discrete'.")

    def compile(self, engine: Engine) -> None:
        """Compile as a phase of its own, so that the user sees what the wait is for."""
        self.context.enter("compiling")
        _ = engine.compiled
        self.context.enter("planning")

    def result_of(
        self, recipe: Recipe, sampler: Sampler, training_paths: int, bias: float | None, converged: bool
    ) -> Result:
        moments, control = sampler.estimator.moments, recipe.control_variate
        value, std_error = float(moments.mean), float(sampler.estimator.std_error)
        return self.result(
            recipe.engine,
            recipe.mixture,
            value=value,
            std_error=std_error,
            interval=interval_around(value, std_error, sampler.degrees_of_freedom),
            bias=bias,
            converged=converged,
            description=recipe.describe(sampler.grids[0]),
            steps=sampler.grids[0],
            training_paths=training_paths,
            testing_paths=sampler.draws * recipe.paths_per_draw,
            basis_size=control.basis.size if control else 0,
            terms=control.term_count if control else 0,
            degree=control.basis.degree if control else None,
            payoff_variance=float(sampler.payoff.variance),
            increments="gaussian" if recipe.gaussian else "discrete",
            extrapolated=recipe.extrapolated,
            payoff_sample=sampler.first_payoffs,
            controlled_sample=sampler.first_controlled,
        )

    def _plain_payoffs(self, plain: Engine, steps: int, mixture: Mixture | None) -> tuple[float, np.ndarray]:
        """A conditioned run's drifts are those of other motions, so a rare payoff gets drifts of its own here."""
        variance, payoffs = plain_payoffs(self.context, plain, steps, None if self.is_conditioned else mixture)
        if self.is_conditioned and len(payoffs) and np.count_nonzero(payoffs != np.median(payoffs)) < _FEW_PAYING:
            tails = TailProbe(self.context, math.inf).tails(plain, steps)
            if found := with_importance(self.context, Recipe(plain, gaussian=True), tails):
                variance = plain_payoffs(self.context, plain, steps, found[0].mixture)[0]
        return variance, payoffs

    def result(self, engine: Engine, mixture: Mixture | None = None, **findings: Any) -> Result:
        context = self.context
        self.warnings += misreadings(engine, findings["steps"])
        if mixture or self.plain_engine:
            plain = self.plain_engine(engine) if self.plain_engine else engine
            self.compile(plain)
            findings["payoff_variance"], payoffs = self._plain_payoffs(plain, findings["steps"], mixture)
            shown = min(len(payoffs), len(findings["controlled_sample"]))
            findings["payoff_sample"], findings["controlled_sample"] = (
                payoffs[:shown],
                findings["controlled_sample"][:shown],
            )
        sentences = [findings["description"], *engine.scheme.sentences(self.problem.model), *self.notes]
        if self.model.conditioning:
            sentences.append(self.model.conditioning.sentence)
        findings["description"] = " ".join(sentences)
        findings["converged"] &= not self.doubts
        findings["training_paths"] = findings["training_paths"] or self.known_paths
        if context.cut_short:
            self.warn(
                "cut-short",
                f"The clock cut this run short (max_seconds = {context.max_seconds:g}), "
                "so its seed will not repeat it.",
            )
        context.ledger.update()
        return Result(
            method=self.method.name,
            scheme=engine.scheme.name,
            dimension=self.problem.dimension,
            noises=self.problem.noises,
            eps=self.options.eps,
            schedule=self.options.schedule,
            seed=context.seed,
            warnings=tuple(dict.fromkeys([*self.doubts, *self.warnings])),
            cost=float(round(context.spent.operations)),
            planning_seconds=context.ledger.seconds["planning"],
            training_seconds=context.ledger.seconds["training"],
            testing_seconds=context.ledger.seconds["testing"],
            compile_seconds=context.ledger.seconds["compiling"],
            **findings,
        )
