"""A problem's tables among the numbers that generated code reads, and looking a value up in one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from trcv.formulas.tables import Table
from trcv.kernels.jit import inlined


def packed(tables: Sequence[Table], offset: int) -> np.ndarray:
    """Where each table begins and how many points it has, and then each table's x and y, to be placed at ``offset``."""
    sizes = np.array([len(table.x) for table in tables])
    begins = offset + 2 * (len(tables) + np.cumsum(sizes) - sizes)
    return np.concatenate(
        [np.column_stack([begins, sizes]).ravel(), *(np.append(table.x, table.y) for table in tables)]
    )


@inlined
def _locate(numbers: Any, offset: int, table: int, at: float) -> tuple[int, int, int]:
    """The places of the table's first x and first y, and how many of its x are at most ``at``."""
    first, size = int(numbers[offset + 2 * table]), int(numbers[offset + 2 * table + 1])
    low, high = 0, size
    while low < high:
        middle = (low + high) >> 1
        if numbers[first + middle] <= at:
            low = middle + 1
        else:
            high = middle
    return first, first + size, low


@inlined
def steps(numbers: Any, offset: int, table: int, at: float) -> float:
    _, y, count = _locate(numbers, offset, table, at)
    return numbers[y + max(count - 1, 0)] if at == at else at


@inlined
def slope(numbers: Any, offset: int, table: int, at: float) -> float:
    x, y, count = _locate(numbers, offset, table, at)
    if count == 0 or x + count == y:
        return 0.0 if at == at else at
    return (numbers[y + count] - numbers[y + count - 1]) / (numbers[x + count] - numbers[x + count - 1])


@inlined
def interpolate(numbers: Any, offset: int, table: int, at: float) -> float:
    x, y, count = _locate(numbers, offset, table, at)
    if count == 0 or x + count == y:
        return numbers[y + max(count - 1, 0)] if at == at else at
    share = (at - numbers[x + count - 1]) / (numbers[x + count] - numbers[x + count - 1])
    return numbers[y + count - 1] + share * (numbers[y + count] - numbers[y + count - 1])
