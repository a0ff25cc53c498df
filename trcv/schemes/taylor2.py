"""The simplified order-2 weak Taylor scheme (Kloeden and Platen 1992, section 14.2), which the paper uses."""

from collections.abc import Iterable
from dataclasses import replace

import sympy

from trcv.schemes.milstein import corrected_euler
from trcv.schemes.operators import tidy
from trcv.schemes.step import STEP_SIZE, Scheme, StepSymbols


def time_integrals(symbols: StepSymbols, state: int) -> sympy.Expr:
    """½ Δ^(3/2) Σ (L^0 σ^a + L^a μ) y^a + ½ Δ² L^0 μ."""
    operators, drift = symbols.operators, symbols.dynamics.drift[state]
    moving = operators.motions_moving(drift)
    weighted = [(operators.generator(drift), STEP_SIZE**2 / 2)] + [
        (operators.generator(entry) + operators.along_motion(a, drift), w * sympy.sqrt(STEP_SIZE) ** 3 / 2)
        for a, (entry, w) in enumerate(zip(symbols.dynamics.diffusion[state], symbols.increments, strict=True))
        if entry or a in moving
    ]
    return _weighted_sum(weighted)


def triple_integrals(symbols: StepSymbols, state: int) -> sympy.Expr:
    """⅙ Δ^(3/2) Σ L^a L^a σ^a ((y^a)³ − 3 y^a): the triple integrals of single motions."""
    along = symbols.operators.along_motion
    return _weighted_sum(
        (along(a, along(a, entry)), w * (w * w - 3) * sympy.sqrt(STEP_SIZE) ** 3 / 6)
        for a, (entry, w) in enumerate(zip(symbols.dynamics.diffusion[state], symbols.increments, strict=True))
        if entry
    )


def _weighted_sum(weighted: Iterable[tuple[sympy.Expr, sympy.Expr]]) -> sympy.Expr:
    """Left as a flat sum, in which the code generator finds the common factors."""
    return sympy.Add(*(term * weight for formula, weight in weighted for term in sympy.Add.make_args(tidy(formula))))


def _step(symbols: StepSymbols) -> list[sympy.Expr]:
    return corrected_euler(symbols, time_integrals)


def _step_with_cubic_terms(symbols: StepSymbols) -> list[sympy.Expr]:
    return corrected_euler(symbols, time_integrals, triple_integrals)


TAYLOR2 = Scheme(
    "taylor2",
    "order-2 Taylor",
    order=2,
    support=3,
    next_state=_step,
    draws_areas=True,
)

# The added terms have mean zero and keep the weak order. They bring two grids closer path by path, which auto uses.
TAYLOR2_WITH_CUBIC_TERMS = replace(
    TAYLOR2,
    label="order-2 Taylor (with cubic terms)",
    next_state=_step_with_cubic_terms,
)
