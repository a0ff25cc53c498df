"""The barrier, the lookback and the Asian preset: auto beside QuantLib's Monte Carlo, at equal RMSE on one core.

python -m benchmarks.exotics [--rmse 1e-3 --rmse 1e-4] [--seeds 16] [--longest 10]

QuantLib is sized with the exact value known, and is charged nothing for finding its size. auto plans for itself.
It aims below its target, so QuantLib's time is also scaled to the RMSE that auto reached. A time marked ~
is scaled from a smaller run. Each ratio is of the setting in its row.
"""

import importlib.util
import itertools
import math
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import click
import numpy as np
from threadpoolctl import threadpool_limits

import trcv
from benchmarks.report import Table

NAMES = ("barrier", "lookback", "asian")
_PILOT = 2**16
_SOBOL_SIZES = 2 ** np.arange(9, 18, 2)
_VOLATILITIES = np.linspace(0.18, 0.22, 8)
_LOOKBACK_STEPS, _LOOKBACK_PATHS = 256, 2**12


@dataclass(frozen=True)
class Setting:
    """``run`` takes a number of units of work, and ``work`` gives the units that an RMSE takes."""

    label: str
    run: Callable[[int], Any]
    work: Callable[[float], float]
    only_scaled: bool = False


def _process(problem: trcv.Problem) -> Any:
    import QuantLib as ql

    today, given = ql.Settings.instance().evaluationDate, problem.parameters
    rate = ql.YieldTermStructureHandle(ql.FlatForward(today, given["r"], ql.Actual360()))
    volatility = ql.BlackConstantVol(today, ql.NullCalendar(), given["sigma"], ql.Actual360())
    spot = ql.QuoteHandle(ql.SimpleQuote(given["S0"]))
    return ql.BlackScholesProcess(spot, rate, ql.BlackVolTermStructureHandle(volatility))


def _priced(name: str, problem: trcv.Problem, points: str, options: dict[str, bool], samples: int) -> Any:
    """The option, with its price computed. Neither engine has a bias: its steps are exact, and so is its bridge."""
    import QuantLib as ql

    today, given, days = ql.Settings.instance().evaluationDate, problem.parameters, round(360 * problem.horizon)
    call, expiry = ql.PlainVanillaPayoff(ql.Option.Call, given["K"]), ql.EuropeanExercise(today + days)
    sizes = {"requiredSamples": int(samples), "seed": 1, **options}
    if name == "barrier":
        option = ql.BarrierOption(ql.Barrier.UpOut, given["B"], 0, call, expiry)
        option.setPricingEngine(ql.MCBarrierEngine(_process(problem), points, timeSteps=1, isBiased=False, **sizes))
    else:
        fixings = [today + round(days * (i + 1) / given["n"]) for i in range(round(given["n"]))]
        option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, fixings, call, expiry)
        option.setPricingEngine(ql.MCDiscreteArithmeticAPEngine(_process(problem), points, **sizes))
    option.NPV()
    return option


def _samples_for(rmse: float, size: float, error: float, rate: float) -> float:
    return size * (error / rmse) ** (1 / rate)


def _engine_settings(name: str) -> Iterator[Setting]:
    problem = trcv.preset(name)
    nearby = [trcv.preset(name, sigma=sigma) for sigma in _VOLATILITIES]
    for points, paired in itertools.product(("pseudorandom", "lowdiscrepancy"), (False, True)):
        options = {"antitheticVariate": paired}
        if name == "asian":
            options |= {"controlVariate": True, "brownianBridge": points == "lowdiscrepancy"}
        run = partial(_priced, name, problem, points, options)
        if points == "pseudorandom":
            size, error, rate = float(_PILOT), run(_PILOT).errorEstimate(), 0.5
        else:
            # Its Sobol points are not randomised. So the RMSE is over nearby problems, and fitted over several sizes.
            errors = [
                [_priced(name, each, points, options, int(size)).NPV() - each.reference for each in nearby]
                for size in _SOBOL_SIZES
            ]
            sizes, rmses = np.log(_SOBOL_SIZES), np.log(np.mean(np.square(errors), axis=1)) / 2
            rate = float(np.clip(-np.polyfit(sizes, rmses, 1)[0], 0.5, 1))
            size, error = math.exp(sizes.mean()), math.exp(rmses.mean())
        label = ", ".join([points, *(option for option, on in options.items() if on)])
        yield Setting(label, run, partial(_samples_for, size=size, error=error, rate=rate))


def _lookback_settings() -> Iterator[Setting]:
    """QuantLib's lookback engine reads the maximum off the grid, and is not in its Python package.

    So this times the path generator that it runs on, and nothing else. The bias, which falls as √Δ, is measured. The
    noise is taken to fall as 1/N from that of the pilot, the best that Sobol points could do.
    """
    import QuantLib as ql

    problem = trcv.preset("lookback")

    def generator(steps: int) -> Any:
        normals = ql.GaussianLowDiscrepancySequenceGenerator(ql.UniformLowDiscrepancySequenceGenerator(steps, 1))
        return ql.GaussianSobolPathGenerator(_process(problem), problem.horizon, steps, normals, True)

    def run(path_steps: int) -> None:
        for _ in range(max(1, path_steps // _LOOKBACK_STEPS)):
            paths.next()

    paths = generator(_LOOKBACK_STEPS)
    prices = np.array([list(paths.next().value()) for _ in range(_LOOKBACK_PATHS)])
    payoffs = math.exp(-problem.parameters["r"] * problem.horizon) * (prices.max(axis=1) - prices[:, -1])
    bias, spread = abs(payoffs.mean() - (problem.reference or 0)), payoffs.std()

    def work(rmse: float) -> float:  # two thirds of the squared error are best spent on the bias
        return _LOOKBACK_STEPS * bias**2 / (2 / 3 * rmse**2) * spread / (rmse / math.sqrt(3))

    yield Setting("lowdiscrepancy, brownianBridge, paths only", run, work, only_scaled=True)


def _cpu_seconds(run: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return run(), time.process_time() - start


def _timed(setting: Setting, rmse: float, longest: float) -> tuple[float, Any]:
    """The seconds to the RMSE, and the priced option if the run was made at its full size."""
    work = math.ceil(setting.work(rmse))
    small = min(work, 2**22 if setting.only_scaled else 2**18)
    option, seconds = _cpu_seconds(partial(setting.run, small))
    if small == work:
        return seconds, option
    if setting.only_scaled or seconds * work / small > longest:
        return seconds * work / small, None
    return _cpu_seconds(partial(setting.run, work))[::-1]


@click.command(help=__doc__)
@click.option("--rmse", "targets", multiple=True, default=[1e-3, 1e-4], type=click.FloatRange(0, min_open=True))
@click.option("--seeds", default=16, type=click.IntRange(2))
@click.option("--longest", default=10.0, help="Seconds beyond which a run of QuantLib is scaled.")
@click.option("--problem", "names", multiple=True, default=NAMES, type=click.Choice(NAMES))
def main(targets: list[float], seeds: int, longest: float, names: list[str]) -> None:
    if importlib.util.find_spec("QuantLib") is None:
        raise click.ClickException('This needs QuantLib: pip install ".[peers]"')
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    threadpool_limits(1)
    table = Table("problem", "target", "entrant", "seconds", "× auto", "× auto, at its RMSE", "error")
    for name in names:
        problem = trcv.preset(name)
        settings = list(_lookback_settings() if name == "lookback" else _engine_settings(name))
        exact = problem.reference or 0
        for rmse in targets:
            auto = partial(trcv.estimate, problem, "auto", eps=rmse, workers=1)
            auto(seed=0)  # it compiles
            results, times = zip(*(_cpu_seconds(partial(auto, seed=seed)) for seed in range(seeds)), strict=True)
            ours, reached = np.mean(times), math.sqrt(np.mean([(each.value - exact) ** 2 for each in results]))
            doubts = f", {missed} not confirmed" if (missed := sum(not each.converged for each in results)) else ""
            table.row(name, f"{rmse:g}", "auto", f"{ours:.3g}", 1, 1, f"RMSE {reached:.1e}{doubts}")
            timed = [(*_timed(setting, rmse, longest), setting) for setting in settings]
            for seconds, option, setting in sorted(timed, key=lambda row: row[0]):
                mark, error = ("~", "") if option is None else ("", f"{option.NPV() - exact:+.1e}")
                equal = seconds * setting.work(reached) / setting.work(rmse)
                cells = f"{mark}{seconds:.3g}", f"{mark}{seconds / ours:.3g}", f"~{equal / ours:.3g}", error
                table.row(name, f"{rmse:g}", f"QuantLib: {setting.label}", *cells)


if __name__ == "__main__":
    main()
