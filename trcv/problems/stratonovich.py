"""The drift that turns a Stratonovich equation into Itô's form."""

from collections.abc import Sequence

import sympy

from trcv.problems import limits
from trcv.problems.fields import field_error

Matrix = Sequence[Sequence[sympy.Expr]]


def ito_correction(states: Sequence[sympy.Symbol], diffusion: Matrix, correlation: Matrix) -> list[sympy.Expr]:
    """½ Σ_jkl ρ_kl σ_jl ∂_j σ_ik, for each state i."""
    work = _Work()
    corrections = []
    for row in diffusion:
        terms = []
        for entry, correlations in zip(row, correlation, strict=True):
            for state, loadings in zip(states, diffusion, strict=True):
                if (gradient := work.derivative(entry, state)) == 0:
                    continue
                slopes = sympy.Add.make_args(gradient)
                pairs = [pair for pair in zip(loadings, correlations, strict=True) if 0 not in pair]
                work.charge(4 * len(slopes) * len(pairs))
                # Term by term, so that sqrt(V) cancels the 1/sqrt(V) of its derivative, which is infinite at 0.
                terms += [sympy.Mul(slope, *pair, sympy.S.Half) for slope in slopes for pair in pairs]
        corrections.append(sympy.Add(*terms))
    return corrections


class _Work:
    """Derivatives over the real numbers, with each operation counted before it is built."""

    def __init__(self) -> None:
        self.operations = 0

    def charge(self, operations: int) -> None:
        self.operations += operations
        if self.operations > limits.ITO_OPERATIONS:
            message = f"Converting to Itô's form takes more than {limits.ITO_OPERATIONS:,} operations."
            raise field_error("interpretation", f"{message} Shorten the diffusion, or give the Itô form yourself.")

    def derivative(self, expression: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
        """SymPy's own would bring in real and imaginary parts for abs(sqrt(x) - 1)."""
        if not expression.has_free(symbol):
            return sympy.S.Zero
        if expression == symbol:
            return sympy.S.One
        inner = [self.derivative(argument, symbol) for argument in expression.args]
        if expression.is_Add:
            return sympy.Add(*inner)
        varying = [(index, slope) for index, slope in enumerate(inner) if slope != 0]
        self.charge(len(varying) * len(inner))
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
        return sympy.Heaviside(lead if isinstance(expression, sympy.Max) else -lead)
    return expression.fdiff(index + 1)
