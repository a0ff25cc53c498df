"""Derivatives over the real numbers, and the drift that turns a Stratonovich equation into Itô's form."""

from collections.abc import Sequence

import sympy

Matrix = Sequence[Sequence[sympy.Expr]]


def derivative(expression: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """The derivative wherever there is one: kinks and jumps add no delta, and nothing is taken to be complex."""
    if not expression.has_free(symbol):
        return sympy.S.Zero
    if expression == symbol:
        return sympy.S.One
    inner = [derivative(argument, symbol) for argument in expression.args]
    return sympy.Add(*(_partial(expression, index) * slope for index, slope in enumerate(inner) if slope != 0))


def _partial(expression: sympy.Expr, index: int) -> sympy.Expr:
    """The derivative with respect to one of the expression's own arguments."""
    argument = expression.args[index]
    others = expression.args[:index] + expression.args[index + 1 :]
    if expression.is_Add:
        return sympy.S.One
    if expression.is_Mul:
        return sympy.Mul(*others)
    if expression.is_Pow:
        base, exponent = expression.args
        return exponent * base ** (exponent - 1) if index == 0 else expression * sympy.log(base)
    if isinstance(expression, sympy.Abs):
        return sympy.sign(argument, evaluate=False)
    if isinstance(expression, sympy.sign | sympy.Heaviside):
        return sympy.S.Zero
    if isinstance(expression, sympy.Max | sympy.Min):
        lead = argument - expression.func(*others, evaluate=False)
        return sympy.Heaviside(lead if isinstance(expression, sympy.Max) else -lead)
    return expression.fdiff(index + 1)


def ito_correction(states: Sequence[sympy.Symbol], diffusion: Matrix, correlation: Matrix) -> list[sympy.Expr]:
    """½ Σ_jkl ρ_kl σ_jl ∂_j σ_ik, for each state i."""
    corrections = []
    for row in diffusion:
        terms = []
        for entry, correlations in zip(row, correlation, strict=True):
            for state, loadings in zip(states, diffusion, strict=True):
                slopes = [slope for slope in sympy.Add.make_args(derivative(entry, state)) if slope != 0]
                # Term by term, so that sqrt(V) cancels the 1/sqrt(V) of its derivative, which is infinite at 0.
                terms += [
                    slope * loading * rho / 2
                    for slope in slopes
                    for loading, rho in zip(loadings, correlations, strict=True)
                    if loading != 0 and rho != 0
                ]
        corrections.append(sympy.Add(*terms))
    return corrections
