"""``trcv.simulate``."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from trcv.checks import is_number, positive_number, whole_number
from trcv.errors import OptionError, OutOfReachError, SimulationError
from trcv.estimators.misreadings import misreadings
from trcv.estimators.options import SchemeName
from trcv.formulas.last_resort import explaining_algebra
from trcv.notices import Notice
from trcv.problems import Problem
from trcv.problems.problem import checked_problem
from trcv.simulation.context import DEFAULT_SECONDS, Progress, RunContext
from trcv.simulation.failures import despite_more_steps
from trcv.studies.curves.grid import Choice, GridSearch
from trcv.studies.curves.reading import Reader, last_time, quantities
from trcv.studies.curves.result import QUANTILES, Simulation
from trcv.studies.curves.sample import MOST_VALUES, Drawn, Sample

DEFAULT_TIMES, DEFAULT_PATHS = 20, 10_000
MOST_TIMES, MOST_ROWS, MOST_PATHS = 20_000, 50_000, 10_000_000
_FEW_CARRIERS, _MANY_PATHS = 5, 1_000


@explaining_algebra()
def simulate(
    problem: Problem,
    times: int | Iterable[float] = DEFAULT_TIMES,
    *,
    paths: int = DEFAULT_PATHS,
    scheme: SchemeName | None = None,
    max_seconds: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Simulation:
    """Simulate paths, and give the mean, the spread and the quantiles of every state and definition through time.

    Pilots run the same Brownian paths on two grids, and refine them until the bias of those statistics is below their
    standard errors. So more paths also take more steps. The payoff is not read, and need not be defined on the paths.
    A path that has met ``until`` stays where it stopped.

    Args:
        problem: From ``preset``, ``load_problem`` or ``Problem``.
        times: A list of times from 0 to the horizon T; or a whole number n, for T/n, 2T/n, ..., T. Without a
            horizon, T is a time by which nearly all paths have stopped.
        paths: The number of independent paths, from 2 to ten million.
        scheme: "tailored", "taylor2" or "euler". By default the first of these that suits the equations.
        max_seconds: A bound on the work, as modelled for one core; by default 60. If the grid that it allows is too
            coarse, the result says so.
        seed: One seed gives the same numbers for any number of workers. By default a fresh one, which the result holds.
        workers: The number of threads; by default one for each core.
        progress: Called with a ``Progress`` on this thread. An exception from it stops the run.

    Returns:
        A ``Simulation``, with the table ``summary`` and the array ``values``. Look at its ``converged`` and
        ``warnings`` before you trust them.

    Raises:
        OptionError: An argument cannot be used.
        OutOfReachError: The summary would have over 50,000 rows, or even the coarsest grid exceeds ``max_seconds``.
        SimulationError: On every grid, paths exploded or left the domain of a coefficient.

    Example:
        >>> decay = trcv.Problem(equations="dx = -x dt + dW", states={"x": {"initial": 2}}, payoff="x")
        >>> paths = trcv.simulate(decay, times=[0.1, 0.5, 1], paths=100_000, seed=1)
        >>> paths.summary[["quantity", "time", "mean", "std"]].round(1)
          quantity  time  mean  std
        0        x   0.1   1.8  0.3
        1        x   0.5   1.2  0.6
        2        x   1.0   0.7  0.7
        >>> paths.values.shape
        (100000, 3, 1)
    """
    asked = _checked_times(times, checked_problem(problem))
    paths = whole_number("paths", paths, 2, MOST_PATHS)
    budget = DEFAULT_SECONDS if max_seconds is None else positive_number("max_seconds", max_seconds)
    with RunContext(seed, workers, progress, budget, reads_clock=False) as context:
        context.enter("compiling")
        reader = context.wait_for(lambda: Reader(problem, scheme, asked))
        context.wait_for(lambda: reader.engine.compiled)
        context.enter("planning")
        sample = Sample(context, reader, paths)
        choice, drawn = _draw(context, sample, GridSearch(context, reader, sample))
        notices = (
            *problem.warnings,
            *filter(None, [reader.other_scheme]),
            *misreadings(reader.engine, min(choice.steps, 1024)),
            *_of_the_grid(reader, choice),
            *_of_the_sample(reader, drawn, paths),
        )
    names = tuple(reader.formulas)
    return Simulation(
        summary=_table(drawn.statistics, asked, names, paths),
        values=drawn.values.reshape(len(asked), len(names), -1).transpose(2, 0, 1),
        times=asked,
        quantities=names,
        paths=paths,
        steps=choice.steps,
        scheme=reader.engine.scheme.name,
        converged=choice.meets_eps,
        warnings=notices,
        problem=problem,
        seed=context.seed,
    )


def _checked_times(times: Any, problem: Problem) -> np.ndarray:
    horizon = problem.horizon
    if isinstance(times, Iterable) and not isinstance(times, str) and getattr(times, "ndim", None) != 0:
        listed = list(islice(times, MOST_TIMES + 1))
        if not 1 <= len(listed) <= MOST_TIMES:
            raise OptionError(f"times must hold from 1 to {MOST_TIMES:,} times.")
    elif is_number(times) and 1 <= times <= MOST_TIMES and times % 1 == 0:
        last = last_time(problem)
        listed = [*(np.arange(1, int(times)) * last / int(times)), last]
    else:
        raise OptionError(
            f"times must be a list, such as [0.5, 1], or a count of evenly spaced times from 1 to {MOST_TIMES:,}, "
            f"not {times!r}."
        )
    for time in listed:
        if not is_number(time):
            raise OptionError(f"times must hold numbers, not {time!r}.")
        if not 0 <= time <= horizon * (1 + 1e-12) or time == math.inf:
            raise OptionError(
                f"The time {time} is not between 0 and the horizon, {horizon:g}. Change it, or the horizon."
            )
    if (rows := len(listed) * len(quantities(problem))) > MOST_ROWS:
        raise OutOfReachError(f"The summary would have {rows:,} rows, and the limit is {MOST_ROWS:,}. Use fewer times.")
    return np.minimum(np.array(listed, dtype=float), horizon)


def _draw(context: RunContext, sample: Sample, search: GridSearch) -> tuple[Choice, Drawn]:
    """A rare path can fail where all the pilots' were sound. None is dropped: all are run again on a finer grid."""
    choice = search.choose()
    while True:
        context.enter("testing", sample.seconds(choice.steps))
        try:
            return choice, sample.draw(choice.steps)
        except SimulationError as error:
            if 2 * choice.steps > search.most_steps():
                raise despite_more_steps(error) from None
            choice = replace(choice, steps=2 * choice.steps)


def _table(statistics: np.ndarray, times: np.ndarray, names: tuple[str, ...], paths: int) -> pd.DataFrame:
    mean, std, *quantiles = (
        statistics.reshape(len(times), len(names), -1).transpose(2, 1, 0).reshape(-1, len(statistics))
    )
    columns = {"quantity": np.repeat(names, len(times)), "time": np.tile(times, len(names))}
    columns |= {"mean": mean, "std_error": std / math.sqrt(paths), "std": std}
    return pd.DataFrame(columns | dict(zip(QUANTILES, quantiles, strict=True)))


def _of_the_grid(reader: Reader, choice: Choice) -> Iterator[Notice]:
    most = reader.sampling.most_steps
    remedy = "Use fewer paths or a larger max_seconds."
    if 2 * choice.steps > most:
        remedy = f"A path may have {most:,} steps. Use fewer paths or a shorter horizon."
    if choice.bias == math.inf:
        yield Notice(
            "bias-not-measured",
            f"The bias on {choice.steps:,} steps is not known, as a comparison of two grids was out of reach. {remedy}",
        )
    elif choice.objection:
        yield Notice(
            "bias-not-measured", f"The bias on {choice.steps:,} steps is not known, as {choice.objection}. {remedy}"
        )
    elif not choice.meets_eps:
        yield Notice(
            "bias-above-noise",
            f"On {choice.steps:,} steps, the most within reach, the bias of the {choice.statistic} may be "
            f"{math.ceil(choice.bias):,} times its noise. {remedy}",
        )


def _of_the_sample(reader: Reader, drawn: Drawn, paths: int) -> Iterator[Notice]:
    width = len(reader.formulas)
    for quantity in range(width):
        if len(times := np.flatnonzero(drawn.undefined[quantity::width])):
            row = times[0] * width + quantity
            yield Notice(
                "undefined-quantity",
                f"The definition {reader.place(row)} is not finite on {drawn.undefined[row]:,} of the {paths:,} paths, "
                f"so its statistics are NaN, at {len(times):,} of the times in all. Bound the states that it reads, or "
                "guard it with if.",
            )
    few = np.flatnonzero((drawn.carriers < _FEW_CARRIERS) & (drawn.undefined == 0))
    if len(few) and paths >= _MANY_PATHS:
        yield Notice(
            "heavy-tails",
            f"A few paths carry the whole variance of {reader.place(few[drawn.carriers[few].argmin()])}"
            f"{f', and of {len(few) - 1:,} more rows' * (len(few) > 1)}. There the mean, its standard error and the "
            "spread may be far off. The quantiles do not suffer from that.",
        )
    if (kept := drawn.values.shape[1]) < paths:
        yield Notice(
            "values-thinned",
            f"values holds the first {kept:,} of the {paths:,} paths, as its limit is {MOST_VALUES:,} numbers. The "
            "summary is of all paths. To keep more, ask for fewer times.",
        )
