"""The terms H_k(y) of a control variate, and their orders."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from trcv.schemes.outcomes import Outcomes, hermite


@dataclass(frozen=True)
class Term:
    """A product of Hermite polynomials of distinct rows of an outcome. Its coefficient is O(Δ^order)."""

    factors: tuple[tuple[int, int], ...]  # (row, degree), by rising row
    order: float

    def __call__(self, outcomes: np.ndarray) -> np.ndarray:
        """The term at each column of ``outcomes``."""
        return np.prod([hermite(degree, outcomes[row]) for row, degree in self.factors], axis=0)

    def number(self, outcomes: Outcomes) -> int:
        """Its place in ``Outcomes.sum_by_term``."""
        return sum(degree * math.prod(outcomes.shape[row + 1 :]) for row, degree in self.factors)


def factor_orders(outcomes: Outcomes, row: int) -> dict[int, float]:
    """The order that each degree of a row adds to a term."""
    if row >= outcomes.motions:
        return {1: 1.0} if row >= outcomes.motions + outcomes.draws else {}
    return {degree: degree / 2 for degree in range(1, outcomes.support)}


def count_terms(outcomes: Outcomes, highest: float = math.inf) -> int:
    """How many terms have an order of at most ``highest``, without listing them."""
    if math.isinf(highest):
        return outcomes.count - 1
    by_order = Counter({0.0: 1})
    for row in range(outcomes.rows):
        for order, count in list(by_order.items()):
            for added in factor_orders(outcomes, row).values():
                if order + added <= highest:
                    by_order[order + added] += count
    return by_order.total() - 1


def list_terms(outcomes: Outcomes, highest: float = math.inf) -> list[Term]:
    """The terms of order at most ``highest``, those with fewer factors first. Check ``count_terms`` first."""
    orders = [factor_orders(outcomes, row) for row in range(outcomes.rows)]
    terms: list[Term] = []
    generation = [Term((), 0.0)]
    while generation:
        generation = [
            Term((*term.factors, (row, degree)), term.order + added)
            for term in generation
            for row in range(term.factors[-1][0] + 1 if term.factors else 0, outcomes.rows)
            for degree, added in orders[row].items()
            if term.order + added <= highest
        ]
        terms += generation
    return terms
