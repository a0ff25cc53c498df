"""Other libraries on the benchmark problems. They come with pip install ".[peers]".

Each function returns a run, seed → estimate.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import trcv
from benchmarks.baselines import SOBOL

Run = Callable[[int], float]


def qmcpy_run(problem: str, rmse: float) -> Run:
    """The tuned Sobol integrand under QMCPy's own stopping rule, with the RMSE as its tolerance."""
    import qmcpy

    baseline = SOBOL[problem]
    integrand = baseline.integrand()

    def in_blocks(uniforms: np.ndarray) -> np.ndarray:
        return np.concatenate([integrand(uniforms[i : i + 1024]) for i in range(0, len(uniforms), 1024)])

    def run(seed: int) -> float:
        net = qmcpy.DigitalNetB2(baseline.steps * baseline.noises, seed=seed)
        function = qmcpy.CustomFun(qmcpy.Uniform(net), in_blocks)
        with warnings.catch_warnings(action="ignore"):  # it may stop at the limit, which keeps its memory to 8 GB
            limit = 2 ** int(math.log2(2**28 / net.d))
            return float(qmcpy.CubQMCNetG(function, abs_tol=rmse, n_limit=limit).integrate()[0])

    return run


def diffrax_run(problem: str, pairs: int = 2048, steps: int = 64) -> Run:
    """Antithetic pairs: Heun on arctan's Stratonovich form, and log-Euler on Heston."""
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def arctan_noise(_: Any, x: Any, __: Any) -> Any:
        cosines = jnp.cos(x[:4])
        return jnp.zeros((5, 5)).at[jnp.arange(4), jnp.arange(4)].set(cosines**2).at[4].set(jnp.append(cosines, 1))

    def heston_noise(_: Any, x: Any, __: Any) -> Any:
        return jnp.sqrt(jnp.maximum(x[1], 0)) * jnp.array([[1, 0], [-0.21, 0.3 * 0.51**0.5]])

    def heston_drift(_: Any, x: Any, __: Any) -> Any:
        return jnp.array([0.05, 0.08]) - jnp.maximum(x[1], 0) * jnp.array([0.5, 2])

    def payoff(increments: Any) -> Any:
        times = jnp.linspace(0, 1, steps + 1)
        path = diffrax.LinearInterpolation(times, jnp.cumsum(jnp.pad(increments, ((1, 0), (0, 0))), axis=0))
        terms: Any
        solver: Any
        if problem == "arctan":
            terms, solver, start = diffrax.ControlTerm(arctan_noise, path), diffrax.Heun(), [0.5] * 4 + [0]
        else:
            terms = diffrax.MultiTerm(diffrax.ODETerm(heston_drift), diffrax.ControlTerm(heston_noise, path))
            solver, start = diffrax.Euler(), [math.log(100), 0.04]
        x = diffrax.diffeqsolve(terms, solver, 0, 1, 1 / steps, jnp.array(start), adjoint=diffrax.ForwardMode()).ys[0]
        if problem == "arctan":
            return jnp.cos(x.sum()) - 20 * jnp.sin(x[:4]).sum()
        return math.exp(-0.05) * jnp.maximum(jnp.exp(x[0]) - 100, 0)

    @jax.jit
    def mean(seed: Any) -> Any:
        increments = jax.random.normal(jax.random.key(seed), (pairs, steps, SOBOL[problem].noises)) / math.sqrt(steps)
        return jax.vmap(payoff)(jnp.concatenate([increments, -increments])).mean()

    return lambda seed: float(mean(seed))


def quantlib_run(problem: trcv.Problem, samples: int, steps: int, sobol: bool = False) -> Run:
    """Its Monte Carlo engine for a Heston preset: Andersen's quadratic-exponential (QE) scheme with the martingale
    correction, on antithetic pairs or on Sobol points. A seed changes those points only from the 33rd coordinate on.
    """
    import QuantLib as ql

    today, given = ql.Settings.instance().evaluationDate, problem.parameters
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(today, given[name], ql.Actual365Fixed())) for name in "rq")
    variance = (given[name] for name in ("V0", "kappa", "theta", "xi", "rho"))
    process = ql.HestonProcess(*curves, ql.QuoteHandle(ql.SimpleQuote(given["S0"])), *variance)
    expiry = ql.EuropeanExercise(today + round(365 * problem.horizon))
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, given["K"]), expiry)

    def run(seed: int) -> float:
        sizes = {"timeSteps": steps, "antitheticVariate": not sobol, "requiredSamples": samples, "seed": seed + 1}
        points = "lowdiscrepancy" if sobol else "pseudorandom"
        option.setPricingEngine(ql.MCEuropeanHestonEngine(process, points, **sizes))
        return option.NPV()

    return run
