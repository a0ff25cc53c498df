"""A single-level estimator without its sizes: a way of sampling, and perhaps a control variate to fit."""

from collections.abc import Sequence
from dataclasses import dataclass

from trcv.estimators.control_variates.base import ControlVariate
from trcv.simulation.resources.costs import Cost
from trcv.simulation.sampling import Sampling
from trcv.simulation.start_control import start_control_cost


@dataclass(frozen=True)
class Recipe(Sampling):
    control_variate: ControlVariate | None = None
    # What the schedule may fit in its place, the richest basis first. None stands for no control variate.
    alternatives: tuple[ControlVariate | None, ...] = ()
    grows: bool = False  # whether the schedule may go on from the richest to Chebyshev bases of ever higher degree

    @property
    def most_steps(self) -> int:
        poorest = self.alternatives[-1] if self.alternatives else self.control_variate
        return min(super().most_steps, poorest.most_steps) if poorest else super().most_steps

    def check_limits(self, steps: int, training_paths: int = 0) -> None:
        if self.control_variate and not self.alternatives:
            self.control_variate.check_limits(steps, training_paths)
        super().check_limits(steps)

    def draw_cost(self, grids: tuple[int, ...]) -> Cost:
        step = self.control_variate.step_cost(grids[0]) if self.control_variate else Cost()
        at_start = start_control_cost(self) if self.control_variate else Cost()
        return super().draw_cost(grids) + step * (self.steps_taken(grids[0]) * self.paths_per_draw) + at_start

    def training_seconds(self, steps: int, paths: int) -> float:
        return self.control_variate.training_cost(steps, paths).seconds if self.control_variate else 0.0

    @property
    def fewest_training_paths(self) -> int:
        return self.control_variate.fewest_paths if self.control_variate else 0

    @property
    def residual_order(self) -> float:
        return self.control_variate.residual_order if self.control_variate else 0.0

    def describe(self, grids: Sequence[int], extrapolated: bool, multilevel: bool) -> str:
        """A sentence on a run with a sample on each of ``grids``. Only the coarsest level has a control variate."""
        steps = grids[-1]
        scheme, increments = self.engine.scheme.label, "Gaussian" if self.gaussian else "discrete"
        parts = [f"{scheme} scheme with {steps:,} step{'s' if steps > 1 else ''} and {increments} increments"]
        if multilevel:
            span = f"{len(grids)} levels, from {grids[0]:,} to {steps:,} steps"
            parts = [f"{scheme} scheme with {increments} increments on {span}"]
        if self.control_variate:
            parts.append(self.control_variate.describe())
        if self.mixture:
            parts.append(self.mixture.describe())
        if self.sobol:
            parts.append("scrambled Sobol points on a Brownian bridge")
        if self.latin:
            parts.append("a Latin hypercube on a Brownian bridge")
        if self.antithetic:
            parts.append("antithetic pairs")
        if extrapolated and (multilevel or len(grids) == 1):
            parts.append(f"extrapolation from {steps // 2:,} steps")
        elif extrapolated:
            parts.append(f"extrapolation over {len(grids)} independent runs, from {grids[0]:,} steps up")
        sentence = f"The {', '.join(parts[:-1])}, and {parts[-1]}." if len(parts) > 1 else f"The {parts[0]}."
        if not (self.alternatives or self.grows):
            return sentence
        choice = "the basis" if self.control_variate else "no control variate, as none would have paid for itself"
        return f"{sentence} The schedule chose {choice}."
