"""A basis that can grow without limit: products of Chebyshev polynomials of squashed coordinates.

Each coordinate x becomes u = a·arsinh((x − median)/width) + b, where a and b take a box around the sample to [−1, 1].
The state is held within that box, so no function exceeds 1 however far a path strays. The squashing spends the
polynomials' detail where the paths are dense, and reads a skewed tail on a logarithmic scale.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, groupby
from typing import ClassVar

import numpy as np

from trcv.estimators import tuning
from trcv.estimators.control_variates.basis import ROUND_OFF, Basis, product_rows
from trcv.kernels.engine import Engine
from trcv.kernels.rows import BasisRows

_SQUASH = 2.0  # nanoseconds, for one coordinate


@dataclass(frozen=True)
class ChebyshevBasis(Basis):
    """T_k(u_i) for each coordinate up to ``degree``, or ``powers`` if that is more, and their products."""

    name: ClassVar[str] = "chebyshev"

    @cached_property
    def product_degree(self) -> int:
        """The highest total degree of a product. Above three states it is lowered, so that Q grows as with three."""
        most = _products(tuning.Chebyshev.whole_states, self.degree)
        return max(min(2, self.degree), *(k for k in range(self.degree + 1) if _products(self.dimension, k) <= most))

    @property
    def size(self) -> int:
        singles = self.dimension * self.highest_degree
        return 1 + singles + _products(self.dimension, self.product_degree) + self.include_payoff

    def holds_degree(self, degree: float) -> bool:
        return degree == 0

    @property
    def is_rich(self) -> bool:
        return True

    @property
    def widest_noise(self) -> float:
        """A polynomial of degree p is steady only if its sample reaches out to about 2√p standard deviations."""
        least, most = tuning.Chebyshev.widening
        return min(most, max(least, tuning.Chebyshev.widening_per_root * math.sqrt(self.highest_degree)))

    def describe(self) -> str:
        words = f"Chebyshev polynomials of degree {self.highest_degree}"
        if self.dimension > 1 and self.product_degree < self.highest_degree:
            words += f", with products up to degree {self.product_degree}"
        return f"{words} and f" if self.include_payoff else words

    def nanoseconds(self, engine: Engine) -> float:
        return super().nanoseconds(engine) + _SQUASH * self.dimension

    def scaled_to(self, engine: Engine, states: np.ndarray, bounded: bool) -> BasisRows:
        """The basis, fitted at each step to a sample of states shaped (steps, d, paths). It is always bounded.

        A few paths of a widened sample may have exploded, so the farthest on each side do not count for the box.
        """
        steps, dimension, paths = states.shape
        columns = self._with_payoffs(engine, states)
        stray = int(tuning.Chebyshev.stray_share * paths)
        ranks = [stray, paths // 6, paths // 2, paths - 1 - paths // 6, paths - 1 - stray]
        marks = np.empty((steps, columns.shape[1], len(ranks)))
        for step, sample in enumerate(columns):
            marks[step] = np.sort(np.where(np.isfinite(sample), sample, sample[:, :1]))[:, ranks]
        low, below, median, above, high = marks.transpose(2, 0, 1)
        varies = high - low > ROUND_OFF * np.abs(median)
        # Where most paths share one value, the range stands in for the spread.
        spread = np.maximum(above - below, tuning.Chebyshev.least_spread * (high - low))
        width = tuning.Chebyshev.widths[dimension > 1] * spread
        scales = np.divide(1, width, out=np.zeros_like(width), where=varies)
        first, last = ends = tuning.Chebyshev.margin * np.arcsinh((np.stack([low, high]) - median) * scales)
        gains = np.divide(2, last - first, out=np.zeros_like(width), where=varies)
        self._leave_out_the_last_paths(engine, states, gains)
        box = np.where(varies, median + width * np.sinh(ends), np.array([-np.inf, np.inf])[:, None, None])
        squash = np.stack([median, scales, gains, -gains * (first + last) / 2], axis=2)
        return BasisRows(
            size=self.size,
            sources=np.arange(dimension, dimension + self.include_payoff),
            linear=int(self.include_payoff),
            products=self._products,
            uses_payoff=self.include_payoff,
            centres=np.ascontiguousarray(median[:, dimension:]),
            scales=np.divide(1, high - low, out=np.zeros_like(width), where=varies)[:, dimension:].copy(),
            box=np.ascontiguousarray(box.transpose(1, 2, 0)[:, :dimension]),
            degree=self.highest_degree,
            squash=np.ascontiguousarray(squash[:, :dimension]),
            stops=engine.model.stopping is not None,
        )

    @cached_property
    def _products(self) -> np.ndarray:
        """A function is a tuple of factors, and a factor is a coordinate with its degree."""
        coordinates = range(self.dimension)
        singles = [((i, k),) for i in coordinates for k in range(1, self.highest_degree + 1)]
        monomials = (m for k in range(self.product_degree + 1) for m in combinations_with_replacement(coordinates, k))
        functions = [tuple((i, len(list(run))) for i, run in groupby(monomial)) for monomial in monomials]
        payoff = [("f",)] if self.include_payoff else []
        return product_rows([(), *payoff, *singles, *sorted((f for f in functions if len(f) > 1), key=len)])


def _products(dimension: int, degree: int) -> int:
    """How many monomials of at most this total degree hold more than one coordinate."""
    return math.comb(dimension + degree, degree) - dimension * degree - 1
