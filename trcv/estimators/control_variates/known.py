"""The classical control variate: subtract β·(g − E g) for each g whose mean is known, with β fitted on other paths."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from trcv.errors import OptionError, SimulationError
from trcv.estimators.control_variates.basis import least_squares
from trcv.kernels.engine import Engine
from trcv.kernels.jit import LANES
from trcv.notices import Notice
from trcv.problems import Model
from trcv.schemes import Scheme
from trcv.schemes.known_means import less_known_means
from trcv.simulation.context import RunContext
from trcv.simulation.failures import checked_payoff, checked_walk
from trcv.simulation.increments import IncrementStream
from trcv.simulation.sampler import SCRAMBLINGS
from trcv.simulation.sampling import Sampling

_PATHS, _FEWEST_STEPS = 256, 32  # of each scrambling, and of the finer of two grids


@dataclass(frozen=True)
class KnownControls:
    model: Model  # its payoff is f − Σ β (g − E g)
    plain: Model  # the same with β = 0, which shares its compiled code
    words: str
    paths: int
    doubts: tuple[Notice, ...]


def fit_known(
    context: RunContext, model: Model, scheme: Scheme, stable_steps: Callable[[Engine], int]
) -> KnownControls:
    """β hardly depends on the grid, so it is fitted once, on a grid that is fine enough to check the stated means."""
    if not model.known:
        raise OptionError(
            "The known control variate needs a quantity whose mean is known, and this problem has none. Add a table "
            '[known.NAME] with its formula and its mean, or try the preset "asian".'
        )
    engines = _variants(model, scheme)
    context.enter("compiling")
    _ = engines[0].compiled
    context.enter("training")
    steps, most = 2 * stable_steps(engines[0]), Sampling(engines[0], gaussian=True).most_steps
    while steps < _FEWEST_STEPS:
        steps *= 2
    if engines[0].is_exact:
        steps = engines[0].clock.fewest_steps
    while True:
        try:
            Sampling(engines[0], gaussian=True).check_limits(steps)
            fine, coarse = _sample(context, engines, steps)[[0, -1]]
            break
        except SimulationError:
            if (steps := 2 * steps) > most:
                raise
    centred = fine.reshape(len(engines), -1) - fine.mean(axis=(1, 2))[:, None]
    spreads = np.where(centred[1:].any(axis=1), centred[1:].std(axis=1), 1)
    scaled = centred[1:] / spreads[:, None] / np.sqrt(centred.shape[1])
    betas = least_squares(scaled @ scaled.T, scaled @ centred[0] / np.sqrt(centred.shape[1])) / spreads
    listed = ", ".join(f"{known.name} (β = {beta:.4g})" for known, beta in zip(model.known, betas, strict=True))
    return KnownControls(
        less_known_means(model, betas.tolist()),
        engines[0].model,
        f"It subtracts the known control variate {listed}.",
        SCRAMBLINGS * _PATHS,
        tuple(_wrong_means(model, fine[1:].mean(axis=2), coarse[1:].mean(axis=2))),
    )


@lru_cache(maxsize=16)
def _variants(model: Model, scheme: Scheme) -> list[Engine]:
    """Engines for the model with every β at 0, and then with each at 1."""
    weights = np.eye(len(model.known) + 1, len(model.known), -1).tolist()
    return [Engine(less_known_means(model, row), scheme, planned=True) for row in weights]


def _sample(context: RunContext, engines: list[Engine], steps: int) -> np.ndarray:
    """f and each g − E g, as (grids, quantities, scramblings, paths). A second grid, half as fine, shows any bias."""
    engine = engines[0]
    grids = (steps,) if engine.is_exact else (steps, steps // 2)
    values = np.empty((len(grids), len(engines), SCRAMBLINGS * _PATHS))
    stream = IncrementStream(context, engine.layout, steps, gaussian=True, sobol=True)
    for first, width in stream.batches(SCRAMBLINGS * _PATHS):
        noises = [fine := np.empty((width // LANES, steps, engine.layout.rows, LANES))]
        for block, path in enumerate(range(first, first + width, LANES)):
            stream.draw(path % _PATHS, LANES, path // _PATHS, out=fine[block : block + 1])
        if not engine.is_exact:
            noises.append(np.empty((len(fine), steps // 2, engine.as_coarse.layout.rows, LANES)))
            engine.coarsen(*noises)
        for grid, noise in zip(values, noises, strict=True):
            finals = checked_walk(engine, noise, width, keep=np.array([noise.shape[1]])).states[0]
            grid[:, first : first + width] = [checked_payoff(each, finals, steps) for each in engines]
        context.charge(Sampling(engine, gaussian=True, sobol=True).draw_cost(grids) * width)
    values[:, 1:] = values[:, :1] - values[:, 1:]
    return values.reshape(len(grids), len(engines), SCRAMBLINGS, _PATHS)


def _wrong_means(model: Model, fine: np.ndarray, coarse: np.ndarray) -> Iterator[Notice]:
    """A wrong mean would bias the estimate. Noise and the scheme's own bias may explain a gap up to a point."""
    for known, gaps, coarser in zip(model.known, fine, coarse, strict=True):
        noise, bias = gaps.std(ddof=1) / np.sqrt(len(gaps)), abs((gaps - coarser).mean())
        if abs(gaps.mean()) > 8 * noise + 4 * bias + 1e-9 * np.abs(gaps).max() + 1e-12:
            yield Notice(
                "wrong-mean",
                f"known.{known.name}.mean: The formula's simulated mean differs from the stated one by "
                f"{gaps.mean():+.2g} ± {noise + bias:.1g}, and the estimate inherits β times that. Check the mean, "
                "also after a change of parameters. A very heavy tail can have the same effect.",
            )
