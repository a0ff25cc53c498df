"""sinh, cosh and tanh of a real argument.

SymPy cannot tell that sqrt(x) or x^0.7 is real. To find the sign of a hyperbolic function of it, it expands the
imaginary part and reduces that modulo π, which can take for ever. These classes declare that they are real instead.
They keep SymPy's names, by which printers and generated code find them.
"""

import sympy


class _Real:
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
