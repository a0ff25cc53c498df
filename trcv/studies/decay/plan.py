"""A decay study's settings, and which of its measurements have been made."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from trcv.checks import one_of, whole_number
from trcv.errors import OptionError, SimulationError, StudyFileError
from trcv.problems import Problem
from trcv.schemes import SCHEMES, Scheme
from trcv.studies import checks
from trcv.studies.decay import driver, grids
from trcv.studies.decay.records import Failure, Part, Sizes, SizesAtTime, Terms, Variances
from trcv.studies.running.runner import Runner
from trcv.studies.storage.records import Record
from trcv.studies.study import Study

MAX_STEP_COUNTS = 16
LEAST_EFFORT, MOST_EFFORT = 0.1, 1000
_TIMES = 8


class DecayPlan(Study):
    kind = "decay"
    record_type = Terms | Sizes | SizesAtTime | Variances | Failure

    @classmethod
    def _checked(cls, problem: Problem, given: dict[str, Any]) -> dict[str, Any]:
        scheme, steps, position, effort = (given[name] for name in ("scheme", "steps", "position", "effort"))
        grids.require_measurable(problem, one_of("scheme", scheme, SCHEMES))
        steps = grids.default_steps(problem) if steps is None else checks.listed("steps", steps)
        counts = sorted({whole_number("steps", count, 1, grids.MAX_STEPS) for count in steps})
        grids.require_fitting(problem, counts)
        settings = {
            "scheme": scheme,
            "steps": counts,
            "position": checks.number("position", position),
            "effort": checks.number("effort", effort),
            "seed": checks.seed(given["seed"]),
        }
        checks.refuse_unknown(given, settings)
        if len(counts) > MAX_STEP_COUNTS:
            raise OptionError(f"steps has {len(counts)} values, and the limit is {MAX_STEP_COUNTS}. Use fewer.")
        if not 0 <= position <= 1:
            raise OptionError(f"position is the time as a share of T, from 0 to 1, not {position!r}.")
        if not LEAST_EFFORT <= effort <= MOST_EFFORT:
            raise OptionError(f"effort must lie between {LEAST_EFFORT} and {MOST_EFFORT}, not {effort!r}.")
        return settings

    def run_remaining(self, runner: Runner) -> None:
        if self.missing:
            driver.measure(runner)
        if not (finished := runner.study).wanted:
            raise SimulationError(finished.failures[max(finished.failures)])

    def reusable_parts(self) -> dict[Hashable, Record]:
        return {self._key(part_of(record)): record for record in self.records}

    def reusing(self, find: Callable[[Hashable], Any]) -> Self:
        if (listing := find(self._key((Terms, 0, 0)))) is None:
            return self
        return replace(self, records=(listing, *filter(None, (find(self._key(part)) for part in self.wanted))))

    def _key(self, part: Part) -> Hashable:
        return self.kind, self.problem, part, *(self.settings[name] for name in ("scheme", "effort", "seed"))

    def _outline(self) -> str:
        return f"{self.scheme.label}, J = {', '.join(map(str, self.settings['steps']))}"

    def parts(self, steps: int) -> list[Part]:
        """The measurements that one step count can have."""
        at_position = grids.step_at(self.problem, steps, self.settings["position"])
        times = sorted(set(np.linspace(1, steps, _TIMES).round().astype(int).tolist()))
        return [(Sizes, steps, at_position), (Variances, steps, 0), *((SizesAtTime, steps, step) for step in times)]

    @cached_property
    def wanted(self) -> list[Part]:
        """All measurements, in the order they are made. The map by time is made on the coarsest grid that works."""
        parts = [self.parts(steps) for steps in self.settings["steps"] if steps not in self.failures]
        return [each[0] for each in parts] + [each[1] for each in parts] + (parts[0][2:] if parts else [])

    @cached_property
    def missing(self) -> list[Part]:
        return [part for part in self.wanted if part not in self._measured]

    @property
    def total(self) -> int:
        return len(self.wanted)

    @property
    def done(self) -> int:
        return self.total - len(self.missing)

    @cached_property
    def failures(self) -> dict[int, str]:
        """Why a step count has no results."""
        return {record.steps: record.reason for record in self.records if isinstance(record, Failure)}

    @property
    def listing(self) -> Terms:
        """The terms that are measured. A study with any record has it."""
        return self.records[0]

    @property
    def scheme(self) -> Scheme:
        """The scheme that was used, which a warning explains if it is not the one asked for."""
        return SCHEMES[self.listing.scheme if self.records else self.settings["scheme"]]

    def check_records(self) -> None:
        if not self.records:
            return
        listing, *others = self.records
        if not isinstance(listing, Terms) or any(isinstance(record, Terms) for record in others):
            raise StudyFileError("The list of terms must come first, and only once.")
        if listing.scheme not in SCHEMES or not len(listing.orders) == len(listing.names) == len(set(listing.names)):
            raise StudyFileError("The list of terms has an unknown scheme, or not one distinct name for each order.")
        possible = {part for steps in self.settings["steps"] for part in (*self.parts(steps), (Failure, steps, 0))}
        for record in others:
            if part_of(record) not in possible:
                raise StudyFileError(f"A record for {record.steps} steps stands twice, or is not of this study.")
            possible.remove(part_of(record))
            lengths = set()
            if isinstance(record, Sizes):
                lengths |= {len(each) - len(listing.names) for each in (record.squares, record.errors)}
                lengths |= {len(each) - len(self._orders) for each in (record.order_squares, record.order_errors)}
            elif isinstance(record, Variances):
                lengths.add(len(record.by_order) - len(record.errors))
            if lengths - {0}:
                raise StudyFileError(f"A record for {record.steps} steps has a list of the wrong length.")

    @cached_property
    def _measured(self) -> dict[Part, Any]:
        return {part_of(record): record for record in self.records[1:]}

    def _of(self, kind: type) -> list[Any]:
        return [
            self._measured[part]
            for part in self.wanted
            # A sum is read with the sizes of its step count, which a damaged file may have lost.
            if part[0] is kind and part in self._measured and self.parts(part[1])[0] in self._measured
        ]

    @cached_property
    def _orders(self) -> list[float]:
        return sorted(set(self.listing.orders))


def part_of(record: Any) -> Part:
    """Which measurement a record holds."""
    return type(record), getattr(record, "steps", 0), getattr(record, "step", 0)
