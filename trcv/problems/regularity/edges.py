"""Edges at which a root noise vanishes while the drift flows inward, as 0 is for a CIR rate.

How often a scheme reaches such an edge converges as a power of Δ that the parameters set, and that is near 0 close to
Feller's condition. So no rate may be assumed for a wall or a payoff that tells the edge from its neighbourhood.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy

from trcv.formulas.arrays import evaluate
from trcv.formulas.rewriting import slope, substituted
from trcv.problems.model import Model
from trcv.problems.observables import CONDITIONS
from trcv.problems.regularity.formulas import JUMPS, jumps_in, values_at

_TIMES = 65
_NEAR, _NEARER = 1e-4, 1e-10  # distances from an edge, as shares of that of the start
_ROOTS = 0.05, 0.95  # the powers of the distance that count as a root, and not as a constant or a multiple


def watches_an_edge_with_inflow(model: Model) -> bool:
    """Whether a wall absorbs at such an edge, or a condition or the payoff jumps there."""
    dynamics = model.dynamics
    for state, x in enumerate(dynamics.states):
        walls = (dynamics.lower[state], dynamics.at_lower[state]), (dynamics.upper[state], dynamics.at_upper[state])
        absorbing = [float(evaluate(wall, _values(model))) for wall, kind in walls if kind == "absorb"]
        switches = list(_switches(model, x))
        for level, side in _sides(model, state) if absorbing or switches else ():
            edge = _Edge(model, state, level, side)
            is_watched = level in absorbing or any(map(edge.is_zero_of, switches))
            if is_watched and edge.has_root_noise and edge.has_inflow:
                return True
    return False


class _Edge:
    """One side of a level of one state. Formulas are read near it at many times, with the other states at their start.

    Those are moved a little too, since a factor is often 0 at the start.
    """

    def __init__(self, model: Model, state: int, level: float, side: int) -> None:
        self._model, self._state, self._level, self._side = model, state, level, side
        self._scale = abs(model.initial_state[state] - level) or 1.0

    def _at(self, formula: sympy.Expr, distance: float) -> np.ndarray:
        model = self._model
        states = model.initial_state[:, None, None] + np.array([[0.0], [0.1]])
        values = values_at(model, states, (np.arange(_TIMES) + 0.5) / _TIMES * model.horizon)
        values[model.dynamics.states[self._state]] = np.float64(self._level + self._side * distance * self._scale)
        return np.broadcast_to(evaluate(formula, values), (2, _TIMES))

    def _power_of(self, formula: sympy.Expr) -> np.ndarray:
        """The power of the distance as which a formula vanishes here. It is NaN where the formula is 0 throughout."""
        with np.errstate(all="ignore"):
            return np.log(np.abs(self._at(formula, _NEARER) / self._at(formula, _NEAR))) / np.log(_NEARER / _NEAR)

    def is_zero_of(self, formula: sympy.Expr) -> bool:
        """Whether a formula is 0 here, or so near that no affordable grid could tell the difference."""
        here = self._at(formula, 0)
        with np.errstate(invalid="ignore"):  # a formula that is infinite here is not 0
            return bool((np.abs(here) < np.abs(self._at(formula, _NEAR) - here)).all(axis=0).any())

    @property
    def has_root_noise(self) -> bool:
        row = self._model.dynamics.diffusion[self._state]
        powers = self._power_of(sympy.Add(*(sympy.Abs(entry, evaluate=False) for entry in row)))
        return bool(((powers > _ROOTS[0]) & (powers < _ROOTS[1])).any())

    @property
    def has_inflow(self) -> bool:
        """Whether the drift points inward, and fades more slowly than the distance, if at all."""
        drift = self._side * self._model.dynamics.drift[self._state]
        return bool(((self._at(drift, _NEARER) > 0) & (self._power_of(drift) < _ROOTS[1])).any())


def _values(model: Model) -> dict[sympy.Symbol, Any]:
    return values_at(model, model.initial_state, 0.0)


def _sides(model: Model, state: int) -> Iterator[tuple[float, int]]:
    """The levels at which a state's noise may vanish, each with 1 if the state lives above it and −1 if below.

    They are its bounds, 0, and the zeros of the linear factors under a power in its noise.
    """
    dynamics, values = model.dynamics, _values(model)
    x, start = dynamics.states[state], model.initial_state[state]
    levels = [sympy.S.Zero, *(bound for bound in (dynamics.lower[state], dynamics.upper[state]) if bound is not None)]
    powers = sympy.Tuple(*dynamics.diffusion[state]).atoms(sympy.Pow)
    for factor in (factor for power in powers for factor in sympy.Mul.make_args(power.base)):
        if (steepness := slope(factor, x)) != 0 and not steepness.has(x):
            levels.append(-substituted(factor, {x: sympy.S.Zero}) / steepness)
    for level in {float(evaluate(level, values)) for level in levels}:
        yield from ((level, side) for side in (1, -1) if side * (start - level) >= 0)


def _switches(model: Model, x: sympy.Symbol) -> Iterator[sympy.Expr]:
    """The formulas of a state at whose zeros the payoff or a condition jumps. An extreme stands for its formula.

    A jump that reads another path function, as x > average(x) does, lies at no fixed level and is left out.
    """
    functions = model.observables.path_functions
    of_the_path = [each.symbol for each in functions]
    readings = {each.symbol: each.formula for each in functions if each.kind in ("path_max", "path_min", "at")}
    conditions = (each.formula for each in functions if each.kind in CONDITIONS)
    for formula in (substituted(model.observables.payoff, readings), *conditions):
        jumps = [jump for jump in formula.atoms(*JUMPS) if jump.args[0].has(x) and not jump.has(*of_the_path)]
        if jumps and jumps_in(formula, [x]):
            yield from (jump.args[0] for jump in jumps)
