"""Split a state's noise into what the other states' paths reveal, and a rest that is its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from trcv.formulas.arrays import evaluate
from trcv.problems import Dynamics, Model
from trcv.problems.correlation import lower_factor
from trcv.problems.regularity import values_at
from trcv.schemes.tailored.algebra import Row, inner, separated


@dataclass(frozen=True)
class SplitNoise:
    """The diffusions against fewer Brownian motions: those that drive the other states."""

    rows: tuple[Row, ...]  # of every state
    correlation: tuple[Row, ...]
    correlation_matrix: np.ndarray
    own_variance: sympy.Expr  # of the rest, in a unit of time
    numbers: dict[sympy.Symbol, float]  # further parameters, so that all values share one compiled program


def split_noise(model: Model, state: int, row: Row) -> SplitNoise | None:
    """``row`` is the diffusion of the state, or of its logarithm. None if the others reveal all its noise."""
    dynamics = model.dynamics
    numbers: dict[sympy.Symbol, float] = {}

    def number(value: float) -> sympy.Symbol:
        symbol = sympy.Symbol(f"n{len(numbers)}", real=True)
        numbers[symbol] = float(value)
        return symbol

    others = [() if i == state else each for i, each in enumerate(dynamics.diffusion)]
    used = sorted({a for each in others for a, entry in enumerate(each) if entry != 0})
    own = [a for a, entry in enumerate(row) if entry != 0 and a not in used]
    if own:  # the other states keep their motions
        vectors = np.eye(model.noises)[used]
        rows = [tuple(each[a] for a in used) if each else () for each in others]
        correlation = tuple(tuple(dynamics.correlation[a][b] for b in used) for a in used)
        shared = [row[a] for a in used]
    else:  # the correlation may be written into the diffusions, so that fewer combinations of the motions drive them
        weights = [_by_direction(dynamics, each) for each in others]
        directions = list(dict.fromkeys(direction for each in weights for direction in each))
        if len(directions) >= len(used) or not any(row):
            return None
        own, shared = [a for a, entry in enumerate(row) if entry != 0], [sympy.S.Zero] * len(directions)
        values = values_at(model, model.initial_state, 0.0)
        vectors = np.array([[evaluate(entry, values) for entry in direction] for direction in directions])
        lengths = np.sqrt(np.einsum("ja,ab,jb->j", vectors, model.correlation_matrix, vectors).clip(min=0))
        vectors /= np.where(lengths > 0, lengths, np.inf)[:, None]
        sizes = [number(length) for length in lengths]
        rows = [tuple(size * each.get(d, 0) for d, size in zip(directions, sizes, strict=True)) for each in weights]
        entries = sympy.eye(len(directions))
        for j, k in zip(*np.triu_indices(len(directions), 1), strict=True):
            if inner(directions[j], directions[k], dynamics.correlation) != 0:
                entries[j, k] = entries[k, j] = number(vectors[j] @ model.correlation_matrix @ vectors[k])
        correlation = tuple(map(tuple, entries.tolist()))

    # The regression of the state's own motions on those that are kept.
    across, matrix = model.correlation_matrix[own] @ vectors.T, vectors @ model.correlation_matrix @ vectors.T
    np.fill_diagonal(matrix, 1.0)
    slopes = across @ np.linalg.pinv(matrix, 1e-12, hermitian=True)
    factor = lower_factor(model.correlation_matrix[np.ix_(own, own)] - slopes @ across.T)
    for a, slope in zip(own, slopes, strict=True):
        if a in used or any(dynamics.correlation[a][b] != 0 for b in used):
            shared = [entry + row[a] * number(weight) for entry, weight in zip(shared, slope, strict=True)]
    rows[state] = tuple(shared)
    columns = (
        sympy.Add(*(row[a] * number(factor[i, k]) for i, a in enumerate(own) if i >= k)) for k in range(len(own))
    )
    return SplitNoise(tuple(rows), correlation, matrix, sympy.Add(*(column**2 for column in columns)), numbers)


def _by_direction(dynamics: Dynamics, row: Sequence[sympy.Expr]) -> dict[Row, sympy.Expr]:
    """A diffusion as a sum of constant combinations of the motions, each with a factor that may vary."""
    entries = [separated(entry, {*dynamics.states, dynamics.time}) for entry in row]
    weights: dict[Row, sympy.Expr] = {}
    for part in dict.fromkeys(part for entry in entries for part in entry):
        vector = [entry.get(part, sympy.S.Zero) for entry in entries]
        common = set.intersection(*(set(sympy.Mul.make_args(entry)) for entry in vector if entry != 0))
        direction = tuple(sympy.Mul(*(f for f in sympy.Mul.make_args(entry) if f not in common)) for entry in vector)
        weights[direction] = weights.get(direction, sympy.S.Zero) + sympy.Mul(part, *common)
    return weights
