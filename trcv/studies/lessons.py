"""The numbers of the Learn page, from problems so small that most sums are exact. Each function gives one table."""

import itertools
import math
from functools import cache

import numpy as np
import pandas as pd

from trcv.estimators import Result, estimate, scheme_expectation
from trcv.estimators.control_variates.base import ControlVariate
from trcv.estimators.control_variates.basis import Basis
from trcv.estimators.control_variates.regression import RegressionControl
from trcv.estimators.control_variates.stratified import StratifiedControl
from trcv.estimators.options import SchemeName
from trcv.estimators.tails.mixture import fit_mixture
from trcv.estimators.tails.search import find_tails
from trcv.kernels.engine import Engine
from trcv.problems import Problem, preset
from trcv.schemes import SCHEMES, Outcomes, count_terms, usable_scheme
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream
from trcv.simulation.shifts import add_by_path
from trcv.simulation.tree import Tree
from trcv.studies.decay import coefficient_decay

BIAS_STEPS = (1, 2, 3, 4, 6, 8, 12, 16)
TREE_STEPS = 4
ORDER_STEPS = (3, 4, 6, 8, 12)
MOST_MOTIONS = 20
STRATA_DEGREE = 5
TOY_VALUE = math.sin(4 / math.e) * math.exp(math.exp(-2) - 1)
DECAY_STEPS = (4, 8, 16, 32, 64, 128, 256)
FIT_STEPS, FIT_STEP, FITS = 8, 6, 8  # the fits are of the coefficient of step FIT_STEP + 1
SAMPLE, SHOWN_PATHS, PATH_STEPS = 4096, 40, 32
VOLATILITIES = np.linspace(0.15, 0.25, 11)
HESTON_STEPS = (2, 4, 8, 16, 32)
_SCHEMES: tuple[SchemeName, ...] = ("euler", "taylor2")


@cache
def toy() -> Problem:
    """An Ornstein-Uhlenbeck process. X_1 is normal, with the mean 2/e and the variance (1 − 1/e²)/2."""
    states = {"X": {"initial": 2, "drift": "-X", "diffusion": ["1"]}}
    return Problem(name="dX = −X dt + dW, f = sin 2X", states=states, payoff="sin(2*X)", horizon=1, reference=TOY_VALUE)


def bias_and_noise(budget: int) -> pd.DataFrame:
    """The exact errors of plain Monte Carlo that may simulate ``budget`` Euler steps in all."""
    rows = []
    for steps in BIAS_STEPS:
        payoffs, paths = _levels(steps)[1][-1], budget // steps
        bias, noise = abs(payoffs.mean() - TOY_VALUE), math.sqrt(payoffs.var() / paths)
        rows.append((steps, paths, bias, noise, math.hypot(bias, noise)))
    return pd.DataFrame(rows, columns=["steps", "paths", "bias", "noise", "rmse"])


def tree(steps: int) -> pd.DataFrame:
    """Every node of the Euler scheme's tree, with q, the mean payoff from there."""
    states, values = _levels(steps)
    levels = [
        pd.DataFrame(
            {
                "time": step / steps,
                "state": states[step],
                "parent": np.repeat(states[step - 1], 2) if step else np.nan,
                "probability": 0.5**step,
                "mean_payoff": values[step],
            }
        )
        for step in range(steps + 1)
    ]
    return pd.concat(levels, ignore_index=True)


def cancellation(corrected: int) -> pd.DataFrame:
    """f on each path of the tree, and f − M with the exact coefficients of the last ``corrected`` steps."""
    _, values = _levels(TREE_STEPS)
    signs = 2 * np.indices((2,) * TREE_STEPS).reshape(TREE_STEPS, -1) - 1
    control = np.zeros(2**TREE_STEPS)
    for step in range(TREE_STEPS - corrected, TREE_STEPS):
        control += np.repeat(_coefficient(values[step + 1]), 2 ** (TREE_STEPS - step)) * signs[step]
    paths = ["".join("u" if sign > 0 else "d" for sign in path) for path in signs.T]
    return pd.DataFrame({"path": paths, "payoff": values[-1], "controlled": values[-1] - control})


def weak_orders(steps: int) -> pd.DataFrame:
    """The exact bias of Euler's scheme and of the order-2 scheme, with up to ``steps`` steps."""
    rows = [
        (scheme, count, abs(scheme_expectation(toy(), scheme=scheme, steps=count) - TOY_VALUE))
        for scheme in _SCHEMES
        for count in (2, *ORDER_STEPS)
        if count <= steps
    ]
    return pd.DataFrame(rows, columns=["scheme", "steps", "bias"])


def term_counts(motions: int) -> pd.DataFrame:
    """The terms of one step, for up to ``motions`` Brownian motions whose noise commutes."""
    rows = []
    for scheme in map(SCHEMES.__getitem__, _SCHEMES):
        for noises in range(1, motions + 1):
            outcomes = Outcomes(noises, scheme.support)
            rows.append((scheme.name, noises, count_terms(outcomes), count_terms(outcomes, scheme.truncation)))
    return pd.DataFrame(rows, columns=["scheme", "motions", "complete", "truncated"])


def term_sizes(steps: int) -> pd.DataFrame:
    """The eight terms of the paper's example with d = 2, at its last step: for the fewest steps, and ``steps``."""
    problem = preset("arctan", dimension=2)
    return coefficient_decay(problem, steps=[DECAY_STEPS[0], steps], effort=0.1, workers=1).terms


def fits(training_paths: int = 200, degree: int = 3, kind: type[ControlVariate] = RegressionControl) -> pd.DataFrame:
    """The true coefficient at each state that a path can be in, and regressions on independent training paths."""
    states, values = _levels(FIT_STEPS)
    engine, here = Tree(toy().model, "euler", FIT_STEPS).engine, states[FIT_STEP][None]
    table = pd.DataFrame({"state": here[0], "true": _coefficient(values[FIT_STEP + 1])})
    regression = kind(engine, False, Basis(1, degree, include_payoff=False), engine.scheme.truncation)
    with RunContext(seed=1) as context:
        for number in range(1, FITS + 1):
            control = regression.fit(context, FIT_STEPS, training_paths)
            # With the outcome y = 1, a step's share of the control variate is its coefficient.
            table[f"fit {number}"] = engine.control_share(control, here, np.ones_like(here), FIT_STEP, FIT_STEPS)
    return table.sort_values("state", ignore_index=True)


def stratified_fits(training_paths: int) -> pd.DataFrame:
    """``fits`` with strata, beside the plain regressions from as many paths."""
    plain = (
        fits(training_paths, STRATA_DEGREE).filter(like="fit").rename(columns=lambda name: name.replace("fit", "plain"))
    )
    return fits(training_paths, STRATA_DEGREE, StratifiedControl).join(plain)


def multilevel(finest: int) -> pd.DataFrame:
    """The levels of one run of multilevel Monte Carlo with Euler's scheme, to an RMSE of 2^−``finest``."""
    result = estimate(toy(), "mlmc", eps=2.0**-finest, scheme="euler", seed=1, workers=1)
    columns = ["steps", "paths", "cost", "value_variance", "correction_variance"]
    return pd.DataFrame(result.levels)[columns]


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


def common_noise(paths: int) -> pd.DataFrame:
    """The Asian call against its volatility: exact, with a seed for each point, and with one seed for all."""
    rows = []
    for seed, problem in enumerate(_asians(), start=2):
        own, common = (_asian_run(problem, paths, each).value for each in (seed, 1))
        rows.append((problem.parameters["sigma"], problem.reference, own, common))
    return pd.DataFrame(rows, columns=["volatility", "exact", "independent", "common"])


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
def _levels(steps: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The states of the toy's Euler tree after each step, and q there. A node's two children stand side by side."""
    whole = Tree(toy().model, "euler", steps)
    states = [whole.engine.starts(1)]
    for step in range(steps):
        states.append(whole.children(states[-1], step))
    return [level[0] for level in states], [whole.values(level, step) for step, level in enumerate(states)]


def _coefficient(children: np.ndarray) -> np.ndarray:
    """a = (q(up) − q(down))/2 for each node, from q at its children."""
    return (children[1::2] - children[::2]) / 2
