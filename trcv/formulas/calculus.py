"""Derivatives over the real numbers.

SymPy's own bring in real and imaginary parts for abs(sqrt(x) - 1), and take seconds on a deeply nested formula.
"""

from collections.abc import Callable

import sympy

from trcv.formulas.special import Select, heaviside


def derivative(expression: sympy.Expr, symbol: sympy.Symbol, charge: Callable[[int], None] | None = None) -> sympy.Expr:
    """The derivative by ``symbol``. ``charge`` gets each count of operations before they are built, and may raise."""
    if expression.is_Atom:
        return sympy.S.One if expression == symbol else sympy.S.Zero
    if isinstance(expression, Select):  # no product with 0 could hide an undefined branch
        return expression.between(*(derivative(branch, symbol, charge) for branch in expression.args[1:]))
    inner = [derivative(argument, symbol, charge) for argument in expression.args]
    if expression.is_Add:
        return sympy.Add(*inner)
    varying = [(index, slope) for index, slope in enumerate(inner) if slope != 0]
    if charge:
        charge(len(varying) * len(inner))
    return sympy.Add(*(_partial(expression, index) * slope for index, slope in varying))


def _partial(expression: sympy.Expr, index: int) -> sympy.Expr:
    """The derivative with respect to one of the expression's own arguments."""
    argument = expression.args[index]
    others = expression.args[:index] + expression.args[index + 1 :]
    if expression.is_Mul:
        return sympy.Mul(*others)
    if expression.is_Pow:
        base, exponent = expression.args
        return exponent * base ** (exponent - 1) if index == 0 else expression * sympy.log(base)
    if isinstance(expression, sympy.Abs):
        return sympy.sign(argument, evaluate=False)
    if isinstance(expression, sympy.Max | sympy.Min):
        lead = argument - expression.func(*others, evaluate=False)
        return heaviside(lead if isinstance(expression, sympy.Max) else -lead)
    return expression.fdiff(index + 1)
