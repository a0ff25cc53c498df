"""The drift that turns a Stratonovich equation into Itô's form."""

from collections.abc import Sequence

import sympy

from trcv.formulas.calculus import derivative
from trcv.problems import limits
from trcv.problems.reading.fields import field_error

Matrix = Sequence[Sequence[sympy.Expr]]


def ito_correction(states: Sequence[sympy.Symbol], diffusion: Matrix, correlation: Matrix) -> list[sympy.Expr]:
    """½ Σ_jkl ρ_kl σ_jl ∂_j σ_ik, for each state i."""
    corrections, spent = [], 0

    def charge(operations: int) -> None:
        """Count operations before they are built, and refuse a conversion that would take too many."""
        nonlocal spent
        if (spent := spent + operations) > limits.ITO_OPERATIONS:
            message = f"Converting to Itô's form takes more than {limits.ITO_OPERATIONS:,} operations."
            raise field_error("interpretation", f"{message} Shorten the diffusion, or give the Itô form yourself.")

    for row in diffusion:
        terms = []
        for entry, correlations in zip(row, correlation, strict=True):
            for state, loadings in zip(states, diffusion, strict=True):
                if (gradient := derivative(entry, state, charge)) == 0:
                    continue
                slopes = sympy.Add.make_args(gradient)
                pairs = [pair for pair in zip(loadings, correlations, strict=True) if 0 not in pair]
                charge(4 * len(slopes) * len(pairs))
                # Term by term, so that sqrt(V) cancels the 1/sqrt(V) of its derivative, which is infinite at 0.
                terms += [sympy.Mul(slope, *pair, sympy.S.Half) for slope in slopes for pair in pairs]
        corrections.append(sympy.Add(*terms))
    return corrections
