"""A method, and one request to run it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from trcv.errors import OptionError
from trcv.estimators.control_variates.base import ControlVariate
from trcv.estimators.control_variates.basis import Basis
from trcv.estimators.misreadings import misreadings
from trcv.estimators.options import PAPER_DEGREE, PAPER_SCHEME, Options
from trcv.estimators.recipe import Recipe
from trcv.estimators.result import Result
from trcv.kernels.engine import Engine
from trcv.notices import Notice
from trcv.problems import Problem
from trcv.schemes import Scheme, usable_scheme
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import Sampler, interval_around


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

    def scheme(self, planned: bool) -> Scheme:
        """The scheme that was asked for, if the problem can use it."""
        scheme, reason = usable_scheme(self.problem, self.options.scheme or PAPER_SCHEME, planned)
        if reason:
            self.warnings.append(reason)
        return scheme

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
        engine = Engine(self.problem, self.scheme(planned), planned)
        gaussian = options.increments == "gaussian" or (
            options.increments is None and (prefer_gaussian or sobol or options.extrapolate or engine.system.bridged)
        )
        self.check_extrapolation(gaussian)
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

    def check_extrapolation(self, gaussian: bool) -> None:
        if self.options.extrapolate and not gaussian:
            raise OptionError(
                "Extrapolation runs two grids on one Brownian path, so it needs Gaussian increments. "
                "Leave out increments='discrete', or extrapolate=True."
            )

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

    def result(self, engine: Engine, **findings: Any) -> Result:
        context = self.context
        self.warnings += misreadings(engine, findings["steps"])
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
            warnings=tuple(dict.fromkeys([*self.problem.warnings, *self.warnings])),
            cost=float(round(context.spent.operations)),
            planning_seconds=context.ledger.seconds["planning"],
            training_seconds=context.ledger.seconds["training"],
            testing_seconds=context.ledger.seconds["testing"],
            compile_seconds=context.ledger.seconds["compiling"],
            **findings,
        )
