"""A method, and one request to run it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from trcv.errors import OptionError
from trcv.estimators.control_variates.base import ControlVariate
from trcv.estimators.control_variates.basis import Basis
from trcv.estimators.options import PAPER_DEGREE, PAPER_SCHEME, Options
from trcv.estimators.recipe import Recipe
from trcv.estimators.result import Result
from trcv.kernels.engine import Engine
from trcv.notices import Notice
from trcv.problems import Problem
from trcv.schemes import Scheme, usable_scheme
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import Sampler, interval_around

FEW_CARRY_THE_VARIANCE = 0.1  # the concentration at which about ten paths carry all the variance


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

    def scheme(self, name: str | None = None) -> Scheme:
        """The scheme that was asked for, or the one called ``name``, if the problem can use it."""
        scheme, reason = usable_scheme(self.problem, name or self.options.scheme or PAPER_SCHEME)
        if reason:
            self.warnings.append(reason)
        return scheme

    def warn(self, code: str, sentence: str) -> None:
        self.warnings.append(Notice(code, sentence))

    def needed_eps(self, unless: str = "") -> float:
        if self.options.eps is None:
            raise OptionError(f"{self.method.name} needs eps, such as eps=0.01{unless and f', or else {unless}'}.")
        return self.options.eps

    def recipe(self, prefer_gaussian: bool = False) -> Recipe:
        """The method's parts, with those that the options add."""
        method, options = self.method, self.options
        sobol = method.sobol or options.sobol
        gaussian = options.increments == "gaussian" or (
            options.increments is None and (prefer_gaussian or sobol or options.extrapolate)
        )
        self.check_extrapolation(gaussian)
        engine, control = Engine(self.problem, self.scheme()), None
        if method.fit:
            powers = method.fit.default_powers if options.powers is None else options.powers
            degree = PAPER_DEGREE if options.degree is None else options.degree
            basis = Basis(self.problem.dimension, degree, options.include_payoff, powers, options.pieces)
            highest = (options.truncation or engine.scheme.truncation) if method.truncated else math.inf
            control = method.fit(engine, gaussian, basis, highest, options.clip)
        return Recipe(engine, gaussian, sobol, method.antithetic or options.antithetic, control_variate=control)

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
        if moments.concentration > FEW_CARRY_THE_VARIANCE and moments.count > 100 and std_error > 1e-12 * abs(value):
            self.warn(
                "few-paths",
                "A handful of paths carry most of the variance, so the standard error is itself uncertain. "
                "Use more testing paths, or more steps if the scheme is close to exploding.",
            )
        return self.result(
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
            payoff_variance=float(sampler.payoff.variance),
            scheme=recipe.engine.scheme.name,
            increments="gaussian" if recipe.gaussian else "discrete",
            extrapolated=recipe.extrapolated,
            payoff_sample=sampler.first_payoffs,
            controlled_sample=sampler.first_controlled,
        )

    def result(self, **findings: Any) -> Result:
        context = self.context
        if context.cut_short:
            self.warn(
                "cut-short",
                f"The clock cut this run short (max_seconds = {context.max_seconds:g}), "
                "so its seed will not repeat it.",
            )
        context.ledger.update()
        return Result(
            method=self.method.name,
            eps=self.options.eps,
            schedule=self.options.schedule,
            seed=context.seed,
            warnings=tuple(dict.fromkeys(self.warnings)),
            cost=float(round(context.spent.operations)),
            planning_seconds=context.ledger.seconds["planning"],
            training_seconds=context.ledger.seconds["training"],
            testing_seconds=context.ledger.seconds["testing"],
            compile_seconds=context.ledger.seconds["compiling"],
            **findings,
        )
