"""Many digits of smooth problems, on one core: auto beside tuned Sobol sampling, and what a growing basis gains.

python -m benchmarks.digits [sobol] [digits] [theorem] [--seeds 8]
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import click
import numpy as np

import trcv
from benchmarks.report import Table
from trcv.estimators.recipe import Recipe
from trcv.kernels.engine import Engine
from trcv.schemes.taylor2 import TAYLOR2, TAYLOR2_WITH_CUBIC_TERMS
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import SCRAMBLINGS, Sampler


def _problem(payoff: str, horizon: float, reference: float, **states: tuple[float, str, list[str]]) -> trcv.Problem:
    tables = {name: dict(zip(("initial", "drift", "diffusion"), state, strict=True)) for name, state in states.items()}
    return trcv.Problem(states=tables, payoff=payoff, horizon=horizon, reference=reference)


def _bent_line() -> trcv.Problem:
    """x = arsinh(u) for du = −u/2 dt + 0.8 dW, so the mean is an integral over a normal law."""
    z = np.linspace(-10, 10, 2001)
    x = np.arcsinh(0.4 * math.exp(-0.5) + 0.8 * math.sqrt(1 - math.exp(-1)) * z)
    mean = float(np.average(np.arctan(x) + 1 / np.cosh(x), weights=np.exp(-z * z / 2)))
    state = math.asinh(0.4), "-(0.5 + 0.32/cosh(x)^2)*tanh(x)", ["0.8/cosh(x)"]
    return _problem("atan(x) + 1/cosh(x)", 1, mean, x=state)


def _bent_chain(three: bool) -> trcv.Problem:
    """A damped spring (u, v) that drives dw = (u − w) dt, in the coordinates u, v + sin u and w + u²/2."""
    from scipy.linalg import expm, solve_continuous_lyapunov

    drift, noise = np.array([[0, 1, 0], [-1, -0.5, 0], [1, 0, -1]]), np.diag([0, 0.25, 0])
    flow, stationary = expm(2 * drift), solve_continuous_lyapunov(drift, -noise)
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    grid = np.array(np.meshgrid(nodes, nodes, nodes)).reshape(3, -1)
    u, v, w = flow[:, :1] + np.linalg.cholesky(stationary - flow @ stationary @ flow.T) @ grid
    y = v + np.sin(u)
    payoffs = y**2 + np.cos(u * y) + (np.sin(w + u**2 / 2) if three else 0)
    mean = float(np.average(payoffs, weights=np.einsum("i,j,k", weights, weights, weights).ravel()))
    states = {"x": (1.0, "y - sin(x)", ["0"]), "y": (math.sin(1), "-x + (y - sin(x))*(cos(x) - 0.5)", ["0.5"])}
    if three:
        states["z"] = 0.5, "x - z + x^2/2 + x*(y - sin(x))", ["0"]
    return _problem("y^2 + cos(x*y) + sin(z)" if three else "y^2 + cos(x*y)", 2, mean, **states)


def _bent_plane() -> trcv.Problem:
    """du = (0.3 v − u) dt + dW1/2 and dv = −v/2 dt + dW1/5 + 0.4 dW2, in the coordinates arsinh u and v + u²/2."""
    from scipy.linalg import expm, solve_continuous_lyapunov

    drift, noise = np.array([[-1, 0.3], [0, -0.5]]), np.array([[0.5, 0], [0.2, 0.4]])
    flow, stationary = expm(drift), solve_continuous_lyapunov(drift, -noise @ noise.T)
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)
    spread = np.linalg.cholesky(stationary - flow @ stationary @ flow.T)
    u, v = flow @ [[0.5], [-0.2]] + spread @ np.array(np.meshgrid(nodes, nodes)).reshape(2, -1)
    y = v + u**2 / 2
    mean = float(np.average(y + np.sin(np.arcsinh(u) + y), weights=np.outer(weights, weights).ravel()))
    u_, v_ = "sinh(x)", "(y - sinh(x)^2/2)"
    first = math.asinh(0.5), f"(0.3*{v_} - {u_} - {u_}/(8*cosh(x)^2))/cosh(x)", ["0.5/cosh(x)", "0"]
    second = -0.075, f"-{v_}/2 + {u_}*(0.3*{v_} - {u_}) + 1/8", [f"0.2 + {u_}/2", "0.4"]
    return _problem("y + sin(x + y)", 1, mean, x=first, y=second)


PROBLEMS: dict[str, Callable[[], trcv.Problem]] = {
    "double-well": lambda: trcv.preset("double-well"),
    "one state": _bent_line,
    "limit-cycle": lambda: trcv.preset("limit-cycle"),
    "two states, one motion": lambda: _bent_chain(three=False),
    "two states, two motions": _bent_plane,
    "three states": lambda: _bent_chain(three=True),
}


@dataclass
class Runs:
    """One request over several seeds, after a run that compiles."""

    problem: trcv.Problem
    results: list[trcv.Result]

    @classmethod
    def of(cls, problem: trcv.Problem, method: str, seeds: int, **options: Any) -> "Runs":
        trcv.estimate(problem, method, seed=0, workers=1, **options)
        return cls(problem, [trcv.estimate(problem, method, seed=k + 1, workers=1, **options) for k in range(seeds)])

    def median(self, name: str) -> float:
        return float(np.median([getattr(result, name) or 0 for result in self.results]))

    def cells(self, eps: float) -> list[str]:
        rmse = math.sqrt(np.mean([(result.value - (self.problem.reference or 0)) ** 2 for result in self.results]))
        slowest, confirmed = max(r.seconds for r in self.results), sum(r.converged for r in self.results)
        degree = f"{self.median('degree'):g}" if self.median("degree") else "none"
        return [f"{self.median('seconds'):.2f} ({slowest:.2f})", f"{rmse / eps:.2f}", f"{confirmed}", degree]


_COLUMNS = "median seconds (most)", "RMSE / ε", "confirmed", "degree"


def _sobol_seconds(problem: trcv.Problem) -> Callable[[float], float]:
    """The time to an RMSE of one scrambled net, with a bridge, pairs, order-2 steps and extrapolation, all compiled.

    It is tuned with the answer known, and pays for no pilot or error bar. Its noise and its time are measured on each
    grid, and scaled by the rate seen between 2^10 and 2^14 points. Its bias is taken to fall as Δ³ from 8 steps on.
    """
    commutes = not TAYLOR2.outcomes(problem.model).areas
    engine = Engine(problem.model, TAYLOR2_WITH_CUBIC_TERMS if commutes else TAYLOR2, planned=True)
    recipe, grids = Recipe(engine, gaussian=True, sobol=True, antithetic=True, extrapolated=True), []
    for steps in (8, 16, 32, 64, 128):
        with RunContext(seed=steps) as context:
            sampler = Sampler(context, recipe, recipe.grids(steps))
            sampler.draw(SCRAMBLINGS * 2**10)
            few, before = float(sampler.estimator.std_error), (time.process_time(), sampler.draws)
            sampler.draw(SCRAMBLINGS * 2**14)
        each, many = (time.process_time() - before[0]) / (sampler.draws - before[1]), float(sampler.estimator.std_error)
        if steps == 8:
            bias = abs(float(sampler.estimator.moments.mean) - (problem.reference or 0))
        grids.append((bias * (8 / steps) ** 3, many * math.sqrt(SCRAMBLINGS), each, math.log(few / many, 16)))
    rate = max(0.5, float(np.mean([grid[3] for grid in grids])))

    def seconds(eps: float) -> float:
        usable = [grid for grid in grids if grid[0] < eps]
        return min(
            (each * 2**14 * (noise**2 / (eps**2 - bias**2)) ** (0.5 / rate) for bias, noise, each, _ in usable),
            default=math.inf,
        )

    return seconds


def sobol(seeds: int) -> None:
    table = Table("problem", "ε", *_COLUMNS, "tuned Sobol, scaled seconds", "× auto")
    for name, build in PROBLEMS.items():
        problem = build()
        rival = _sobol_seconds(problem)
        for eps in (1e-4, 1e-5, 1e-6):
            runs = Runs.of(problem, "auto", seeds, eps=eps)
            ratio = rival(eps) / runs.median("seconds")
            table.row(name, f"{eps:.0e}", *runs.cells(eps), f"{rival(eps):.2g}", f"{ratio:.2g}")


def digits(seeds: int) -> None:
    table = Table("problem", "ε", *_COLUMNS)
    for name in ("double-well", "one state"):
        for eps in (1e-7, 1e-9):
            table.row(name, f"{eps:.0e}", *Runs.of(PROBLEMS[name](), "auto", seeds, eps=eps).cells(eps))
    for name in ("double-well", "limit-cycle"):
        start = time.process_time()
        trcv.problems.PRESETS[name].exact_value(1, **PROBLEMS[name]().parameters)
        click.echo(f"\nThe backward equation of {name} takes {time.process_time() - start:.3f} s.")


def theorem(seeds: int) -> None:
    table, well, accuracies = Table("ε", *_COLUMNS, "operations"), trcv.preset("double-well"), [1e-4, 1e-5, 1e-6, 1e-7]
    costs = []
    for eps in accuracies:
        runs = Runs.of(well, "tsrcv", seeds, eps=eps)
        costs.append(runs.median("cost"))
        table.row(f"{eps:.0e}", *runs.cells(eps), f"{costs[-1]:.1e}")
    click.echo(f"\nTSRCV's slope on double-well: {-np.polyfit(np.log(accuracies), np.log(costs), 1)[0]:.2f}")
    runs = Runs.of(trcv.preset("arctan"), "tsrcv", seeds, eps=1e-3)
    cuts = sorted(round(result.payoff_variance / result.variance) for result in runs.results)
    click.echo(f"TSRCV's variance reduction on the paper's example at 1e-3: {cuts}; {', '.join(runs.cells(1e-3))}")


_PARTS = {part.__name__: part for part in (sobol, digits, theorem)}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(_PARTS)))
@click.option("--seeds", default=8, type=click.IntRange(1))
def main(parts: tuple[str, ...], seeds: int) -> None:
    for name in parts or _PARTS:
        _PARTS[name](seeds)


if __name__ == "__main__":
    main()
