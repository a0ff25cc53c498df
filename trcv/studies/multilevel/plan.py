"""A multilevel study's settings, and which of its parts are finished."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

from trcv.checks import one_of, positive_number, whole_number
from trcv.errors import OptionError, StudyFileError
from trcv.estimators import Level
from trcv.problems import Problem
from trcv.schemes import SCHEMES, Scheme
from trcv.schemes.milstein import MILSTEIN
from trcv.studies import checks
from trcv.studies.multilevel import driver
from trcv.studies.multilevel.records import MOST_EPS, MOST_LEVELS, EstimatorRun, Levels, Means, Pilot
from trcv.studies.running.runner import Runner
from trcv.studies.storage.records import LARGEST_SQUARE, Record
from trcv.studies.study import Study

_SCHEMES = {scheme.name: scheme for scheme in (*SCHEMES.values(), MILSTEIN)}


class MultilevelPlan(Study):
    kind = "multilevel"
    record_type = Pilot | Levels | Means | EstimatorRun

    @classmethod
    def _checked(cls, problem: Problem, given: dict[str, Any]) -> dict[str, Any]:
        if (eps := given["eps"]) is not None:
            eps = sorted({positive_number("eps", value) for value in checks.listed("eps", eps)}, reverse=True)
            if len(eps) > MOST_EPS:
                raise OptionError(f"eps has {len(eps)} values, and the limit is {MOST_EPS}. Use fewer.")
        settings = {
            "scheme": one_of("scheme", given["scheme"], SCHEMES),
            "levels": None if given["levels"] is None else whole_number("levels", given["levels"], 3, MOST_LEVELS),
            "paths": whole_number("paths", given["paths"], 100),
            "eps": eps,
            "seed": checks.seed(given["seed"]),
        }
        checks.refuse_unknown(given, [*settings, "budget"])
        if given["budget"] is not None:  # left out otherwise, as the settings name the study's file
            settings["budget"] = positive_number("budget", given["budget"])
        return settings

    def run_remaining(self, runner: Runner) -> None:
        if not self.complete:
            driver.measure(runner)

    @property
    def pilot(self) -> Pilot | None:
        return self._parts.get(Pilot)

    @property
    def scheme(self) -> Scheme | None:
        return None if self.pilot is None else _SCHEMES[self.pilot.scheme]

    @property
    def sampled(self) -> tuple[Level, ...]:
        return self._parts[Levels].levels if Levels in self._parts else ()

    @property
    def means(self) -> Means | None:
        return self._parts.get(Means)

    @property
    def runs_estimator(self) -> bool:
        """Whether the estimator is run. A budget goes to the levels alone, unless eps is given too."""
        return bool(self.settings["eps"]) or "budget" not in self.settings

    @cached_property
    def wanted_eps(self) -> list[float]:
        """The eps to run at: those given, or the pilot's down to the first whose run was long. Largest first."""
        if self.settings["eps"] or self.pilot is None or not self.runs_estimator:
            return self.settings["eps"] or []
        values = list(self.pilot.default_eps)
        long = [index for index, eps in enumerate(values) if eps in self._parts and self._parts[eps].long]
        return values[: long[0] + 1] if long else values

    @property
    def missing_eps(self) -> list[float]:
        return [eps for eps in self.wanted_eps if eps not in self._parts]

    @property
    def total(self) -> int:
        return 2 + (len(self.wanted_eps) or (driver.EPS_COUNT if self.runs_estimator else 0))

    @property
    def done(self) -> int:
        return bool(self.sampled) + bool(self.means) + len(self.wanted_eps) - len(self.missing_eps)

    def reusable_parts(self) -> dict[Hashable, Record]:
        return {self._key(part): record for part, record in self._parts.items()}

    def reusing(self, find: Callable[[Hashable], Any]) -> Self:
        if (pilot := find(self._key(Pilot))) is None:
            return self
        runs = (self.settings["eps"] or pilot.default_eps) if self.runs_estimator else ()
        found = [find(self._key(part)) for part in (Levels, Means, *runs)]
        return replace(self, records=(pilot, *filter(None, found)))

    def check_records(self) -> None:
        if not self.records:
            return
        if not isinstance(pilot := self.records[0], Pilot) or pilot.scheme not in _SCHEMES:
            raise StudyFileError("The pilot must come first, and name a known scheme.")
        possible = {Pilot, Levels, Means, *(self.settings["eps"] or pilot.default_eps)}
        if len(self._parts) < len(self.records) or not possible >= self._parts.keys():
            raise StudyFileError("A record stands twice, or is not of this study.")
        if self.means and {len(self.means.means), len(self.means.errors)} not in ({0}, {len(self.sampled) - 1}):
            raise StudyFileError("The means are not one for each level above 0.")
        for record in (record for record in self.records[1:] if not isinstance(record, Means)):
            steps = [level.steps for level in record.levels]
            if not all(map(_is_possible, record.levels)) or steps != sorted(set(steps)):
                raise StudyFileError("A level has an impossible size or moment.")
            if isinstance(record, EstimatorRun) and record.steps != steps[-1]:
                raise StudyFileError(f"The run at eps = {record.eps:g} does not have the steps of its finest level.")

    @cached_property
    def _parts(self) -> dict[Any, Any]:
        """The records: a run by its eps, and the others by their class."""
        return {getattr(record, "eps", type(record)): record for record in self.records}

    def _outline(self) -> str:
        paths = self.sampled[0].paths if self.sampled else self.settings["paths"]
        return f"{(self.scheme or SCHEMES[self.settings['scheme']]).label}, {paths:,} paths a level"

    def _key(self, part: Any) -> Hashable:
        names = ["scheme", "seed", "levels", "paths", "budget"] if part in (Levels, Means) else ["scheme", "seed"]
        return self.kind, self.problem, part, self.runs_estimator, *map(self.settings.get, names)


def _is_possible(level: Level) -> bool:
    counts = (level.steps, level.paths, level.cost)
    sizes = (abs(level.value_mean), abs(level.correction_mean), level.value_variance, level.correction_variance)
    return all(1 <= count < 2**63 for count in counts) and all(0 <= size <= LARGEST_SQUARE for size in sizes)
