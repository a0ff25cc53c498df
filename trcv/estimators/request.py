"""A method, and one request to run it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from trcv.errors import OptionError
from trcv.estimators import tuning
from trcv.estimators.control_variates.base import ControlVariate
from trcv.estimators.control_variates.choice import basis_named, control_variate
from trcv.estimators.endings import useful_eps
from trcv.estimators.options import PAPER_DEGREE, PAPER_SCHEME, Options
from trcv.estimators.planning.challenge import may_go_discrete
from trcv.estimators.planning.plans import Choices, Plan
from trcv.estimators.recipe import Recipe
from trcv.estimators.result import Result
from trcv.estimators.simplification import Simplification
from trcv.estimators.tails.importance import with_importance
from trcv.estimators.tails.probe import TailProbe
from trcv.kernels.engine import Engine
from trcv.notices import Notice
from trcv.problems import Problem
from trcv.schemes import Scheme, usable_scheme
from trcv.schemes.conditioning import conditioning_pays
from trcv.schemes.tailored import gains_by_tailoring
from trcv.simulation.context import RunContext
from trcv.simulation.preparation import prepare
from trcv.simulation.sampling import why_gaussian
from trcv.simulation.survey import surveyed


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
    latin: bool = False
    known: bool = False
    importance: bool = False
    conditional: bool = False
    simplifies: bool = False  # whether it takes known means and conditioning wherever they pay
    takes_sizes: bool = True  # False if it always chooses its own steps and paths
    run: Callable[["Request"], Result] | None = None
    # With ``run``: the recipe to begin with, what a plan may choose, and any planner that also changes the recipe.
    search: Callable[["Request"], tuple[Recipe, Choices, Callable[..., Plan] | None]] | None = None

    @property
    def trains(self) -> bool:
        return self.fit is not None

    @property
    def sizes(self) -> tuple[str, ...]:
        """The options that give all its sizes."""
        return ("steps", "training_paths", "testing_paths") if self.trains else ("steps", "testing_paths")

    def has_all_sizes(self, options: Mapping[str, object]) -> bool:
        return self.takes_sizes and all(options[name] for name in self.sizes)


class Request:
    """One call of ``estimate``: what was asked for, the model that is simulated for it, and the warnings so far."""

    def __init__(self, problem: Problem, method: Method, options: Options, context: RunContext) -> None:
        self.problem, self.method, self.options, self.context = problem, method, options, context
        self.has_all_sizes = method.has_all_sizes(vars(options))
        self.wants_importance = method.importance or options.importance
        self.size_names = f"{', '.join(method.sizes[:-1])} and {method.sizes[-1]}"
        self.warnings: list[Notice] = []
        self.doubts: list[Notice] = []  # warnings that keep the result from being confirmed
        self.model = context.wait_for(lambda: surveyed(problem.model)) if problem.until else problem.model
        self.simplified = self._simplified()
        self.model = self.simplified.model

    def _simplified(self) -> Simplification:
        method, options, context, found = self.method, self.options, self.context, Simplification(self.model)
        if method.known or options.known or (method.simplifies and self.model.known):
            scheme = context.wait_for(lambda: self._usable_scheme(planned=True, may_tailor=True)[0])
            with context.unless_late(tuning.PLANNING_ENDS):
                found = found.less_known_means(context, scheme)
        may_choose = method.simplifies and not options.steps
        if (
            method.conditional
            or options.conditional
            or (may_choose and context.wait_for(lambda: conditioning_pays(found.model)))
        ):
            return context.wait_for(found.conditioned)
        return found

    def choices(self, recipe: Recipe) -> Choices:
        """What the options leave a plan for one level free to choose."""
        options = self.options
        is_sized = options.steps or options.training_paths or options.testing_paths
        is_free = not (is_sized or self.wants_importance or options.increments == "gaussian")
        return Choices(
            options.steps and self.enough_steps(recipe.engine, options.steps),
            may_extrapolate=options.extrapolate,
            may_go_discrete=is_free and (self.method.trains or self.method.simplifies) and may_go_discrete(recipe),
        )

    def with_importance(self, recipe: Recipe, probe: TailProbe, steps: int) -> Recipe:
        """The recipe with a mixture of drifts, fitted on a grid of at least ``steps`` steps."""
        tails = probe.tails(recipe.engine, steps)
        if (found := with_importance(self.context, recipe, tails)) is None:
            self.warn(
                "no-importance",
                "Importance sampling was left out: no drift of the noise took the payoff out of its usual range.",
            )
        elif not tails.complete:
            sentence = (
                "The payoff's tail lies in more directions than the mixture of drifts can hold, so a part of it may be "
                "missing. Split the payoff into parts, and add their estimates."
            )
            self.doubts.append(Notice("many-tails", sentence))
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

    def aim(self) -> float:
        """eps; or 0 with a budget, which asks for the least error that it allows."""
        if self.options.eps is None and self.options.budget is None:
            sizes = f", or else {self.size_names}" if self.method.takes_sizes else ""
            raise OptionError(f"{self.method.name} needs eps, such as eps=0.01, or a budget in seconds{sizes}.")
        return useful_eps(self.model, self.options.eps or 0.0)

    def recipe(self, planned: bool = False, prefer_gaussian: bool = False) -> Recipe:
        """The method's parts, with those that the options add."""
        method, options = self.method, self.options
        sobol = method.sobol or options.sobol
        engine = Engine(self.model, self.scheme(planned), planned)
        needs_gaussian = options.extrapolate or self.wants_importance or engine.system.bridged
        needs_gaussian |= bool(why_gaussian(self.model))
        prefer_gaussian |= bool(
            engine.scheme.needs_gaussian or self.model.conditioning or (planned and engine.is_exact)
        )
        gaussian = options.increments == "gaussian" or (
            options.increments is None and (prefer_gaussian or sobol or method.latin or needs_gaussian)
        )
        self.check_increments(gaussian)
        latin = method.latin and not sobol  # Sobol points are a Latin hypercube too, and balance more
        recipe = Recipe(engine, gaussian, sobol, method.antithetic or options.antithetic, latin=latin)
        if method.fit is None:
            return recipe
        powers = method.fit.default_powers if options.powers is None else options.powers
        highest = (options.truncation or engine.scheme.truncation) if method.truncated else math.inf

        def with_basis(degree: int, powers: int) -> ControlVariate:
            assert method.fit is not None
            kind = basis_named(options.basis)
            basis = kind(len(engine.start), degree, options.include_payoff, powers, options.pieces)
            return control_variate(method.fit, engine, gaussian, basis, highest, options.clip)

        richest = with_basis(PAPER_DEGREE if options.degree is None else options.degree, powers)
        if options.degree is not None or not planned:
            return replace(recipe, control_variate=richest)
        alternatives: list[ControlVariate | None] = [richest]
        alternatives += (with_basis(degree, options.powers or 0) for degree in reversed(range(PAPER_DEGREE)))
        if not options.training_paths:  # if the caller set them, a control variate is always fitted
            alternatives.append(None)
        return replace(recipe, control_variate=richest, alternatives=tuple(alternatives), grows=options.lets_basis_grow)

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
        self.context.wait_for(lambda: prepare(engine, self.method.sobol or self.options.sobol, self.method.latin))
        self.context.enter("planning")
