"""The fields of a problem as plain data: their types, shapes and sizes. Formulas stay text here."""

import math
import numbers
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from trcv.checks import is_number
from trcv.errors import ProblemError, did_you_mean
from trcv.formulas import limits
from trcv.formulas.names import NAME, canonical
from trcv.formulas.tokens import printable

_STATE_KEYS = ("initial", "drift", "diffusion", "lower", "upper")
# What other tools call our keys, too unlike them for a match by spelling.
_SYNONYMS = {
    "t": "horizon",
    "maturity": "horizon",
    "f": "payoff",
    "title": "name",
    "exact": "reference",
    "x0": "initial",
    "start": "initial",
    "mu": "drift",
    "sigma": "diffusion",
    "volatility": "diffusion",
    "min": "lower",
    "max": "upper",
}


@dataclass(frozen=True)
class State:
    """One equation, with its formulas as they were typed."""

    name: str
    initial: str
    drift: str
    diffusion: tuple[str, ...]
    lower: str | None = None
    upper: str | None = None


def field_error(field: str, message: str) -> ProblemError:
    return ProblemError(printable(f"{field}: {message}"), field)


def check_keys(table: Mapping[str, Any], known: Collection[str], required: Iterable[str], prefix: str = "") -> None:
    for key in map(str, table):
        if key not in known:
            synonym = _SYNONYMS.get(key.lower(), key)
            advice = did_you_mean(synonym if synonym in known else key, known) or f" The keys are {', '.join(known)}."
            raise field_error(prefix + key[: limits.NAME_LENGTH], f"Unknown key.{advice}")
    for key in required:
        if table.get(key) is None:
            raise field_error(prefix + key, "This key is missing. Add it.")


def read_text(value: Any, field: str, limit: int) -> str:
    if not isinstance(value, str):
        raise field_error(field, f"Expected text in quotes, not {_describe(value)}.")
    if len(value) > limit:
        raise field_error(field, f"The text has {len(value):,} characters, and the limit is {limit:,}. Shorten it.")
    return unicodedata.normalize("NFC", value.encode(errors="replace").decode())  # a lone surrogate cannot be saved


def read_formula(value: Any, field: str) -> str:
    """The text of a formula, which may be given as a plain number."""
    if isinstance(value, str):
        return value
    if not is_number(value):
        raise field_error(field, f"Expected a number or a formula in quotes, not {_describe(value)}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise field_error(field, f"Expected a finite number, not {number}.")
    return number_text(number)


def number_text(number: float) -> str:
    return repr(number).removesuffix(".0")


def plain_value(text: str) -> str | int | float:
    """A formula as a file holds it: a bare number if that reads back as the same text."""
    try:
        number = float(text)
    except ValueError:
        return text
    if not math.isfinite(number) or number_text(number) != text:
        return text
    return int(text) if text.lstrip("-").isdigit() and text != "-0" else number


def read_table(value: Any, field: str, limit: int) -> Mapping[str, Any]:
    """A table whose keys are the user's own names."""
    if not isinstance(value, Mapping):
        raise field_error(field, f"Expected a table of names, not {_describe(value)}.")
    if len(value) > limit:
        raise field_error(field, f"There are {len(value):,} names, and the limit is {limit}.")
    for name in value:
        if not isinstance(name, str) or not NAME.fullmatch(name) or len(name) > limits.NAME_LENGTH:
            shown = str(name)[: limits.NAME_LENGTH]
            rule = f"Use up to {limits.NAME_LENGTH} letters, digits and underscores, starting with a letter."
            raise field_error(f"{field}.{shown}", f"{shown!r} cannot be a name. {rule}")
    return value


def check_distinct(states: Iterable[str], parameters: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for table, names in (("state", states), ("parameters", parameters)):
        for name in names:
            field = f"{table}.{name}"
            if (first := seen.setdefault(canonical(name), field)) != field:
                raise field_error(field, f"This is the same name as {first}. Rename one of them.")


def read_states(value: Any) -> tuple[State, ...]:
    states = tuple(_read_state(name, table) for name, table in read_table(value, "state", limits.STATES).items())
    if not states:
        raise field_error("state", "There is no state. Add one, with its initial value, drift and diffusion.")
    longest = max(states, key=lambda state: len(state.diffusion))
    for state in states:
        if len(state.diffusion) < len(longest.diffusion):
            raise field_error(
                f"state.{state.name}.diffusion",
                f"Give one formula for each Brownian motion: {longest.name} has {len(longest.diffusion)}, and "
                f"{state.name} has {len(state.diffusion)}. Write 0 for a motion that does not drive {state.name}.",
            )
    return states


def _read_state(name: str, table: Any) -> State:
    prefix = f"state.{name}."
    if not isinstance(table, Mapping):
        raise field_error(f"state.{name}", "Each state is a table of its own, such as [state.X], with its keys below.")
    check_keys(table, _STATE_KEYS, _STATE_KEYS[:3], prefix)
    entries = table["diffusion"] if _is_list(table["diffusion"]) else [table["diffusion"]]
    if not 1 <= len(entries) <= limits.NOISES:
        message = f"Give 1 to {limits.NOISES} formulas, one for each Brownian motion, not {len(entries):,}."
        raise field_error(prefix + "diffusion", message + ("" if len(entries) else ' Write ["0"] for no noise.'))
    return State(
        name,
        read_formula(table["initial"], prefix + "initial"),
        read_formula(table["drift"], prefix + "drift"),
        tuple(read_formula(entry, f"{prefix}diffusion[{k}]") for k, entry in enumerate(entries)),
        _read_bound(table.get("lower"), prefix + "lower", -math.inf),
        _read_bound(table.get("upper"), prefix + "upper", math.inf),
    )


def _read_bound(value: Any, field: str, unbounded: float) -> str | None:
    return None if value is None or (isinstance(value, float) and value == unbounded) else read_formula(value, field)


def read_correlation(value: Any, noises: int) -> tuple[tuple[str, ...], ...] | None:
    if value is None:
        return None
    if noises == 1 and _is_list(value) and len(value) > 1:
        raise field_error(
            "correlation",
            "Each diffusion is one formula, so there is only one Brownian motion and nothing to correlate. Give each "
            'state a formula for every motion, such as diffusion = ["sigma*S", "0"] for the first of two.',
        )
    if not (_is_list(value) and len(value) == noises and all(_is_list(row) and len(row) == noises for row in value)):
        raise field_error(
            "correlation",
            f"Expected a {noises} × {noises} matrix, with a row for each formula of a diffusion, such as "
            "[[1, -0.7], [-0.7, 1]] for two. Write decimals with a point: a decimal comma splits an entry in two.",
        )
    return tuple(
        tuple(read_formula(entry, f"correlation[{i}][{j}]") for j, entry in enumerate(row))
        for i, row in enumerate(value)
    )


def read_interpretation(value: Any) -> str:
    known = ("ito", "stratonovich")
    word = read_text(value, "interpretation", limits.NAME_LENGTH).strip().lower()
    word = unicodedata.normalize("NFKD", word).encode("ascii", errors="ignore").decode()  # Itô, Itō
    if word not in known:
        raise field_error("interpretation", f"Expected 'ito' or 'stratonovich'.{did_you_mean(word, known)}")
    return word


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _describe(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    kinds = {"a list": list | tuple | np.ndarray, "a table": Mapping, "text": str, "a number": numbers.Real}
    return next((word for word, kind in kinds.items() if isinstance(value, kind)), f"a {type(value).__name__}")
