"""What every look into a result begins with."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from trcv.errors import OptionError
from trcv.estimators import Progress, Result
from trcv.estimators.anatomy import Anatomy
from trcv.kernels.control_variates import Control
from trcv.kernels.engine import Engine
from trcv.problems import Problem
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream

Watcher = Callable[[Progress], None] | None


def anatomy_of(result: Result) -> Anatomy:
    if result._anatomy is None:
        raise OptionError("This result was rebuilt from a study's record, which keeps no paths. Run it again.")
    return result._anatomy


@dataclass(frozen=True)
class Lens:
    """A result with its parts, and a context whose noise is independent of the run's."""

    result: Result
    anatomy: Anatomy
    context: RunContext

    def noise(self, engine: Engine, steps: int, paths: int, gaussian: bool = True) -> Iterator[np.ndarray]:
        """Pseudo-random noise in batches of whole blocks. Each overwrites the one before."""
        stream = IncrementStream(self.context, engine.layout, steps, gaussian)
        for first, count in stream.batches(paths):
            self.context.tick()
            yield stream.draw(first, count)

    def control(self) -> Control | None:
        """The run's fitted control variate; or a fit like it on other paths, where that was too large to keep."""
        return self.anatomy.control or self.new_fit()

    def new_fit(self) -> Control | None:
        unfitted = self.anatomy.recipe.control_variate
        return unfitted.fit(self.context, self.anatomy.steps, self.anatomy.training_paths) if unfitted else None


@contextmanager
def looking_into(result: Result, progress: Watcher = None, seed: int | None = None) -> Iterator[Lens]:
    """A lens on ``result``, whose noise follows from ``seed``, by default the result's own."""
    own = np.random.SeedSequence(result.seed if seed is None else seed).generate_state(1)[0]
    with RunContext(int(own), progress=progress) as context:
        yield Lens(result, anatomy_of(result), context)


def leading_state(problem: Problem) -> int:
    """The number of the state to show first: the first that the payoff reads, at the end or along the path."""
    observables = problem.observables
    return next(
        (
            number
            for number, state in enumerate(problem.dynamics.states)
            if observables.payoff.has(state) or observables.reads_along_the_path(state)
        ),
        0,
    )
