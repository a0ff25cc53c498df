"""How the methods of a complexity study compare with plain Monte Carlo at one point: gains, intervals and leaders."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from trcv.estimators import METHODS
from trcv.studies.statistics import BRIEF_SECONDS
from trcv.studies.storage.records import Run

if TYPE_CHECKING:
    from trcv.studies.complexity import ComplexityStudy

BASELINE = "smc"
# Why no gain in efficiency can be measured.
NO_BASELINE, BLIND, ONE_RUN, BRIEF, PILOTS, NO_ERRORS = "no SMC", "blind", "one run", "brief", "pilots", "no errors"
_ROUND_OFF = 1e-26  # of a variance, relative to the payoff's mean square
_CLEAR = 1.2  # a smaller factor is within what the load of a machine does to times, or the cost model to budgets


@dataclass(frozen=True)
class Ranking:
    """Who does best by one measure.

    Attributes:
        leaders: The best method, and then those that it does not clearly beat. Empty if none could be measured.
        factor: How many times better than SMC the best one is.
        margin: The factor within which that is known, with 95% confidence; NaN after a single run.
        beats_baseline: Whether it is clearly better than SMC.
    """

    leaders: tuple[str, ...] = ()
    factor: float = np.nan
    margin: float = np.nan
    beats_baseline: bool = False


class Comparison:
    """The methods of ``study`` at the last point that all of them have reached."""

    def __init__(self, study: "ComplexityStudy") -> None:
        self._study = study
        last = dict(sorted(study.finished, key=lambda cell: cell[1]))
        self.point = min(last.values(), default=0)
        self._chosen = np.array([point == self.point for _, point in study.finished], dtype=bool)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The summary there, with each method's first run, expected RMSE, and three factors by which it beats SMC.

        ``reduction`` is in the variance, ``error_gain`` in the expected RMSE, and ``gain`` in its square × time. Each
        ``margin`` is the method's own part in half a 95% interval, in logarithms.
        """
        study, pooled = self._study, self._study.with_error("expected")
        rows, expected = (
            each.summary[self._chosen].set_index("method", drop=False)
            for each in (study.with_error("observed"), pooled)
        )
        first = [runs[0] for (_, point), runs in study.finished.items() if point == self.point]
        rows = rows.assign(payoff_variance=self._payoff_variances(rows, first))
        noisy = rows["variance"] > _ROUND_OFF * (rows["payoff_variance"] + rows["value"] ** 2)
        biased = pooled.mostly_bias
        rows = rows.assign(
            first_value=[run.value for run in first],
            first_std_error=[run.std_error for run in first],
            first_low=[run.interval[0] for run in first],
            first_high=[run.interval[1] for run in first],
            increments=[run.increments for run in first],
            noisy=noisy,
            reduction=rows["payoff_variance"] / rows["variance"].where(noisy),
            **{f"expected_{name}": expected[name] for name in ("rmse", "rmse_low", "rmse_high")},
            # A few runs' mean error is mostly chance, and would be drawn as bias.
            expected_bias_share=expected["bias_share"].fillna(rows["bias_share"]),
            bias_bound=expected["bias_bound"],
            mostly_bias=rows.index.isin(biased["method"][self._chosen[biased.index]]),
            blind=study.blind[self._chosen],
        )
        # An RMSE that is too fine for the reference counts as the most that it can be, so its gain is a lower bound.
        error = expected["rmse"].fillna(expected["resolution"])
        confirmed = study.by_budget or (study.reference is not None and study.reference.converged)
        # To see nothing, quickly, is no gain.
        error = error.where(
            (error**2 > _ROUND_OFF * (rows["payoff_variance"] + rows["value"] ** 2))
            & (noisy | ~rows["blind"])
            & confirmed
        )
        timed = (rows["repetitions"] > 1) & (rows["seconds"] >= BRIEF_SECONDS) & (not self._obstacle(rows))
        effort = (error**2 * rows["seconds"]).where(timed)
        with np.errstate(divide="ignore", invalid="ignore"):
            by_error = np.log(expected["rmse_high"] / expected["rmse_low"]).fillna(0)
            rows = rows.assign(
                reduction_margin=np.log(rows["variance_high"] / rows["variance"]),
                error_gain=error.get(BASELINE, np.nan) / error,
                error_gain_margin=by_error / 2,
                gain=effort.get(BASELINE, np.nan) / effort,
                gain_margin=np.hypot(by_error, np.log(rows["seconds_high"] / rows["seconds"])),
            )
        # The copy joins the columns of each type, so that the many selections from it are quick.
        return rows.reset_index(drop=True).copy()

    @staticmethod
    def _payoff_variances(rows: pd.DataFrame, first: list[Run]) -> pd.Series:
        """Var f for each row: SMC's variance where it ran on the row's scheme and grid, and else the row's own."""
        grids = pd.Series([(run.scheme, run.steps, run.increments) for run in first], index=rows.index)
        if BASELINE not in rows.index:
            return rows["payoff_variance"]
        same = [grid == grids[BASELINE] for grid in grids]
        return rows["payoff_variance"].mask(pd.Series(same, rows.index), rows["payoff_variance"][BASELINE])

    @cached_property
    def obstacle(self) -> str:
        """Why SMC's runs cannot be the measure of the others' efficiency; empty if they can."""
        return self._obstacle(self.table.set_index("method"))

    @staticmethod
    def _obstacle(rows: pd.DataFrame) -> str:
        if BASELINE not in rows.index:
            return NO_BASELINE
        row = rows.loc[BASELINE]
        found = {
            BLIND: row["blind"] and not row["noisy"],
            ONE_RUN: row["repetitions"] < 2,
            BRIEF: row["seconds"] < BRIEF_SECONDS,
            PILOTS: row["planning_seconds"] > row["seconds"] / 2,
            NO_ERRORS: not row["expected_rmse"] > 0,
        }
        return next((name for name, holds in found.items() if holds), "")

    @cached_property
    def twins(self) -> list[tuple[str, ...]]:
        """The sets of methods that are one and the same here, because truncation drops none of their terms."""
        alike: dict[object, list[str]] = {}
        for method, terms in zip(self.table["method"], self.table["terms"], strict=True):
            if terms and METHODS[method].fit:
                alike.setdefault((METHODS[method].fit, terms), []).append(method)
        return [tuple(methods) for methods in alike.values() if len(methods) > 1]

    def by_error(self, among: Collection[str] = METHODS) -> Ranking:
        """By the expected RMSE, which ranks methods that had the same budget."""
        return self._ranking("error_gain", among)

    def by_efficiency(self, among: Collection[str] = METHODS) -> Ranking:
        """By the expected squared error × time."""
        return self._ranking("gain", among)

    def by_variance(self, among: Collection[str] = METHODS) -> Ranking:
        """By the variance of a path. MLMC's paths are of unequal cost, so their mean variance is no reduction."""
        return self._ranking("reduction", [method for method in among if method != "mlmc"])

    @cached_property
    def exact(self) -> tuple[str, ...]:
        """The methods that left no error beyond round-off, where others had noise."""
        rows = self.table
        tiny = (
            ~rows["noisy"]
            & ~rows["blind"]
            & (rows["expected_rmse"] ** 2 <= _ROUND_OFF * (rows["payoff_variance"] + rows["value"] ** 2))
        )
        return tuple(rows["method"][tiny]) if rows["noisy"].any() else ()

    def error_ratio(self, method: str, rival: str) -> tuple[float, bool] | None:
        """The rival's RMSE over the method's, and whether that is clearly not 1. None where one is not known."""
        gains = self.table.set_index("method")["error_gain"]
        if not (ratio := gains.get(method, np.nan) / gains.get(rival, np.nan)) > 0:
            return None
        doubt = self.margins("error_gain", rival)[self.table["method"] == method].iloc[0]
        return float(ratio), bool(abs(np.log(ratio)) > np.fmax(doubt, np.log(_CLEAR)))

    def margins(self, column: str, against: str = BASELINE) -> pd.Series:
        """Half the 95% interval, in logarithms, of each method's ``column`` over that of the method ``against``."""
        own = self.table[f"{column}_margin"]
        return np.hypot(own, own[self.table["method"] == against].sum())

    def _ranking(self, column: str, among: Collection[str]) -> Ranking:
        rows = self.table
        rivals = rows[rows["method"].isin([*among]) & (rows["method"] != BASELINE) & (rows[column] > 0)]
        if rivals.empty:
            return Ranking()
        rivals = rivals.sort_values(column, ascending=False)
        place, best, factor = rivals.index[0], rivals["method"].iloc[0], float(rivals[column].iloc[0])
        doubts = np.fmax(self.margins(column, best)[rivals.index], np.log(_CLEAR))
        close = {*rivals["method"][np.log(factor / rivals[column]) <= doubts]}
        close = close.union(*(twins for twins in self.twins if close.intersection(twins)))
        margin = float(np.exp(self.margins(column)[place]))
        leaders = tuple(method for method in rivals["method"] if method in close)
        return Ranking(leaders, factor, margin, bool(factor > np.fmax(margin, _CLEAR)))
