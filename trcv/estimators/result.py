"""What a run reports: its progress on the way, and its result."""

import math
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Level:
    """One level of a multilevel run: the payoff on ``steps`` steps, and its correction to the level below."""

    steps: int
    paths: int
    cost: float  # steps simulated for one sample of the correction
    value_mean: float
    value_variance: float
    correction_mean: float
    correction_variance: float
    correction_kurtosis: float


@dataclass(frozen=True, kw_only=True)
class Result:
    """An estimate of E f(X_T), with its error, its sizes and what it cost."""

    method: str
    value: float
    std_error: float
    interval: tuple[float, float]  # 95%, for the scheme's expectation: it leaves the bias out
    bias: float | None  # estimated size of the bias, when the run measured it
    converged: bool  # False when eps was the target and was not confirmed
    warnings: tuple[str, ...]
    description: str  # a sentence on what was run

    steps: int  # J; the finest level's for MLMC
    training_paths: int  # N
    testing_paths: int  # N0; over all levels for MLMC
    basis_size: int  # Q; 0 without a control variate
    terms: int  # of the control variate, at each step
    payoff_variance: float  # of f alone
    cost: float  # operation count in the paper's cost model

    eps: float | None
    schedule: str
    scheme: str  # the one used, which a warning explains if it is not the one asked for
    increments: str
    extrapolated: bool
    seed: int
    levels: tuple[Level, ...] = ()

    # Times are CPU seconds over all workers. They differ from run to run, so equality ignores them.
    planning_seconds: float = field(compare=False)
    training_seconds: float = field(compare=False)
    testing_seconds: float = field(compare=False)
    compile_seconds: float = field(compare=False)

    # f and f - M on the first few thousand testing paths; empty for MLMC.
    payoff_sample: np.ndarray = field(compare=False, repr=False)
    controlled_sample: np.ndarray = field(compare=False, repr=False)

    @property
    def variance(self) -> float:
        """Variance per testing path: std_error² × testing_paths."""
        return self.std_error**2 * self.testing_paths

    @property
    def seconds(self) -> float:
        """CPU time of planning, training and testing; compilation is apart."""
        return self.planning_seconds + self.training_seconds + self.testing_seconds

    def __str__(self) -> str:
        digits = _digits(self.value, self.std_error)
        rows = {
            "estimate": f"{self.value:.{digits}g} ± {self.std_error:.2g} (standard error)",
            "95% interval": f"{self.interval[0]:.{digits}g} to {self.interval[1]:.{digits}g}",
            "bias": "not measured" if self.bias is None else f"up to about {self.bias:.2g}",
            "method": f"{self.method}: {self.description}",
            "schedule": self.schedule + ("" if self.eps is None else f", eps = {self.eps:g}"),
            "sizes": f"J = {self.steps:,}, {self.training_paths:,} training and {self.testing_paths:,} testing paths",
            "variance": f"{self.variance:.4g} per path ({self.payoff_variance:.4g} for the payoff alone)",
            "time": f"{self.seconds:.3g} s of CPU, and {self.compile_seconds:.2g} s to compile or load",
            "seed": str(self.seed),
        }
        if self.bias is not None or not self.converged:
            rows["converged"] = "yes" if self.converged else "no"
        lines = [f"{label:<13} {text}" for label, text in rows.items()]
        return "\n".join(lines + [f"{'warning':<13} {warning}" for warning in self.warnings])


def _digits(value: float, error: float) -> int:
    """Significant digits of ``value`` that reach the second digit of ``error``."""
    if error == 0 or value == 0:
        return 10
    return min(15, max(2, math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2))
