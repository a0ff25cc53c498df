"""States that are linear with additive noise, dX = (a + B X) dt + Σ dW, whose law after a step is known.

The step matrices are computed once for each distinct length of step, in batches, and kept with the grid: up to 3d²
numbers a step for d states.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from trcv.formulas.arrays import evaluate
from trcv.formulas.special import Positive, Select
from trcv.problems import Dynamics, Model
from trcv.problems.regularity import reachable_bounds, values_at
from trcv.schemes.commutation import factor_pattern
from trcv.schemes.step import STEP_SIZE, StepSymbols
from trcv.schemes.tailored.algebra import Row, affine, separated

_LARGEST_SYSTEM = 12  # its step has dense matrices


def relative_growth(symbols: StepSymbols, z: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """(e^z − 1)/z and (e^z − 1 − z)/z², by their series near 0, where the quotients would lose their digits."""
    small = symbols.let(Positive(sympy.Rational(1, 400) - z**2))
    series = symbols.let(sympy.Add(*(z**k / sympy.factorial(k + 2) for k in range(7))))
    first = symbols.let(Select(small, 1 + z * series, (sympy.exp(z) - 1) / z))
    return first, symbols.let(Select(small, series, (first - 1) / z))


@dataclass(frozen=True)
class Linear:
    """One state with the drift ``inflow`` + ``rate`` · x."""

    state: int
    inflow: sympy.Expr
    rate: sympy.Expr

    def next(self, symbols: StepSymbols) -> sympy.Expr:
        x, row = symbols.dynamics.states[self.state], symbols.dynamics.diffusion[self.state]
        shock = symbols.let(sympy.Add(*(entry * w for entry, w in zip(row, symbols.increments, strict=True) if entry)))
        if self.rate == 0:
            return x + self.inflow * STEP_SIZE + sympy.sqrt(STEP_SIZE) * shock
        z = symbols.let(self.rate * STEP_SIZE)
        decay, span = sympy.exp(z), symbols.let(STEP_SIZE * relative_growth(symbols, z)[0])
        return decay * x + span * self.inflow + sympy.sqrt(symbols.let(span * (1 + decay) / 2)) * shock


@dataclass(frozen=True)
class LinearSystem:
    """States that read each other or share noise. Their matrices are computed for each length of step, as numbers.

    The mean is always exact. So is the covariance where the system has an increment to itself for each state.
    Otherwise the noise is the mean of the true one given the increments, which has order 2.
    """

    states: tuple[int, ...]
    inflows: Row
    rates: tuple[Row, ...]
    increments: tuple[int, ...]  # the independent ones that drive it
    is_exact: bool

    @cached_property
    def _fed(self) -> list[int]:
        """The places of the states that have an inflow."""
        return [place for place, inflow in enumerate(self.inflows) if inflow != 0]

    @cached_property
    def symbols(self) -> np.ndarray:
        """A row for each state: its weights on the states, on the inflows that are not 0, and on the increments."""
        width = len(self.states) + len(self._fed) + len(self.increments)
        return np.array([sympy.symbols(f"m{i}_:{width}", real=True) for i in self.states])

    def next(self, symbols: StepSymbols) -> Iterator[tuple[int, sympy.Expr]]:
        states, noise = [symbols.dynamics.states[i] for i in self.states], [symbols.noise[k] for k in self.increments]
        inputs = [*states, *(symbols.let(self.inflows[place]) for place in self._fed), *noise]
        for i, weights in zip(self.states, self.symbols, strict=True):
            yield i, sympy.Add(*(weight * each for weight, each in zip(weights, inputs, strict=True)))

    def numbers(self, model: Model, lengths: np.ndarray) -> np.ndarray:
        """The values of ``symbols``, flattened, in a row for each length of step."""
        values, rows = values_at(model, model.initial_state, 0.0), model.dynamics.diffusion
        rates, diffusion = (
            np.array([[evaluate(entry, values) if entry != 0 else 0.0 for entry in row] for row in matrix])
            for matrix in (self.rates, [rows[i] for i in self.states])
        )
        noise = (diffusion @ model.correlation_factor)[:, list(self.increments)]
        with np.errstate(all="ignore"):  # a system that overflows is explained when its paths do
            decay, span, covariance = _flow(rates, noise @ noise.T, lengths)
            loadings = span @ noise / np.sqrt(lengths)[:, None, None]
        if self.is_exact and self.increments:
            finite = np.isfinite(covariance).all(axis=(1, 2))
            loadings[finite] = _nearest_root(covariance[finite], loadings[finite])
        return np.concatenate([decay, span[:, :, self._fed], loadings], axis=2).reshape(len(lengths), -1)


def _flow(rates: np.ndarray, covariance: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """e^(BΔ), ∫e^(Bs) ds and ∫e^(Bs) C e^(Bᵀs) ds for each length Δ, by their series on a short step, then doubled.

    Van Loan's single exponential would hold e^(−BΔ), which overflows for a stiff system.
    """
    doublings = np.maximum(0, np.frexp(4 * lengths * np.abs(rates).sum())[1])
    short = np.ldexp(lengths, -doublings)[:, None, None]
    power, moment = np.tile(np.eye(len(rates)), (len(lengths), 1, 1)), short * covariance
    decay, span, spread = power.copy(), short * power, moment.copy()
    for k in range(1, 16):
        power, moment = short / k * rates @ power, short / (k + 1) * (rates @ moment + moment @ rates.T)
        decay += power
        span += short / (k + 1) * power
        spread += moment
    for done in range(doublings.max()):
        more = doublings > done
        half = decay[more]
        decay[more] = half @ half
        span[more] += half @ span[more]
        spread[more] += half @ spread[more] @ half.swapaxes(1, 2)
    return decay, span, spread


def _nearest_root(covariance: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """Each G with G Gᵀ = covariance that lies nearest to its ``guess``, so that grids on one path stay close."""
    scale = np.sqrt(np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 1e-300))[:, :, None]
    sizes, axes = np.linalg.eigh(covariance / scale / scale.swapaxes(1, 2))
    root = axes * np.sqrt(np.maximum(sizes, 0))[:, None]
    left, _, right = np.linalg.svd(root.swapaxes(1, 2) @ (guess / scale), full_matrices=False)
    return scale * root @ left @ right


def noise_pattern(dynamics: Dynamics) -> np.ndarray:
    """Which independent increments each state's diffusion can read, as (d, m)."""
    return np.array([[entry != 0 for entry in row] for row in dynamics.diffusion]) @ factor_pattern(dynamics)


def find_linear(dynamics: Dynamics) -> tuple[dict[int, Linear], list[LinearSystem]]:
    """The states that are linear on their own, and the systems of those that are so only together."""
    states, single, drifts = set(dynamics.states), {}, {}
    for i, x in enumerate(dynamics.states):
        if all(entry.free_symbols.isdisjoint(states) for entry in dynamics.diffusion[i] if entry != 0):
            drifts[i] = separated(dynamics.drift[i], states)
            if dynamics.drift[i].free_symbols & states <= {x} and (line := affine(dynamics.drift[i], x)):
                single[i] = Linear(i, *line)

    systems, pattern = [], noise_pattern(dynamics)
    for group in _groups(dynamics, drifts, pattern):
        alike = all(i in single for i in group) and len({single[i].rate for i in group}) == 1
        if alike or len(group) > _LARGEST_SYSTEM:
            continue
        own = pattern[group].any(axis=0)
        is_exact = not own.any() or (own.sum() >= len(group) and not np.delete(pattern, group, axis=0)[:, own].any())
        inflows = tuple(drifts[i].get(sympy.S.One, sympy.S.Zero) for i in group)
        rates = tuple(tuple(drifts[i].get(dynamics.states[k], sympy.S.Zero) for k in group) for i in group)
        systems.append(LinearSystem(tuple(group), inflows, rates, tuple(np.flatnonzero(own).tolist()), bool(is_exact)))
        single = {i: each for i, each in single.items() if i not in group}
    return single, systems


def _groups(dynamics: Dynamics, drifts: dict[int, dict], pattern: np.ndarray) -> list[list[int]]:
    """The connected groups of unbounded linear states whose matrices are constant, and which read no other state."""
    bounded = {i for i, _ in reachable_bounds(dynamics)}
    members = [
        i
        for i, parts in drifts.items()
        if i not in bounded
        and not any(each.has(dynamics.time) for each in (*dynamics.diffusion[i], *(parts[x] for x in parts if x != 1)))
    ]
    while True:
        allowed = {sympy.S.One, *(dynamics.states[i] for i in members)}
        if (closed := [i for i in members if drifts[i].keys() <= allowed]) == members:
            break
        members = closed
    groups: list[list[int]] = []
    for i in members:
        linked = {
            k
            for k in members
            if dynamics.states[k] in drifts[i] or dynamics.states[i] in drifts[k] or (pattern[i] & pattern[k]).any()
        }
        joined = sorted([i, *(k for group in groups if linked & set(group) for k in group)])
        groups = [*(group for group in groups if not linked & set(group)), joined]
    return groups
