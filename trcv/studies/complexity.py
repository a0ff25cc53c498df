"""The complexity study: how time and cost grow as the RMSE falls."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self, Unpack

import numpy as np
import pandas as pd

from trcv.checks import one_of
from trcv.errors import OptionError
from trcv.estimators import METHODS
from trcv.estimators.options import MethodOptions, Schedule, lists_options
from trcv.notices import Notice
from trcv.problems import Problem
from trcv.studies import checks
from trcv.studies.repeated.expected import expected_errors
from trcv.studies.repeated.study import Cell, Point, RepeatedStudy
from trcv.studies.running.progress import ProgressCallback
from trcv.studies.running.runner import run_new
from trcv.studies.statistics import fit_expected_slope, fit_slope
from trcv.studies.storage.records import Reference
from trcv.studies.study import FilePath

Error = Literal["observed", "expected"]

ERRORS = ("observed", "expected")
ERROR_HELP = (
    "The observed RMSE comes from the runs' errors, and is uncertain by 22% with 10 runs. The expected RMSE comes from "
    "their standard errors and a bias pooled over the methods, so two runs are enough."
)
SLOPE_COLUMNS = ("slope", "low", "high", "intercept", "cost_slope", "cost_low", "cost_high", "cost_intercept")
ROUND_OFF = 1e-13  # relative to the reference


class ComplexityStudy(RepeatedStudy):
    """Repeated runs of several methods at several eps, as ``complexity_study`` returns them.

    See ``Study`` for what every study has, such as ``warnings``, ``settings`` and ``save``.

    Attributes:
        runs: A table with a row for each run: its result, its error, and the seed with which ``estimate`` repeats it.
        summary: A table with a row for each method and eps: the root mean square error (RMSE), bias, noise, variance,
            seconds and cost, with 95% intervals.
        slopes: A table of s in seconds ∝ RMSE^−s and in cost ∝ RMSE^−s for each method, with 95% intervals.
        skipped: A table of the points without a result, with the reason.
        reference: The ``Reference`` that errors are measured against; None until it is known.
    """

    kind = "complexity"
    views = ("error",)

    @classmethod
    def _checked(cls, problem: Problem, given: dict[str, Any]) -> dict[str, Any]:
        methods, eps = checks.method_names(given.pop("methods", None)), given.pop("eps", None)
        if isinstance(eps, Mapping) and set(eps) != set(methods):
            raise OptionError(f"eps is given for {list(eps)}, but the methods are {methods}. Give a list for each.")
        if isinstance(eps, Mapping):
            lists = {name: _eps_list(eps[name]) for name in methods}
        else:
            lists = dict.fromkeys(methods, _eps_list(eps))
        shared = checks.shared_settings(sum(map(len, lists.values())), given)
        shared["error"] = one_of("error", given.pop("error"), ERRORS)
        for value in set().union(*lists.values()):
            checked = checks.estimate_options(given | {"eps": value})
        first = lists[methods[0]]
        checked["eps"] = first if all(values == first for values in lists.values()) else lists
        return {"methods": methods} | shared | checked

    def with_error(self, error: Error) -> Self:
        """The same runs, with the "observed" or the "expected" RMSE in ``summary`` and ``slopes``. Nothing is run."""
        if one_of("error", error, ERRORS) == self.settings["error"]:
            return self
        return replace(self, settings=self.settings | {"error": error})

    @cached_property
    def points(self) -> list[Point]:
        values = {value for method in self.settings["methods"] for value in self._eps_of(method)}
        return [{"eps": value} for value in sorted(values, reverse=True)]

    @cached_property
    def cells(self) -> list[Cell]:
        index = {point["eps"]: number for number, point in enumerate(self.points)}
        return [(method, index[eps]) for method in self.settings["methods"] for eps in self._eps_of(method)]

    @property
    def reference(self) -> Reference | None:
        """The value that errors are measured against; None until it is known."""
        return self.reference_at(0)

    @cached_property
    def slopes(self) -> pd.DataFrame:
        """s in seconds ∝ RMSE^-s and in cost ∝ RMSE^-s, with 95% intervals, for each method that has one."""
        rows = []
        for method in self.settings["methods"]:
            if len(cells := self._measured(method)) > 1:
                by_time, by_cost = self._fit(cells, "seconds"), self._fit(cells, "cost")
                if not math.isnan(by_time[0]) or not math.isnan(by_cost[0]):
                    rows.append([method, *by_time, *by_cost, len(cells)])
        return pd.DataFrame(rows, columns=["method", *SLOPE_COLUMNS, "points"])

    def _fit(self, cells: list[Cell], measure: str) -> tuple[float, float, float, float]:
        rows, runs = [self.statistics[cell] for cell in cells], [self.finished[cell] for cell in cells]
        work = [np.array([getattr(run, measure) for run in point]) for point in runs]
        if self.settings["error"] == "expected":
            return fit_expected_slope([row["rmse"] for row in rows], [row["rmse_spread"] for row in rows], work)
        return fit_slope([np.array([run.value for run in point]) - rows[0]["reference"] for point in runs], work)

    def _expected_errors(self) -> dict[Cell, dict[str, Any]]:
        if self.settings["error"] == "observed" or self.reference is None:
            return {}
        return expected_errors(self.finished, self.reference)

    def _own_warnings(self) -> Iterable[Notice]:
        yield from super()._own_warnings()
        if not self.complete:
            return
        slopes = dict(zip(self.slopes["method"], self.slopes["slope"], strict=True))
        for method in self.settings["methods"]:
            lacks = f"{METHODS[method].label} has no slope"
            ran = any(name == method for name, _ in self.finished)  # or else its failures say why
            if method not in slopes and ran and len(self._eps_of(method)) > 1:
                yield Notice("no-slope", f"{lacks}: that takes two eps whose RMSEs are resolved, unequal and not 0.")
            elif math.isnan(slopes.get(method, 0)):
                yield Notice("no-time-slope", f"{lacks} in time: its runs were too short for this machine's clock.")
        if slopes and self.settings["repetitions"] == 1:
            yield Notice("one-repetition", "One repetition gives the slopes no interval, and they may be far off.")

    def _eps_of(self, method: str) -> list[float]:
        eps = self.settings["eps"]
        return eps[method] if isinstance(eps, dict) else eps

    def _measured(self, method: str) -> list[Cell]:
        """The method's cells whose RMSE has a logarithm that means something."""
        return [
            cell
            for cell, row in self.statistics.items()
            if cell[0] == method and row["resolved"] and row["rmse"] > ROUND_OFF * abs(row["reference"])
        ]


@ComplexityStudy.run_by
@lists_options("eps", "schedule")
def complexity_study(
    problem: Problem,
    *,
    methods: Iterable[str],
    eps: float | Iterable[float] | Mapping[str, Iterable[float]],
    repetitions: int = 20,
    schedule: Schedule = "paper",
    seed: int = 1,
    reference: float | Reference | None = None,
    error: Error = "observed",
    path: FilePath | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: ProgressCallback | None = None,
    **options: Unpack[MethodOptions],
) -> ComplexityStudy:
    """Measure how the time and the cost of each method grow as its root mean square error (RMSE) falls.

    Each method is run ``repetitions`` times at each eps, and its errors are measured against a reference value.

    Args:
        problem: From ``preset``, ``load_problem`` or ``Problem``.
        methods: Names of methods, as for ``estimate``.
        eps: One accuracy, a list of them, or a dict with a list for each method.
        repetitions: Runs of each method at each point.
        schedule: "paper" takes the sizes from the paper's formulas, so that eps only indexes the runs. "adaptive" plans
            each run to reach eps.
        seed: Each run's seed derives from it. It gives the same numbers on any workers or executor.
        reference: The value to measure errors against. By default the problem's exact value, or else one that is
            computed for the purpose.
        error: "observed" takes the RMSE from the runs' errors, which needs many repetitions. "expected" takes it from
            their standard errors and a pooled bias, for which two are enough. ``with_error`` switches afterwards.
        path: A study file, which gets each run as it finishes. The same call resumes from it.
        executor: A ``concurrent.futures`` executor or a Dask client. By default, local threads.
        workers: Local threads, by default one a core. With an executor, the threads of each run, by default 1.
        progress: Called with a ``StudyProgress`` on this thread. An exception from it stops the study.
        **options: Passed on to ``estimate``, and listed below.

    Returns:
        A ``ComplexityStudy``, with the tables ``runs``, ``summary``, ``slopes`` and ``skipped``.

    Raises:
        OptionError: An argument is not valid. A point that fails or is out of reach is only listed in ``skipped``.
        OutOfReachError: The study has over 50,000 runs, or would take over 30 days.
        StudyFileError: ``path`` holds something else, is in use, or cannot be written.

    Example:
        >>> problem = trcv.preset("arctan", dimension=2)
        >>> study = trcv.complexity_study(problem, methods=["smc", "trcv"], eps=[0.5, 0.25], repetitions=3)
        >>> study.summary[["method", "eps", "repetitions"]].to_numpy().tolist()
        [['smc', 0.5, 3], ['smc', 0.25, 3], ['trcv', 0.5, 3], ['trcv', 0.25, 3]]
        >>> study.reference.label
        'exact value 0.1465870885'
    """
    return run_new(ComplexityStudy, **locals())


def _eps_list(values: Any) -> list[float]:
    return sorted({checks.number("eps", value) for value in checks.listed("eps", values)}, reverse=True)
