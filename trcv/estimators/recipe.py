"""An estimator as parts that combine: a scheme, increments, points, pairs, a control variate and extrapolation."""

from dataclasses import dataclass

from trcv.errors import OutOfReachError
from trcv.estimators.control_variates.base import ControlVariate
from trcv.kernels.engine import Engine
from trcv.simulation import costs
from trcv.simulation.costs import Cost
from trcv.simulation.increments import increments_cost

MAX_STEPS = 2**16
_MAX_DRAWS_PER_PATH = 2**19  # one block of paths then holds 270 MB of noise


@dataclass(frozen=True)
class Recipe:
    """Everything about a single-level estimator but its sizes. A draw is one path, or one antithetic pair."""

    engine: Engine
    gaussian: bool
    sobol: bool = False
    antithetic: bool = False
    control: ControlVariate | None = None
    extrapolated: bool = False

    @property
    def paths_per_draw(self) -> int:
        return 2 if self.antithetic else 1

    def draws_in(self, paths: int) -> int:
        """At least the two that a standard error needs."""
        return max(2, -(-paths // self.paths_per_draw))

    @property
    def most_steps(self) -> int:
        most = min(MAX_STEPS, _MAX_DRAWS_PER_PATH // self.engine.outcomes.rows)
        return min(most, self.control.most_steps) if self.control else most

    def check_limits(self, steps: int, training_paths: int) -> None:
        if self.control:
            self.control.check_limits(steps, training_paths)
        if steps > self.most_steps:
            raise OutOfReachError(
                f"{steps:,} steps are out of reach: the limit here is {self.most_steps:,}. "
                "Use fewer steps or a larger eps."
            )

    def grids(self, steps: int) -> tuple[int, ...]:
        """The step counts that each draw is run on."""
        return (steps, steps // 2) if self.extrapolated else (steps,)

    def draw_cost(self, grids: tuple[int, ...]) -> Cost:
        program, outcomes = self.engine.program, self.engine.outcomes
        path = Cost(costs.OPERATION * program.step.operations, 1) * sum(grids)
        path += Cost(costs.OPERATION * program.payoff.operations + costs.PATH) * len(grids)
        path += Cost(costs.ROW * outcomes.rows) * (sum(grids[:-1]) + self.antithetic * grids[0] / 2)
        if self.control:
            path += self.control.step_cost(grids[0]) * grids[0]
        return path * self.paths_per_draw + increments_cost(outcomes, self.gaussian, self.sobol) * grids[0]

    def describe(self, steps: int) -> str:
        increments = "Gaussian" if self.gaussian else "discrete"
        parts = [
            f"{self.engine.scheme.label} scheme with {steps:,} step{'s' * (steps > 1)} and {increments} increments"
        ]
        if self.control:
            parts.append(self.control.describe())
        if self.sobol:
            parts.append("scrambled Sobol points on a Brownian bridge")
        if self.antithetic:
            parts.append("antithetic pairs")
        if self.extrapolated:
            parts.append(f"extrapolation from {steps // 2:,} steps")
        return "The " + ", ".join(parts[:-1]) + ", and " * (len(parts) > 1) + parts[-1] + "."
