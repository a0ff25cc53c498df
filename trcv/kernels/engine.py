"""A problem and a scheme, ready to run: NumPy arrays in, NumPy arrays out."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from trcv.kernels import loops
from trcv.kernels.control_variates import Compiled, Control, scratch_for
from trcv.kernels.jit import LANES
from trcv.kernels.program import program_for
from trcv.kernels.rows import BasisRows, TermRows
from trcv.kernels.scratch import borrow
from trcv.kernels.timing import compiling
from trcv.problems import Problem
from trcv.problems.regularity import regularity
from trcv.problems.regularity.time import distinct_times
from trcv.schemes import Scheme
from trcv.schemes.grid import TimeGrid
from trcv.schemes.layout import NoiseLayout

_NO_STEPS = np.empty(0, np.int64)


class Walk(NamedTuple):
    """Whole paths. The last axis of each array runs over the paths, in whole blocks of lanes."""

    payoffs: np.ndarray
    controls: np.ndarray  # the control variate M
    last_finals: np.ndarray  # the final states of the last block
    states: np.ndarray  # (kept steps, d, paths); this thread's next walk overwrites them


class Engine:
    """States and noise have one column a path. Values that are not finite are passed on for the caller to explain.

    The grids of a ``planned`` engine pass through the coefficients' kinks and jumps in time. The others are even.
    """

    def __init__(self, problem: Problem, scheme: Scheme, planned: bool = False, libm: bool = False) -> None:
        self.problem, self.scheme, self.planned = problem, scheme, planned
        with compiling():
            time = regularity(problem).time
            breaks = time.breaks if planned and time.breaks is not None else np.empty(0)
            # Whether a step reads the coefficients at its middle, and takes no derivative in time.
            self.at_midpoints = (planned and time.is_irregular) or not time.is_finite_at_start(scheme.differentiates)
        self.program = program_for(problem.dynamics, problem.observables, scheme, self.at_midpoints, libm)
        self.outcomes = self.program.outcomes
        self.layout = NoiseLayout(self.outcomes)
        self.start = np.array(problem.initial_state, dtype=float)
        self.coarsest = TimeGrid.through(distinct_times(breaks, problem.horizon))
        self.clock = lru_cache(maxsize=16)(self._clock)

    @cached_property
    def compiled(self) -> Compiled:
        """The generated functions, which the first use compiles."""
        factor = [self.problem.correlation_factor[entry] for entry in self.program.factor_entries]
        numbers = np.array([self.problem.horizon, *self.problem.parameter_values, *factor], dtype=float)
        return Compiled(*self.program.addresses, numbers)

    def _clock(self, steps: int) -> np.ndarray:
        """A row for each step, with its time and its length, as the generated step reads them."""
        grid = self.coarsest.with_steps(steps)
        return np.column_stack([grid.starts + self.at_midpoints * grid.lengths / 2, grid.lengths])

    def starts(self, paths: int) -> np.ndarray:
        return np.repeat(self.start[:, None], paths, axis=1)

    def advance(
        self, states: np.ndarray, noise: np.ndarray, step: int, steps: int, out: np.ndarray | None = None
    ) -> np.ndarray:
        """Take step number ``step``, counted from 0, of ``steps``."""
        moved = np.empty(states.shape) if out is None else out
        arrays = self.clock(steps)[step], _plain(states), _plain(noise), self._staging(len(states)), moved
        return self._run(lambda code: loops.call_on_columns(code.step, code.numbers, *arrays), moved)

    def payoff(self, states: np.ndarray) -> np.ndarray:
        out = np.empty((1, states.shape[1]))
        arrays = np.empty(0), _plain(states), np.empty((0, 0)), self._staging(1), out
        return self._run(lambda code: loops.call_on_columns(code.payoff, code.numbers, *arrays), out)[0]

    def basis(self, basis: BasisRows, step: int, states: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Fill ``out`` with ψ(states), a row a function."""
        loops.basis_on_columns(self.compiled, basis, step, _plain(states), self._staging(len(out)), out)
        return out

    def terms(self, terms: TermRows, noise: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Fill ``out`` with H_k(noise), a row a term."""
        loops.terms_on_columns(terms, _plain(noise), self._staging(len(out)), out)
        return out

    def control_share(
        self, control: Control, states: np.ndarray, noise: np.ndarray, step: int, steps: int
    ) -> np.ndarray:
        """One step's share of the control variate."""
        clock, out = self.clock(steps)[step], np.empty((1, states.shape[1]))
        arrays = _plain(states), _plain(noise), scratch_for(control, len(self.start)), self._staging(1), out
        return self._run(lambda code: loops.control_on_columns(code, control, step, clock, *arrays), out)[0]

    def walk(self, noise: np.ndarray, control: Control | None = None, keep: np.ndarray = _NO_STEPS) -> Walk:
        """Run blocks of noise. The states are kept after each number of steps in ``keep``, which rises from 0 on."""
        blocks, steps, dimension = len(noise), noise.shape[1], len(self.start)
        states, scratch = borrow("states", (2, dimension, LANES)), scratch_for(control, dimension)
        out, kept = np.empty((2, blocks, LANES)), borrow("paths", (len(keep), dimension, blocks * LANES))
        arrays = self.start, self.clock(steps), noise, control, scratch, states, keep, kept, out[0], out[1]
        payoffs, controls = self._run(lambda code: loops.walk(code, *arrays), out).reshape(2, -1)
        return Walk(payoffs, controls, states[steps % 2].copy(), kept)

    def _staging(self, results: int) -> loops.Staging:
        return loops.staging_for(len(self.start), self.layout.rows, results)

    def _run(self, loop: Callable[[Compiled], None], out: np.ndarray) -> np.ndarray:
        loop(self.compiled)
        if self.program.limits_angles and np.isnan(out).any():
            loop(Engine(self.problem, self.scheme, self.planned, libm=True).compiled)
        return out


def _plain(array: np.ndarray) -> np.ndarray:
    """Any other layout or type would compile a second copy of a loop."""
    return np.require(array, float, ["C", "W"])
