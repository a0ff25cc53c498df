"""The ε of a page whose visitor has left it on Automatic."""

from collections.abc import Callable

from trcv.dashboard.background import jobs
from trcv.dashboard.background.job_queue import Job
from trcv.estimators import Progress, expected_seconds
from trcv.problems import Problem
from trcv.studies.scale import scale_of

# By the cost model, so on every machine alike. The quickest methods take a twentieth of that, and their pilots must
# not be most of it.
_PLAIN_SECONDS = 1.3
_COARSEST, _FIRST, _FINEST = 1 / 100, 1 / 500, 1 / 10_000  # shares of the payoff's standard deviation
_RARE = 1 / 2000  # the share for a rare event, where the cost model is too hopeful
_SLOPE = 2.5  # of plain Monte Carlo's time against ε


def automatic_eps(problem: Problem) -> float | None:
    """None while the pilot is stopped or has failed, which the page then says."""

    def work(job: Job) -> float:
        def report(progress: Progress) -> None:
            job.report(0, "Measuring the problem's scale, to choose ε", compiling=True)

        return eps_for(problem, job.workers, report)

    return jobs.run("scale", problem, work)


def eps_for(problem: Problem, workers: int | None = None, progress: Callable[[Progress], None] | None = None) -> float:
    """The ε, to one digit, that plain Monte Carlo reaches in about a second."""
    scale = scale_of(problem, workers=workers, progress=progress)
    spread = max(scale.spread, scale.size / 100)  # a payoff that hardly varies has only its size

    def within_limits(eps: float) -> float:
        return min(max(eps, _FINEST * spread, 1e-50), max(_COARSEST * spread, 1e-50), 1e50)

    eps = within_limits((_RARE if scale.rare else _FIRST) * spread)
    for _ in range(0 if scale.rare else 2):  # at the first guess, the pilots may be much of the time
        eps = within_limits(eps * (expected_seconds(problem, "smc", eps=eps) / _PLAIN_SECONDS) ** (1 / _SLOPE))
    return float(f"{eps:.1g}")
