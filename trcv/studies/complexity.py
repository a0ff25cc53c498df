"""The complexity study: how time and cost grow as the RMSE falls."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from trcv.errors import OptionError
from trcv.estimators import METHODS
from trcv.problems import Problem
from trcv.studies import checks
from trcv.studies.repeated.study import Cell, Point, RepeatedStudy
from trcv.studies.running.progress import ProgressCallback
from trcv.studies.running.runner import run_study
from trcv.studies.statistics.slopes import fit_slope
from trcv.studies.storage.records import Reference
from trcv.studies.study import FilePath

SLOPE_COLUMNS = ("slope", "low", "high", "intercept", "cost_slope", "cost_low", "cost_high", "cost_intercept")
ROUND_OFF = 1e-13  # relative to the reference


class ComplexityStudy(RepeatedStudy):
    """Repeated runs of several methods at several eps. See ``runs``, ``summary``, ``slopes`` and ``skipped``."""

    kind = "complexity"

    @classmethod
    def plan(
        cls,
        problem: Problem,
        *,
        methods: Any,
        eps: Any,
        repetitions: Any = 20,
        schedule: Any = "paper",
        seed: Any = 1,
        reference: Any = None,
        **options: Any,
    ) -> Self:
        methods = checks.method_names(methods)
        if isinstance(eps, Mapping) and set(eps) != set(methods):
            raise OptionError(f"eps is given for {list(eps)}, but the methods are {methods}. Give a list for each.")
        if isinstance(eps, Mapping):
            lists = {name: _eps_list(eps[name]) for name in methods}
        else:
            lists = dict.fromkeys(methods, _eps_list(eps))
        shared = checks.shared_settings(sum(map(len, lists.values())), repetitions, seed, reference)
        for value in set().union(*lists.values()):
            checked = checks.estimate_options(options | {"schedule": schedule, "eps": value})
        first = lists[methods[0]]
        checked["eps"] = first if all(values == first for values in lists.values()) else lists
        return cls(checks.a_problem(problem), {"methods": methods} | shared | checked)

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
            runs = [self.finished[cell] for cell in self._measured(method)]
            if len(runs) > 1 and self.reference is not None:
                errors = [np.array([run.value for run in point]) - self.reference.value for point in runs]
                by_time = fit_slope(errors, [np.array([run.seconds for run in point]) for point in runs])
                by_cost = fit_slope(errors, [np.array([run.cost for run in point]) for point in runs])
                if not math.isnan(by_time[0]) or not math.isnan(by_cost[0]):
                    rows.append([method, *by_time, *by_cost, len(runs)])
        return pd.DataFrame(rows, columns=["method", *SLOPE_COLUMNS, "points"])

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        sentences = list(super().warnings)
        if not self.complete:
            return tuple(sentences)
        slopes = dict(zip(self.slopes["method"], self.slopes["slope"], strict=True))
        for method in self.settings["methods"]:
            label = METHODS[method].label
            if method not in slopes and len(self._eps_of(method)) > 1:
                sentences.append(
                    f"{label} has no slope: that takes two eps whose RMSEs are resolved, unequal and not 0."
                )
            elif math.isnan(slopes.get(method, 0)):
                sentences.append(f"{label} has no slope in time: its runs were too short for this machine's clock.")
        if slopes and self.settings["repetitions"] == 1:
            sentences.append("One repetition gives the slopes no interval, and they may be far off.")
        return tuple(sentences)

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


def complexity_study(
    problem: Problem,
    *,
    methods: Iterable[str],
    eps: float | Iterable[float] | Mapping[str, Iterable[float]],
    repetitions: int = 20,
    schedule: str = "paper",
    seed: int = 1,
    reference: float | Reference | None = None,
    path: FilePath | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: ProgressCallback | None = None,
    **options: Any,
) -> ComplexityStudy:
    """Run each method ``repetitions`` times at each eps, which is a list, or a list for each method.

    ``options`` go to ``estimate``. Errors are measured against ``reference``, or else the problem's exact value, or
    else a value computed for the purpose. Runs are appended to the study file ``path`` as they finish, and the same
    call resumes it. ``executor`` is a concurrent.futures executor or a Dask client; by default, local threads.
    """
    study = ComplexityStudy.plan(
        problem,
        methods=methods,
        eps=eps,
        repetitions=repetitions,
        schedule=schedule,
        seed=seed,
        reference=reference,
        **options,
    )
    return run_study(study, path=path, executor=executor, workers=workers, progress=progress)


def _eps_list(values: Any) -> list[float]:
    return sorted({checks.number("eps", value) for value in checks.listed("eps", values)}, reverse=True)
