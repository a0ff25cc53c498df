"""The ε of a page whose visitor has left it on Automatic."""

import math

from trcv.dashboard.background import jobs
from trcv.dashboard.background.job_queue import Job
from trcv.estimators import Progress
from trcv.problems import Problem
from trcv.studies.scale import Scale, scale_of

# Plain Monte Carlo then needs about the square of this in paths, beside which the pilots' few thousand are little.
SPREADS_AN_EPS = 500


def automatic_eps(problem: Problem) -> float | None:
    """None while the pilot is stopped or has failed, which the page then says."""

    def work(job: Job) -> float:
        def report(progress: Progress) -> None:
            job.report(0, "Measuring the problem's scale, to choose ε", compiling=True)

        return eps_for(scale_of(problem, workers=job.workers, progress=report))

    return jobs.run("scale", problem, work)


def eps_for(scale: Scale) -> float:
    """A share of the payoff's standard deviation, to one digit; or of the value, where the payoff hardly varies."""
    wanted = max(scale.spread, scale.size / 100) / SPREADS_AN_EPS
    return float(f"{min(max(wanted, 1e-50), 1e50):.1g}") if math.isfinite(wanted) else scale.eps
