"""A particle that is pulled toward 0. Its tree is so small that most sums are exact."""

import math
from functools import cache

import numpy as np
import pandas as pd

from trcv.estimators import estimate, scheme_expectation
from trcv.estimators.control_variates.base import ControlVariate
from trcv.estimators.control_variates.basis import Basis
from trcv.estimators.control_variates.regression import RegressionControl
from trcv.estimators.control_variates.stratified import StratifiedControl
from trcv.estimators.options import SchemeName
from trcv.problems import Problem
from trcv.simulation.context import RunContext
from trcv.simulation.tree import Tree

BIAS_STEPS = (1, 2, 3, 4, 6, 8, 12, 16)
FINEST_STEPS, EULER_PATHS = 32, 20_000
TREE_STEPS = 4
ORDER_STEPS = (3, 4, 6, 8, 12)
STRATA_DEGREE, STRATA_FITS = 5, 8
VALUE = math.sin(4 / math.e) * math.exp(math.exp(-2) - 1)
FIT_STEPS, FIT_STEP = 8, 6  # the fits are of the coefficient of step FIT_STEP + 1
FIT_DEGREE = 3
SCHEME_NAMES: tuple[SchemeName, ...] = ("euler", "taylor2")


@cache
def toy() -> Problem:
    """An Ornstein-Uhlenbeck process. X_1 is normal, with the mean 2/e and the variance (1 − 1/e²)/2."""
    states = {"X": {"initial": 2, "drift": "-X", "diffusion": ["1"]}}
    return Problem(name="dX = −X dt + dW, f = sin 2X", states=states, payoff="sin(2*X)", horizon=1, reference=VALUE)


def euler_paths(steps: int, seed: int = 1) -> pd.DataFrame:
    """Paths of Euler's scheme with normal kicks, their payoffs, and the scheme's exact mean payoff.

    ``steps`` divides FINEST_STEPS, so that every grid follows the same Brownian paths.
    """
    fine = np.random.default_rng(seed).standard_normal((FINEST_STEPS, EULER_PATHS)) / math.sqrt(FINEST_STEPS)
    states, kept = {"X(0)": np.full(EULER_PATHS, 2.0)}, 1 - 1 / steps
    for step, kick in enumerate(fine.reshape(steps, -1, EULER_PATHS).sum(axis=1)):
        states[f"X({(step + 1) / steps:g})"] = kept * states[f"X({step / steps:g})"] + kick
    limit, _ = _euler_moments(steps)
    return pd.DataFrame({"payoff": np.sin(2 * states["X(1)"]), "scheme_mean": limit} | states)


def bias_and_noise(budget: int) -> pd.DataFrame:
    """The exact errors of plain Monte Carlo that may simulate ``budget`` Euler steps in all, with normal kicks."""
    rows = []
    for steps in BIAS_STEPS:
        (mean, variance), paths = _euler_moments(steps), budget // steps
        bias, noise = abs(mean - VALUE), math.sqrt(variance / paths)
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
        (scheme, count, abs(scheme_expectation(toy(), scheme=scheme, steps=count) - VALUE))
        for scheme in SCHEME_NAMES
        for count in (2, *ORDER_STEPS)
        if count <= steps
    ]
    return pd.DataFrame(rows, columns=["scheme", "steps", "bias"])


def fits(
    training_paths: int = 200, degree: int = FIT_DEGREE, kind: type[ControlVariate] = RegressionControl, count: int = 48
) -> pd.DataFrame:
    """The true coefficient at each state that a path can be in, and ``count`` regressions on independent paths."""
    states, values = _levels(FIT_STEPS)
    engine, here = Tree(toy().model, "euler", FIT_STEPS).engine, states[FIT_STEP][None]
    table = {"state": here[0], "true": _coefficient(values[FIT_STEP + 1])}
    regression = kind(engine, False, Basis(1, degree, include_payoff=False), engine.scheme.truncation)
    with RunContext(seed=1, workers=1) as context:
        for number in range(1, count + 1):
            control = regression.fit(context, FIT_STEPS, training_paths)
            # With the outcome y = 1, a step's share of the control variate is its coefficient.
            table[f"fit {number}"] = engine.control_share(control, here, np.ones_like(here), FIT_STEP, FIT_STEPS).copy()
    return pd.DataFrame(table).sort_values("state", ignore_index=True)


def responses() -> tuple[np.ndarray, np.ndarray]:
    """What ``fits`` regresses, on every path of the tree: the state before the step, and f × y."""
    states, values = _levels(FIT_STEPS)
    products = values[-1].reshape(len(states[FIT_STEP]), 2, -1) * np.array([[-1], [1]])
    return np.repeat(states[FIT_STEP], products[0].size), products.ravel()


def stratified_fits(training_paths: int) -> pd.DataFrame:
    """``fits`` with strata, beside the plain regressions from as many paths."""
    plain = fits(training_paths, STRATA_DEGREE, count=STRATA_FITS).filter(like="fit")
    stratified = fits(training_paths, STRATA_DEGREE, StratifiedControl, STRATA_FITS)
    return stratified.join(plain.rename(columns=lambda name: name.replace("fit", "plain")))


def multilevel(finest: int) -> pd.DataFrame:
    """The levels of one run of multilevel Monte Carlo with Euler's scheme, to an RMSE of 2^−``finest``."""
    result = estimate(toy(), "mlmc", eps=2.0**-finest, scheme="euler", seed=1, workers=1)
    columns = ["steps", "paths", "cost", "value_variance", "correction_variance"]
    return pd.DataFrame(result.levels)[columns]


def _euler_moments(steps: int) -> tuple[float, float]:
    """The mean and the variance of the payoff under Euler's scheme with normal kicks, whose last state is normal."""
    kept = 1 - 1 / steps
    centre, spread = 2 * kept**steps, sum(kept ** (2 * step) for step in range(steps)) / steps
    mean = math.sin(2 * centre) * math.exp(-2 * spread)
    return mean, (1 - math.cos(4 * centre) * math.exp(-8 * spread)) / 2 - mean**2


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
