"""The states and definitions of batches of paths, at given times."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy

from trcv.errors import OutOfReachError
from trcv.formulas.arrays import evaluate
from trcv.kernels.engine import Engine
from trcv.kernels.jit import LANES
from trcv.notices import Notice
from trcv.problems import Model, Problem
from trcv.problems.regularity import values_at
from trcv.schemes import SCHEMES, usable_scheme
from trcv.schemes.tailored import gains_by_tailoring
from trcv.simulation.failures import LARGEST_VALUE, PathFailure, checked_walk
from trcv.simulation.resources import costs
from trcv.simulation.sampling import Sampling
from trcv.simulation.survey import surveyed

_BATCH_NUMBERS, _BATCH_PATHS = 2**19, 2**13
_READ = 4.0  # nanoseconds: to clamp, copy and check one state at one time, or for one operation of a definition


def quantities(problem: Problem) -> dict[str, sympy.Expr]:
    """The states, and then the definitions that have a value at each time, by name."""
    return dict(zip(problem.state_names, problem.dynamics.states, strict=False)) | dict(problem.definitions)


def last_time(problem: Problem) -> float:
    """The horizon; or without one, a round time by which nearly all paths have stopped."""
    survey = surveyed(problem.model).survey if problem.horizon == math.inf else None
    return float(f"{survey.nearly_all:.2g}") if survey else problem.horizon


def engine_for(
    model: Model, scheme: str | None, times: np.ndarray, whole_law: bool = False
) -> tuple[Engine, Notice | None]:
    """An engine whose grids pass through ``times``, and the reason if it lacks a scheme that was asked for."""
    default = "tailored" if scheme is None and gains_by_tailoring(model) else "taylor2"
    usable, reason = usable_scheme(model, default if scheme is None else scheme, planned=True)
    try:
        engine = Engine(model, usable, True, times.tolist(), whole_law=whole_law)
    except OutOfReachError:  # the step of order 2 is too large to derive
        if scheme:
            raise
        engine = Engine(model, SCHEMES["euler"], True, times.tolist(), whole_law=whole_law)
    return engine, reason if scheme else None


class Reader:
    """Reads rows off paths: a row for each quantity at the first time, then at the second, and so on."""

    def __init__(self, problem: Problem, scheme: str | None, times: np.ndarray) -> None:
        # Without its payoff a problem has no dates and no trackers, and cannot leave the payoff's domain.
        model = problem.with_payoff(0).model
        if model.stopping:  # paths are followed to the last time, whether the payoff needs that or not
            model = replace(
                model, horizon=float(times.max()) or model.horizon, stopping=surveyed(problem.model).stopping
            )
        self.engine, self.other_scheme = engine_for(model, scheme, times)
        self.sampling = Sampling(self.engine, gaussian=True)
        self.times, self.formulas = times, quantities(problem)
        self.rows = len(times) * len(self.formulas)
        operations = sum(sympy.count_ops(formula) + 1 for formula in self.formulas.values())
        self._read_seconds = _READ * len(times) * float(operations) / 1e9

    def seconds(self, *grids: int) -> float:
        """The modelled time to run one path on each of ``grids``, and to read it."""
        calls = 20 * costs.CALL * len(self.formulas) / 1e9 / self._width(grids[0])
        return self.sampling.cost_of(grids).seconds + len(grids) * (self._read_seconds + calls)

    def batches(self, steps: int, first: int, end: int) -> Iterator[tuple[int, int]]:
        """The number of the first path of each batch, and its count of paths."""
        width = self._width(steps)
        return ((start, min(width, end - start)) for start in range(first, end, width))

    def _width(self, steps: int) -> int:
        numbers = max(steps * self.engine.layout.rows, self.rows)
        return max(1, min(_BATCH_PATHS, _BATCH_NUMBERS // numbers) // LANES) * LANES

    def read(self, noise: np.ndarray, count: int) -> np.ndarray:
        """The rows of the first ``count`` paths. A state beyond a bound that clamps is read as the formulas read it."""
        steps, model = noise.shape[1], self.engine.model
        ends = np.append(0.0, self.engine.clock.grid(steps).ends)
        keep, places = np.unique(np.searchsorted((ends[1:] + ends[:-1]) / 2, self.times), return_inverse=True)
        states = checked_walk(self.engine, noise, count, keep=keep).states[places, : model.dimension, :count]
        if (largest := max(states.max(), -states.min())) > LARGEST_VALUE:
            raise PathFailure(f"On {steps:,} steps a state reached {largest:.3g}, too large to take its moments.")
        values = values_at(model, states.swapaxes(0, 1), self.times[:, None])
        rows = np.empty((len(self.times), len(self.formulas), count))
        for place, formula in enumerate(self.formulas.values()):
            rows[:, place] = evaluate(formula, values)
        return rows.reshape(self.rows, count)

    def place(self, row: int) -> str:
        """Words for a row."""
        time, quantity = divmod(row, len(self.formulas))
        return f"{list(self.formulas)[quantity]} at t = {self.times[time]:.6g}"
