"""The one entry to every method."""

from collections.abc import Callable
from typing import Any

from trcv.checks import one_of
from trcv.estimators.methods import METHODS
from trcv.estimators.options import Options
from trcv.estimators.planning.adaptive import run_adaptive
from trcv.estimators.planning.fixed import has_all_sizes, run_fixed
from trcv.estimators.request import Request
from trcv.estimators.result import Result
from trcv.problems import Problem
from trcv.problems.problem import checked_problem
from trcv.simulation.context import Forecast, Progress, RunContext


def estimate(
    problem: Problem,
    method: str = "trcv",
    *,
    eps: float | None = None,
    schedule: str = "adaptive",
    scheme: str | None = None,
    increments: str | None = None,
    degree: int | None = None,
    include_payoff: bool = True,
    powers: int | None = None,
    pieces: int = 1,
    clip: float | None = None,
    truncation: float | None = None,
    antithetic: bool = False,
    sobol: bool = False,
    extrapolate: bool = False,
    steps: int | None = None,
    training_paths: int | None = None,
    testing_paths: int | None = None,
    max_seconds: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Estimate E f(X_T). Options that do not apply to the method are ignored.

    Args:
        method: smc, mlmc, rcv, trcv, srcv, tsrcv, vcv, antithetic, rqmc or auto.
        eps: The RMSE to reach, bias included. Under the paper's schedule it only sets the sizes.
        schedule: "adaptive" plans from pilot runs; "paper" takes the sizes from the paper's formulas.
        scheme: "taylor2", of weak order 2, or "euler".
        increments: "discrete" or "gaussian". By default discrete, unless the method or the problem needs otherwise.
        degree: The total degree of the polynomial basis, 0 to 5.
        include_payoff: Whether f is a basis function too.
        powers: Add pure powers of each coordinate up to this degree. By default none, or 5 for vcv.
        pieces: Cells along each coordinate, for a piecewise polynomial basis.
        clip: The constant Ã; coefficients are clipped at Ã·Δ^order.
        truncation: The highest order of a term that trcv and tsrcv keep. By default 1, or 0.5 for Euler.
        antithetic: Add antithetic pairs to the method.
        sobol: Drive the method's testing paths with scrambled Sobol points.
        extrapolate: Use Richardson extrapolation, if pilot runs show the rate that it relies on.
        steps: J. This and the next two override the schedule; with all that apply given, eps is not needed.
        training_paths: N.
        testing_paths: N0.
        max_seconds: A bound on the work; 60 by default for a run that plans its own sizes.
        seed: Gives the same numbers for any number of workers. By default a fresh one, which the result reports.
        workers: Threads; by default one a core.
        progress: Called with a ``Progress`` on this thread. An exception from it stops the run.
    """
    given = locals()
    options = Options(**{name: given[name] for name in Options.__dataclass_fields__})
    return _run(problem, method, options, RunContext(seed, workers, progress, options.max_seconds))


def expected_seconds(problem: Problem, method: str, **options: Any) -> float:
    """The modelled seconds of a run on one core. A method that plans for itself runs a brief pilot to say."""
    checked = Options(**options)
    context = RunContext(seed=0, max_seconds=checked.max_seconds, forecast_only=True)
    try:
        _run(problem, method, checked, context)
    except Forecast as forecast:
        return forecast.seconds
    return context.spent.seconds


def _run(problem: Problem, name: str, options: Options, context: RunContext) -> Result:
    method = METHODS[one_of("method", name, METHODS)]
    request = Request(checked_problem(problem), method, options, context)
    with context:
        if method.run:
            return method.run(request)
        return run_fixed(request) if options.schedule == "paper" or has_all_sizes(request) else run_adaptive(request)
