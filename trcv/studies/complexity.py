"""The complexity study: how time and cost grow as the RMSE falls."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self, Unpack

import numpy as np
import pandas as pd

from trcv.checks import one_of, positive_number
from trcv.errors import OptionError
from trcv.estimators import METHODS, Progress, Result, estimate
from trcv.estimators.budgets import run_at
from trcv.estimators.options import PAPER_DEGREE, Options, Schedule, SharedOptions, lists_options
from trcv.notices import Notice
from trcv.problems import Problem
from trcv.studies import checks
from trcv.studies.comparison import Comparison
from trcv.studies.repeated.agenda import Agenda
from trcv.studies.repeated.budgeted import BudgetAgenda, planned
from trcv.studies.repeated.expected import expected_errors, planned_errors, with_shared_payoff_variance
from trcv.studies.repeated.study import Cell, Point, RepeatedStudy
from trcv.studies.running.progress import ProgressCallback
from trcv.studies.running.runner import Runner, run_new
from trcv.studies.slopes import judged_slopes
from trcv.studies.statistics import BRIEF_SECONDS, fit_expected_slope, fit_slope, fit_smooth_slope
from trcv.studies.storage.records import Reference, Run
from trcv.studies.study import FilePath

Error = Literal["observed", "expected"]

ERRORS = ("observed", "expected")
ERROR_HELP = (
    "The observed RMSE comes from the runs' errors, and is uncertain by 22% with 10 runs. The expected RMSE comes from "
    "their standard errors and a bias pooled over the methods, so two runs are enough."
)
SLOPE_COLUMNS = ("slope", "low", "high", "intercept", "cost_slope", "cost_low", "cost_high", "cost_intercept")
ROUND_OFF = 1e-13  # relative to the value
# Budgets that double ten times span a decade of the RMSE, even where the work grows as its third power.
_BUDGETS = 11
_ALL_BIAS = 0.9  # of the squared error; the best sizes leave a fifth to a half
# The defaults of a study by eps, and of one by budget.
_USUAL: dict[bool, dict[str, Any]] = {
    False: {"repetitions": 20, "schedule": "paper", "error": "observed"},
    True: {"repetitions": 1, "schedule": "adaptive", "error": "expected"},
}


class ComplexityStudy(RepeatedStudy):
    """Repeated runs of several methods at several eps or budgets, as ``complexity_study`` returns them.

    See ``Study`` for what every study has, such as ``warnings``, ``settings`` and ``save``.

    Attributes:
        runs: A table with a row for each run: its result, its error and its seed. At an eps, ``estimate`` repeats it.
        summary: A table with a row for each method and point: the root mean square error (RMSE), bias, noise, variance,
            seconds and cost, with 95% intervals.
        slopes: A table of s in seconds ∝ RMSE^−s and in cost ∝ RMSE^−s for each method, with 95% intervals.
        slope_verdicts: For "seconds" and "cost", the slopes with the ``doubt`` that makes one unreliable, if any.
        comparison: The gains over SMC at the last point, in its ``table``; and ``by_error()``, ``by_efficiency()`` and
            ``by_variance()``, which name the ``leaders``.
        planning: For a study by budget, a table of the CPU seconds that planning each method took.
        skipped: A table of the points without a result, with the reason.
        reference: The ``Reference`` that errors are measured against; None until it is known.
    """

    kind = "complexity"
    views = ("error",)

    @classmethod
    def _checked(cls, problem: Problem, given: dict[str, Any]) -> dict[str, Any]:
        methods, eps = checks.method_names(given.pop("methods", None)), given.pop("eps")
        budget = given.pop("budget")
        if (eps is None) == (budget is None):
            raise OptionError("Give either eps, such as eps=[0.1, 0.05], or a budget in seconds, such as budget=0.5.")
        given |= {name: usual for name, usual in _USUAL[eps is None].items() if given[name] is None}
        if isinstance(eps, Mapping) and set(eps) != set(methods):
            raise OptionError(f"eps is given for {list(eps)}, but the methods are {methods}. Give a list for each.")
        if isinstance(eps, Mapping):
            lists = {name: _eps_list(eps[name]) for name in methods}
        else:
            lists = dict.fromkeys(methods, _budget_list(budget) if eps is None else _eps_list(eps))
        shared = checks.shared_settings(sum(map(len, lists.values())), given)
        shared["error"], axis = one_of("error", given.pop("error"), ERRORS), "budget" if eps is None else "eps"
        for value in set().union(*lists.values()):
            checked = checks.estimate_options(given | {axis: value})
        if eps is None and checked["testing_paths"]:
            raise OptionError("The budget decides the testing paths. Leave out testing_paths, or use eps.")
        first = lists[methods[0]]
        checked[axis] = first if all(values == first for values in lists.values()) else lists
        return {"methods": methods} | shared | checked

    @property
    def by_budget(self) -> bool:
        """Whether its points are budgets, and not values of eps."""
        return self.settings["budget"] is not None

    @property
    def is_smooth(self) -> bool:
        """Whether each method's points lie on one curve: they come from one plan, and have the expected RMSE."""
        return self.by_budget and self.settings["error"] == "expected"

    @property
    def lets_basis_grow(self) -> bool:
        return Options(**self.options_at(0)).lets_basis_grow

    @cached_property
    def grown_degrees(self) -> dict[str, int]:
        """The highest degree of each method whose basis grew past the paper's."""
        runs = (run for runs in self.finished.values() for run in runs if (run.degree or 0) > PAPER_DEGREE)
        degrees = {run.method: run.degree or 0 for run in sorted(runs, key=lambda run: run.degree or 0)}
        grown = {method: degrees[method] for method in self.settings["methods"] if method in degrees}
        return grown if self.lets_basis_grow else {}

    @property
    def axis(self) -> str:
        return "budget" if self.by_budget else "eps"

    @property
    def usual_settings(self) -> dict[str, Any]:
        return self.defaults | _USUAL[False]  # of a study by eps, by which the first releases named their files

    def run_remaining(self, runner: Runner) -> None:
        (BudgetAgenda if self.by_budget else Agenda)(self).work_through(runner)

    def _shared_by_points(self) -> Hashable:
        return self.settings["budget"] and (self.settings["budget"][-1], self.settings["seed"])

    def repeat(
        self, run: Run, workers: int | None = None, progress: Callable[[Progress], None] | None = None
    ) -> Result:
        """One of its runs again, with the samples that a study does not keep."""
        if self.by_budget:
            found = planned(self, run.method, workers, progress)
            return run_at(found, self.points[run.point]["budget"], run.seed, workers, progress)
        options = self.options_at(run.point)
        return estimate(self.problem, run.method, **options, seed=run.seed, workers=workers, progress=progress)

    @cached_property
    def planning(self) -> pd.DataFrame:
        """For a study by budget, the CPU seconds of planning each method, which no run's time includes."""
        rows = [(name, each.seconds, each.bias_seconds) for name, each in self.plannings.items() if each.seconds]
        return pd.DataFrame(rows, columns=["method", "seconds", "bias_seconds"])

    @cached_property
    def comparison(self) -> Comparison:
        """How the methods compare with SMC at the smallest eps, or the largest budget."""
        return Comparison(self)

    def with_error(self, error: Error) -> Self:
        """The same runs, with the "observed" or the "expected" RMSE in ``summary`` and ``slopes``. Nothing is run."""
        if one_of("error", error, ERRORS) == self.settings["error"]:
            return self
        return replace(self, settings=self.settings | {"error": error})

    @cached_property
    def points(self) -> list[Point]:
        """From the roughest to the most precise."""
        values = {value for method in self.settings["methods"] for value in self._values_of(method)}
        return [{self.axis: value} for value in sorted(values, reverse=not self.by_budget)]

    @cached_property
    def cells(self) -> list[Cell]:
        index = {point[self.axis]: number for number, point in enumerate(self.points)}
        return [(method, index[value]) for method in self.settings["methods"] for value in self._values_of(method)]

    @property
    def reference(self) -> Reference | None:
        """The value that errors are measured against; None until it is known."""
        return self.reference_at(0)

    @cached_property
    def slopes(self) -> pd.DataFrame:
        """s in seconds ∝ RMSE^-s and in cost ∝ RMSE^-s, with 95% intervals, for each method that has one."""
        rows = []
        for method in self.settings["methods"]:
            cells = {measure: self.fitted_cells(method, measure) for measure in ("seconds", "cost")}
            by_time, by_cost = (self._fit(found, measure) for measure, found in cells.items())
            if not math.isnan(by_time[0]) or not math.isnan(by_cost[0]):
                rows.append([method, *by_time, *by_cost, len(cells["cost"])])
        return pd.DataFrame(rows, columns=["method", *SLOPE_COLUMNS, "points"])

    @cached_property
    def slope_verdicts(self) -> dict[str, pd.DataFrame]:
        """For "seconds" and for "cost", each method's slope with the ``doubt`` that makes it unreliable, if any."""
        return {measure: judged_slopes(self, measure) for measure in ("seconds", "cost")}

    def line(self, method: str) -> list[Cell]:
        """The method's cells whose RMSE has a logarithm that means something.

        By budget, that leaves out runs that saw no noise by chance, and those that did worse than a cheaper one: a fit
        that fails now and then is no part of how the error falls.
        """
        rows = {cell: row for cell, row in self.statistics.items() if cell[0] == method and row["resolved"]}
        cells = [cell for cell, row in rows.items() if row["rmse"] > ROUND_OFF * abs(row["value"])]
        if not self.is_smooth:
            return cells
        cells = [cell for cell in cells if rows[cell]["noise"] or rows[cell]["converged"]]
        least = itertools.accumulate((rows[cell]["rmse"] for cell in cells), min)
        return [cell for cell, error in zip(cells, least, strict=True) if rows[cell]["rmse"] == error]

    def fitted_cells(self, method: str, measure: str) -> list[Cell]:
        """Those of its ``line`` that the method's slope rests on.

        The smallest budgets may be too short to time, or all bias since they cannot afford more steps. Those would
        flatten the slope, and are left out. With discrete increments, though, so little noise is left that the best
        sizes are nearly all bias.
        """

        def is_too_small(cell: Cell) -> bool:
            row = self.statistics[cell]
            is_brief = measure == "seconds" and row["seconds"] < BRIEF_SECONDS
            is_all_bias = row["noise"] > 0 and row["bias_share"] > _ALL_BIAS
            return self.by_budget and (is_brief or (is_all_bias and self.finished[cell][0].increments == "gaussian"))

        return list(itertools.dropwhile(is_too_small, self.line(method)))

    def _fit(self, cells: list[Cell], measure: str) -> tuple[float, float, float, float]:
        if len(cells) < 2:
            return math.nan, math.nan, math.nan, math.nan
        rows, runs = [self.statistics[cell] for cell in cells], [self.finished[cell] for cell in cells]
        work = [np.array([getattr(run, measure) for run in point]) for point in runs]
        if self.settings["error"] == "observed":
            return fit_slope([np.array([run.value for run in point]) - rows[0]["reference"] for point in runs], work)
        if self.by_budget:
            return fit_smooth_slope([row["rmse"] for row in rows], [each.mean() for each in work])
        errors, spreads = ([row[name] for row in rows] for name in ("rmse", "rmse_spread"))
        return fit_expected_slope(errors, spreads, work, once=self.settings["repetitions"] == 1)

    def _expected_errors(self) -> dict[Cell, dict[str, Any]]:
        if self.settings["error"] == "observed":
            return {}
        if self.by_budget:
            is_plain = not any(self.settings[name] for name in ("sobol", "importance", "known", "conditional"))
            runs = with_shared_payoff_variance(self.finished) if is_plain else self.finished
            return planned_errors(runs, self.reference)
        return {} if self.reference is None else expected_errors(self.finished, self.reference)

    def _own_warnings(self) -> Iterable[Notice]:
        yield from super()._own_warnings()
        if not self.complete:
            return
        slopes = dict(zip(self.slopes["method"], self.slopes["slope"], strict=True))
        for method in self.settings["methods"]:
            lacks = f"{METHODS[method].label} has no slope"
            ran = any(name == method for name, _ in self.finished)  # or else its failures say why
            if method not in slopes and ran and len(self._values_of(method)) > 1:
                yield Notice("no-slope", f"{lacks}: that takes two points whose RMSEs are known, unequal and not 0.")
            elif math.isnan(slopes.get(method, 0)):
                yield Notice("no-time-slope", f"{lacks} in time: its runs were too short for this machine's clock.")
        if self.settings["repetitions"] == 1 and self.slopes["cost_low"].isna().any() and not self.is_smooth:
            yield Notice("one-repetition", "One repetition gives the slopes no interval, and they may be far off.")

    def _values_of(self, method: str) -> list[float]:
        values = self.settings[self.axis]
        return values[method] if isinstance(values, dict) else values


@ComplexityStudy.run_by
@lists_options("eps", "budget", "schedule")
def complexity_study(
    problem: Problem,
    *,
    methods: Iterable[str],
    eps: float | Iterable[float] | Mapping[str, Iterable[float]] | None = None,
    budget: float | Iterable[float] | None = None,
    repetitions: int | None = None,
    schedule: Schedule | None = None,
    seed: int = 1,
    reference: float | Reference | None = None,
    error: Error | None = None,
    path: FilePath | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: ProgressCallback | None = None,
    **options: Unpack[SharedOptions],
) -> ComplexityStudy:
    """Measure how the time and the cost of each method grow as its root mean square error (RMSE) falls.

    Each method is run ``repetitions`` times at each eps, and its errors are measured against a reference value. With a
    ``budget`` in place of eps every method gets the same work, so that none keeps the others waiting. Each is
    planned once, and ``planning`` has that time apart from the runs'.

    Args:
        problem: From ``preset``, ``load_problem`` or ``Problem``.
        methods: Names of methods, as for ``estimate``.
        eps: One accuracy, a list of them, or a dict with a list for each method.
        budget: In place of eps, the CPU seconds of one run, by the cost model, so that a seed repeats the study. A
            number gives eleven budgets that double up to it, and a list gives exactly those.
        repetitions: Runs of each method at each point; by default 20, or 1 with a budget.
        schedule: "paper" takes the sizes from the paper's formulas, so that eps only indexes the runs. "adaptive" plans
            each run to reach eps. By default the paper's; a budget needs the adaptive one, and takes it.
        seed: Each run's seed derives from it. It gives the same numbers on any workers or executor.
        reference: The value to measure errors against. By default the problem's exact value, or else one that is
            computed for the purpose.
        error: "observed" takes the RMSE from the runs' errors, which needs many repetitions. "expected" takes it from
            their standard errors and a pooled bias, for which two are enough. ``with_error`` switches afterwards.
            By default "observed", or "expected" with a budget.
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
        >>> study = trcv.complexity_study(problem, methods=["smc", "tsrcv"], budget=0.05)
        >>> study.slopes["method"].tolist(), study.comparison.by_error().leaders
        (['smc', 'tsrcv'], ('tsrcv',))
    """
    return run_new(ComplexityStudy, **locals())


def _budget_list(values: Any) -> list[float]:
    budgets = sorted({positive_number("budget", value) for value in checks.listed("budget", values)})
    if isinstance(values, Iterable) and getattr(values, "ndim", None) != 0:
        return budgets
    return [budgets[0] / 2**power for power in reversed(range(_BUDGETS))]


def _eps_list(values: Any) -> list[float]:
    return sorted({checks.number("eps", value) for value in checks.listed("eps", values)}, reverse=True)
