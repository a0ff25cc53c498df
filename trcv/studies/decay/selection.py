"""Which terms are measured one by one: all of them, or a representative set with terms of every order.

Above 1,024 outcomes, up to four blocks of neighbouring variables are listed, and the other variables are sampled. All
terms within a block are measured, and one term of each higher order.
"""

from dataclasses import dataclass
from itertools import chain, zip_longest

import numpy as np

from trcv.schemes import Outcomes, Term
from trcv.schemes.terms import factor_orders
from trcv.studies.decay.branching import RowBlock

HIGHEST_ORDER = 20.0  # Δ^20 is far below round-off for any step worth taking
BLOCK_ROWS = {2: 8, 3: 5}  # by the values that an increment takes: about 250 outcomes either way
_MOST_LISTED = 1024
_MOST_BLOCKS = 4


@dataclass(frozen=True)
class Probe:
    """A block, and the terms that are read off it."""

    block: RowBlock
    places: list[int]  # of the terms in the selection
    numbers: list[int]  # of their listed factors in the block's cube
    outside: dict[int, Term]  # the sampled factors of those that have any, by index into ``places``

    def read(self, by_number: np.ndarray, sampled: np.ndarray) -> np.ndarray:
        """The terms' coefficients, from the block's and from the outcomes that were sampled."""
        estimates = by_number[self.numbers]
        for index, factors in self.outside.items():
            estimates[index] *= factors(sampled)
        return estimates


class Selection:
    """``terms``, by rising order, and the ``probes`` that measure each of them once."""

    def __init__(self, outcomes: Outcomes) -> None:
        blocks = _blocks(outcomes)
        home = {term: block for block in reversed(blocks) for term in block.terms()}
        home |= dict.fromkeys(_higher_terms(blocks[0], {term.order for term in home}), blocks[0])
        self.terms = sorted(home, key=lambda term: (term.order, len(term.factors), term.factors))
        self.orders = sorted({term.order for term in self.terms})
        self.probes = []
        for block in blocks:
            places = [place for place, term in enumerate(self.terms) if home[term] is block]
            parts = [block.split(self.terms[place]) for place in places]
            outside = {index: rest for index, (_, rest) in enumerate(parts) if rest.factors}
            self.probes.append(Probe(block, places, [number for number, _ in parts], outside))


def term_name(term: Term, outcomes: Outcomes) -> str:
    """Such as y1·H2(y2)·V1,2."""

    def factor(row: int, degree: int) -> str:
        if row >= outcomes.motions:
            first, second = outcomes.areas[row - outcomes.motions]
            return f"V{first + 1},{second + 1}"
        return f"y{row + 1}" if degree == 1 else f"H2(y{row + 1})"

    return "·".join(factor(row, degree) for row, degree in term.factors)


def _blocks(outcomes: Outcomes) -> list[RowBlock]:
    """Runs of neighbouring rows, from the first to the last, with the V variables mixed in among the increments."""
    if outcomes.count <= _MOST_LISTED:
        return [RowBlock(outcomes, tuple(range(outcomes.rows)))]
    mixed = zip_longest(range(outcomes.motions), range(outcomes.motions, outcomes.rows))
    rows = [row for row in chain.from_iterable(mixed) if row is not None][: 2 * outcomes.motions]
    size = BLOCK_ROWS[outcomes.support]
    firsts = np.linspace(0, len(rows) - size, min(_MOST_BLOCKS, -(-len(rows) // size))).round().astype(int)
    return [RowBlock(outcomes, tuple(sorted(rows[first : first + size]))) for first in firsts]


def _higher_terms(block: RowBlock, covered: set[float]) -> list[Term]:
    """One term for each order beyond the blocks' own: the block's highest term, times further rows."""
    outcomes = block.outcomes
    degrees = {row: outcomes.shape[row] - 1 for row in block.rows}
    by_order: dict[float, Term] = {}
    for row in range(outcomes.rows):
        degrees[row] = outcomes.shape[row] - 1
        for choice in (degrees, degrees | {0: 1}):  # the second is half an order lower, with three-point increments
            order = sum(factor_orders(outcomes, place)[degree] for place, degree in choice.items())
            if order > HIGHEST_ORDER + 1:
                return list(by_order.values())
            if order not in covered and order <= HIGHEST_ORDER:
                by_order.setdefault(order, Term(tuple(sorted(choice.items())), order))
    return list(by_order.values())
