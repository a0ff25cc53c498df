"""The sweep: repeated runs over a line or a grid of settings and problem parameters."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from trcv.checks import whole_number
from trcv.errors import OptionError, did_you_mean
from trcv.estimators import METHODS
from trcv.estimators.options import OPTIONS, MethodOptions, Schedule, lists_options
from trcv.notices import Notice
from trcv.problems import Problem, counts, dimension_name, dimensions, preset
from trcv.problems.reading.gathering import with_key
from trcv.studies import checks
from trcv.studies.repeated import derivatives, sharing
from trcv.studies.repeated.study import Cell, Point, RepeatedStudy
from trcv.studies.running.progress import ProgressCallback
from trcv.studies.running.runner import Runner, run_new
from trcv.studies.seeds import run_seed
from trcv.studies.storage.records import Reference
from trcv.studies.study import FilePath
from trcv.studies.sweep_budget import SweepAgenda, claimed_errors
from trcv.studies.trends import Trend, change_of_lead, trends

_FIRST_SETTINGS = ("dimension", "degree", "steps", "training_paths", "testing_paths", "eps", "truncation")
# What can be varied besides the problem's parameters, and whether it takes whole numbers.
SETTINGS = dict.fromkeys(_FIRST_SETTINGS, True)
SETTINGS |= {name: spec.kind is int for name, spec in OPTIONS.items() if spec.sweepable} | {"horizon": False}
# A parameter with one of these names is written parameter.NAME, and the setting that it shadows setting.NAME.
# Seeds and saved sweeps hold that spelling, so this set must never change. A parameter keeps its bare name against
# any later arrival: such a column is called NAME_used in its sweep, and such a setting setting.NAME.
_RESERVED = {*_FIRST_SETTINGS, *(f"{name}_used" for name in _FIRST_SETTINGS)} | set(
    """basis_size bias bias_error bias_share compile_seconds converged cost description error extrapolated high
    increments low method noise note payoff_variance planning_seconds reason reference reference_error repetition
    repetitions resolution resolved rmse rmse_high rmse_low scheme seconds seconds_high seconds_low seed std_error
    terms testing_seconds training_seconds value value_high value_low variance variance_high variance_low warnings
    """.split()  # noqa: SIM905
)
COMMON_NOISE_HELP = (
    "Common random numbers: all points of a repetition share one seed and one grid. The estimate is then a smooth "
    "curve in a parameter, and its slope is precise."
)
PARAMETER, SETTING = "parameter.", "setting."


class Sweep(RepeatedStudy):
    """Repeated runs of several methods at each point of a line or a grid, as ``sweep`` returns them.

    See ``Study`` for what every study has, such as ``warnings``, ``settings`` and ``save``. ``reference_at(point)``
    gives the ``Reference`` of a point, by its index in ``points``.

    Attributes:
        axes: The values of each thing varied, under the name of its column in the tables.
        points: Each point's values by name, the last name changing fastest.
        runs: A table with a row for each run: its result, its error, and the seed with which ``estimate`` repeats it.
        summary: A table with a row for each method and point: the root mean square error (RMSE), bias, noise,
            variance, seconds and cost, with 95% intervals.
        slopes: Where the first axis is a parameter, a table of the estimate's derivative by it at each point, with 95%
            intervals. ``common_noise`` makes those narrow.
        skipped: A table of the points without a result, with the reason.
    """

    kind = "sweep"

    @classmethod
    def _checked(cls, problem: Problem, given: dict[str, Any]) -> dict[str, Any]:
        methods, common_noise = checks.method_names(given.pop("methods")), given.pop("common_noise")
        if given["schedule"] is None:
            given["schedule"] = "paper" if given.get("budget") is None else "adaptive"
        vary = _checked_axes(problem, given.pop("vary", None))
        shared = checks.shared_settings(len(methods) * math.prod(map(len, vary.values())), given)
        if not isinstance(common_noise, bool | np.bool_):
            raise OptionError(f"common_noise must be True or False, not {common_noise!r}.")
        shared["common_noise"] = bool(common_noise)
        varied = {name.removeprefix(SETTING): values for name, values in vary.items() if _is_option(problem, name)}
        if shared["reference"] is not None and len(varied) < len(vary):
            raise OptionError("One reference cannot serve a sweep that changes the problem. Leave reference out.")
        for values in itertools.product(*varied.values()):
            checked = checks.estimate_options(given | dict(zip(varied, values, strict=True)))
        fixed = {name: value for name, value in checked.items() if name not in varied}
        return {"vary": vary, "methods": methods} | shared | fixed

    @cached_property
    def axes(self) -> dict[str, list[float]]:
        return {
            bare if (bare := name.removeprefix(SETTING)) in _RESERVED else name: values
            for name, values in self.settings["vary"].items()
        }

    @cached_property
    def points(self) -> list[Point]:
        return [dict(zip(self.axes, values, strict=True)) for values in itertools.product(*self.axes.values())]

    @property
    def by_budget(self) -> bool:
        return self.settings.get("budget") is not None

    def run_remaining(self, runner: Runner) -> None:
        if self.by_budget:
            SweepAgenda(self).work_through(runner)
        else:
            super().run_remaining(runner)

    def _expected_errors(self) -> dict[Cell, dict[str, Any]]:
        return {cell: claimed_errors(runs) for cell, runs in self.finished.items()} if self.by_budget else {}

    def trends(self, quantity: str) -> dict[str, Trend]:
        """Return, by method, how a column of the summary moves along the axis. It is empty if there are two axes.

        Args:
            quantity: "value", "variance", "rmse" or "seconds".
        """
        return trends(self.summary, next(iter(self.axes)), quantity) if len(self.axes) == 1 else {}

    def change_of_lead(self, quantity: str) -> tuple[pd.Series, pd.Series] | None:
        """Return the summary's lowest row at each end of a lone axis, if two methods clearly swap places.

        Args:
            quantity: "variance", "rmse" or "seconds".
        """
        return change_of_lead(self.summary, next(iter(self.axes)), quantity) if self.trends(quantity) else None

    def problem_at(self, point: int) -> Problem:
        changes = self._changes(point)
        problem = self.problem
        if "dimension" in changes and problem.origin is not None:
            name, options = problem.origin
            problem = preset(name, **{**options, "dimension": changes.pop("dimension")})
        for axis in [axis for axis in changes if is_setting(problem, axis)]:  # only the horizon is left
            data = with_key(problem.to_dict(), problem.equations, "horizon", changes.pop(axis))
            problem = Problem.from_dict(data | {"reference": None})
        parameters = {name.removeprefix(PARAMETER): value for name, value in changes.items()}
        return problem.with_parameters(**parameters) if parameters else problem

    def options_at(self, point: int) -> dict[str, Any]:
        changes = self._changes(point)
        options = {name: value for name, value in self.points[point].items() if name not in changes}
        return self.fixed_options | {name.removeprefix(SETTING): value for name, value in options.items()}

    def seed_of(self, cell: Cell, repetition: int) -> int:
        point = {} if self.settings["common_noise"] else self.points[cell[1]]
        return run_seed(self.settings["seed"], cell[0], point, repetition)

    @cached_property
    def parameter_axes(self) -> list[str]:
        """The axes that are parameters of the problem, and that can take any value between two others."""
        return [axis for axis in self.axes if is_continuous(self.problem, axis)]

    @cached_property
    def dimension_axes(self) -> list[str]:
        """The axes that change the number of states."""
        return [axis for axis in self.axes if is_dimension(self.problem, axis)]

    def _lines(self, along: list[str]) -> list[list[Cell]]:
        """The cells, in sets that differ only on the axes ``along``."""
        lines = defaultdict(list)
        for method, point in self.cells:
            fixed = [value for axis, value in self.points[point].items() if axis not in along]
            lines[method, *fixed].append((method, point))
        return list(lines.values())

    @cached_property
    def _obstacles(self) -> dict[str, str]:
        """For each method that would plan each point for itself, why it cannot share one plan; empty if it can."""
        if not (self.settings["common_noise"] and self.parameter_axes):
            return {}
        options = self.options_at(0)
        planning = [method for method in self.settings["methods"] if sharing.plans_itself(method, options)]
        if self.by_budget:
            return dict.fromkeys(planning, "each spends its own budget")
        return {method: sharing.obstacle(self.problem, method, options) for method in planning}

    @cached_property
    def curves(self) -> list[list[Cell]]:
        return [line for line in self._lines(self.parameter_axes) if self._obstacles.get(line[0][0]) == ""]

    @cached_property
    def slopes(self) -> pd.DataFrame:
        """The derivative of the estimate by the first axis, at each point. Empty unless that axis is a parameter."""
        axis, rows = next(iter(self.axes)), []
        for line in self._lines([axis]) if axis in self.parameter_axes else []:
            cells = [cell for cell in line if cell in self.finished]
            found = derivatives.along(
                [self.points[point][axis] for _, point in cells],
                [{run.repetition: run.value for run in self.finished[cell]} for cell in cells],
                [self.reference_at(point) for _, point in cells],
            )
            rows += [(cells[place], numbers) for place, numbers in found.items()]
        return self._table(derivatives.COLUMNS, rows)

    def _own_warnings(self) -> Iterable[Notice]:
        yield from super()._own_warnings()
        for method, reason in self._obstacles.items():
            if reason:
                yield Notice(
                    "noise-not-common",
                    f"{METHODS[method].label} plans each point for itself, as {reason}. So its points share only part "
                    "of their noise, and its curve may be rough.",
                )

    def first_alike(self, point: int) -> int:
        return self._firsts[point]

    @cached_property
    def _firsts(self) -> list[int]:
        firsts: dict[tuple[float, ...], int] = {}
        return [firsts.setdefault(tuple(self._changes(point).values()), point) for point in range(len(self.points))]

    def _changes(self, point: int) -> Point:
        """The part of a point that changes the problem."""
        return {name: value for name, value in self.points[point].items() if not _is_option(self.problem, name)}


@Sweep.run_by
@lists_options("eps", "schedule")
def sweep(
    problem: Problem,
    *,
    vary: Mapping[str, Iterable[float]],
    methods: Iterable[str] = ("trcv",),
    eps: float | None = None,
    repetitions: int = 20,
    schedule: Schedule | None = None,
    seed: int = 1,
    reference: float | Reference | None = None,
    common_noise: bool = False,
    path: FilePath | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: ProgressCallback | None = None,
    **options: Unpack[MethodOptions],
) -> Sweep:
    """Measure how the error, the variance and the time depend on one or two settings or parameters.

    Each method is run ``repetitions`` times at each point of the line or the grid.

    Args:
        problem: From ``preset``, ``load_problem`` or ``Problem``.
        vary: One or two names, each with its values. A name is a parameter of the problem, the dimension of a preset or
            a family, the horizon where that is a number, or degree, steps, training_paths, testing_paths, eps or
            truncation. Where a parameter has the name of one of those, write "parameter.NAME" or "setting.NAME".
        methods: Names of methods, as for ``estimate``.
        eps: The accuracy of every run. It is needed unless it is varied, or a budget or all the sizes are given.
        repetitions: Runs of each method at each point.
        schedule: "paper" takes the sizes from the paper's formulas, so that eps only indexes the runs. "adaptive" plans
            each run to reach eps. The default is the paper's, or with a budget the adaptive one.
        seed: Each run's seed derives from it. It gives the same numbers on any workers or executor.
        reference: The value to measure errors against. By default the problem's exact value, or else one that is
            computed for the purpose.
        common_noise: Give all points of a repetition one seed, and those that differ only in parameters one grid and
            one number of paths: common random numbers. The curve is then smooth, and ``slopes`` precise.
        path: A study file, which gets each run as it finishes. The same call resumes from it.
        executor: A ``concurrent.futures`` executor or a Dask client. By default, local threads.
        workers: Local threads, by default one a core. With an executor, the threads of each run, by default 1.
        progress: Called with a ``StudyProgress`` on this thread. An exception from it stops the study.
        **options: Passed on to ``estimate``, and listed below. With a ``budget``, no reference is computed, and the
            RMSE is the one that the runs claim. One repetition is then enough.

    Returns:
        A ``Sweep``, with the tables ``runs``, ``summary``, ``slopes`` and ``skipped``.

    Raises:
        OptionError: An argument is not valid. A point that fails or is out of reach is only listed in ``skipped``.
        OutOfReachError: The study has over 50,000 runs, or would take over 30 days.
        StudyFileError: ``path`` holds something else, is in use, or cannot be written.

    Example:
        >>> problem = trcv.preset("arctan", dimension=2)
        >>> grid = trcv.sweep(problem, vary={"degree": [1, 2]}, eps=0.5, repetitions=2)
        >>> grid.summary[["degree", "basis_size"]].to_numpy().tolist()
        [[1, 4], [2, 7]]
    """
    return run_new(Sweep, **locals())


def axis_names(problem: Problem) -> list[str]:
    """All that a sweep of ``problem`` can vary, spelled so that no name means two things."""
    # A horizon that is a formula is varied through its parameters.
    allowed = {
        "dimension": problem.origin is not None,
        "horizon": problem.origin is None and _has_a_plain_horizon(problem),
    }
    settings = [name for name in SETTINGS if allowed.get(name, True)]
    return [SETTING + name if name in problem.parameters else name for name in settings] + [
        PARAMETER + name if name in _RESERVED else name
        for name in problem.parameters
        if name not in problem.derived_parameters
    ]


def _has_a_plain_horizon(problem: Problem) -> bool:
    return not any(map(str.isalpha, str(problem.equations.horizon)))


def is_setting(problem: Problem, axis: str) -> bool:
    return axis.removeprefix(SETTING) in SETTINGS and (axis in _RESERVED or axis not in problem.parameters)


def is_dimension(problem: Problem, axis: str) -> bool:
    """Whether an axis is a preset's dimension, or the n of a family of states."""
    if is_setting(problem, axis):
        return axis.removeprefix(SETTING) == "dimension"
    return axis.removeprefix(PARAMETER) in dimensions(problem)


def is_continuous(problem: Problem, axis: str) -> bool:
    """Whether an axis is a parameter, and none that counts states or terms."""
    return not is_setting(problem, axis) and axis.removeprefix(PARAMETER) not in counts(problem)


def _is_option(problem: Problem, axis: str) -> bool:
    return is_setting(problem, axis) and axis.removeprefix(SETTING) in OPTIONS


def _checked_axes(problem: Problem, vary: Any) -> dict[str, list[float]]:
    if not isinstance(vary, Mapping) or len(vary) not in (1, 2):
        raise OptionError("vary takes one or two names, each with its values, such as {'degree': [1, 2, 3]}.")
    axes: dict[str, list[float]] = {}
    for given, values in vary.items():
        name = _axis_name(problem, str(given))
        if name in axes:
            raise OptionError(f"{name} is varied twice.")
        numbers = sorted({checks.number(name, value) for value in checks.listed(name, values)})
        if SETTINGS[name.removeprefix(SETTING)] if is_setting(problem, name) else is_dimension(problem, name):
            numbers = [whole_number(name, value, 0, 2**53) for value in numbers]
        axes[name] = numbers
    return axes


def _axis_name(problem: Problem, given: str) -> str:
    known = axis_names(problem)
    if given in known:
        return given
    found = [name for name in known if given == name.removeprefix(SETTING).removeprefix(PARAMETER)]
    if len(found) > 1:
        raise OptionError(f"{given} is both a setting and a parameter of this problem. Vary {' or '.join(found)}.")
    if not found and given == "dimension":
        return _axis_name(problem, dimension_name(problem))
    if not found:
        raise OptionError(f"{given!r} cannot be varied.{did_you_mean(given, known)} Choose from {', '.join(known)}.")
    return found[0]
