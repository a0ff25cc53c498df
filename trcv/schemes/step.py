"""One step of a scheme, derived as formulas from the problem."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import sympy

from trcv.problems import Dynamics
from trcv.problems.regularity import reachable_bounds
from trcv.schemes.commutation import area_pairs, factor_pattern, noncommuting_motions
from trcv.schemes.operators import Operators, require_small_step
from trcv.schemes.table import CUBIC, EULER, Scheme

STEP_SIZE = sympy.Symbol("dt", positive=True)


@dataclass(frozen=True)
class Step:
    """Φ(x, y) = x + euler + correction, in the problem's symbols, ``STEP_SIZE``, ``outcome`` and ``factor``.

    Derivatives are often singular at a bound, as that of √V is at 0. So a path takes no correction while any
    formula of ``clearance`` is ≤ 0, which is within half a step's standard deviation of a bound.
    """

    outcome: tuple[sympy.Symbol, ...]  # the rows of y
    factor: dict[tuple[int, int], sympy.Symbol]  # the entries in use of the correlation's Cholesky factor
    euler: tuple[sympy.Expr, ...]
    correction: tuple[sympy.Expr, ...]
    clearance: tuple[sympy.Expr, ...]


def derive_step(dynamics: Dynamics, scheme: Scheme) -> Step:
    """Derive the step. The correlation enters through the increments, which keeps the diffusion sparse."""
    noises, operators = len(dynamics.correlation), Operators(dynamics)
    if scheme is not EULER:
        operators.require_few_double_integrals()
    pairs = area_pairs(dynamics) if scheme.order == 2 else ()
    outcome = sympy.symbols(f"y:{noises + len(pairs)}", real=True)
    pattern = factor_pattern(dynamics)
    factor = {
        (a, k): sympy.Symbol(f"c{a}_{k}", real=True)
        for a in range(noises)
        for k in range(a + 1)
        if pattern[a, k] and pattern[a].sum() > 1
    }
    cholesky = sympy.Matrix(noises, noises, lambda a, k: factor.get((a, k), int(a == k)))
    increments = list(cholesky * sympy.Matrix(outcome[:noises]))
    root = sympy.sqrt(STEP_SIZE)
    euler = tuple(
        drift * STEP_SIZE + sympy.Add(*(root * entry * w for entry, w in zip(row, increments, strict=True)))
        for drift, row in zip(dynamics.drift, dynamics.diffusion, strict=True)
    )
    if scheme is EULER:
        return Step(outcome, factor, euler, (sympy.S.Zero,) * len(euler), ())

    # Each area is a sum over the pairs of independent increments behind its two motions.
    motions = noncommuting_motions(dynamics)
    require_small_step(3 * sum(int(pattern[a].sum() * pattern[b].sum()) for a, b in motions))
    areas = {
        (a, b): sympy.Add(
            *(
                (cholesky[a, k] * cholesky[b, n] - cholesky[a, n] * cholesky[b, k]) * sign
                for (k, n), sign in zip(pairs, outcome[noises:], strict=True)
                if (pattern[a, k] and pattern[b, n]) or (pattern[a, n] and pattern[b, k])
            )
        )
        for a, b in motions
    }
    correction = tuple(
        _double_integrals(operators, dynamics, row, increments, areas)
        + (_time_integrals(operators, drift, row, increments) if scheme.order == 2 else 0)
        + (_triple_integrals(operators, row, increments) if scheme is CUBIC else 0)
        for drift, row in zip(dynamics.drift, dynamics.diffusion, strict=True)
    )
    clearance = tuple(
        (dynamics.states[i] - bound) ** 2 - STEP_SIZE / 4 * operators.covariance(i, i)
        for i, bound in reachable_bounds(dynamics)
    )
    return Step(outcome, factor, euler, correction, clearance)


def _double_integrals(
    operators: Operators,
    dynamics: Dynamics,
    row: tuple[sympy.Expr, ...],
    increments: list[sympy.Expr],
    areas: dict[tuple[int, int], sympy.Expr],
) -> sympy.Expr:
    """½ Δ Σ L^a σ^b (y^a y^b + V^ab), split into its symmetric part and the part in V."""
    parts = []
    for a, b in combinations_with_replacement(range(len(row)), 2):
        forward, backward = operators.along_motion(a, row[b]), operators.along_motion(b, row[a])
        symmetric = forward if a == b else forward + backward
        parts.append(_tidy(symmetric) * (increments[a] * increments[b] - dynamics.correlation[a][b]))
        if (a, b) in areas:
            parts.append(_tidy(forward - backward) * areas[a, b])
    return sympy.Add(*(STEP_SIZE / 2 * part for part in parts))


def _time_integrals(
    operators: Operators, drift: sympy.Expr, row: tuple[sympy.Expr, ...], increments: list[sympy.Expr]
) -> sympy.Expr:
    """½ Δ^(3/2) Σ (L^0 σ^a + L^a μ) y^a + ½ Δ² L^0 μ."""
    weighted = [(operators.generator(drift), STEP_SIZE**2 / 2)] + [
        (operators.generator(entry) + operators.along_motion(a, drift), increments[a] * sympy.sqrt(STEP_SIZE) ** 3 / 2)
        for a, entry in enumerate(row)
    ]
    return _weighted_sum(weighted)


def _triple_integrals(operators: Operators, row: tuple[sympy.Expr, ...], increments: list[sympy.Expr]) -> sympy.Expr:
    """⅙ Δ^(3/2) Σ L^a L^a σ^a ((y^a)³ − 3 y^a): the triple integrals of single motions."""
    return _weighted_sum(
        (operators.along_motion(a, operators.along_motion(a, entry)), w * (w * w - 3) * sympy.sqrt(STEP_SIZE) ** 3 / 6)
        for a, (entry, w) in enumerate(zip(row, increments, strict=True))
    )


def _weighted_sum(weighted: Iterable[tuple[sympy.Expr, sympy.Expr]]) -> sympy.Expr:
    """Left as a flat sum, in which the code generator finds the common factors."""
    return sympy.Add(*(term * weight for formula, weight in weighted for term in sympy.Add.make_args(_tidy(formula))))


def _tidy(formula: sympy.Expr) -> sympy.Expr:
    """Multiply products of a single sum out where like terms then merge, as the chain rule's often do."""
    parts = sympy.Add.make_args(formula)
    spread = []
    for part in parts:
        sums, rest = sympy.sift(sympy.Mul.make_args(part), lambda factor: factor.is_Add, binary=True)
        spread += [sympy.Mul(term, *rest) for term in sums[0].args] if len(sums) == 1 else [part]
    merged = sympy.Add(*spread)
    return merged if len(sympy.Add.make_args(merged)) <= len(parts) else formula
