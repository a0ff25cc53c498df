"""A linear system with matrices, such as dx = F x dt + L dW, as one equation for each component."""

import re
from collections.abc import Sequence

from trcv.problems.translation.sheet import NAME, OF_TIME, Sheet, UntranslatableError, added, grouped, split, terms

_TRANSPOSED = r"(?:ᵀ|\^T|\^\{T\}|′|')"
_Matrix = list[list[str]]


def joined_rows(text: str) -> str:
    """The text with [0 1; 2 3] as [[0, 1], [2, 3]], since a semicolon would end the statement."""

    def nested(found: re.Match[str]) -> str:
        rows = (split(row.strip(), "," if "," in row else " +") for row in found[1].split(";"))
        return "[" + ", ".join(f"[{', '.join(row)}]" for row in rows) + "]"

    return re.sub(r"\[([^\[\]\n;]*;[^\[\]\n]*)\]", nested, text)


def matrices(sheet: Sheet) -> None:
    known = {
        name: [split(row[1:-1], ",") for row in split(right[1:-1], ",")]
        for name, right in sheet.values.items()
        if re.fullmatch(r"\[\[.*\]\]", right) and re.fullmatch(NAME, name)
    }
    if not known:
        return
    if len(sheet.equations) != 1:
        raise UntranslatableError
    ((state, equation),) = sheet.equations.items()
    size = len(next(iter(known.values())))
    names = [f"{state}_{k + 1}" for k in range(size)]
    rows = zip(*(_components(term, state, names, known) for term in terms(equation.sides[1])), strict=True)
    for name, row in zip(names, rows, strict=True):
        sheet.add(f"d{name} = {added(list(filter(None, row)))}", before=equation)
    equation.text = ""
    for entry in sheet:
        left, right = entry.sides
        if left in known:
            entry.text = ""
        elif left in (f"{state}(0)", f"{state}_0"):
            listed = re.sub(r"[\[\]]", "", re.sub(r"^\((.*)\)$", r"\1", re.sub(f"{_TRANSPOSED}$", "", right)))
            if len(starts := ["0"] * size if right == "0" else split(listed, ",")) != size:
                raise UntranslatableError
            entry.text = ", ".join(f"{name}(0) = {start}" for name, start in zip(names, starts, strict=True))
    time = r"(\([\w.]+\)|_[tT]|)"
    for square in (
        rf"{state}{_TRANSPOSED}{time} ?{state}\1",
        rf"{state}{time}{_TRANSPOSED} ?{state}\1",
        rf"[‖|]{state}{time}[‖|]²",
    ):
        sheet.replace(square, "(" + " + ".join(rf"{name}\1²" for name in names) + ")")


def _components(term: str, state: str, names: Sequence[str], known: dict[str, _Matrix]) -> list[str]:
    """Each component of a term that is a matrix times the state and dt, or times the motions."""
    found = re.fullmatch(rf"([-+−]?) ?({'|'.join(known)}) ?(?:{state}{OF_TIME}? ?dt|(d[WB]){OF_TIME}?)", term)
    if not found or len(matrix := known[found[2]]) != len(names):
        raise UntranslatableError
    vector = [f"{found[3]}{k + 1}" for k in range(len(matrix[0]))] if found[3] else names
    if any(len(row) != len(vector) for row in matrix):
        raise UntranslatableError
    sums = (
        " + ".join(f"{grouped(a)}*{b}".removeprefix("1*") for a, b in zip(row, vector, strict=True) if a != "0")
        for row in matrix
    )
    return [each and f"{found[1]} {grouped(each)}{' dt' * (not found[3])}".strip() for each in sums]
