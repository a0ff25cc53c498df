"""The lines of a study file. msgspec checks every field against these types when a file is read."""

from typing import Annotated, Any, Self

from msgspec import Meta, Struct

from trcv.estimators.result import Result

# Far above real use, and low enough that sums of squares over a whole study stay finite.
LARGEST = 1e100

Number = Annotated[float, Meta(ge=-LARGEST, le=LARGEST)]
Size = Annotated[float, Meta(ge=0, le=LARGEST)]
Count = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Word = Annotated[str, Meta(max_length=200)]
Text = Annotated[str, Meta(max_length=20_000)]


class Record(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="record"):
    """One line of a study file, after the header."""


class Run(Record, tag="run", frozen=True, kw_only=True):
    """A finished run. ``point`` is an index into the study's points; the other fields are the Result's."""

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
    warnings: Annotated[tuple[Text, ...], Meta(max_length=100)]

    @classmethod
    def of(cls, result: Result, *, method: str, point: int, repetition: int) -> Self:
        fields: dict[str, Any] = {"method": method, "point": point, "repetition": repetition}
        fields["warnings"] = tuple(map(str, result.warnings))
        return cls(**fields, **{name: getattr(result, name) for name in cls.__struct_fields__ if name not in fields})

    @property
    def variance(self) -> float:
        return self.std_error**2 * self.testing_paths

    @property
    def seconds(self) -> float:
        return self.planning_seconds + self.training_seconds + self.testing_seconds


class Skip(Record, tag="skip", frozen=True, kw_only=True):
    """Why a method has no result at a point. ``repetition`` is the one that failed; None if none was begun."""

    method: Word
    point: Count
    repetition: Count | None
    reason: Text


class Reference(Struct, frozen=True, forbid_unknown_fields=True):
    """The value that errors are measured against: exact, or computed to an RMSE of about ``error``."""

    value: Number
    error: Size = 0.0
    exact: bool = True
    converged: bool = True  # False when the precision asked for was not confirmed

    @property
    def label(self) -> str:
        if self.exact:
            return f"exact value {self.value:.10g}"
        label = f"computed reference {self.value:.8g} ± {self.error:.2g}"
        return label if self.converged else f"{label} (its precision is not confirmed)"


class Yardstick(Record, tag="reference", frozen=True, kw_only=True):
    """The reference of all the points that share the problem of ``point``, or why there is none."""

    point: Count
    reference: Reference | None
    reason: Text = ""
