"""Compile ahead what a sample will call, since a compilation in the middle of a run cannot be stopped."""

from trcv.kernels.engine import Engine
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream
from trcv.simulation.moments import Moments

_loaded: set[bool] = set()


def prepare(engine: Engine, sobol: bool) -> None:
    """Compile the engine; and, once in a process, the loops that all engines share, by a walk on its coarsest grid."""
    steps, sobol = engine.coarsest.steps, sobol or engine.planned
    _ = engine.compiled, engine.as_coarse.compiled if engine.planned else None, engine.clock.rows(steps)
    if sobol not in _loaded:
        for gaussian, points in ((False, False), (True, False), (True, sobol)):
            noise = IncrementStream(RunContext(0), engine.layout, steps, gaussian, points).draw(0, 1)
        Moments.of(engine.walk(noise).payoffs[None])
        _loaded.add(sobol)
