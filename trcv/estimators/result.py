"""What a run reports."""

import html
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from trcv.estimators.anatomy import Anatomy
from trcv.estimators.trace import TracedPart, running_estimate
from trcv.notices import Notice

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Level:
    """One level of a multilevel run.

    Attributes:
        steps, paths: The steps of the level's grid, and its samples.
        cost: The steps simulated for one sample.
        value_mean, value_variance: The moments of the payoff on this grid.
        correction_mean, correction_variance, correction_kurtosis: The moments of the payoff less that on the level
            below. On level 0 they are the payoff's own.
    """

    steps: int
    paths: int
    cost: float
    value_mean: float
    value_variance: float
    correction_mean: float
    correction_variance: float
    correction_kurtosis: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """An estimate of E f(X_T), with its error, its sizes and what it cost. ``estimate`` returns it.

    Attributes:
        value, std_error: The estimate and its standard error.
        interval: The 95% interval for the scheme's expectation. It leaves the bias out.
        bias: The estimated size of the bias, or None if the run did not measure it.
        converged: False when eps, or with a budget the ``rmse``, was not confirmed. The warnings then say why.
        warnings: Sentences on what limits the result. Each has a ``code`` for programs to read.
        description: A sentence on what was run.
        steps: J; for multilevel Monte Carlo, that of the finest level.
        training_paths, testing_paths: N and N0; for multilevel Monte Carlo, N0 is the sum over the levels.
        basis_size, terms: The basis functions Q and the terms of one step; 0 without a control variate.
        basis, degree: The kind of basis and its degree, given or chosen; None without a control variate.
        dimension, noises: The problem's states d and Brownian motions m, as it was read.
        payoff_variance: The variance of f alone.
        cost: The operation count of the paper's cost model, which is the same on every machine.
        method, eps, budget, schedule, scheme, increments, extrapolated, seed: What was used.
        levels: The levels of a multilevel run.
        planning_seconds, training_seconds, testing_seconds, compile_seconds: CPU time over all workers. Times differ
            from run to run, so equality ignores them.
        payoff_sample, controlled_sample: f and f − M on the first few thousand testing paths; empty for
            multilevel Monte Carlo.
        trace: A table of the running estimate, whose last row is the result.

    Example:
        >>> result = trcv.estimate(trcv.preset("heston"), "auto", eps=0.05, seed=1)
        >>> result.converged, round(result.value)
        (True, 10)
    """

    method: str
    value: float
    std_error: float
    interval: tuple[float, float]
    bias: float | None
    converged: bool
    warnings: tuple[Notice, ...]
    description: str

    steps: int
    training_paths: int
    testing_paths: int
    basis_size: int
    terms: int
    payoff_variance: float
    cost: float

    eps: float | None
    schedule: str
    scheme: str
    increments: str
    extrapolated: bool
    seed: int
    levels: tuple[Level, ...] = ()
    dimension: int = 0
    noises: int = 0
    degree: int | None = None
    budget: float | None = None
    basis: str | None = None

    planning_seconds: float = field(compare=False)
    training_seconds: float = field(compare=False)
    testing_seconds: float = field(compare=False)
    compile_seconds: float = field(compare=False)

    payoff_sample: np.ndarray = field(compare=False, repr=False)
    controlled_sample: np.ndarray = field(compare=False, repr=False)
    _traced: tuple[TracedPart, ...] = field(default=(), compare=False, repr=False)
    _anatomy: Anatomy | None = field(default=None, compare=False, repr=False)

    @property
    def variance(self) -> float:
        """The variance per testing path: std_error² × testing_paths."""
        return self.std_error**2 * self.testing_paths

    @property
    def rmse(self) -> float | None:
        """The error that the run claims, noise and bias together; None where the bias was not measured."""
        return None if self.bias is None else math.hypot(self.bias, self.std_error)

    @property
    def seconds(self) -> float:
        """The CPU time of planning, training and testing, without compilation."""
        return self.planning_seconds + self.training_seconds + self.testing_seconds

    @property
    def trace(self) -> "pd.DataFrame":
        """The running estimate: the testing ``paths`` and CPU ``seconds`` so far, the ``value`` and its ``std_error``.

        Each row is the mean of the run's own first paths, and the last is the result. Levels and scramblings grow in
        step. The seconds count planning and training first, and share out the testing time by the cost model.
        """
        import pandas as pd  # here, since a run does not need it

        earlier = running_estimate(self._traced)[:, :-1] if self._traced else np.empty((4, 0))
        paths, shares, values, errors = np.column_stack([earlier, (self.testing_paths, 1, self.value, self.std_error)])
        seconds = self.planning_seconds + self.training_seconds + shares * self.testing_seconds
        return pd.DataFrame({"paths": paths.astype(np.int64), "seconds": seconds, "value": values, "std_error": errors})

    def _rows(self) -> list[tuple[str, str]]:
        digits = _digits(self.value, max(self.std_error, self.bias or 0.0))
        # The interval leaves the bias out. With the estimate's digits, a large bias would round its ends to one number.
        ends = _digits(self.value, self.std_error) if self.std_error else digits
        aims = [f"{name} = {size:g}" for name, size in (("eps", self.eps), ("budget", self.budget)) if size]
        rows = {
            "estimate": f"{self.value:.{digits}g} ± {self.std_error:.2g} (standard error)",
            "95% interval": f"{self.interval[0]:.{ends}g} to {self.interval[1]:.{ends}g}",
            "bias": "not measured"
            if self.bias is None
            else f"up to about {self.bias:.2g}"
            if self.bias
            else "none found",
            **({} if self.rmse is None else {"RMSE": f"up to about {self.rmse:.2g}"}),
            "equation": f"{self.dimension} state{'s' * (self.dimension != 1)}, driven by "
            f"{self.noises} Brownian motion{'s' * (self.noises != 1)}",
            "method": f"{self.method}: {self.description}",
            "schedule": ", ".join([self.schedule, *aims]),
            "sizes": f"J = {self.steps:,}, {self.training_paths:,} training and {self.testing_paths:,} testing paths",
            "variance": f"{self.variance:.4g} per path ({self.payoff_variance:.4g} for the payoff alone)",
            "time": f"{self.seconds:.3g} s of CPU, and {self.compile_seconds:.2g} s to compile or load",
            "seed": str(self.seed),
        }
        if self.bias is not None or not self.converged:
            rows["converged"] = "yes" if self.converged else "no"
        return [*rows.items(), *(("warning", warning) for warning in self.warnings)]

    def __str__(self) -> str:
        return "\n".join(f"{label:<13} {text}" for label, text in self._rows())

    def __repr__(self) -> str:
        doubts = ", not confirmed" * (not self.converged) + ", with warnings" * bool(self.warnings)
        return f"<Result of {self.method}: {self._rows()[0][1]}{doubts}>"

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align: left">{1}</{0}>'.format
        rows = (f"<tr>{cell('th', label)}{cell('td', html.escape(text))}</tr>" for label, text in self._rows())
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'


def _digits(value: float, error: float) -> int:
    """The significant digits of ``value`` that reach the second digit of ``error``."""
    if error == 0 or value == 0:
        return 10
    return min(15, max(2, math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2))
