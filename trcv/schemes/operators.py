"""The operators L^0 and L^k of the Itô-Taylor expansion, with a limit on how much they may derive."""

from collections.abc import Sequence
from functools import cache

import sympy

from trcv.errors import OutOfReachError
from trcv.formulas.calculus import derivative
from trcv.problems import Dynamics

MAX_OPERATIONS = 20_000
_ZERO = sympy.S.Zero


class Operators:
    """L^0 and L^k of one problem, against its correlated Brownian motions.

    The size of each result is charged before it is built, so that an oversized step is refused at once.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        self._charged = 0
        self._symbols = cache(lambda formula: formula.free_symbols)
        self._size = cache(self._measure)
        self._derivative = cache(self._differentiate)
        self.covariance = cache(self._covary)
        # Large problems are sparse, so every sum below runs over the entries that are not zero.
        self._rows = [{a: entry for a, entry in enumerate(row) if entry is not _ZERO} for row in dynamics.diffusion]
        self._numbers = {state: i for i, state in enumerate(dynamics.states)}

    def _states_in(self, formula: sympy.Expr) -> list[int]:
        return sorted(self._numbers[symbol] for symbol in self._symbols(formula) if symbol in self._numbers)

    def motions_moving(self, formula: sympy.Expr) -> set[int]:
        """The k for which L^k of the formula can differ from 0."""
        return {a for i in self._states_in(formula) for a in self._rows[i]}

    def pairs_in(self, row: Sequence[sympy.Expr]) -> list[tuple[int, int]]:
        """The a ≤ b for which L^a σ^b or L^b σ^a can differ from 0, in one row of a diffusion."""
        return sorted({(min(a, b), max(a, b)) for b, entry in enumerate(row) for a in self.motions_moving(entry)})

    def along_motion(self, motion: int, formula: sympy.Expr) -> sympy.Expr:
        """L^k: the derivative along column ``motion`` of the diffusion."""
        return sympy.Add(
            *(
                self._product(self._rows[i][motion], self._derivative(formula, self._dynamics.states[i]))
                for i in self._states_in(formula)
                if motion in self._rows[i]
            )
        )

    def generator(self, formula: sympy.Expr) -> sympy.Expr:
        """L^0, with the derivative in time."""
        dynamics = self._dynamics
        parts = [self._derivative(formula, dynamics.time)]
        for i in self._states_in(formula):
            slope = self._derivative(formula, dynamics.states[i])
            parts.append(self._product(dynamics.drift[i], slope))
            for k in (k for k in self._states_in(slope) if k <= i):
                if (curvature := self._derivative(slope, dynamics.states[k])) != 0:
                    parts.append(self._product(self.covariance(i, k), curvature) / (2 if i == k else 1))
        return sympy.Add(*parts)

    def _covary(self, i: int, k: int) -> sympy.Expr:
        """Entry (i, k) of σ ρ σᵀ."""
        correlation = self._dynamics.correlation
        return sympy.Add(
            *(
                self._product(left, right) * correlation[a][b]
                for a, left in self._rows[i].items()
                for b, right in self._rows[k].items()
                if correlation[a][b] != 0
            )
        )

    def _product(self, left: sympy.Expr, right: sympy.Expr) -> sympy.Expr:
        if left == 0 or right == 0:
            return sympy.S.Zero
        self._charge(2)
        return left * right

    def _differentiate(self, formula: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
        if variable not in self._symbols(formula):
            return sympy.S.Zero
        self._charge(self._derivative_size(formula, variable))
        return derivative(formula, variable)

    def _measure(self, formula: sympy.Expr) -> int:
        return 1 + sum(map(self._size, formula.args))

    def _derivative_size(self, formula: sympy.Expr, variable: sympy.Symbol) -> int:
        if not formula.args:
            return int(formula == variable)
        inner = [size for part in formula.args if (size := self._derivative_size(part, variable))]
        # The product and chain rules repeat the whole node once for each part that varies.
        return sum(inner) + (0 if formula.is_Add else len(inner) * self._size(formula))

    def _charge(self, operations: int) -> None:
        self._charged += operations
        require_small_step(self._charged)

    def require_few_double_integrals(self) -> None:
        """Count the products in all L^a σ^b from which entries read which states, before any is derived."""
        dynamics = self._dynamics
        driving = dict(zip(dynamics.states, map(len, self._rows), strict=True))
        products = sum(driving.get(x, 0) for row in dynamics.diffusion for entry in row for x in self._symbols(entry))
        require_small_step(2 * products)


def require_small_step(operations: int) -> None:
    if operations > MAX_OPERATIONS:
        raise OutOfReachError(
            f"The derived step of this problem has more than {MAX_OPERATIONS:,} operations. "
            "Use scheme='euler', which takes no derivatives, or shorter formulas."
        )


def tidy(formula: sympy.Expr) -> sympy.Expr:
    """Multiply products of a single sum out where like terms then merge, as the chain rule's often do."""
    parts = sympy.Add.make_args(formula)
    spread = []
    for part in parts:
        sums, rest = sympy.sift(sympy.Mul.make_args(part), lambda factor: factor.is_Add, binary=True)
        spread += [sympy.Mul(term, *rest) for term in sums[0].args] if len(sums) == 1 else [part]
    merged = sympy.Add(*spread)
    return merged if len(sympy.Add.make_args(merged)) <= len(parts) else formula
