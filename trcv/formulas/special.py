"""SymPy functions of our own. All are real, and none simplifies itself.

A condition is a number, 1 or 0. Each comparison is a ``Positive`` or a ``NonNegative`` of a difference; "and" is a
product, "or" a ``Max``, and "not c" is 1 - c. NaN passes through every function here, but for the branch that a
``Select`` does not take. Derivatives hold almost everywhere, so that of a step is 0.
"""

from typing import Any

import sympy


class Special(sympy.Function):
    """By default a step function, with the derivative 0."""

    is_real = True
    is_number = False  # or SymPy would try to compute one with constant arguments, and a table has no numbers here
    brackets = (r"\left(", r"\right)")

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.Zero

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = self._typeset(printer)
        return f"{text}^{{{exp}}}" if exp else text

    def _typeset(self, printer: Any) -> str:
        return ", ".join(map(printer._print, self.args)).join(self.brackets)


class Positive(Special):
    """1 if the argument is above 0, and else 0."""

    brackets = (r"\mathbf{1}\mathopen{}\left[", r" > 0\right]")


class NonNegative(Special):
    """1 if the argument is at least 0, and else 0."""

    brackets = (r"\mathbf{1}\mathopen{}\left[", r" \ge 0\right]")


class Floor(Special):
    brackets = (r"\left\lfloor ", r"\right\rfloor ")


class AsWritten(Special):
    """Its argument, computed in plain arithmetic because a condition may read the value later. See ``ties``."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.One


class NormalCdf(Special):
    """The standard normal distribution function. Through erf, its lower tail would round to 0."""

    brackets = (r"\Phi\mathopen{}\left(", r"\right)")

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.exp(-(self.args[0] ** 2) / 2) / sympy.sqrt(2 * sympy.pi)


class Select(Special):
    """Select(c, a, b) is a where c is not 0, and else b. The branch not taken may be undefined."""

    brackets = (r"\operatorname{if}\mathopen{}\left(", r"\right)")

    def between(self, taken: sympy.Expr, other: sympy.Expr) -> sympy.Expr:
        """The same choice between two other things, such as the derivatives of the branches."""
        return taken if taken == other else Select(self.args[0], taken, other)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return self.between(*(branch.diff(symbol) for branch in self.args[1:]))


class Lookup(Special):
    """Lookup(k, g) reads the problem's table number k at g. The table's numbers are given at run time."""

    prime = ""

    def _typeset(self, printer: Any) -> str:
        index, argument = self.args
        names = getattr(printer, "table_names", None)
        name = names[int(index)] if names else rf"\operatorname{{table}}_{{{index}}}"
        return rf"{{{name}}}{self.prime}\mathopen{{}}\left({printer._print(argument)}\right)"


class Interpolate(Lookup):
    """Straight lines between the table's points, and flat beyond its ends."""

    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        return InterpolateSlope(*self.args) if argindex == 2 else sympy.S.Zero


class InterpolateSlope(Lookup):
    """The derivative of ``Interpolate``: right-continuous, and 0 beyond the ends."""

    prime = "'"


class Steps(Lookup):
    """y[i] from x[i] up to x[i + 1], so right-continuous; y[0] before the first point."""


def heaviside(argument: sympy.Expr) -> sympy.Expr:
    """SymPy's step function, or its value if the sign is known. SymPy's own refuses what may be outside its domain."""
    has_a_sign = argument.is_extended_positive or argument.is_extended_negative or argument.is_zero
    return sympy.Heaviside(argument, evaluate=bool(has_a_sign))


JUMPS = (sympy.Heaviside, sympy.sign, Positive, NonNegative, Floor, Steps, InterpolateSlope)


class _Real:
    """A hyperbolic function of a real argument, under SymPy's name, by which printers and generated code find it.

    SymPy cannot tell that sqrt(x) or x^0.7 is real. To find the sign of its own hyperbolic function of that, it
    expands the imaginary part and reduces it modulo π, which can take for ever.
    """

    _eval_is_zero = _eval_is_positive = _eval_is_negative = _eval_is_nonnegative = None

    @classmethod
    def eval(cls, argument: sympy.Expr) -> None:
        return None

    def as_real_imag(self, deep: bool = True, **hints: object) -> tuple[object, sympy.Expr]:
        return self, sympy.S.Zero


class sinh(_Real, sympy.sinh):
    is_real = True

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return cosh(self.args[0])


class cosh(_Real, sympy.cosh):
    is_positive = True

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sinh(self.args[0])


class tanh(_Real, sympy.tanh):
    is_real = True

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return 1 - self**2
