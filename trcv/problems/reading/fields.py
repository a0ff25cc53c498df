"""Reading one value of a problem from plain data: its type, shape and size. Formulas stay text here."""

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from trcv.checks import is_number
from trcv.errors import ProblemError, did_you_mean
from trcv.formulas import numeric
from trcv.formulas.syntax.limits import NAME_LENGTH
from trcv.formulas.syntax.names import NAME, canonical
from trcv.formulas.syntax.tokens import printable
from trcv.problems import limits

_CONTROL_CODE = re.compile(r"(?!\s)[\x00-\x1f\x7f-\x9f]")


def field_error(field: str, message: str) -> ProblemError:
    return ProblemError(printable(f"{field}: {message}"), field)


def read_text(value: Any, field: str, limit: int) -> str:
    """Text that is safe to print and to save, whoever wrote it."""
    if not isinstance(value, str):
        raise field_error(field, f"Expected text in quotes, not {_describe(value)}.")
    if len(value) > limit:
        raise field_error(field, f"The text has {len(value):,} characters, and the limit is {limit:,}. Shorten it.")
    encodable = value.encode(errors="replace").decode()  # a lone surrogate cannot be saved
    return _without_control_codes(unicodedata.normalize("NFC", encodable))


def _without_control_codes(text: str) -> str:
    """The text with plain line breaks, and with � for each code that a terminal would obey, such as an escape."""
    return _CONTROL_CODE.sub("\N{REPLACEMENT CHARACTER}", re.sub(r"\r\n?", "\n", text))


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


def read_number(value: Any, field: str) -> float:
    return numeric.constant(read_formula(value, field), field)


def number_text(number: float) -> str:
    return repr(number).removesuffix(".0")


def plain_value(text: str | tuple) -> Any:
    """A formula, or rows of them, as a file holds it: a bare number if that reads back as the same text."""
    if isinstance(text, tuple):
        return list(map(plain_value, text))
    try:
        number = float(text)
    except ValueError:
        return text
    if not math.isfinite(number) or number_text(number) != text:
        return text
    return int(text) if text.lstrip("-").isdigit() and text != "-0" else number


def read_names(value: Any, field: str, limit: int) -> Mapping[str, Any]:
    """A table whose keys are the user's own names."""
    if not isinstance(value, Mapping):
        raise field_error(field, f"Expected a table of names, not {_describe(value)}.")
    if len(value) > limit:
        raise field_error(field, f"There are {len(value):,} names, and the limit is {limit}.")
    for name in value:
        if not isinstance(name, str) or not NAME.fullmatch(name) or len(name) > NAME_LENGTH:
            shown = str(name)[:NAME_LENGTH]
            rule = f"Use up to {NAME_LENGTH} letters, digits and underscores, starting with a letter."
            raise field_error(f"{field}.{shown}", f"{shown!r} cannot be a name. {rule}")
    return value


def read_parameters(value: Any, field: str) -> tuple[tuple[str, float | str], ...]:
    """Each parameter's number or, if it is derived from others, its formula."""
    return tuple(
        (name, numeric.constant(text, f"{field}.{name}") if numeric.is_constant(text, f"{field}.{name}") else text)
        for name, text in read_formulas(value, field, limits.PARAMETERS)
    )


def read_formulas(value: Any, field: str, limit: int) -> tuple[tuple[str, str], ...]:
    return tuple(
        (name, read_formula(text, f"{field}.{name}")) for name, text in read_names(value, field, limit).items()
    )


def read_equations(value: Any, field: str) -> str:
    """The text of the equations, which may be given as a list of lines."""
    lines = value if _is_list(value) else [value]
    return "\n".join(read_text(line, field, limits.TOTAL_FORMULA_LENGTH) for line in lines)


def read_column(value: Any, field: str) -> np.ndarray:
    """A table's x or y, as a read-only array."""
    value = np.asarray(value) if hasattr(value, "__array__") or isinstance(value, range) else value
    if not _is_list(value):
        raise field_error(field, f"Expected a list of numbers, such as [0, 1, 2], not {_describe(value)}.")
    if not 1 <= len(value) <= limits.TABLE_POINTS:
        raise field_error(field, f"Give 1 to {limits.TABLE_POINTS:,} numbers, not {len(value):,}.")
    if sum(len(entry) for entry in value if isinstance(entry, str)) > limits.TOTAL_FORMULA_LENGTH:
        raise field_error(field, "There are too many formulas here. Give plain numbers, without quotes.")
    return read_only(
        [
            entry
            if isinstance(entry, float | int) and is_number(entry) and abs(entry) < 1e308
            else read_number(entry, f"{field}[{i}]")
            for i, entry in enumerate(value)
        ]
    )


def read_only(values: Any) -> np.ndarray:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def check_distinct(names: Mapping[str, Iterable[str]]) -> None:
    """Refuse two names that mean the same. ``names`` lists them by the key of their table."""
    seen: dict[str, str] = {}
    for field, name in ((f"{table}.{name}", name) for table in names for name in names[table]):
        if canonical(name) in seen:
            raise field_error(field, f"This is the same name as {seen[canonical(name)]}. Rename one of them.")
        seen[canonical(name)] = field


class Unlisted(tuple):
    """A diffusion that was given as one formula, not as a list. It equals the list of that formula."""


def read_diffusion(value: Any, field: str) -> tuple[str, ...]:
    if not _is_list(value):
        return Unlisted([read_formula(value, f"{field}[0]")])
    if not 1 <= len(value) <= limits.NOISES:
        message = f"Give 1 to {limits.NOISES} formulas, one for each Brownian motion, not {len(value):,}."
        raise field_error(field, message + ("" if len(value) else ' Write ["0"] for no noise.'))
    return tuple(read_formula(entry, f"{field}[{k}]") for k, entry in enumerate(value))


def read_bound(value: Any, field: str) -> str | None:
    unbounded = -math.inf if field.endswith("lower") else math.inf
    return None if isinstance(value, float) and value == unbounded else read_formula(value, field)


def read_matrix(value: Any, field: str) -> tuple[tuple[str, ...], ...]:
    """Rows of formulas. Anything else gives no rows, which the check of the matrix's shape then refuses."""
    rows = value if _is_list(value) and all(map(_is_list, value)) else ()
    return tuple(
        tuple(read_formula(entry, f"{field}[{i}][{j}]") for j, entry in enumerate(row)) for i, row in enumerate(rows)
    )


def read_choice(value: Any, field: str, known: tuple[str, ...]) -> str:
    word = read_text(value, field, NAME_LENGTH).strip().lower()
    word = unicodedata.normalize("NFKD", word).encode("ascii", errors="ignore").decode()  # Itô, Itō
    if word not in known:
        advice = did_you_mean(word.removesuffix("ing"), known)
        raise field_error(field, f"Expected {' or '.join(map(repr, known))}.{advice}")
    return word


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _describe(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    kinds = {"a list": list | tuple | np.ndarray, "a table": Mapping, "text": str, "a number": numbers.Real}
    return next((word for word, kind in kinds.items() if isinstance(value, kind)), f"a {type(value).__name__}")
