"""What the levels of multilevel Monte Carlo say: rates, checks and costs, after Giles (2008, 2015)."""

import math
from collections.abc import Iterable
from dataclasses import asdict, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from trcv.estimators import Level, Result
from trcv.estimators.levels import decay_rate
from trcv.estimators.options import SchemeName
from trcv.estimators.tuning import Giles
from trcv.notices import Notice
from trcv.problems import Problem
from trcv.problems.regularity import regularity
from trcv.studies.multilevel.driver import DEFAULT_PATHS
from trcv.studies.multilevel.law import Law, law_of
from trcv.studies.multilevel.means import ROUND_OFF
from trcv.studies.multilevel.plan import MultilevelPlan
from trcv.studies.multilevel.rates import Rate, fit_rate
from trcv.studies.running.progress import ProgressCallback
from trcv.studies.running.runner import run_new
from trcv.studies.storage.records import topic
from trcv.studies.study import FilePath

KURTOSIS_LIMIT = 100
_FEWEST_LEVELS, _SLOWEST_RATE = 3, 0.5  # as the estimator has them
_FURTHEST = 64  # times the steps of the finest level, to which settled rates are followed


class Multilevel(MultilevelPlan):
    """The diagnostics of multilevel Monte Carlo (MLMC), as ``multilevel_diagnostics`` returns them.

    A level's value is the payoff on its grid, and its correction is the difference to the grid below on the same
    Brownian path. A cost counts the steps simulated. See ``Study`` for what every study has.

    Attributes:
        levels: A table of each level's steps, cost and moments, and its telescoping check.
        rates: ``alpha``, ``beta`` and ``gamma`` of Giles's complexity theorem.
        finest_rates: ``alpha`` and ``beta`` on the finest levels, with ``value``, ``margin`` and ``settled``.
        law: How the cost grows as eps falls: the ``case`` of that theorem and its ``power``. None if it is not known.
        forecast: A table of the finest grid and the costs that Giles's rule gives each eps on the measured levels.
        allocation: A table of the paths on each level, for each eps: the estimator's, or without runs, the rule's.
        costs: A table of each run's value, seed and cost, beside the cost of plain Monte Carlo; and both as expected.
        scheme: The scheme that was used; None before the pilot.
        sampled: The levels as ``Level`` objects, each with the same number of paths.
        results: The estimator's ``Result`` at each eps, from the largest down.
    """

    @cached_property
    def results(self) -> tuple[Result, ...]:
        runs = [self._parts[eps] for eps in self.wanted_eps if eps in self._parts and self.sampled]
        shape = {"dimension": self.problem.dimension, "noises": self.problem.noises}
        return tuple(run.result(schedule="paper", **shape) for run in runs)

    @cached_property
    def notes(self) -> tuple[Notice, ...]:
        """The warnings on how the study was planned."""
        if self.pilot is None:
            return ()
        if self.settings["eps"] or not self.runs_estimator or len(self.wanted_eps) == len(self.pilot.default_eps):
            return self.pilot.warnings
        last = self.wanted_eps[-1]
        ended = f"The runs end at eps = {last:g}, as smaller ones would take long. To run those too, name them as eps."
        return *self.pilot.warnings, Notice("eps-cut-short", ended)

    @property
    def factor(self) -> int:
        """The steps of a level over those of the one below."""
        return self.sampled[1].steps // self.sampled[0].steps

    @cached_property
    def levels(self) -> pd.DataFrame:
        """The moments of each level. On level 0 the correction is the value itself.

        ``consistency`` is the gap between a correction's mean and the difference of the two values' means, over three
        times the sum of their standard errors. Above 1, the two grids of a pair do not follow the levels' laws.
        ``precise_mean`` is the mean correction from a sample of its own, with variance reduction, once that is in.
        """
        table = pd.DataFrame(map(asdict, self.sampled), columns=[field.name for field in fields(Level)])
        table.insert(0, "level", range(len(table)))
        # Where two grids agree exactly, all that is left of a correction is round-off, whose moments mean nothing.
        floor = ROUND_OFF * max(
            (abs(each.value_mean) + math.sqrt(each.value_variance) for each in self.sampled), default=0
        )
        for name in ("value", "correction"):
            table[f"{name}_variance"] *= table[f"{name}_variance"] > floor**2
            table[f"{name}_error"] = (table[f"{name}_variance"] / table["paths"]) ** 0.5
        table["correction_mean"] = table["correction_mean"].where(table["correction_mean"].abs() > floor, 0.0)
        table["correction_kurtosis"] *= table["correction_variance"] > 0
        for name in ("value", "correction"):
            table[f"{name}_resolved"] = table[f"{name}_mean"].abs() > 3 * table[f"{name}_error"]
        gap = (table["correction_mean"] - table["value_mean"].diff().fillna(table["value_mean"])).abs()
        allowed = 3 * (table["correction_error"] + table["value_error"] + table["value_error"].shift(fill_value=0))
        table["consistency"] = (gap / (allowed + 2 * floor)).where(gap > 0, 0.0)
        means, errors = table["correction_mean"].to_numpy(copy=True), table["correction_error"].to_numpy(copy=True)
        if self.means and self.means.means:
            means[1:], errors[1:] = self.means.means, self.means.errors
        means, errors = means * (np.abs(means) > floor), errors * (errors > floor)
        return table.assign(precise_mean=means, precise_error=errors, precise_resolved=np.abs(means) > 3 * errors)

    @cached_property
    def finest_rates(self) -> dict[str, Rate | None]:
        """alpha and beta on as many of the finest levels as follow one rate. None where that cannot be measured."""
        if not self.sampled:
            return dict.fromkeys(("alpha", "beta"))
        upper = self.levels[1:]
        variances = upper["correction_variance"].to_numpy()
        errors = variances * np.sqrt((upper["correction_kurtosis"] - 1).clip(0) / upper["paths"]).to_numpy()
        return {
            "alpha": fit_rate(upper["precise_mean"].to_numpy(), upper["precise_error"].to_numpy(), self.factor),
            "beta": fit_rate(variances, errors, self.factor),
        }

    @cached_property
    def rates(self) -> dict[str, float | None]:
        """alpha, beta and gamma: a correction's mean falls as J^−α, its variance as J^−β, and its cost grows as J^γ.

        alpha is that of ``finest_rates``, and the others are fitted from level 1 up. None where fewer than two
        levels stand clear of 0.
        """
        if not self.sampled:
            return dict.fromkeys(("alpha", "beta", "gamma"))
        upper, factor, alpha = self.levels[1:], self.factor, self.finest_rates["alpha"]
        return {
            "alpha": alpha.value if alpha else None,
            "beta": decay_rate(upper["correction_variance"].to_numpy(), factor),
            "gamma": decay_rate(1 / upper["cost"].to_numpy(), factor),
        }

    @cached_property
    def law(self) -> Law | None:
        """How the cost grows as eps falls. None unless the variance falls at a settled rate."""
        gamma = self.rates["gamma"]
        return None if gamma is None else law_of(self.finest_rates["alpha"], self.finest_rates["beta"], gamma)

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """The steps and costs that Giles's rule gives on the measured levels, for each eps that they can tell of."""
        values = (self.settings["eps"] or self.pilot.default_eps) if self.pilot and self.sampled else ()
        if values and not self.runs_estimator and (least := 2 * self._ladder["bias"].iloc[-1]) > min(values):
            # Nobody asked for these eps, so they move up to those that the levels reach.
            values = [eps * 2 ** math.ceil(math.log2(least / min(values))) for eps in values]
        rows = [(eps, *self._expected_costs(eps)) for eps in values]
        table = pd.DataFrame(rows, columns=["eps", "steps", "cost", "plain_cost"]).dropna(ignore_index=True)
        return table.assign(saving=table["plain_cost"] / table["cost"])

    @cached_property
    def allocation(self) -> pd.DataFrame:
        """The paths that the estimator took on each level, for each eps. Without runs, those of the ``forecast``."""
        rows = [
            (result.eps, number, level.steps, level.paths)
            for result in self.results
            for number, level in enumerate(result.levels)
        ]
        for eps, steps in [] if self.runs_estimator else self.forecast[["eps", "steps"]].to_numpy():
            used = self._ladder[self._ladder["steps"] <= steps]
            efforts = np.sqrt(used["correction_variance"] * used["cost"])
            paths = np.ceil(efforts / used["cost"] * efforts.sum() / (Giles.variance_share * eps**2)).clip(lower=1)
            rows += [(eps, level, int(used["steps"][level]), int(paths[level])) for level in used.index]
        return pd.DataFrame(rows, columns=["eps", "level", "steps", "paths"])

    @cached_property
    def costs(self) -> pd.DataFrame:
        """Each run, beside plain Monte Carlo on its finest grid that spends 3/4 of eps² on noise, as Giles has it.

        Chance decides where a run stops adding levels. The ``expected_`` columns are what Giles's rule gives for the
        measured levels instead; they are NaN where eps needs finer levels, and the rates cannot tell of those.
        """
        rows = []
        for result in self.results:
            cost = sum(level.paths * level.cost for level in result.levels)
            nearest = min(self.sampled, key=lambda level: abs(math.log(level.steps / result.steps)))
            plain = result.steps * max(
                1, math.ceil(nearest.value_variance / (Giles.variance_share * (result.eps or 1) ** 2))
            )
            outcome = result.value, result.std_error, result.bias, result.converged, result.steps
            expected = self._expected_costs(result.eps or 1)
            rows.append((result.eps, *outcome, cost, float(plain), plain / cost, result.seed, *expected))
        columns = ["eps", "value", "std_error", "bias", "converged", "steps", "cost", "plain_cost", "saving", "seed"]
        return pd.DataFrame(rows, columns=[*columns, "expected_steps", "expected_cost", "expected_plain_cost"])

    def _expected_costs(self, eps: float) -> tuple[float, float, float]:
        """The finest grid that leaves a bias of eps/2, and the steps that MLMC and plain Monte Carlo take on it."""
        ladder = self._ladder
        if missed_the_payoff(self) or ladder["bias"].iloc[-1] > eps / 2:
            return math.nan, math.nan, math.nan
        used = ladder[: max(_FEWEST_LEVELS, 1 + int(np.argmax(ladder["bias"] <= eps / 2)))]
        finest, noise = used.iloc[-1], Giles.variance_share * eps**2
        cost = max(np.sqrt(used["correction_variance"] * used["cost"]).sum() ** 2 / noise, used["cost"].sum())
        return finest["steps"], cost, finest["steps"] * max(finest["value_variance"] / noise, 1)

    @cached_property
    def _ladder(self) -> pd.DataFrame:
        """The levels, with the bias that each leaves. Where both rates have settled, finer levels follow by them."""
        table = self.levels[["steps", "cost", "value_variance", "correction_variance"]].astype(float)
        means, (alpha, beta) = self.levels["precise_mean"].to_numpy(), self.finest_rates.values()
        last, rate = (alpha.finest, max(alpha.value, _SLOWEST_RATE)) if alpha else (means[-1], _SLOWEST_RATE)
        biases = np.abs(means[::-1].cumsum()[::-1] - means + last / (self.factor**rate - 1))
        # A bias that passes through 0 on a coarse level is an accident, which no estimator could rely on.
        table["bias"] = np.maximum.accumulate(biases[::-1])[::-1]
        if alpha and beta and alpha.settled and beta.settled and alpha.value > alpha.margin:
            powers = np.array([1, 1, 0, -beta.value, -alpha.value])
            while table["steps"].iloc[-1] < _FURTHEST * self.sampled[-1].steps:
                table.loc[len(table)] = table.iloc[-1] * float(self.factor) ** powers
        return table

    def _own_warnings(self) -> Iterable[Notice]:
        table = self.levels
        yield from self.notes
        if (heavy := table[table["correction_kurtosis"] > KURTOSIS_LIMIT]).size:
            yield Notice(
                "high-kurtosis",
                f"The kurtosis is above {KURTOSIS_LIMIT} on {_named(heavy)}, and reaches "
                f"{heavy['correction_kurtosis'].max():,.0f}. A few paths carry the variance there, so its estimate, "
                "and the number of samples chosen from it, may be far off. Use more paths, or smooth the payoff.",
            )
        if (broken := table[table["consistency"] > 1]).size:
            yield Notice(
                "not-telescoping",
                f"The telescoping check fails on {_named(broken)}: the mean correction is not the difference of the "
                "levels' means. Either rare paths dominate the means, or the estimate cannot be trusted.",
            )
        if self.sampled and not table["value_variance"].any() and regularity(self.problem.model).payoff_is_random:
            yield Notice(
                "flat-sample",
                "The payoff took one value on all the paths sampled. If it moves only rarely, use more; or give a "
                "budget and no eps, which allows importance sampling.",
            )
        told = set(map(topic, self.notes))
        if self.sampled and self.sampled[0].steps > 1:
            told.add("coarsest-level")
            dates = "a date of the payoff, or " if any(map(len, self.problem.dates)) else ""
            yield Notice(
                "coarsest-level",
                f"Level 0 has {self.sampled[0].steps:,} steps: on coarser grids paths fail, or miss "
                f"{dates}how the coefficients change in time.",
            )
        for result in self.results:
            for warning in self._parts[result.eps].warnings:
                if topic(warning) not in told:
                    told.add(topic(warning))
                    yield Notice(warning.code, f"The run at eps = {result.eps:g} was the first to warn: {warning}")


def missed_the_payoff(study: Multilevel) -> bool:
    """Whether some level saw one value of a payoff that is random, so that its variance of 0 means nothing."""
    return regularity(study.problem.model).payoff_is_random and not study.levels["value_variance"].all()


@Multilevel.run_by
def multilevel_diagnostics(
    problem: Problem,
    *,
    scheme: SchemeName = "taylor2",
    levels: int | None = None,
    paths: int = DEFAULT_PATHS,
    eps: Iterable[float] | None = None,
    budget: float | None = None,
    seed: int = 1,
    path: FilePath | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: ProgressCallback | None = None,
) -> Multilevel:
    """Measure the levels of multilevel Monte Carlo (MLMC), and what the estimator makes of them.

    It draws the same number of samples on every level, and then runs the estimator at several eps, as in Giles,
    "Multilevel Monte Carlo methods", Acta Numerica 24 (2015).

    Args:
        problem: From ``preset``, ``load_problem`` or ``Problem``.
        scheme: "euler"; or "taylor2", for which Milstein's scheme stands in where the noise commutes.
        levels: How many levels to measure, from 3 to 12. By default the finest has 256 times the steps of the coarsest.
        paths: Samples on each of those levels. The mean corrections get a sample of their own, of up to 10 s of CPU
            for each 50,000.
        eps: Up to 12 accuracies to run the estimator at. By default five, down to about 1/2000 of the payoff's
            standard deviation, or fewer where the runs grow long.
        budget: About the CPU seconds, by the cost model, for the levels and their means. ``paths`` is then the most
            that a level gets. Unless ``eps`` is given, the estimator is not run: costs come from the measured levels,
            and a rare event is reached by importance sampling.
        seed: Gives the same numbers for any number of workers.
        path: A study file, written as the parts finish. The same call resumes from it.
        executor: A ``concurrent.futures`` executor or a Dask client, which gets the parts one after another.
        workers: Threads; by default one a core, or 1 with an executor.
        progress: Called with a ``StudyProgress`` on this thread. An exception from it stops the study.

    Returns:
        A ``Multilevel``, with ``levels``, ``rates``, ``allocation``, ``costs`` and ``warnings``.

    Raises:
        OptionError: An argument is not valid.
        OutOfReachError: The levels would take too many steps, or too long.
        SimulationError: Paths fail even on a finer coarsest level.
        StudyFileError: ``path`` holds something else, is in use, or cannot be written.

    Example:
        >>> call = trcv.preset("basket", dimension=1, payoff="call")
        >>> study = trcv.multilevel_diagnostics(call, scheme="euler", levels=3, paths=10_000, eps=[0.2])
        >>> study.levels["steps"].tolist()
        [1, 4, 16]
        >>> round(study.rates["beta"])  # With Euler's scheme, a correction's variance falls as 1/J.
        1
    """
    return run_new(Multilevel, **locals())


def _named(rows: pd.DataFrame) -> str:
    return f"{'levels' if len(rows) > 1 else 'level'} {', '.join(map(str, rows['level']))}"
