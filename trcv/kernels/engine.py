"""A model and a scheme, ready to run: NumPy arrays in, NumPy arrays out."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import sympy

from trcv.formulas.arrays import evaluate
from trcv.kernels import coarsening, fitting, loops, tables
from trcv.kernels.control_variates import Compiled, Control, scratch_for
from trcv.kernels.jit import LANES
from trcv.kernels.program import program_for
from trcv.kernels.rows import BasisRows
from trcv.kernels.scratch import borrow
from trcv.kernels.timing import compiling
from trcv.problems import Model
from trcv.problems.regularity import values_at
from trcv.problems.starts import starts_of
from trcv.schemes import Scheme
from trcv.schemes.clock import Clock

_NO_STEPS = np.empty(0, np.int64)


class Walk(NamedTuple):
    """Whole paths. The last axis of each array runs over the paths, in whole blocks of lanes."""

    payoffs: np.ndarray
    controls: np.ndarray  # the control variate M
    last_finals: np.ndarray  # the final states of the last block
    states: np.ndarray  # (kept steps, d, paths); this thread's next walk overwrites them


class Leg(NamedTuple):
    """Some steps of paths, in blocks: the states as (blocks, d, LANES), and the others as (blocks, LANES)."""

    ends: np.ndarray
    payoffs: np.ndarray
    controls: np.ndarray  # what these steps add to the control variate
    states: np.ndarray  # as in a Walk


class Engine:
    """States and noise have one column a path. Values that are not finite are passed on for the caller to explain.

    A state's rows are the model's own states, and then the trackers of its path functions. ``planned`` and ``stops``
    say what the time grids pass through: see ``Clock``. With ``whole_law`` every crossing is drawn, so that the
    payoffs have the law of the payoff, and not only its mean. A planned engine's bridges also follow the shape of
    formulas that are not linear, unless ``refined`` is off: see ``Bridge``.
    """

    def __init__(
        self,
        model: Model,
        scheme: Scheme,
        planned: bool = False,
        stops: Sequence[float] = (),
        *,
        split: bool = False,
        libm: bool = False,
        whole_law: bool = False,
        refined: bool = True,
    ) -> None:
        if model.stopping and not model.survey:
            raise TypeError("The paths of this model stop, so it has no grids until it has been surveyed.")
        with compiling():
            scheme = scheme.fitted_to(model)
            self.clock = Clock(model, planned, scheme, stops)
        self.model, self.scheme, self.planned = model, scheme, planned
        self._variant = partial(
            Engine, model, scheme, planned, stops, split=split, libm=libm, whole_law=whole_law, refined=refined
        )
        observables = replace(model.observables, whole_law=whole_law and bool(model.observables.path_functions))
        refined = refined and planned and bool(observables.path_functions)
        self.program = program_for(model.dynamics, observables, scheme, self.clock.at_midpoints, split, refined, libm)
        self.system, self.coarsest = self.program.system, self.clock.coarsest
        self.layout, self.outcomes = self.system.layout, self.system.layout.outcomes
        self.start = self._with_trackers(model.initial_state)  # with any draws at their medians

    def __reduce__(self) -> tuple[Callable[[], "Engine"], tuple[()]]:
        """It is pickled as its arguments, since the addresses of compiled code mean nothing in another process."""
        return self._variant, ()

    @cached_property
    def is_exact(self) -> bool:
        """Whether the payoff has no bias on any grid, given Gaussian increments."""
        return self.scheme.is_exact(self.model)

    def _with_trackers(self, states: np.ndarray) -> np.ndarray:
        starts = (self._at_start(each.start, states) for each in self.system.trackers)
        return np.array([*states, *(np.broadcast_to(start, states.shape[1:]) for start in starts)])

    def first_states(self, noise: np.ndarray) -> np.ndarray:
        """Where the paths of some blocks of noise start, as (blocks, d, LANES)."""
        if not self.model.dynamics.draws:
            return np.tile(self.start[:, None], (len(noise), 1, LANES))
        return _plain(self._with_trackers(starts_of(self.model, self.layout.drawn(noise))).swapaxes(0, 1))

    def _at_start(self, formula: sympy.Expr, states: np.ndarray) -> np.ndarray:
        if formula.is_Number:
            return np.array(float(formula))
        model, system = self.model, self.system
        values = values_at(model, states, 0.0)
        values |= zip(system.symbols.unclamped, states, strict=True)
        values |= {symbol: model.correlation_factor[entry] for entry, symbol in system.symbols.factor.items()}
        dates = self.clock.date_numbers(self.coarsest.knots)
        values |= {symbol: numbers[0] for symbol, numbers in zip(system.clock[::-1], dates[::-1], strict=False)}
        return evaluate(system.symbols.spelled_out(formula), values)

    @cached_property
    def compiled(self) -> Compiled:
        """The generated functions, which the first use compiles."""
        factor = [self.model.correlation_factor[entry] for entry in self.system.symbols.factor]
        numbers = np.array([self.model.final_time, *self.model.parameter_values, *factor], dtype=float)
        return Compiled(*self.program.addresses, np.append(numbers, tables.packed(self.model.tables, len(numbers))))

    @cached_property
    def as_coarse(self) -> "Engine":
        """The engine for the coarser grid of a coupled pair."""
        return self._variant(split=True) if self.system.can_split else self

    def coarsen(self, fine: np.ndarray, coarse: np.ndarray) -> None:
        """Fill ``coarse``, which has the rows of ``as_coarse``, with the same Brownian paths on fewer steps."""
        coarsening.coarsen(fine, coarse, self.as_coarse.layout.laws(gaussian=True), self.outcomes.motions)
        if self.layout.uniforms:
            coarsening.couple_uniform(fine, coarse, self.outcomes.rows, *self._coupled_bridge)

    @cached_property
    def _coupled_bridge(self) -> tuple[float, np.ndarray]:
        """The side and the direction of the first bridge, as they are at the start. Any would give the right law."""
        side, *loadings = np.nan_to_num(
            [self._at_start(each, self.model.initial_state) for each in self.system.coupled_bridge], posinf=0, neginf=0
        )
        direction = np.array(loadings) if np.linalg.norm(loadings) > 0 else np.eye(len(loadings))[0]
        return float(side) or 1.0, direction / np.linalg.norm(direction)

    def starts(self, paths: int) -> np.ndarray:
        return np.repeat(self.start[:, None], paths, axis=1)

    def advance(
        self, states: np.ndarray, noise: np.ndarray, step: int, steps: int, out: np.ndarray | None = None
    ) -> np.ndarray:
        """Take step ``step``, counted from 0, of ``steps``. Uniforms that ``noise`` lacks are at their median."""
        moved = np.empty(states.shape) if out is None else out
        arrays = self.clock.rows(steps)[step], _plain(states), self._all_rows(noise), self._staging(len(states)), moved
        return self._run(lambda code: loops.call_on_columns(code.step, code.numbers, *arrays), moved)

    def payoff(self, states: np.ndarray) -> np.ndarray:
        out = np.empty((1, states.shape[1]))
        arrays = np.empty(0), _plain(states), np.empty((0, 0)), self._staging(1), out
        return self._run(lambda code: loops.call_on_columns(code.payoff, code.numbers, *arrays), out)[0]

    def basis(self, basis: BasisRows, step: int, states: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Fill ``out`` with ψ(states), a row a function."""
        loops.basis_on_columns(self.compiled, basis, step, _plain(states), self._staging(len(out)), out)
        return out

    def group_sums(
        self,
        basis: BasisRows,
        step: int,
        steps: int,
        states: np.ndarray,
        firsts: np.ndarray,
        members: int,
        outcomes: np.ndarray,
        value: np.ndarray,
    ) -> np.ndarray:
        """``fitting.stratified_sums``, as (groups, Q + 1, Q + 1)."""
        size = basis.size + 1
        rows = fitting.rows_for(len(self.start), self.layout.rows, size, 0)
        sums = np.empty((len(firsts), fitting.padded(size), fitting.padded(size)))
        arrays = self.clock.rows(steps)[step], states, firsts, members, self._all_rows(outcomes), value

        def run(code: Compiled) -> None:
            sums[...] = 0
            fitting.stratified_sums(code, basis, step, *arrays, step + 1 == steps, rows, sums)

        self._run(run, sums[:, size - 1, 0])
        return fitting.symmetric(sums, size)

    def outcome_rows(
        self,
        basis: BasisRows,
        step: int,
        steps: int,
        outcomes: tuple[np.ndarray, np.ndarray],
        value: np.ndarray,
        sample: tuple[np.ndarray, np.ndarray],
    ) -> np.ndarray:
        """``fitting.outcome_rows``, for ``outcomes`` with their chances, and a ``sample`` of states with weights."""
        (listed, chances), (states, weights) = outcomes, sample
        out = np.empty((basis.size + len(chances), states.shape[1]))
        rows = fitting.rows_for(len(self.start), self.layout.rows, basis.size, len(out))
        arrays = self.clock.rows(steps)[step], _plain(states), weights, self._all_rows(listed), chances, value
        fitting.outcome_rows(self.compiled, basis, step, *arrays, step + 1 == steps, rows, out)
        return out

    def control_share(
        self, control: Control, states: np.ndarray, noise: np.ndarray, step: int, steps: int
    ) -> np.ndarray:
        """One step's share of the control variate."""
        clock, out = self.clock.rows(steps)[step], np.empty((1, states.shape[1]))
        arrays = _plain(states), _plain(noise), scratch_for(control, len(self.start)), self._staging(1), out
        return self._run(lambda code: loops.control_on_columns(code, control, step, clock, *arrays), out)[0]

    def walk(
        self,
        noise: np.ndarray,
        control: Control | None = None,
        keep: np.ndarray = _NO_STEPS,
        finer: np.ndarray | None = None,
    ) -> Walk:
        """Run blocks of noise. The states are kept after each number of steps in ``keep``, which rises from 0 on.

        ``finer`` is as in ``walk_on``, and matters only to paths that stop.
        """
        blocks, steps, dimension = len(noise), noise.shape[1], len(self.start)
        if self.model.stopping or self.model.dynamics.draws:
            leg = self.walk_on(self.first_states(noise), noise, self.clock.rows(steps), 0, control, keep, finer)
            return Walk(leg.payoffs.ravel(), leg.controls.ravel(), leg.ends[-1], leg.states)
        states, scratch = borrow("states", (2, dimension, LANES)), scratch_for(control, dimension)
        out, kept = np.empty((2, blocks, LANES)), borrow("paths", (len(keep), dimension, blocks * LANES))
        arrays = self.start, self.clock.rows(steps), noise, control, scratch, states, keep, kept, out[0], out[1]
        payoffs, controls = self._run(lambda code: loops.walk(code, *arrays), out).reshape(2, -1)
        return Walk(payoffs, controls, states[steps % 2].copy(), kept)

    def walk_on(
        self,
        starts: np.ndarray,
        noise: np.ndarray,
        clock: np.ndarray,
        first: int = 0,
        control: Control | None = None,
        keep: np.ndarray = _NO_STEPS,
        finer: np.ndarray | None = None,
    ) -> Leg:
        """Run blocks of paths from ``starts`` over the steps from number ``first`` on, whose rows are ``clock``.

        If ``noise`` was coarsened from ``finer``, its uniform numbers are overwritten so that both stop alike.
        """
        blocks, dimension, stops = len(noise), len(self.start), self.model.stopping is not None
        states, scratch = borrow("states", (2, dimension, LANES)), scratch_for(control, dimension)
        out, kept = np.empty((2, blocks, LANES)), borrow("paths", (len(keep), dimension, blocks * LANES))
        ends, aim = np.empty_like(starts), borrow("aim", (len(self.system.aim), LANES))
        coupling = loops.Coupling(noise[:0], 0, 0, aim)
        if finer is not None and self.system.aim:
            coupling = loops.Coupling(finer, self.outcomes.rows, self.program.aim_address, aim)
        arrays = clock, first, noise, control, scratch, stops, coupling, starts, states, ends, keep, kept, *out
        self._run(lambda code: loops.walk_on(code, *arrays), out)
        return Leg(ends, out[0], out[1], kept)

    def _all_rows(self, noise: np.ndarray) -> np.ndarray:
        missing = self.layout.rows - len(noise)
        return _plain(np.pad(noise, ((0, missing), (0, 0))) if missing > 0 else noise[: self.layout.rows])

    def _staging(self, results: int) -> loops.Staging:
        return loops.staging_for(len(self.start), self.layout.rows, results)

    def _run(self, loop: Callable[[Compiled], None], out: np.ndarray) -> np.ndarray:
        loop(self.compiled)
        if self.program.limits_angles and np.isnan(out).any():
            loop(self._variant(libm=True).compiled)
        return out


def _plain(array: np.ndarray) -> np.ndarray:
    """Any other layout or type would compile a second copy of a loop."""
    return np.require(array, float, ["C", "W"])
