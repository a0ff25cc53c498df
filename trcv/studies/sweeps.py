"""The sweep: repeated runs over a line or a grid of settings and problem parameters."""

import itertools
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

from trcv.checks import whole_number
from trcv.errors import OptionError, did_you_mean
from trcv.problems import Problem, preset
from trcv.studies import checks
from trcv.studies.repeated import summary
from trcv.studies.repeated.study import RUN_COLUMNS, Point, RepeatedStudy
from trcv.studies.running.progress import ProgressCallback
from trcv.studies.running.runner import run_study
from trcv.studies.storage.records import Reference
from trcv.studies.study import FilePath

# What can be varied besides the problem's parameters, and whether it takes whole numbers.
SETTINGS = {
    "dimension": True,
    "degree": True,
    "steps": True,
    "training_paths": True,
    "testing_paths": True,
    "eps": False,
    "truncation": False,
}
# A parameter with one of these names is written parameter.NAME, and the setting that it shadows setting.NAME.
# Seeds derive from that spelling, so a new column would shut out saved sweeps of a parameter with its name.
_TAKEN = {*SETTINGS, *summary.COLUMNS, *RUN_COLUMNS, *(f"{name}_used" for name in SETTINGS), "method", "reason"}
PARAMETER, SETTING = "parameter.", "setting."


class Sweep(RepeatedStudy):
    """Repeated runs of several methods at each point of a grid. See ``runs``, ``summary`` and ``skipped``."""

    kind = "sweep"

    @classmethod
    def plan(
        cls,
        problem: Problem,
        *,
        vary: Any,
        methods: Any = ("trcv",),
        repetitions: Any = 20,
        schedule: Any = "paper",
        seed: Any = 1,
        reference: Any = None,
        **options: Any,
    ) -> Self:
        methods = checks.method_names(methods)
        vary = _checked_axes(checks.a_problem(problem), vary)
        shared = checks.shared_settings(len(methods) * math.prod(map(len, vary.values())), repetitions, seed, reference)
        varied = {name.removeprefix(SETTING): values for name, values in vary.items()}
        if reference is not None and not all(map(_is_option, varied)):
            raise OptionError("One reference cannot serve a sweep that changes the problem. Leave reference out.")
        varied = {name: values for name, values in varied.items() if _is_option(name)}
        for values in itertools.product(*varied.values()):
            checked = checks.estimate_options(options | {"schedule": schedule} | dict(zip(varied, values, strict=True)))
        fixed = {name: value for name, value in checked.items() if name not in varied}
        return cls(problem, {"vary": vary, "methods": methods} | shared | fixed)

    @cached_property
    def axes(self) -> dict[str, list[float]]:
        """The values of each thing varied, under the name of its column in the tables."""
        return {name.removeprefix(SETTING): values for name, values in self.settings["vary"].items()}

    @cached_property
    def points(self) -> list[Point]:
        return [dict(zip(self.axes, values, strict=True)) for values in itertools.product(*self.axes.values())]

    def problem_at(self, point: int) -> Problem:
        changes = self._changes(point)
        problem = self.problem
        if "dimension" in changes and problem.origin is not None:
            name, options = problem.origin
            problem = preset(name, **{**options, "dimension": changes.pop("dimension")})
        parameters = {name.removeprefix(PARAMETER): value for name, value in changes.items()}
        return problem.with_parameters(**parameters) if parameters else problem

    def options_at(self, point: int) -> dict[str, Any]:
        changes = self._changes(point)
        return {name: value for name, value in super().options_at(point).items() if name not in changes}

    def first_alike(self, point: int) -> int:
        return self._firsts[point]

    @cached_property
    def _firsts(self) -> list[int]:
        firsts: dict[tuple[float, ...], int] = {}
        return [firsts.setdefault(tuple(self._changes(point).values()), point) for point in range(len(self.points))]

    def _changes(self, point: int) -> Point:
        """The part of a point that changes the problem."""
        return {name: value for name, value in self.points[point].items() if not _is_option(name)}


def sweep(
    problem: Problem,
    *,
    vary: Mapping[str, Iterable[float]],
    methods: Iterable[str] = ("trcv",),
    repetitions: int = 20,
    schedule: str = "paper",
    seed: int = 1,
    reference: float | Reference | None = None,
    path: FilePath | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: ProgressCallback | None = None,
    **options: Any,
) -> Sweep:
    """Run each method ``repetitions`` times at each point of ``vary``: one or two names, each with its values.

    A name is a parameter of the problem, or dimension, degree, steps, training_paths, testing_paths, eps or
    truncation. The other arguments are those of ``complexity_study``.
    """
    study = Sweep.plan(
        problem,
        vary=vary,
        methods=methods,
        repetitions=repetitions,
        schedule=schedule,
        seed=seed,
        reference=reference,
        **options,
    )
    return run_study(study, path=path, executor=executor, workers=workers, progress=progress)


def axis_names(problem: Problem) -> list[str]:
    """All that a sweep of ``problem`` can vary, spelled so that no name means two things."""
    settings = [name for name in SETTINGS if name != "dimension" or problem.origin is not None]
    return [SETTING + name if name in problem.parameters else name for name in settings] + [
        PARAMETER + name if name in _TAKEN else name for name in problem.parameters
    ]


def _is_option(axis: str) -> bool:
    return axis in SETTINGS and axis != "dimension"


def _checked_axes(problem: Problem, vary: Any) -> dict[str, list[float]]:
    if not isinstance(vary, Mapping) or len(vary) not in (1, 2):
        raise OptionError("vary takes one or two names, each with its values, such as {'degree': [1, 2, 3]}.")
    axes: dict[str, list[float]] = {}
    for given, values in vary.items():
        name = _axis_name(problem, str(given))
        if name in axes:
            raise OptionError(f"{name} is varied twice.")
        numbers = sorted({checks.number(name, value) for value in checks.listed(name, values)})
        if SETTINGS.get(name.removeprefix(SETTING)):
            numbers = [whole_number(name, value, 0, 2**53) for value in numbers]
        axes[name] = numbers
    return axes


def _axis_name(problem: Problem, given: str) -> str:
    known = axis_names(problem)
    found = [name for name in known if given in (name, name.removeprefix(SETTING).removeprefix(PARAMETER))]
    if len(found) > 1:
        raise OptionError(f"{given} is both a setting and a parameter of this problem. Vary {' or '.join(found)}.")
    if not found and given == "dimension":
        raise OptionError("Only a preset's dimension can be varied: this problem's equations fix its dimension.")
    if not found:
        raise OptionError(f"{given!r} cannot be varied.{did_you_mean(given, known)} Choose from {', '.join(known)}.")
    return found[0]
