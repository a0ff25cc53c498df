"""Checks of a study's settings. They take any value, as settings also come from files, and return plain data."""

import dataclasses
from collections.abc import Collection, Iterable, Mapping
from itertools import islice
from typing import Any

import msgspec

from trcv.checks import is_number, one_of, whole_number
from trcv.errors import OptionError, OutOfReachError, did_you_mean
from trcv.estimators import METHODS, Options
from trcv.estimators.options import OPTIONS
from trcv.studies.storage.records import LARGEST, Reference

MAX_RUNS = 50_000
MAX_CELLS = 2_000  # methods times points: each is planned, and has a row in the summary


def number(name: str, value: Any) -> float:
    if not (is_number(value) and abs(value) <= LARGEST):
        raise OptionError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def seed(value: Any) -> int:
    return whole_number("seed", value, 0, 2**63 - 1)


def refuse_unknown(given: Iterable[str], known: Collection[str], others: Collection[str] = ()) -> None:
    """``others`` are keywords that are checked elsewhere, and may have been meant."""
    for name in given:
        if name not in known:
            raise OptionError(f"There is no option {name!r}.{did_you_mean(name, [*known, *others])}")


def listed(name: str, values: Any) -> list[Any]:
    """``values`` as a list. A single value makes a list of one."""
    if getattr(values, "ndim", None) == 0:  # NumPy's scalar arrays cannot be iterated.
        return [values.item()]
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        return [values]
    items = list(islice(values, MAX_CELLS + 1))
    if not items:
        raise OptionError(f"{name} is empty. Give at least one value.")
    if len(items) > MAX_CELLS:
        raise OutOfReachError(f"{name} has more than the {MAX_CELLS:,} values that a study takes. Use fewer.")
    return items


def method_names(methods: Any) -> list[str]:
    return list(dict.fromkeys(one_of("method", name, METHODS) for name in listed("methods", methods)))


def estimate_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """All the options of ``estimate``, defaults included: a file must mean the same after a default has changed."""
    refuse_unknown(options, OPTIONS, ["repetitions", "methods"])
    return dataclasses.asdict(Options(**options))


def shared_settings(cells: int, given: dict[str, Any]) -> dict[str, Any]:
    """The settings that every study of repeated runs has, taken out of ``given``. It checks the study's size."""
    repetitions = whole_number("repetitions", given.pop("repetitions"), 1, MAX_RUNS)
    if cells > MAX_CELLS or cells * repetitions > MAX_RUNS:
        raise OutOfReachError(
            f"This study has {cells:,} pairs of a method and a point, and {cells * repetitions:,} runs. The limits are "
            f"{MAX_CELLS:,} and {MAX_RUNS:,}. Use fewer methods, values or repetitions."
        )
    return {
        "repetitions": repetitions,
        "seed": seed(given.pop("seed")),
        "reference": _reference(given.pop("reference")),
    }


def _reference(reference: Any) -> float | dict[str, Any] | None:
    if not isinstance(reference, Reference | dict):
        return None if reference is None else number("reference", reference)
    try:
        return msgspec.to_builtins(msgspec.convert(msgspec.to_builtins(reference), Reference))
    except (msgspec.ValidationError, TypeError) as error:
        raise OptionError(f"reference is not valid: {error}.") from error
