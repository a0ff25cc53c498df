"""What a scheme is, and the symbols in which it writes its step."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import sympy

from trcv.formulas.rewriting import substituted
from trcv.problems import Dynamics, Model
from trcv.problems.regularity import Rates, regularity
from trcv.schemes.commutation import area_pairs, factor_pattern
from trcv.schemes.operators import Operators
from trcv.schemes.outcomes import Outcomes

STEP_SIZE, STEP_END = sympy.symbols("dt step_end", positive=True)


def frozen_in_time(dynamics: Dynamics) -> Dynamics:
    """The model with t as one more parameter, in which nothing is differentiated.

    A step of it with t set to the step's midpoint keeps order 2. It also lies on its own side of a jump in time, and
    clear of a singular time.
    """
    return replace(dynamics, time=sympy.Symbol("never", real=True))


class Move(sympy.Function):
    """A state plus its increments. Each increment is summed on its own first, so that it keeps its small digits."""


class Guarded(sympy.Function):
    """The first argument where all the others are positive, and 0 elsewhere, even if it is undefined there."""


class StepSymbols:
    """What a step is a function of, besides the problem's own symbols and ``STEP_SIZE``.

    A state's own symbol stands for its value clamped to its bounds, and ``unclamped`` for the value as it is stored.
    The correlation enters through ``increments``, which keeps the diffusion sparse.
    """

    def __init__(self, dynamics: Dynamics, outcomes: Outcomes, time: sympy.Symbol) -> None:
        self.time = time
        self.dynamics, self.outcomes, self.operators = dynamics, outcomes, Operators(dynamics)
        motions, pattern = outcomes.motions, factor_pattern(dynamics)
        self.unclamped = sympy.symbols(f"u:{len(dynamics.states)}", real=True)
        self.noise = sympy.symbols(f"y:{outcomes.rows}", real=True)
        # The entries in use of the correlation's Cholesky factor, which are numbers given at run time.
        self.factor = {
            (a, k): sympy.Symbol(f"c{a}_{k}", real=True)
            for a in range(motions)
            for k in range(a + 1)
            if pattern[a, k] and pattern[a].sum() > 1
        }
        self.cholesky = sympy.Matrix(motions, motions, lambda a, k: self.factor.get((a, k), int(a == k)))
        self.increments = list(self.cholesky * sympy.Matrix(self.noise[:motions]))  # correlated, with variance 1
        self.named: dict[sympy.Expr, sympy.Symbol] = {}

    def let(self, formula: sympy.Expr) -> sympy.Expr:
        """A symbol for an intermediate value, so that SymPy neither copies nor rearranges it."""
        if formula.is_Atom:
            return formula
        return self.named.setdefault(formula, sympy.Symbol(f"w{len(self.named)}", real=True))

    def spelled_out(self, formula: sympy.Expr) -> sympy.Expr:
        """The formula without the symbols of ``let``."""
        used = {symbol: self.spelled_out(meaning) for meaning, symbol in self.named.items() if formula.has(symbol)}
        return substituted(formula, used)

    def clamped(self, state: int, value: sympy.Expr) -> sympy.Expr:
        for function, bound in ((sympy.Max, self.dynamics.lower[state]), (sympy.Min, self.dynamics.upper[state])):
            value = value if bound is None else function(value, bound, evaluate=False)
        return value


@dataclass(frozen=True)
class Scheme:
    """A time-stepping scheme whose bias falls as Δ^order. ``next_state`` gives Φ(x, y), a formula for each state."""

    name: str
    label: str
    order: int
    support: int  # how many values a discrete increment takes
    next_state: Callable[[StepSymbols], list[sympy.Expr]]
    differentiates: bool = True  # whether it needs the coefficients' derivatives
    draws_areas: bool = False  # whether it needs a sign V for each pair of motions that do not commute
    level_factor: int = 2  # between the steps of two levels of multilevel Monte Carlo
    at_midpoints: bool = False  # whether it always reads the coefficients at the middle of a step
    needs_gaussian: str = ""  # the reason, if discrete increments will not do

    def fitted_to(self, model: Model) -> "Scheme":
        """The scheme as it steps one problem. Most are the same for all."""
        return self

    def is_exact(self, model: Model) -> bool:
        """Whether the formulas prove that, with Gaussian increments, the payoff has no bias on any grid."""
        return False

    def rates(self, model: Model, gaussian: bool, share_at_a_bound: float = 0.0) -> Rates:
        """How fast the bias may be expected to fall."""
        return regularity(model).rates(self.order, gaussian, share_at_a_bound)

    def sentences(self, model: Model) -> list[str]:
        """What a result should say of the scheme besides its label."""
        return []

    @property
    def edges(self) -> tuple[sympy.Expr, ...]:
        """Formulas of the state that the step keeps from falling below 0. A path on which one is 0 is at a bound."""
        return ()

    @property
    def step_symbols(self) -> tuple[sympy.Symbol, ...]:
        """Symbols in the step for numbers that depend on its length, and have no formula."""
        return ()

    def step_numbers(self, model: Model, lengths: np.ndarray) -> np.ndarray:
        """The values of ``step_symbols``, in a row for each of ``lengths``."""
        return np.empty((len(lengths), 0))

    @property
    def truncation(self) -> float:
        """The highest order of a term that the truncated control variate keeps."""
        return self.order / 2

    @property
    def extrapolation_gain(self) -> float:
        """Richardson's estimate adds this times the difference between the grids of J and J/2 steps."""
        return 1 / (2**self.order - 1)

    def outcomes(self, model: Model | Dynamics) -> Outcomes:
        dynamics = model.dynamics if isinstance(model, Model) else model
        if self.differentiates:  # an oversized step is refused before any of it is derived
            Operators(dynamics).require_few_double_integrals()
        areas = area_pairs(dynamics) if self.draws_areas else ()
        return Outcomes(len(dynamics.correlation), self.support, areas, len(dynamics.draws))
