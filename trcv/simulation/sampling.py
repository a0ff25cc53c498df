"""How paths are drawn, and what that costs."""

from collections.abc import Sequence
from dataclasses import dataclass

from trcv.errors import OptionError, OutOfReachError
from trcv.kernels.engine import Engine
from trcv.problems import Model
from trcv.schemes.tracking.exactness import is_watched_exactly
from trcv.simulation.increments import increments_cost
from trcv.simulation.resources import costs
from trcv.simulation.resources.costs import Cost
from trcv.simulation.shifts import Mixture

MAX_STEPS = 2**18
_MAX_NUMBERS_PER_PATH = 2**19  # one block of paths then holds 270 MB of noise

_PACKING = 4  # steps that a path which stops costs on top of its own, for being packed and for short stretches
_SHIFT, _WEIGHT = 2.0, 10.0  # nanoseconds: to shift one increment, and for one drift's part in a path's weight
NEEDS_GAUSSIAN = (
    "This problem watches its paths between the steps, for a path function or an absorbing wall. That takes a "
    "Brownian bridge, which needs Gaussian increments."
)


def why_gaussian(model: Model) -> str:
    """The reason why a model that stops or draws cannot take discrete increments; empty for any other."""
    if model.stopping:
        return "This problem stops its paths between the steps, and that needs Gaussian increments."
    if model.dynamics.draws:
        return "This problem draws a start or a parameter for each path, and that needs Gaussian increments."
    return ""


@dataclass(frozen=True)
class Sampling:
    """A scheme, the law of its increments, the kind of points, antithetic pairs, extrapolation, and drifts.

    The points are pseudo-random, unless ``sobol`` or ``latin`` is set. A draw is one path, or one antithetic pair.
    """

    engine: Engine
    gaussian: bool
    sobol: bool = False
    antithetic: bool = False
    extrapolated: bool = False
    mixture: Mixture | None = None
    latin: bool = False

    def __post_init__(self) -> None:
        if not self.gaussian and (reason := why_gaussian(self.engine.model)):
            raise OptionError(f"{reason} Leave out increments='discrete'.")
        if self.engine.system.bridged and not self.gaussian:
            raise OptionError(f"{NEEDS_GAUSSIAN} Leave out increments='discrete', or give the path functions dates=.")
        if (reason := self.engine.scheme.needs_gaussian) and not self.gaussian:
            raise OptionError(f"{reason} Leave out increments='discrete', or use scheme='taylor2'.")

    @property
    def has_no_bias(self) -> bool:
        """Whether the formulas prove that the payoff has its true mean on every grid."""
        return self.gaussian and (self.engine.is_exact or is_watched_exactly(self.engine.model, self.engine.scheme))

    @property
    def replicated(self) -> bool:
        """Whether the draws are spread evenly, so that only whole scramblings of them are independent."""
        return self.sobol or self.latin

    @property
    def leaves_stopped_paths(self) -> bool:
        """Whether paths stop, and then draw no more noise. The weights of a mixture need all of it."""
        return self.engine.model.stopping is not None and self.mixture is None

    def steps_taken(self, steps: int) -> float:
        """How many steps of a grid a draw takes on average, up to the end of the stretch in which it stops."""
        if not (self.leaves_stopped_paths and (survey := self.engine.model.survey)):
            return steps
        longer = 1.5 if self.antithetic else 1.0  # a pair runs while either of its paths does
        share = longer * survey.mean_share + survey.median_share / 2
        return min(steps, steps * share + _PACKING)

    @property
    def paths_per_draw(self) -> int:
        return 2 if self.antithetic else 1

    def draws_in(self, paths: int) -> int:
        """The draws that make ``paths`` paths, and at least the two that a standard error needs."""
        return max(2, -(-paths // self.paths_per_draw))

    @property
    def most_steps(self) -> int:
        return min(MAX_STEPS, _MAX_NUMBERS_PER_PATH // self.engine.layout.rows)

    def check_limits(self, steps: int, training_paths: int = 0) -> None:
        if steps > self.most_steps:
            raise OutOfReachError(
                f"{steps:,} steps are out of reach: the limit here is {self.most_steps:,}. "
                "Use fewer steps or a larger eps."
            )

    def grids(self, steps: int) -> tuple[int, ...]:
        """The step counts that each draw is run on."""
        return (steps, steps // 2) if self.extrapolated else (steps,)

    def draw_cost(self, grids: tuple[int, ...]) -> Cost:
        return self.cost_of([self.steps_taken(steps) for steps in grids])

    def cost_of(self, grids: Sequence[float]) -> Cost:
        """The cost of a draw that takes so many steps on each grid."""
        program, layout = self.engine.program, self.engine.layout
        path = Cost(costs.OPERATION * program.step.operations, 1) * sum(grids)
        if self.engine.system.can_split:  # the middle grids run twice, and a split step takes half as long again
            path += Cost(costs.OPERATION * program.step.operations) * (sum(grids[1:-1]) + sum(grids[1:]) / 2)
        path += Cost(costs.OPERATION * program.payoff.operations + costs.PATH) * len(grids)
        path += Cost(costs.ROW * layout.rows) * (sum(grids[:-1]) + self.antithetic * grids[0] / 2)
        if self.mixture:
            drifts = len(self.mixture.shifts)
            path += Cost((_SHIFT + costs.MULTIPLY_ADD * drifts) * layout.motions * grids[0] + _WEIGHT * (1 + drifts))
        return path * self.paths_per_draw + increments_cost(layout, self.gaussian, self.sobol, self.latin) * grids[0]
