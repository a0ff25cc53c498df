"""The functions ψ that coefficients are fitted in, and the least-squares solve."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, product
from typing import ClassVar

import numpy as np

from trcv.errors import OutOfReachError
from trcv.kernels.engine import Engine
from trcv.kernels.rows import BasisRows
from trcv.simulation.failures import basis_failure
from trcv.simulation.resources import costs

MAX_SIZE = 2000
_FEWEST_RUNNING = 24  # of the sample that scales a basis
_REACH, _LEAST_REACH = 1.25, 5.0  # times the sample's farthest point; standard deviations
ROUND_OFF = 1e-11  # relative: of a coordinate's spread, and of an eigenvalue of the Gram matrix


@dataclass(frozen=True)
class Basis:
    """Polynomials of a total degree, and pure powers up to ``powers``, on each of pieces^d cells; perhaps f too."""

    dimension: int
    degree: int
    include_payoff: bool
    powers: int = 0
    pieces: int = 1

    name: ClassVar[str] = "monomial"

    def __post_init__(self) -> None:
        if self.size > MAX_SIZE:
            lower = "fewer pieces (they suit d ≤ 3)" if self.pieces > 1 else "a lower degree"
            raise OutOfReachError(
                f"The basis would have {self.size:,} functions, and the limit is {MAX_SIZE:,}. Use {lower}."
            )

    @property
    def size(self) -> int:
        """The number of functions, Q."""
        pure = self.dimension * max(0, self.powers - self.degree)
        polynomials = math.comb(self.dimension + self.degree, self.degree) + pure
        return polynomials * self.pieces**self.dimension + self.include_payoff

    @property
    def highest_degree(self) -> int:
        """That of a single coordinate."""
        return max(self.degree, self.powers)

    def holds_degree(self, degree: float) -> bool:
        """Whether it spans the polynomials of this total degree, with nothing beside them that is held to a cell."""
        return self.pieces == 1 and degree <= self.degree

    @property
    def is_rich(self) -> bool:
        """Whether a fit can be so close on the usual paths that a sample misses where it is not."""
        return self.pieces > 1

    @property
    def widest_noise(self) -> float:
        """The largest factor on the noise of a training path, in a fit that may choose where its states lie."""
        return 1.0

    def describe(self) -> str:
        words = f"polynomials of degree {self.degree}"
        words += f" with powers up to {self.powers}" * (self.powers > self.degree)
        words += f" on {self.pieces**self.dimension} cells" * (self.pieces > 1)
        return words + " and f" * self.include_payoff

    def nanoseconds(self, engine: Engine) -> float:
        """The modelled time of evaluating the basis at one state."""
        return costs.ROW * self.size + costs.OPERATION * engine.program.payoff.operations * self.include_payoff

    def scaled_to(self, engine: Engine, states: np.ndarray, bounded: bool) -> BasisRows:
        """The basis, centred and scaled at each step to a sample of states shaped (steps, d, paths).

        Cells hold equal shares of the sample along each coordinate. A coordinate whose spread is round-off
        gets the scale 0: scaling it up would turn rounding errors into regressors.

        If ``bounded``, the functions level off well beyond the sample. Where the state has heavy tails, one
        testing path far outside the training paths would otherwise carry more variance than the payoff has.
        """
        steps, dimension, _ = states.shape
        columns = self._with_payoffs(engine, states)
        means, spreads = columns.mean(axis=2), columns.std(axis=2)
        scales = np.divide(1, spreads, out=np.zeros_like(spreads), where=spreads > ROUND_OFF * np.abs(means))
        self._leave_out_the_last_paths(engine, states, scales)
        # The box holds the state and not each function, which keeps f a combination of the monomials where it is one.
        reach = np.maximum(_LEAST_REACH * spreads, _REACH * np.abs(columns - means[..., None]).max(axis=2))
        box = means[..., None] + (reach if bounded else np.full_like(reach, np.inf))[..., None] * [-1, 1]
        linear = list(range(dimension)) * (self.highest_degree > 0) + [dimension] * self.include_payoff
        edges = np.empty((steps, 0))
        if self.pieces > 1:
            quantiles = np.quantile(states, np.arange(1, self.pieces) / self.pieces, axis=2)
            edges = quantiles.transpose(1, 2, 0).reshape(steps, -1)
        return BasisRows(
            size=self.size,
            sources=np.array(linear + [i for i in range(dimension) for _ in range(self.pieces - 1)], dtype=np.int64),
            linear=len(linear),
            products=self._products,
            uses_payoff=self.include_payoff,
            centres=np.ascontiguousarray(np.hstack([means[:, linear], edges])),
            scales=np.ascontiguousarray(scales[:, linear]),
            box=np.ascontiguousarray(box[:, :dimension]),
            stops=engine.model.stopping is not None,
        )

    @staticmethod
    def _leave_out_the_last_paths(engine: Engine, states: np.ndarray, scales: np.ndarray) -> None:
        """Give the states the scale 0 at the steps that few paths reach before they stop. A fit there would be wild."""
        if engine.model.stopping:
            scales[states[:, -1].sum(axis=1) < _FEWEST_RUNNING, : states.shape[1] - 1] = 0

    def _with_payoffs(self, engine: Engine, states: np.ndarray) -> np.ndarray:
        """The states, with f as one more coordinate if the basis holds it."""
        if not self.include_payoff:
            return states
        steps, dimension, paths = states.shape
        payoffs = engine.payoff(states.transpose(1, 0, 2).reshape(dimension, -1)).reshape(steps, 1, paths)
        return np.concatenate([states, np.where(np.isfinite(payoffs), payoffs, 0)], axis=1)

    @cached_property
    def _products(self) -> np.ndarray:
        """Products of the steps 1[x > edge] span the same functions as the cells' indicators do."""
        coordinates = range(self.dimension)
        monomials = [m for k in range(self.degree + 1) for m in combinations_with_replacement(coordinates, k)]
        monomials += [(i,) * k for k in range(self.degree + 1, self.powers + 1) for i in coordinates]
        first_edge = self.dimension * (len(monomials) > 1) + self.include_payoff
        cells = [
            tuple(first_edge + i * (self.pieces - 1) + edge - 1 for i, edge in enumerate(cell) if edge)
            for cell in product(range(self.pieces), repeat=self.dimension)
        ]
        simple = first_edge + self.dimension * (self.pieces - 1)
        functions = sorted((monomial + cell for monomial in monomials for cell in cells), key=len)
        return product_rows([(), *((i,) for i in range(simple)), *(f for f in functions if len(f) > 1)])


def product_rows(functions: list[tuple]) -> np.ndarray:
    """For each function of several factors, the rows of all its factors but the last, and of the last."""
    row = {factors: place for place, factors in enumerate(functions)}
    pairs = [(row[factors[:-1]], row[factors[-1:]]) for factors in functions if len(factors) > 1]
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


def whitening(gram: np.ndarray) -> np.ndarray:
    """W, of shape (Q, rank), with Wᵀ·gram·W = I. ``gram`` holds means of products.

    A singular Gram matrix is the ordinary case: X_0 is one point, X_1 takes few values, f may be a polynomial.
    """
    if not np.isfinite(gram).all():
        raise basis_failure()
    scales = np.sqrt(np.maximum(np.diag(gram), 1))  # large columns shrink, and none is ever scaled up
    values, vectors = np.linalg.eigh(gram / np.outer(scales, scales))
    kept = values > ROUND_OFF * values.max(initial=1)
    return vectors[:, kept] / np.sqrt(values[kept]) / scales[:, None]


def least_squares(gram: np.ndarray, cross: np.ndarray) -> np.ndarray:
    """The coefficients of each response, from its means of products with the basis: a row of ``cross``."""
    whiten = whitening(gram)
    return cross @ whiten @ whiten.T


def solve_nanoseconds(size: int) -> float:
    return 4 * costs.CALL + 150 * size**2 + 4 * costs.MULTIPLY_ADD * size**3
