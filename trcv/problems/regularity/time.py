"""How the coefficients depend on time: where they jump or kink, where they are singular, and how fast they vary."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import sympy

from trcv.formulas import special
from trcv.formulas.arrays import evaluate
from trcv.formulas.calculus import derivative
from trcv.formulas.rewriting import substituted
from trcv.problems.model import Model
from trcv.problems.regularity.formulas import JUMPS, KINKS, coefficients, values_at

MOST_BREAKS = 30_000
_SAMPLES = 2**16
_SAME_TIME = 1e-10  # as a share of T


def distinct_times(times: np.ndarray, horizon: float, keeping: np.ndarray | None = None) -> np.ndarray:
    """``keeping``, by default 0 and T, and the times between them, in order and without those that rounding repeats."""
    gap, kept = _SAME_TIME * horizon, np.array([0.0, horizon]) if keeping is None else keeping
    inner = np.sort(times[(times > 0) & (times < horizon)])
    inner = inner[np.diff(inner, prepend=0.0) > gap]
    above = np.searchsorted(kept, inner)
    return np.union1d(kept, inner[(kept[above] - inner > gap) & (inner - kept[above - 1] > gap)])


class TimeDependence:
    """The times that a grid should pass through, and how fine it must be to follow the formulas in time."""

    def __init__(self, model: Model) -> None:
        self._model, self._time = model, model.dynamics.time
        watched = (function.formula for function in model.observables.path_functions if not function.dated)
        formulas = (*(entry for _, entry in coefficients(model)), *watched)
        self._formulas = list(dict.fromkeys(formula for formula in formulas if formula.has(self._time)))
        nodes = (node for formula in self._formulas for node in sympy.postorder_traversal(formula))
        # The functions of time alone within the coefficients, inner ones first.
        self._parts = [
            node
            for node in dict.fromkeys(nodes)
            if (node.is_Function or node.is_Pow or isinstance(node, KINKS))
            and node.has(self._time)
            and not node.has(*model.dynamics.states)
        ]

    @cached_property
    def breaks(self) -> np.ndarray | None:
        """The times within (0, T) of all jumps and kinks, or None if there are too many for a grid to hold."""
        return self._times_of(part for part in self._parts if isinstance(part, JUMPS + KINKS))

    @cached_property
    def deadlines(self) -> np.ndarray:
        """The times at which the payoff jumps or kinks as a ``first_time`` passes them, if a grid can hold them all.

        A crossing is dated within its step, so it falls on the right side of a deadline that is on the grid.
        """
        observables = self._model.observables
        times = (each for each in observables.path_functions if each.kind in ("first_time", "until"))
        firsts = [each.symbol for each in times if not each.dated]
        if not firsts:
            return np.empty(0)
        payoff = substituted(observables.payoff, dict.fromkeys(firsts, self._time))
        random = (*self._model.dynamics.states, *(each.symbol for each in observables.path_functions))
        switches = []
        for node in dict.fromkeys(sympy.postorder_traversal(payoff)):
            if isinstance(node, sympy.Min | sympy.Max):  # min(τ, 1, x) kinks at τ = 1 wherever x is the largest
                node = node.func(*(part for part in node.args if not part.has(*random)), evaluate=False)
            if isinstance(node, JUMPS + KINKS) and node.has(self._time) and not node.has(*random):
                switches.append(node)
        found = self._times_of(switches)
        return np.empty(0) if found is None else found

    def _times_of(self, switches: Iterable[sympy.Expr]) -> np.ndarray | None:
        """The times within (0, T) at which any of some switches, inner ones first, changes. None if too many do."""
        horizon, found = self._model.horizon, np.empty(0)
        for switch in switches:
            # A pulse narrower than the samples lies about a break of a part within it, as |t − 5| < 1e-6 does.
            found = np.append(found, self._changes(switch, np.union1d(self._samples, found)))
            found = distinct_times(found, horizon)[1:-1]
            if len(found) > MOST_BREAKS:
                return None
        return found

    @cached_property
    def is_singular(self) -> bool:
        """Whether a coefficient's rate of change is infinite at some time, as that of √t is at 0."""
        if not self._parts:
            return False
        knots = distinct_times(np.empty(0) if self.breaks is None else self.breaks, self._model.horizon)
        bases = (
            part.base for part in self._parts if part.is_Pow and not part.exp.is_Integer and part.base.has(self._time)
        )
        sizes = (np.abs(self._at(base, np.append(self._samples, knots))) for base in bases)
        return any(size.min() < 1e-7 * size.max() for size in sizes) or not self._is_finite_at(knots)

    @property
    def is_irregular(self) -> bool:
        return self.is_singular or any(isinstance(part, JUMPS + KINKS) for part in self._parts)

    def is_finite_at_start(self, with_slope: bool) -> bool:
        """Whether the first step can read the coefficients at t = 0. It cannot read sin(t)/t, or the slope of √t."""
        if self._is_finite_at_zero:
            return True
        smooth = (formula for formula in self._formulas if with_slope and not formula.has(*JUMPS))
        formulas = [*self._formulas, *(derivative(formula, self._time) for formula in smooth)]
        times = np.array([0, 1e-9 * self._model.horizon])
        return not any(list(np.isfinite(self._at(formula, times))) == [False, True] for formula in formulas)

    @cached_property
    def _is_finite_at_zero(self) -> bool:
        return self._is_finite_at(np.zeros(1))

    def _is_finite_at(self, times: np.ndarray) -> bool:
        """Whether the functions of time alone and their derivatives are finite at ``times``."""
        smooth = (part for part in self._parts if not part.has(*JUMPS))
        formulas = [*self._parts, *(derivative(part, self._time) for part in smooth)]
        return all(np.isfinite(self._at(formula, times)).all() for formula in formulas)

    @cached_property
    def steps_to_resolve(self) -> int:
        """The coarsest even grid, a power of two, that sees at least half of how each smooth part varies in time.

        Grids of 1, 2, 4 and 8 steps all meet sin(16πt) at its zeros, so their agreement would prove nothing.
        Each part is judged on its own, since a narrow spike carries little of the variance of a sum.
        """
        # Multiples of the golden ratio fill the interval evenly and share no period with a grid.
        shares, steps = np.arange(1, _SAMPLES // 2) * (np.sqrt(5) - 1) / 2 % 1, 1
        for formula in (*self._formulas, *(part for part in self._parts if part.is_Function)):
            if self.breaks is not None and formula.has(*JUMPS, special.Interpolate):
                continue  # the grid holds its jumps, and a table's points
            fine = self._at(formula, shares * self._model.horizon)
            while steps < _SAMPLES // 8 and np.isfinite(fine).all() and np.ptp(fine) > 0:
                held = self._at(formula, np.floor(shares * steps) / steps * self._model.horizon)
                if not np.var(fine) / 2 < np.mean((fine - held) ** 2) < np.inf:
                    break
                steps *= 2
        return steps

    @cached_property
    def _samples(self) -> np.ndarray:
        # Off the even grid, so that no period of a switch is in step with them.
        shares = (np.arange(_SAMPLES) + np.arange(_SAMPLES) * (np.sqrt(5) - 1) / 2 % 1) / _SAMPLES
        return np.append(shares, 1.0) * self._model.horizon

    def _at(self, formula: sympy.Expr, times: np.ndarray) -> np.ndarray:
        state = self._model.initial_state + 0.1  # off the start, where a factor is often zero
        return np.broadcast_to(evaluate(formula, values_at(self._model, state, times)), times.shape)

    def _branch(self, switch: sympy.Expr, times: np.ndarray) -> np.ndarray:
        """A number that changes exactly where the switch passes from one smooth branch to another."""
        if isinstance(switch, sympy.Min | sympy.Max):
            arguments = np.array([self._at(argument, times) for argument in switch.args])
            return (np.argmax if isinstance(switch, sympy.Max) else np.argmin)(arguments, axis=0)
        argument = np.nan_to_num(
            self._at(switch.args[-1] if isinstance(switch, special.Lookup) else switch.args[0], times)
        )
        if isinstance(switch, special.Lookup):
            return np.searchsorted(self._model.tables[int(switch.args[0])].x, argument, side="right")
        return np.floor(argument) if isinstance(switch, special.Floor) else np.sign(argument)

    def _changes(self, switch: sympy.Expr, times: np.ndarray) -> np.ndarray:
        """Bisect every interval whose ends lie on different branches, following both halves where both do."""
        branches = self._branch(switch, times)
        intervals = np.array([times[:-1], times[1:], branches[:-1], branches[1:]])
        for _ in range(40):
            left, right, at_left, at_right = intervals[:, intervals[2] != intervals[3]][:, : 4 * MOST_BREAKS]
            middle = (left + right) / 2
            at_middle = self._branch(switch, middle)
            intervals = np.hstack([[left, middle, at_left, at_middle], [middle, right, at_middle, at_right]])
        return intervals[1, intervals[2] != intervals[3]]
