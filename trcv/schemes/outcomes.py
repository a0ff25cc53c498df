"""The finite set of outcomes y that one step draws from."""

import math
from dataclasses import dataclass

import numpy as np

ROOT3 = math.sqrt(3)

# By the number of values that a coordinate takes: the values, and their probabilities.
_VALUES = {1: np.zeros(1), 2: np.array([-1.0, 1.0]), 3: np.array([-ROOT3, 0.0, ROOT3])}
_PROBABILITIES = {1: np.ones(1), 2: np.array([1 / 2, 1 / 2]), 3: np.array([1 / 6, 2 / 3, 1 / 6])}


def hermite(degree: int, y: np.ndarray) -> np.ndarray:
    """The normalised Hermite polynomial H_0, H_1 or H_2."""
    return y**degree if degree < 2 else (y * y - 1) / math.sqrt(2)


@dataclass(frozen=True)
class Outcomes:
    """An outcome is a column: ``motions`` increments with ``support`` values each, then a sign V for each of ``areas``.

    Outcomes are numbered like digits, the first row being the most significant. Between the increments and the signs
    lies a row for each of a model's ``draws``. No step reads those, so they have one value and are in no term.
    """

    motions: int
    support: int
    areas: tuple[tuple[int, int], ...] = ()
    draws: int = 0

    @property
    def rows(self) -> int:
        return self.motions + self.draws + len(self.areas)

    @property
    def shape(self) -> tuple[int, ...]:
        """How many values each row takes."""
        return (self.support,) * self.motions + (1,) * self.draws + (2,) * len(self.areas)

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    @property
    def extreme(self) -> float:
        """The largest value of an increment."""
        return float(_VALUES[self.support][-1])

    def row_law(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """The values of one row, and their probabilities."""
        return _VALUES[self.shape[row]], _PROBABILITIES[self.shape[row]]

    def listed(self) -> tuple[np.ndarray, np.ndarray]:
        """Every outcome, as (rows, count), and its probability. Check ``count`` first."""
        digits = np.indices(self.shape).reshape(self.rows, -1)
        laws = [self.row_law(row) for row in range(self.rows)]
        values = np.array([law[0][digit] for law, digit in zip(laws, digits, strict=True)])
        return values, np.prod([law[1][digit] for law, digit in zip(laws, digits, strict=True)], axis=0)

    def numbering(self) -> np.ndarray:
        """Weights w such that the number of outcome y is w·y + (count − 1)/2; a row's values are evenly spaced."""
        spacing = [np.diff(_VALUES[size])[0] for size in self.shape]
        return np.array([math.prod(self.shape[row + 1 :]) / spacing[row] for row in range(self.rows)])

    def sum_by_term(self, by_outcome: np.ndarray) -> np.ndarray:
        """Σ_y H_k(y) by_outcome[y] for every k, where k is numbered like y with the degrees as its digits."""
        return self._transform(by_outcome, transpose=False)

    def sum_by_outcome(self, by_term: np.ndarray) -> np.ndarray:
        """Σ_k H_k(y) by_term[k] for every y."""
        return self._transform(by_term, transpose=True)

    def _transform(self, table: np.ndarray, transpose: bool) -> np.ndarray:
        # H is a product over the rows, so one small matrix a row does the work of a count × count one.
        result = table
        for row, size in enumerate(self.shape):
            matrix = np.array([hermite(degree, _VALUES[size]) for degree in range(size)])
            result = (matrix.T if transpose else matrix) @ result.reshape(math.prod(self.shape[:row]), size, -1)
        return result.reshape(table.shape)
