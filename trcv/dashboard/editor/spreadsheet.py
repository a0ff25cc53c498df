"""The points of a table, from text that was pasted from a spreadsheet or typed."""

import csv
import math
import re
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from trcv.errors import ProblemError
from trcv.formulas.syntax.tokens import printable
from trcv.formulas.tables import Table
from trcv.problems.reading.fields import number_text

_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?%?")
_SIGNS = str.maketrans({"−": "-", "–": "-", "\ufeff": None, "\u200b": None})
_PADDING = str.maketrans(dict.fromkeys("\xa0\u202f\u2009 '’\"$€£¥"))


class Points(NamedTuple):
    x: tuple[float, ...]
    y: tuple[float, ...]


def write_points(table: Table) -> str:
    return "\n".join(
        f"{number_text(x)}\t{number_text(y)}" for x, y in zip(table.x.tolist(), table.y.tolist(), strict=True)
    )


@lru_cache(maxsize=16)
def read_points(text: str) -> Points:
    """Two columns or two rows, perhaps with headings, and x rising or falling. What is ambiguous is refused."""
    lines = [line for line in text.translate(_SIGNS).splitlines() if re.search(r"\w|#", line)]
    separator = _separator(lines) if lines else " "
    rows = [list(filter(None, (cell.translate(_PADDING) for cell in _cells(line, separator)))) for line in lines]
    if len(rows) == 2 and len(rows[0]) == len(rows[1]) > 2 and _NUMBER.fullmatch(rows[0][-1]):
        rows = [list(pair) for pair in zip(*rows, strict=True)]
        lines = [" ".join(row) for row in rows]
    while rows and not any(re.match(r"[-+(]?[.,]?\d", cell) for cell in rows[0]):
        rows, lines = rows[1:], lines[1:]
    if not rows:
        raise ProblemError("There are no points. Paste two columns of numbers: x, and the table's value there.")
    for row, line in zip(rows, lines, strict=True):
        if len(row) != 2:
            raise _error(f"A row needs two numbers, x and the value there, and this has {len(row)}.", line)
    mark = _decimal_mark([cell for row in rows for cell in row])
    points = [tuple(_number(cell, mark, line) for cell in row) for row, line in zip(rows, lines, strict=True)]
    direction = 1 if points[0][0] <= points[-1][0] else -1
    for (before, after), line in zip(pairwise(points), lines[1:], strict=True):
        if direction * (after[0] - before[0]) < 0:  # sorting would hide two columns that are the wrong way round
            raise _error("This row is out of order. Put x in the first column, and sort the rows by it.", line)
    return Points(*zip(*points[::direction], strict=True))


def _separator(lines: list[str]) -> str:
    """Of the last line, which is no heading. A comma beside any other separator is part of a number."""
    last = re.sub('"[^"]*"', "0", lines[-1].strip())
    if separator := next((sign for sign in "\t;|" if sign in last), None):
        return separator
    return " " if re.search(r"[\d%] +[-+.\d]", last) or "," not in last else ","


def _cells(line: str, separator: str) -> list[str]:
    line = re.sub(r"^\s*(\w+)\s*=\s*\[(.*)\]\s*$", rf"\1{separator}\2", line)  # a list, as in a problem file
    try:
        return next(csv.reader([line.strip()], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise _error("This row is too long, or is not plain text. Paste two columns of numbers.", line) from None


def _grouped(cell: str, sign: str) -> bool:
    """Whether a sign could be separating the thousands."""
    other = re.escape(",."[sign == ","])
    return bool(re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({re.escape(sign)}\d{{3}})+({other}\d*)?%?", cell))


def _decimal_mark(cells: list[str]) -> str:
    """One for the whole table: the sign that somewhere cannot be separating thousands."""
    commas = [cell for cell in cells if "," in cell]
    if any(not _grouped(cell, ",") for cell in commas):
        return ","
    if (
        commas
        and all("." not in cell or _grouped(cell, ".") for cell in cells)
        and all(cell.count(",") == 1 for cell in commas)
    ):
        advice = "Write decimals with a point, and no thousands separators."
        raise _error(f"This comma may be a decimal one, or separate thousands. {advice}", commas[0])
    return "."


def _number(cell: str, mark: str, line: str) -> float:
    separator = ",."[mark == ","]
    plain = (cell.replace(separator, "") if _grouped(cell, separator) else cell.replace(separator, "?")).replace(
        mark, "."
    )
    try:
        # As text, so that 7% is the very number that 0.07 is.
        value = float(plain[:-1] + "e-2" if plain.endswith("%") else plain) if _NUMBER.fullmatch(cell) else math.nan
    except ValueError:
        value = math.nan
    if math.isfinite(value):
        return value
    if re.fullmatch(r"\d+([-/.])\w+\1\d+|\d+[DWMYdwmy]", cell):
        raise _error("A date or a tenor is no number. Give the time from the start, in the unit of the horizon.", line)
    advice = (
        "Use one decimal mark throughout."
        if "?" in plain and _NUMBER.fullmatch(cell)
        else "Mend it, or remove its row."
    )
    raise _error(f"'{printable(cell[:30])}' is not a number. {advice}", line)


def _error(message: str, line: str) -> ProblemError:
    return ProblemError(f"{message}\n    {printable(line.strip()[:80])}")
