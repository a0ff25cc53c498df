"""A function given by a table of numbers."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np


@dataclass(frozen=True, eq=False)
class Table:
    """A function of one variable through the points (x, y), which is flat beyond its ends.

    Attributes:
        name: What formulas call it.
        x: A read-only array, strictly increasing.
        y: A read-only array of the same length.
        between: "linear" joins the points with lines; "steps" holds each y from its own x up to the next.
    """

    name: str
    x: np.ndarray
    y: np.ndarray
    between: Literal["linear", "steps"]

    def __call__(self, at: Any) -> Any:
        if self.between == "linear":
            value = np.interp(at, self.x, self.y)
        else:
            value = self.y[np.maximum(np.searchsorted(self.x, at, side="right") - 1, 0)]
        return np.where(np.isnan(at), np.nan, value)

    def slope(self, at: Any) -> Any:
        """The slope of the lines: at a point, that of the line to its right."""
        slopes = np.concatenate([[0], np.diff(self.y) / np.diff(self.x), [0]])
        return np.where(np.isnan(at), np.nan, slopes[np.searchsorted(self.x, at, side="right")])

    def _content(self) -> tuple[object, ...]:
        return self.name, self.x.tobytes(), self.y.tobytes(), self.between

    def __eq__(self, other: object) -> bool:
        return self._content() == other._content() if isinstance(other, Table) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._content())
