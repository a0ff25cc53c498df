"""Options on a price, from the presets: each is a case for one technique of the toolbox."""

import itertools
from functools import cache

import numpy as np
import pandas as pd

from trcv.estimators import Result, estimate
from trcv.estimators.options import SchemeName
from trcv.estimators.tails.mixture import fit_mixture
from trcv.estimators.tails.search import find_tails
from trcv.kernels.engine import Engine
from trcv.problems import Problem, preset
from trcv.schemes import usable_scheme
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream
from trcv.simulation.shifts import add_by_path

SAMPLE, PATH_STEPS = 4096, 32
VOLATILITIES = np.linspace(0.15, 0.25, 11)
HESTON_STEPS = (2, 4, 8, 16, 32)


def known_mean(percent: int) -> pd.DataFrame:
    """On each path of the Asian call: f, g − E g for the geometric average, and f − β (g − E g) with β in per cent."""
    problem = preset("asian")
    (known,) = problem.known
    centred = problem.with_payoff(f"{known.formula} - ({known.mean})")
    # The same seed gives the same paths, so the two runs differ only in what they read off them.
    payoff, control = (_asian_run(each, SAMPLE, seed=1).payoff_sample for each in (problem, centred))
    return pd.DataFrame({"control": control, "payoff": payoff, "controlled": payoff - percent / 100 * control})


def shifted_paths(level: int) -> pd.DataFrame:
    """Plain paths of the rare event, and the same noise under the fitted drifts. A column for each time holds S."""
    problem = preset("rare-event", K=level)
    engine = Engine(problem.model, usable_scheme(problem.model, "tailored", True)[0], planned=True)
    grid, samples = engine.clock.grid(PATH_STEPS), []
    with RunContext(seed=1, workers=1) as context:
        tails = find_tails(context, engine, PATH_STEPS, eps=1e-15)
        mixture = fit_mixture(context, engine, tails, tail_only=False)
        assert mixture is not None  # a drift can take the price to any level
        noise = IncrementStream(context, engine.layout, PATH_STEPS, gaussian=True).draw(0, SAMPLE)
    increments = engine.layout.increments(noise)
    for shifted in (False, True):
        if shifted:
            add_by_path(increments, mixture.draw(grid, np.random.default_rng(1), SAMPLE))
        walk = engine.walk(noise, keep=np.arange(PATH_STEPS + 1))
        about = {"shifted": shifted, "level": level, "exact": problem.reference, "payoff": walk.payoffs}
        about["weight"] = mixture.weights(grid, increments) if shifted else 1.0
        prices = {f"S({time:g})": walk.states[step, 0].copy() for step, time in enumerate([0, *grid.ends])}
        samples.append(pd.DataFrame(about | prices))
    return pd.concat(samples, ignore_index=True)


def conditioning(percent: int) -> pd.DataFrame:
    """Samples of the Heston call's payoff, and of its mean given the noise of V, with ρ in per cent."""
    problem = preset("heston", rho=percent / 100)
    result = estimate(problem, "conditional", scheme="tailored", steps=16, testing_paths=SAMPLE, seed=1, workers=1)
    return pd.DataFrame({"payoff": result.payoff_sample, "conditioned": result.controlled_sample})


def common_noise(paths: int, seed: int = 1) -> pd.DataFrame:
    """The Asian call against its volatility: exact, with a seed for each point, and with one seed for all.

    The last two columns are the standard errors of the rise from the point before. They come from the variances of
    single paths, since the errors of one common sample are nearly all the same draw of luck.
    """
    rows, shared = [], 1 + (seed - 1) * (len(VOLATILITIES) + 1)
    for fresh, problem in enumerate(_asians(), start=shared + 1):
        own, common = (_asian_run(problem, paths, each).value for each in (fresh, shared))
        rows.append((problem.parameters["sigma"], problem.reference, own, common))
    payoffs = _common_payoffs()
    return pd.DataFrame(rows, columns=["volatility", "exact", "independent", "common"]).assign(
        point_error=np.sqrt(payoffs.var(axis=1) / paths),
        independent_error=np.sqrt(payoffs.var(axis=1).rolling(2).sum() / paths),
        common_error=np.sqrt(payoffs.diff().var(axis=1) / paths),
    )


def tailoring(percent: int) -> pd.DataFrame:
    """The Heston call by Euler's scheme and by the tailored one, with ξ in per cent. Sobol points cut the noise."""
    problem, rows = preset("heston", xi=percent / 100), []
    schemes: tuple[SchemeName, ...] = ("euler", "tailored")
    for scheme, steps in itertools.product(schemes, HESTON_STEPS):
        result = estimate(problem, "rqmc", scheme=scheme, steps=steps, testing_paths=2**15, seed=1, workers=1)
        rows.append((scheme, steps, result.value, *result.interval, problem.reference))
    return pd.DataFrame(rows, columns=["scheme", "steps", "value", "low", "high", "exact"])


def _asian_run(problem: Problem, paths: int, seed: int) -> Result:
    """Plain Monte Carlo with one exact step to each fixing date, so that there is no bias."""
    steps = round(problem.parameters["n"])
    return estimate(
        problem, "smc", scheme="tailored", increments="gaussian", steps=steps, testing_paths=paths, seed=seed, workers=1
    )


@cache
def _asians() -> list[Problem]:
    return [preset("asian", sigma=float(sigma)) for sigma in VOLATILITIES]


@cache
def _common_payoffs() -> pd.DataFrame:
    """The payoffs of the same paths, with a row for each volatility."""
    return pd.DataFrame([_asian_run(problem, SAMPLE, seed=1).payoff_sample for problem in _asians()])
