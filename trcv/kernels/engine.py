"""A problem and a scheme, ready to run: NumPy arrays in, NumPy arrays out."""

import math
import threading
from collections.abc import Callable
from functools import cached_property

import numpy as np

from trcv.kernels import loops
from trcv.kernels.controls import Calls, Control, aligned, scratch_for
from trcv.kernels.jit import LANES, compiling
from trcv.kernels.program import program_for
from trcv.kernels.rows import BasisRows
from trcv.problems import Problem
from trcv.schemes import Scheme

_rooms = threading.local()
_LARGEST_KEPT = 2**21


def borrow(purpose: str, shape: tuple[int, ...]) -> np.ndarray:
    """An array that this thread may use until it borrows for the same purpose again.

    Fresh memory has to be mapped page by page, which costs more than simulating a path into it.
    """
    size = math.prod(shape)
    room = vars(_rooms).get(purpose)
    if room is None or room.size < size:
        room = aligned((size,))
        if size <= _LARGEST_KEPT:
            vars(_rooms)[purpose] = room
    return room[:size].reshape(shape)


class Engine:
    """States and noise have one column a path. Values that are not finite are passed on for the caller to explain."""

    def __init__(self, problem: Problem, scheme: Scheme, libm: bool = False) -> None:
        self.problem = problem
        self.scheme = scheme
        self.program = program_for(problem.dynamics, scheme, libm)
        with compiling():
            self.outcomes = scheme.outcomes(problem)
        self.start = np.array(problem.initial_state, dtype=float)

    @cached_property
    def calls(self) -> Calls:
        """Compiles on first use."""
        factor = [self.problem.correlation_factor[entry] for entry in self.program.factor_entries]
        numbers = np.array([self.problem.horizon, *self.problem.parameter_values, *factor], dtype=float)
        return Calls(*self.program.addresses, numbers)

    def starts(self, paths: int) -> np.ndarray:
        return np.repeat(self.start[:, None], paths, axis=1)

    def advance(
        self, states: np.ndarray, noise: np.ndarray, step: int, steps: int, out: np.ndarray | None = None
    ) -> np.ndarray:
        """Take step number ``step``, counted from 0, of ``steps``."""
        dt = self.problem.horizon / steps
        states, noise = _plain(states), _plain(noise)
        moved = np.empty_like(states) if out is None else out
        return self._run(
            lambda calls: loops.call_on_columns(calls.step, calls.numbers, step * dt, dt, states, noise, moved), moved
        )

    def payoff(self, states: np.ndarray) -> np.ndarray:
        states = _plain(states)
        out = np.empty((1, states.shape[1]))
        return self._run(
            lambda calls: loops.call_on_columns(calls.payoff, calls.numbers, 0.0, 0.0, states, states[:0], out), out
        )[0]

    def basis(self, basis: BasisRows, step: int, states: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Fill ``out`` with ψ(states), a row a function."""
        self._run(
            lambda calls: loops.basis_on_columns(calls, basis, step, _plain(states), out), out[: basis.linear + 1]
        )
        return out

    def control_share(
        self, control: Control, states: np.ndarray, noise: np.ndarray, step: int, steps: int
    ) -> np.ndarray:
        """One step's share of the control variate."""
        dt, scratch = self.problem.horizon / steps, scratch_for(control, len(self.start))
        states, noise = _plain(states), _plain(noise)
        out = np.empty((1, states.shape[1]))
        return self._run(
            lambda calls: loops.control_on_columns(calls, control, step, dt, states, noise, scratch, out), out
        )[0]

    def walk(self, noise: np.ndarray, control: Control | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The payoff f and the control variate M of whole paths, as (2, paths); and where the last block ended."""
        dt, dimension = self.problem.horizon / noise.shape[1], len(self.start)
        states, scratch = borrow("states", (2, dimension + 1, LANES)), scratch_for(control, dimension)
        out = np.empty((2, len(noise), LANES))

        def run(calls: Calls) -> None:
            out[1] = 0
            loops.walk(calls, self.start, dt, noise, control, scratch, states, out[0], out[1])

        return self._run(run, out).reshape(2, -1), states[noise.shape[1] % 2, :dimension].copy()

    def _run(self, loop: Callable[[Calls], None], out: np.ndarray) -> np.ndarray:
        loop(self.calls)
        if self.program.limits_angles and np.isnan(out).any():
            loop(Engine(self.problem, self.scheme, libm=True).calls)
        return out


def _plain(array: np.ndarray) -> np.ndarray:
    """Any other layout or type would compile a second copy of a loop."""
    return np.require(array, float, ["C", "W"])
