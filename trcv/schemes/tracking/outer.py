"""Roots, exponentials and logarithms, which are often best watched through their argument.

The bridge of a linear argument is exact for constant coefficients. The bridge of the whole is not, and where its slope
has a pole, as that of √|x| has at 0, its bias does not even vanish.
"""

from typing import NamedTuple

import sympy

from trcv.formulas.rewriting import folded
from trcv.formulas.special import Select
from trcv.problems import Dynamics
from trcv.problems.regularity import is_proportional
from trcv.schemes.tracking.chord import is_linear_between_kinks

_TINY = sympy.Rational(1, 10**300)


class Outer(NamedTuple):
    """The formula rest + factor · F(inner), where F rises. ``call`` is F(inner), and ``factor`` is a constant."""

    rest: sympy.Expr
    factor: sympy.Expr
    call: sympy.Expr

    @property
    def inner(self) -> sympy.Expr:
        return self.call.args[0]

    def at(self, inner: sympy.Expr) -> sympy.Expr:
        """The formula at a value of the inner one. A root reads a value below 0 as 0."""
        if self.call.is_Pow:
            inner = sympy.Max(inner, 0, evaluate=False)
        return self.rest + self.factor * self.call.func(inner, *self.call.args[1:], evaluate=False)

    @property
    def margin(self) -> sympy.Expr:
        """A formula with the same sign that is linear in the inner one."""
        target = -self.rest / self.factor
        if self.call.is_Pow:
            level = sympy.sign(target, evaluate=False) * sympy.Abs(target, evaluate=False) ** (1 / self.call.exp)
        elif isinstance(self.call, sympy.log):
            level = sympy.exp(target, evaluate=False)
        else:
            level = sympy.log(sympy.Max(target, _TINY, evaluate=False), evaluate=False)
        if self.factor.is_Number:
            return self.inner - level if self.factor > 0 else level - self.inner
        return sympy.sign(self.factor, evaluate=False) * self.inner - Select(
            self.factor, sympy.sign(self.factor, evaluate=False) * level, -self.rest
        )


def outer_of(formula: sympy.Expr, dynamics: Dynamics, time: sympy.Symbol, refined: bool) -> Outer | None:
    """The formula taken apart, or None if it is to be watched as it is written.

    A root that paths can take to 0 is always taken apart, and a function of something linear for ``refined`` bridges.
    Neither is if it reads a state with root noise, since the root of such a state has the steadier noise.
    """
    rest, moving = formula.as_independent(*dynamics.states, as_Add=True)
    factor, call = moving.as_independent(*dynamics.states, as_Add=False)
    is_root = call.is_Pow and call.exp.is_Rational and 0 < call.exp < 1
    if factor.has(time) or not (is_root or isinstance(call, sympy.exp | sympy.log)):
        return None
    inner = call.args[0]
    read = {i: x for i, x in enumerate(dynamics.states) if inner.has(x)}
    powers = (power for i in read for entry in dynamics.diffusion[i] for power in entry.atoms(sympy.Pow))
    if any(power.base.has(*read.values()) and not power.exp.is_Integer for power in powers):
        return None
    is_better = refined and is_linear_between_kinks(inner, list(read.values()))
    is_needed = is_root and any(_may_vanish(inner, dynamics, i) for i in read)
    return Outer(rest, factor, call) if is_better or is_needed else None


def _may_vanish(inner: sympy.Expr, dynamics: Dynamics, state: int) -> bool:
    """Whether a state's noise can take what is under a root to 0: at a guard such as |x|, or at a bound."""
    x, bounds = dynamics.states[state], (dynamics.lower[state], dynamics.upper[state])
    at_bounds = (folded(inner, {x: bound}) for bound in bounds if bound is not None)
    is_guarded = any(isinstance(factor, sympy.Abs | sympy.Max) for factor in sympy.Mul.make_args(inner))
    return (is_guarded or 0 in at_bounds) and not is_proportional(dynamics, state, with_drift=False)
