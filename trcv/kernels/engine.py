"""A problem and a scheme, ready to run: NumPy arrays in, NumPy arrays out."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from trcv.kernels import loops
from trcv.kernels.control_variates import Compiled, Control, scratch_for
from trcv.kernels.jit import LANES
from trcv.kernels.program import program_for
from trcv.kernels.rows import BasisRows, TermRows
from trcv.kernels.scratch import borrow
from trcv.kernels.timing import compiling
from trcv.problems import Problem
from trcv.schemes import Scheme


class Engine:
    """States and noise have one column a path. Values that are not finite are passed on for the caller to explain."""

    def __init__(self, problem: Problem, scheme: Scheme, libm: bool = False) -> None:
        self.problem = problem
        self.scheme = scheme
        self.program = program_for(problem.dynamics, problem.observables, scheme, libm)
        with compiling():
            self.outcomes = scheme.outcomes(problem)
        self.start = np.array(problem.initial_state, dtype=float)

    @cached_property
    def calls(self) -> Compiled:
        """Compiles on first use."""
        factor = [self.problem.correlation_factor[entry] for entry in self.program.factor_entries]
        numbers = np.array([self.problem.horizon, *self.problem.parameter_values, *factor], dtype=float)
        return Compiled(*self.program.addresses, numbers)

    def starts(self, paths: int) -> np.ndarray:
        return np.repeat(self.start[:, None], paths, axis=1)

    def advance(
        self, states: np.ndarray, noise: np.ndarray, step: int, steps: int, out: np.ndarray | None = None
    ) -> np.ndarray:
        """Take step number ``step``, counted from 0, of ``steps``."""
        dt, moved = self.problem.horizon / steps, np.empty(states.shape) if out is None else out
        arrays = _plain(states), _plain(noise), self._blocks(len(states)), moved
        return self._run(lambda calls: loops.call_on_columns(calls.step, calls.numbers, step * dt, dt, *arrays), moved)

    def payoff(self, states: np.ndarray) -> np.ndarray:
        out = np.empty((1, states.shape[1]))
        arrays = _plain(states), np.empty((0, 0)), self._blocks(1), out
        return self._run(lambda calls: loops.call_on_columns(calls.payoff, calls.numbers, 0.0, 0.0, *arrays), out)[0]

    def basis(self, basis: BasisRows, step: int, states: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Fill ``out`` with ψ(states), a row a function."""
        loops.basis_on_columns(self.calls, basis, step, _plain(states), self._blocks(len(out)), out)
        return out

    def terms(self, terms: TermRows, noise: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Fill ``out`` with H_k(noise), a row a term."""
        loops.terms_on_columns(terms, _plain(noise), self._blocks(len(out)), out)
        return out

    def control_share(
        self, control: Control, states: np.ndarray, noise: np.ndarray, step: int, steps: int
    ) -> np.ndarray:
        """One step's share of the control variate."""
        dt, out = self.problem.horizon / steps, np.empty((1, states.shape[1]))
        arrays = _plain(states), _plain(noise), scratch_for(control, len(self.start)), self._blocks(1), out
        return self._run(lambda calls: loops.control_on_columns(calls, control, step, dt, *arrays), out)[0]

    def walk(self, noise: np.ndarray, control: Control | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The payoff f and the control variate M of whole paths, as (2, paths); and where the last block ended."""
        dt, dimension = self.problem.horizon / noise.shape[1], len(self.start)
        states, scratch = borrow("states", (2, dimension, LANES)), scratch_for(control, dimension)
        out = np.empty((2, len(noise), LANES))

        def run(calls: Compiled) -> None:
            out[1] = 0
            loops.walk(calls, self.start, dt, noise, control, scratch, states, out[0], out[1])

        return self._run(run, out).reshape(2, -1), states[noise.shape[1] % 2].copy()

    def _blocks(self, results: int) -> loops.Staging:
        return loops.staging_for(len(self.start), self.outcomes.rows, results)

    def _run(self, loop: Callable[[Compiled], None], out: np.ndarray) -> np.ndarray:
        loop(self.calls)
        if self.program.limits_angles and np.isnan(out).any():
            loop(Engine(self.problem, self.scheme, libm=True).calls)
        return out


def _plain(array: np.ndarray) -> np.ndarray:
    """Any other layout or type would compile a second copy of a loop."""
    return np.require(array, float, ["C", "W"])
