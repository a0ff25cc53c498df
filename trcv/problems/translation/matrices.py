"""A linear system with matrices, such as dx = (Ax + Bu) dt + G dW, u = −Lx, as one equation for each component."""

import re
from collections.abc import Iterable

from trcv.problems.translation.sheet import (
    LONGEST,
    NAME,
    NO_LETTER_BEFORE,
    OF_TIME,
    Sheet,
    UntranslatableError,
    added,
    closing,
    grouped,
    split,
    terms,
)

_TRANSPOSED = r"(?:ᵀ|\^T|\^\{T\}|′|')"
_DEEPEST = 20  # brackets in one product
_Matrix = list[list[str]]


def joined_rows(text: str) -> str:
    """The text with [0 1; 2 3] as [[0, 1], [2, 3]], since a semicolon would end the statement."""

    def nested(found: re.Match[str]) -> str:
        rows = (split(row.strip(), "," if "," in row else " +") for row in found[1].split(";"))
        return "[" + ", ".join(f"[{', '.join(row)}]" for row in rows) + "]"

    return re.sub(r"\[([^\[\]\n;]*;[^\[\]\n]*)\]", nested, text)


def matrices(sheet: Sheet) -> None:
    values = {name: right for name, right in sheet.values.items() if re.fullmatch(NAME, name)}
    if not any(re.fullmatch(r"\[\[.*\]\]", right) for right in values.values()):
        return
    if len(sheet.equations) != 1:
        raise UntranslatableError
    ((state, equation),) = sheet.equations.items()
    given = {name: _rows(right) for name, right in values.items() if re.fullmatch(r"\[.*\]", right)}
    size = max((len(matrix) for name, matrix in given.items() if name in equation.sides[1]), default=0)
    if not size or not re.fullmatch(rf"d{re.escape(state)}{OF_TIME}?", equation.sides[0]):
        raise UntranslatableError
    names = [f"{state}_{k + 1}" for k in range(size)]
    known = {name: [[name]] for name in values} | given | {state: [[name] for name in names]}
    vectors = [state]
    for entry in sheet:
        left, right = entry.sides
        if left in (f"{state}(0)", f"{state}_0"):
            listed = re.sub(r"[\[\]]", "", re.sub(r"^\((.*)\)$", r"\1", re.sub(f"{_TRANSPOSED}$", "", right)))
            if len(starts := ["0"] * size if right == "0" else split(listed, ",")) != size:
                raise UntranslatableError
            entry.text = ", ".join(f"{name}(0) = {start}" for name, start in zip(names, starts, strict=True))
        elif left in given:
            entry.text = ""
        elif re.fullmatch(rf"[-+−]? ?({'|'.join(given)}) ?{state}{OF_TIME}?", right):  # a feedback or an output
            name, column = re.sub(f"{OF_TIME}$", "", left), _value(right, known)
            known[name] = [[f"{name}_{k + 1}" if column[1:] else name] for k in range(len(column))]
            entry.text = ", ".join(
                f"{a}{left[len(name) :]} = {b}" for (a,), (b,) in zip(known[name], column, strict=True)
            )
            vectors.append(name)
    rows = zip(*(_components(term, size, known) for term in terms(equation.sides[1])), strict=True)
    for name, row in zip(names, rows, strict=True):
        sheet.add(f"d{name} = {added(list(filter(None, row)))}", before=equation)
    equation.text = ""
    for vector in vectors:
        _quadratic_forms(sheet, vector, r"(\([\w.]+\)|_[tT]|)" if vector == state else r"(\(t\)|)", known)


def _rows(text: str) -> _Matrix:
    """[[0, 1], [2, 3]] has two rows, and [0 1] has one."""
    rows = split(text[1:-1], ",") if text.startswith("[[") else [text]
    matrix = [split(row[1:-1].strip(), "," if "," in row or row != text else " +") for row in rows]
    if any(len(row) != len(matrix[0]) or {"", *"-+−"} & {*row} for row in matrix):
        raise UntranslatableError
    return matrix


def _quadratic_forms(sheet: Sheet, vector: str, time: str, known: dict[str, _Matrix]) -> None:
    """Write out xᵀx, xᵀQx and ‖x‖². The pattern ``time`` says at which times the vector may be read."""

    def form(found: re.Match[str]) -> str:
        column = [[name + found[1]] for (name,) in known[vector]]
        weight = known.get(found.groupdict().get("weight") or "", [["1"]])
        total = _times([[name for (name,) in column]], _times(weight, column))
        if len(weight) != len(weight[0]) or len(total) != 1:
            raise UntranslatableError
        return f"({total[0][0]})"

    name, weight = re.escape(vector), f"(?P<weight>{'|'.join(map(re.escape, known))})?"
    for first in (f"{_TRANSPOSED}{time}", f"{time}{_TRANSPOSED}"):
        sheet.replace(rf"{NO_LETTER_BEFORE}{name}{first} ?{weight} ?{name}\1(?![\w(^])", form)
    sheet.replace(rf"[‖|]{name}{time}[‖|]²", form)


def _components(term: str, size: int, known: dict[str, _Matrix]) -> list[str]:
    """Each component of a term that is a vector times dt, or a matrix times the motions."""
    if not (found := re.fullmatch(rf"(.+?) ?(?:dt|(d[WB]){OF_TIME}?)", term)):
        raise UntranslatableError
    matrix = _value(found[1], known)
    if found[2]:
        matrix = _times(matrix, [[f"{found[2]}{k + 1}"] for k in range(len(matrix[0]))])
    if (len(matrix), len(matrix[0])) != (size, 1):
        raise UntranslatableError
    return ["" if each == "0" else each if found[2] else f"{grouped(each)} dt" for (each,) in matrix]


def _value(formula: str, known: dict[str, _Matrix]) -> _Matrix:
    """A sum of products of known names and of brackets."""
    name = re.compile(rf"({'|'.join(map(re.escape, sorted(known, key=len, reverse=True)))}){OF_TIME}?")
    products = []
    for term in terms(formula):
        product, rest = [["-1" if term[0] in "-−–" else "1"]], term.lstrip("-+−– ")
        while rest:
            if found := name.match(rest):
                factor, end = known[found[1]], found.end()
            elif rest[0] in "([" and rest.count(rest[0]) < _DEEPEST:
                end = closing(rest, 0) + 1
                factor = _value(rest[1 : end - 1], known)
            else:
                raise UntranslatableError
            product, rest = _times(product, factor), rest[end:].lstrip(" *·")
        products.append(product)
    if len({(len(each), len(each[0])) for each in products}) != 1:
        raise UntranslatableError
    return [[_sum(cell) for cell in zip(*rows, strict=True)] for rows in zip(*products, strict=True)]


def _times(left: _Matrix, right: _Matrix) -> _Matrix:
    """The product of two matrices. One with a single entry is a number, which multiplies any other."""
    if len(left) == len(left[0]) == 1:
        return [[_product(left[0][0], each) for each in row] for row in right]
    if len(right) == len(right[0]) == 1:
        return [[_product(each, right[0][0]) for each in row] for row in left]
    if len(left[0]) != len(right):
        raise UntranslatableError
    return [[_sum(map(_product, row, column)) for column in zip(*right, strict=True)] for row in left]


def _product(a: str, b: str) -> str:
    if len(a + b) > LONGEST:
        raise UntranslatableError
    if "0" in (a, b):
        return "0"
    return b if a == "1" else a if b == "1" else f"-{grouped(b)}" if a == "-1" else f"{grouped(a)}*{grouped(b)}"


def _sum(parts: Iterable[str]) -> str:
    return added([part for part in parts if part not in ("0", "")])
