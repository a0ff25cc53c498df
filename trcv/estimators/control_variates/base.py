"""What all control variates share: a set of terms, a basis, and the form that the testing loop reads."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from trcv.errors import OutOfReachError
from trcv.estimators.control_variates.basis import Basis, product_rows
from trcv.estimators.control_variates.stored import StoredPaths
from trcv.kernels.control_variates import Control, TableControl, TermControl
from trcv.kernels.engine import Engine
from trcv.kernels.jit import LANES
from trcv.kernels.row_algebra import TABLE_WIDTH
from trcv.kernels.rows import BasisRows, TermRows
from trcv.problems.regularity import regularity
from trcv.schemes import Term, count_terms, list_terms
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream, increments_cost
from trcv.simulation.paths import Paths, draw_paths
from trcv.simulation.resources import costs
from trcv.simulation.resources.costs import Cost

MAX_TERMS = 60_000
_MAX_COEFFICIENTS = 2**24
_CACHED_TABLE = 2**20  # entries; a larger table pays only when it replaces very many terms
_SCALING_PATHS = 512
_SORTING = 5.0  # nanoseconds for one number


@dataclass(frozen=True)
class ControlVariate(ABC):
    """M = Σ_j Σ_k a_{j,k}(X_{j−1}) H_k(y_j), over the terms of order at most ``highest``, before it is fitted.

    It has mean zero for any coefficients, so a poor fit costs variance and never adds bias.
    """

    engine: Engine
    gaussian: bool
    basis: Basis
    highest: float
    clip: float | None = None

    name: ClassVar[str]
    paper_factor: ClassVar[int] = 512  # of N in the paper's schedule
    default_powers: ClassVar[int] = 0
    noise_free: ClassVar[bool] = True
    widens: ClassVar[bool] = True  # whether its backward fit can take weights, and paths that have failed
    gains_by_paths: ClassVar[bool] = True  # whether more than the fewest training paths are likely to help much

    def __post_init__(self) -> None:
        if self.term_count > MAX_TERMS:
            outcomes = self.engine.outcomes
            raise OutOfReachError(
                f"This control variate has {self.term_count:,} terms a step for m = {outcomes.motions}, and the limit "
                f"is {MAX_TERMS:,}. Use trcv, which keeps {count_terms(outcomes, self.engine.scheme.truncation):,} "
                "at its default truncation, or vcv."
            )

    def fit(self, context: RunContext, steps: int, paths: int) -> Control:
        """Fit the coefficients on training paths of their own, once there is memory for that."""
        what = f"Training on {paths:,} paths of {steps:,} steps"
        context.reserve("training", self.floats_held(steps, paths), what)
        control = self._fit(context, steps, paths)
        context.reserve("training", sum(part.size for part in control if isinstance(part, np.ndarray)), what)
        return control

    @abstractmethod
    def _fit(self, context: RunContext, steps: int, paths: int) -> Control: ...

    @abstractmethod
    def training_cost(self, steps: int, paths: int) -> Cost: ...

    @abstractmethod
    def floats_held(self, steps: int, paths: int) -> float:
        """The memory that fitting needs."""

    @property
    def is_exact(self) -> bool:
        """Whether the fit is free of noise and the basis holds q_j, so that it can be trusted far from the sample."""
        return self.noise_free and self.basis.holds_degree(regularity(self.engine.model).value_function_degree)

    @property
    def residual_order(self) -> float:
        """The r in: the standard deviation that it leaves ∝ Δ^r. It is 0 where the errors of the fit decide that."""
        return 0.0

    @property
    def fewest_paths(self) -> int:
        """Where the adaptive schedule begins its search for N."""
        return max(1024, 8 * self.basis.size)

    @cached_property
    def term_count(self) -> int:
        return count_terms(self.engine.outcomes, self.highest)

    @cached_property
    def terms(self) -> list[Term]:
        return list_terms(self.engine.outcomes, self.highest)

    @property
    def most_steps(self) -> int:
        in_memory = costs.MAX_BYTES / 8 / self.floats_held(1024, self.fewest_paths) * 1024
        return max(8, int(min(_MAX_COEFFICIENTS / (self.term_count * self.basis.size), in_memory)))

    def check_limits(self, steps: int, paths: int) -> None:
        count = steps * self.term_count * self.basis.size
        if count > _MAX_COEFFICIENTS:
            raise OutOfReachError(
                f"{steps:,} steps × {self.term_count:,} terms × {self.basis.size:,} basis functions make {count:,} "
                f"coefficients, and the limit is {_MAX_COEFFICIENTS:,}. Use fewer terms (trcv or vcv), a lower degree "
                "or fewer steps."
            )
        advice = "Use a larger eps, fewer training paths or steps, or a lower degree; trcv needs the least memory."
        costs.require_memory(self.floats_held(steps, paths), f"Training on {paths:,} paths of {steps:,} steps", advice)

    def describe(self) -> str:
        terms = f"{self.term_count:,} term{'s' * (self.term_count > 1)}"
        return f"a {self.name} control variate ({terms}; {self.basis.describe()})"

    def step_cost(self, steps: int) -> Cost:
        """The cost of one step of one testing path. The paper counts every term, even where a table spares that."""
        size, terms = self.basis.size, self.term_count
        summing = costs.LOOKUP * size if self.tabulates(steps) else terms * (costs.MULTIPLY_ADD * size + 3 * costs.ROW)
        return Cost(self.basis.nanoseconds(self.engine) + summing, terms * size)

    def tabulates(self, steps: int) -> bool:
        count = self.engine.outcomes.count
        pays = self.term_count > 3 and (
            steps * count * self.basis.size <= _CACHED_TABLE or count <= self.term_count + 1
        )
        return pays and not self.gaussian and self.clip is None

    # What the subclasses' fits share

    def spanned(self, whiten: np.ndarray, paths: int) -> np.ndarray:
        """The columns of a ``whitening`` that a fit on ``paths`` paths may use.

        A tracker that few paths move, such as a chance of survival, is nearly a function of the other states, and the
        next path to move it would multiply the fit's error. So there a direction needs one path's worth of spread.
        """
        is_tracked = self.engine.planned and self.engine.system.bridged
        return whiten[:, np.sum(whiten**2, axis=0) < paths] if is_tracked else whiten

    def assemble(self, basis: BasisRows, coefficients: np.ndarray) -> Control:
        """The testing loop's form of coefficients shaped (steps, terms, Q)."""
        steps, outcomes = len(coefficients), self.engine.outcomes
        if not self.tabulates(steps):
            return TermControl(basis, self.term_rows, coefficients, self.limits(steps))
        table = np.zeros((steps, outcomes.count, -(-self.basis.size // TABLE_WIDTH) * TABLE_WIDTH))
        for step in range(steps):
            table[step, self.term_numbers, : self.basis.size] = coefficients[step]
            table[step] = outcomes.sum_by_outcome(table[step])
        return TableControl(basis, outcomes.numbering(), table)

    @cached_property
    def term_numbers(self) -> list[int]:
        return [term.number(self.engine.outcomes) for term in self.terms]

    @cached_property
    def term_rows(self) -> TermRows:
        factors = [term.factors for term in self.terms]
        return TermRows(
            np.array([each[0] for each in factors if len(each) == 1], dtype=np.int64), product_rows(factors)
        )

    def limits(self, steps: int) -> np.ndarray:
        """Ã·Δ^order. As in the paper, orders above the first dropped one count as that one, the last that is proved."""
        orders = np.minimum([term.order for term in self.terms], self.engine.scheme.truncation + 0.5)
        return (self.clip or math.inf) * (self.engine.model.horizon / steps) ** orders

    def scaling_sample(self, stream: IncrementStream, paths: int) -> tuple[BasisRows, float]:
        """The basis scaled to the first training paths, and their mean payoff.

        Responses have that mean taken off. It changes no coefficient, since each term has mean zero, but it would
        add noise to the fit, and give a constant payoff a variance.
        """
        sample = draw_paths(self.engine, stream, 0, min(paths, _SCALING_PATHS))
        return self.basis.scaled_to(self.engine, sample.states[:-1], not self.is_exact), _mean(sample)

    def batch_width(self, steps: int) -> int:
        """The paths in one batch, so few that its basis stays in the cache and its history stays small."""
        history = (steps + 1) * (len(self.engine.start) + self.engine.layout.rows)
        return 64 * max(1, min(64, max(8, 2**11 // self.basis.size), 2**15 // history))

    def simulation_cost(self, steps: int, paths: int) -> Cost:
        """The cost of the training paths, with their basis and its Gram matrix at every step."""
        engine, size = self.engine, self.basis.size
        copies = 3 * (len(engine.start) + engine.layout.rows) + size
        step = costs.OPERATION * engine.program.step.operations + costs.ROW * copies + self.basis.nanoseconds(engine)
        each = Cost(step + costs.MULTIPLY_ADD * size**2, 1 + size**2) + increments_cost(engine.layout, self.gaussian)
        batches = math.ceil(paths / self.batch_width(steps)) + 1
        return each * (steps * paths) + Cost(3 * costs.CALL) * (steps * batches)

    def paths_cost(self, steps: int, paths: int) -> Cost:
        """The cost of widened training paths, and of sorting their states to place the basis."""
        engine = self.engine
        step = costs.OPERATION * engine.program.step.operations + _SORTING * (len(engine.start) + 1)
        return (Cost(step, 1) + increments_cost(engine.layout, gaussian=True)) * (steps * paths)

    def training_sample(
        self, context: RunContext, steps: int, paths: int, with_noise: bool
    ) -> tuple[BasisRows, float, StoredPaths]:
        """The basis, the mean payoff, and all the training paths at once, for a fit that goes backward."""
        engine, width = self.engine, self.batch_width(steps)
        stream = IncrementStream(context, engine.layout, steps, self.gaussian)
        stored = StoredPaths.empty(engine, steps, paths, with_noise)
        if not self.widens or self.basis.widest_noise == 1:
            basis, mean = self.scaling_sample(stream, paths)
            stored.fill(context, engine, stream, width)
            return basis, mean, stored
        normals = IncrementStream(context, engine.layout, steps, gaussian=True)
        stored.fill(context, engine, normals, width, self.basis.widest_noise)
        if not self.gaussian:
            stored.round_noise(engine)
        basis = self.basis.scaled_to(engine, stored.states[:-1, :, : self.fewest_paths], bounded=True)
        return basis, _mean(draw_paths(engine, stream, 0, LANES)), stored


def _mean(sample: Paths) -> float:
    """The mean payoff, summed about the first so that a constant payoff gives exactly that constant."""
    return float(sample.payoffs[0] + np.mean(sample.payoffs - sample.payoffs[0]))
