"""The one entry to every method."""

from collections.abc import Callable
from typing import Any

from trcv.checks import one_of
from trcv.estimators.methods import METHODS, MethodName
from trcv.estimators.options import BasisName, Increments, Options, Schedule, SchemeName, lists_options
from trcv.estimators.planning.adaptive import run_adaptive
from trcv.estimators.planning.fixed import run_fixed
from trcv.estimators.request import Request
from trcv.estimators.result import Result
from trcv.formulas.last_resort import explaining_algebra
from trcv.problems import Problem
from trcv.problems.problem import checked_problem
from trcv.simulation.context import Forecast, Progress, RunContext


@lists_options()
def estimate(
    problem: Problem,
    method: MethodName | str = "trcv",
    *,
    eps: float | None = None,
    budget: float | None = None,
    schedule: Schedule = "adaptive",
    scheme: SchemeName | None = None,
    increments: Increments | None = None,
    basis: BasisName | None = None,
    degree: int | None = None,
    include_payoff: bool = True,
    powers: int | None = None,
    pieces: int = 1,
    clip: float | None = None,
    truncation: float | None = None,
    antithetic: bool = False,
    sobol: bool = False,
    known: bool = False,
    conditional: bool = False,
    importance: bool = False,
    extrapolate: bool = False,
    steps: int | None = None,
    training_paths: int | None = None,
    testing_paths: int | None = None,
    max_seconds: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Estimate E f(X_T), the expected payoff of a problem. Options that do not apply to the method are ignored.

    Args:
        problem: From ``preset``, ``load_problem`` or ``Problem``.
        method: "smc" is standard (plain) Monte Carlo, and "mlmc" multilevel Monte Carlo. "rcv" is the
            regression-based control variate and "trcv" its truncated form; "srcv" and "tsrcv" are the same two with
            a stratified fit. "vcv" is the value-function control variate, "antithetic" uses antithetic pairs,
            "rqmc" is randomised quasi-Monte Carlo, and "lhs" Latin hypercube sampling. "known" is the classical
            control variate, "importance" is importance sampling, and "conditional" integrates a Gaussian state out.
            "auto" combines whatever reaches eps soonest.
        seed: One seed gives the same numbers for any number of workers. By default a fresh one, which the result holds.
        workers: The number of threads; by default one for each core.
        progress: Called with a ``Progress`` on this thread. An exception from it stops the run.

    Returns:
        A ``Result``. Look at its ``converged`` and ``warnings`` before you trust its ``value``.

    Raises:
        OptionError: An argument cannot be used, or eps is needed and missing.
        OutOfReachError: The work is too large, and was refused before it began.
        SimulationError: Paths exploded, or left the domain of a formula.

    Example:
        >>> problem = trcv.preset("arctan", dimension=2, start=0.5)
        >>> result = trcv.estimate(problem, "trcv", eps=0.05, seed=1)
        >>> result.converged and abs(result.value - problem.reference) < 0.15
        True
    """
    given = locals()
    options = Options(**{name: given[name] for name in Options.__dataclass_fields__})
    return _run(
        problem, method, options, RunContext(seed, workers, progress, options.max_seconds, budget=options.budget)
    )


def expected_seconds(problem: Problem, method: str, **options: Any) -> float:
    """The modelled seconds of a run on one core. A method that plans for itself runs a brief pilot to say."""
    checked = Options(**options)
    context = RunContext(seed=0, max_seconds=checked.max_seconds, forecast_only=True, budget=checked.budget)
    try:
        _run(problem, method, checked, context)
    except Forecast as forecast:
        return forecast.seconds
    return context.spent.seconds


@explaining_algebra()
def _run(problem: Problem, name: str, options: Options, context: RunContext) -> Result:
    method = METHODS[one_of("method", name, METHODS)]
    with context:
        request = Request(checked_problem(problem), method, options, context)
        if method.run:
            return method.run(request)
        return run_fixed(request) if options.schedule == "paper" or request.has_all_sizes else run_adaptive(request)
