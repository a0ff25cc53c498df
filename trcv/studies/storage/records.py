"""The lines of a study file. msgspec checks every field against these types when a file is read."""

import math
from dataclasses import fields
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from msgspec import Meta, Struct

from trcv.estimators.result import Result
from trcv.notices import Notice
from trcv.studies.storage.migrations import UNCODED

# Far above real use, and low enough that sums of squares over a whole study stay finite.
LARGEST = 1e100
LARGEST_SQUARE = 1e150  # for the diagnostics' variances, as payoffs reach 1e60

Number = Annotated[float, Meta(ge=-LARGEST, le=LARGEST)]
Size = Annotated[float, Meta(ge=0, le=LARGEST)]
Positive = Annotated[float, Meta(ge=1 / LARGEST, le=LARGEST)]
Spread = Annotated[float, Meta(ge=0, le=LARGEST_SQUARE)]
Count = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Word = Annotated[str, Meta(max_length=200)]
Text = Annotated[str, Meta(max_length=20_000)]
Warnings = Annotated[tuple[Notice, ...], Meta(max_length=100)]


class StoredNotice(Struct, frozen=True, forbid_unknown_fields=True):
    """A warning as a file holds it."""

    code: Word
    sentence: Text


def topic(warning: Notice) -> str:
    """What tells one warning from another: its code, or its sentence if it was stored without one."""
    return str(warning) if warning.code == UNCODED else warning.code


class Record(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="record"):
    """One line of a study file, after the header."""


class Run(Record, tag="run", frozen=True, kw_only=True):
    """A finished run. ``point`` is an index into the study's points; the later fields are the Result's.

    They are listed here because they are the file's format, with its bounds, which must not change when Result does.
    A field that is added needs a default, or else a migration.
    """

    method: Word
    point: Count
    repetition: Count
    seed: Count
    value: Number
    std_error: Size
    interval: tuple[Number, Number]
    bias: Size | None
    converged: bool
    steps: Count
    training_paths: Count
    testing_paths: Count
    basis_size: Count
    terms: Count
    payoff_variance: Size
    cost: Size
    scheme: Word
    increments: Word
    extrapolated: bool
    planning_seconds: Size
    training_seconds: Size
    testing_seconds: Size
    compile_seconds: Size
    description: Text
    warnings: Warnings
    degree: Count | None = None
    basis: Word | None = None

    variance: ClassVar[Any] = Result.variance
    seconds: ClassVar[Any] = Result.seconds

    @classmethod
    def of(cls, result: Result, **own: Any) -> Self:
        """``own`` holds the fields that a Result lacks."""
        return cls(**own, **{name: getattr(result, name) for name in cls.__struct_fields__ if name not in own})

    def result(self, **more: Any) -> Result:
        """The Result again, without its samples. ``more`` holds the fields that the record lacks."""
        stored = {field.name: getattr(self, field.name) for field in fields(Result) if hasattr(self, field.name)}
        return Result(**stored, **more, payoff_sample=np.empty(0), controlled_sample=np.empty(0))


class Skip(Record, tag="skip", frozen=True, kw_only=True):
    """Why a method has no result at a point. ``repetition`` is the one that failed; None if none was begun."""

    method: Word
    point: Count
    repetition: Count | None
    reason: Text


class Unaffordable(Skip, tag="unaffordable", frozen=True, kw_only=True):
    """One of a study's smaller budgets does not pay for the method's smallest run."""


class Planning(Record, tag="planning", frozen=True, kw_only=True):
    """The CPU time of planning a method once for all budgets.

    ``bias_seconds`` is that of measuring the bias, which is the same for all methods that shared the measurement.
    ``mistake`` says why the method cannot use the study's options.
    """

    method: Word
    seconds: Size = 0.0
    bias_seconds: Size = 0.0
    mistake: Text = ""


class Sizing(Record, tag="sizing", frozen=True, kw_only=True):
    """What an adaptive run chose at one point of a sweep with common noise, and what it found of the bias there."""

    method: Word
    point: Count
    steps: Count
    training_paths: Count
    testing_paths: Count
    degree: Count | None
    scheme: Word
    increments: Word
    bias: Size | None
    converged: bool
    warnings: Warnings


class Reference(Struct, frozen=True, forbid_unknown_fields=True):
    """The value that errors are measured against: exact, or computed to an RMSE of about ``error``.

    Pass one as a study's ``reference`` when you know a value only to some precision.

    Attributes:
        value: The true E f(X_T), or its estimate.
        error: The estimate's root mean square error (RMSE). A study gives no RMSE below three times this.
        exact: Whether the value is exact.
        converged: False when the precision asked for was not confirmed.
        label: All that, in words.

    Example:
        >>> from trcv.studies import Reference
        >>> Reference(10.394, error=0.002, exact=False).label
        'computed reference 10.394 ± 0.002'
    """

    value: Number
    error: Size = 0.0
    exact: bool = True
    converged: bool = True

    @property
    def label(self) -> str:
        if self.exact:
            return f"exact value {self.value:.10g}"
        known = round(self.value, 1 - math.floor(math.log10(self.error))) if self.error else self.value
        label = f"computed reference {known:.10g} ± {self.error:.2g}"
        return label if self.converged else f"{label} (its precision is not confirmed)"


class ReferenceRecord(Record, tag="reference", frozen=True, kw_only=True):
    """The reference of all the points that share the problem of ``point``, or why there is none."""

    point: Count
    reference: Reference | None
    reason: Text = ""
