"""What complexity studies and sweeps share: repeated runs of several methods at several points.

In a study by budget, a slope leaves out the first budgets while their error is over 90% bias (with Gaussian
increments), or in time while they take under 3 ms, and any run that did worse than a cheaper one. It fits the RMSE on
the work, and its interval comes from the scatter about that line.
"""

from trcv.studies.repeated.study import OWN_SETTINGS, RepeatedStudy

__all__ = ["OWN_SETTINGS", "RepeatedStudy"]
