"""Compile ahead what a sample will call, since a compilation in the middle of a run cannot be stopped."""

from trcv.kernels.engine import Engine
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream
from trcv.simulation.moments import Moments

_loaded: set[tuple[bool, bool, bool]] = set()


def prepare(engine: Engine, sobol: bool, latin: bool = False) -> None:
    """Compile the engine; and, once in a process, the loops that all engines share, by a walk on its coarsest grid."""
    steps, sobol = engine.coarsest.steps, sobol or engine.planned
    _ = engine.compiled, engine.as_coarse.compiled if engine.planned else None, engine.clock.rows(steps)
    _ = engine.system.aim and engine.planned and engine.program.aim_address
    loops = sobol, latin, bool(engine.model.stopping or engine.model.dynamics.draws)  # those have a walk of their own
    if loops not in _loaded:
        for kind in ((False,), (True,), (True, sobol), (True, False, latin)):
            noise = IncrementStream(RunContext(0), engine.layout, steps, *kind).draw(0, 1)
        Moments.of(engine.walk(noise).payoffs[None])
        _loaded.add(loops)
