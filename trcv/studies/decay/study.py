"""The decay study: the function that runs it, and the tables that follow from its records."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from trcv.checks import whole_number
from trcv.estimators.options import SchemeName
from trcv.notices import Notice
from trcv.problems import Problem
from trcv.studies.decay import grids
from trcv.studies.decay.conclusion import Conclusion, Loss
from trcv.studies.decay.plan import DecayPlan
from trcv.studies.decay.records import Sizes, SizesAtTime, Variances
from trcv.studies.decay.verdicts import SLOWER, VANISHES, Estimates, Slope, vanishing
from trcv.studies.running.progress import ProgressCallback
from trcv.studies.running.runner import run_new
from trcv.studies.statistics import NORMAL_QUANTILE
from trcv.studies.study import FilePath

_TERM_COLUMNS = ["term", "order", "kept", "steps", "size", "low", "high", "resolved", "time"]
_SLOPE_COLUMNS = ["order", "slope", "verdict", "low", "high", "from_steps", "to_steps", "kept", "terms"]


class Decay(DecayPlan):
    """How the coefficients of the control variate shrink with the step, as ``coefficient_decay`` returns it.

    A size is the root mean square of a coefficient over the states. ``low`` and ``high`` bound 95% intervals.
    Where ``resolved`` is False, a size cannot be told from 0 for sampling error or round-off.
    See ``Study`` for what every study has, such as ``warnings``, ``settings`` and ``save``.

    Attributes:
        terms: A table of each term's size, for each step count.
        orders: A table of the root mean square of the sizes of each order.
        slopes: A table of s in size ∝ Δ^s for each order, with a verdict against the prediction.
        by_time: A table of each term's size along the path, on the coarsest grid.
        shares: A table of the share of Var f that each order carries.
        variances: A table of the variance that the exact truncated control variate leaves.
        conclusion: The ``verdict`` that matters most, and the ``slopes`` of the orders that have it.
        loss: The ``share`` of Var f that truncation drops on the coarsest grid.
        scheme: The scheme that was used.
    """

    @cached_property
    def terms(self) -> pd.DataFrame:
        """The size of each term at ``position``, for each step count. ``time`` is the end of the step."""
        return self._term_table(self._of(Sizes))

    @cached_property
    def by_time(self) -> pd.DataFrame:
        """The size of each term at up to eight steps of the coarsest grid."""
        return self._term_table(self._of(SizesAtTime))

    @cached_property
    def orders(self) -> pd.DataFrame:
        """The root mean square of the sizes of each order, which ``slopes`` are fitted to."""
        steps = [record.steps for record in self._of(Sizes)]
        frames = [
            pd.DataFrame({"order": order, "kept": order <= self.scheme.truncation, "steps": steps} | _columns(each))
            for order, each in self._by_order.items()
        ]
        return _stacked(frames, _TERM_COLUMNS[1:-1])

    @cached_property
    def slopes(self) -> pd.DataFrame:
        """s in size ∝ Δ^s for each order, which is also its prediction. NaN where the verdict says there is none.

        It is fitted on the resolved sizes from ``from_steps`` to ``to_steps``: the finest three, if the curve bends.
        """
        records, rows = self._of(Sizes), []
        if records:
            steps, counts = np.array([record.steps for record in records]), Counter(self.listing.orders)
            zero = vanishing(list(self._by_order.values()), math.sqrt(records[0].payoff_variance), steps[0])
            for (order, estimates), vanishes in zip(self._by_order.items(), zero, strict=True):
                slope = Slope.fit(steps, estimates)
                verdict = VANISHES if vanishes or not self.listing.random else slope.verdict(order)
                ends = slope.value - NORMAL_QUANTILE * slope.error, slope.value + NORMAL_QUANTILE * slope.error
                kept = order <= self.scheme.truncation
                span = min(slope.steps, default=0), max(slope.steps, default=0)
                rows.append([order, slope.value, verdict, *ends, *span, kept, counts[order]])
        return pd.DataFrame(rows, columns=_SLOPE_COLUMNS)

    @cached_property
    def shares(self) -> pd.DataFrame:
        """The part of Var f that each order carries over all steps. Where ``and_above``, higher orders are in it."""
        frames = []
        for record in self._of(Variances):
            estimates = self._sums([record] * len(record.errors), record.by_order, record.errors)
            columns, orders = _columns(estimates, "variance", 2), np.arange(1, len(record.errors) + 1) / 2
            total = columns["variance"][~estimates.at_round_off].sum()
            columns["share"] = columns["variance"] / total if total else np.zeros_like(orders)
            labels = {"order": orders, "and_above": record.open_ended & (orders == orders[-1])}
            frames.append(pd.DataFrame(labels | {"kept": orders <= self.scheme.truncation, "steps": record.steps}))
            frames[-1] = frames[-1].assign(**columns)
        return _stacked(frames, ["order", "and_above", "kept", "steps", "share", "variance", "low", "high", "resolved"])

    @cached_property
    def variances(self) -> pd.DataFrame:
        """The variance that the exact truncated control variate leaves, beside that of the payoff."""
        steps = [record.steps for record in self._of(Variances)]
        payoff = [self._sizes[count].payoff_variance for count in steps]
        return pd.DataFrame({"steps": steps, "payoff_variance": payoff} | _columns(self._left, "left", 2))

    @cached_property
    def left_slope(self) -> tuple[float, float, str]:
        """s in left ∝ Δ^s, its standard error, and the verdict against the scheme's order, which is the prediction."""
        if len(self._left.squares) and self._left.at_round_off.all() and not self._unseen:
            return math.nan, math.nan, VANISHES
        slope = Slope.fit(self.variances["steps"].to_numpy(dtype=int), self._left)  # of the square root
        return 2 * slope.value, 2 * slope.error, slope.verdict(self.scheme.order / 2)

    @cached_property
    def conclusion(self) -> Conclusion | None:
        """The verdict over all orders. None until there are sizes at two step counts."""
        return Conclusion.of(self.slopes, self.problem) if len(self._sizes) > 1 else None

    @cached_property
    def loss(self) -> Loss | None:
        """What truncation loses. None until a variance has been measured."""
        rows = self.shares[self.shares["steps"] == min(self.shares["steps"], default=0)]
        if not rows["resolved"].any() or self._unseen:
            return None
        sums = self.variances.iloc[0]
        if rows["kept"].all() or self.left_slope[2] == VANISHES:
            return Loss(int(sums["steps"]), None if rows["kept"].all() else 0.0)
        left = sums["left" if sums["resolved"] else "high"]
        return Loss(int(sums["steps"]), min(1.0, float(left / sums["payoff_variance"])), not sums["resolved"])

    def noise_floor(self, basis_size: int, training_paths: int) -> float:
        """√(Var f · Q/N): the error of a coefficient that is fitted by regression, however small the step."""
        ratio = whole_number("basis_size", basis_size, 1) / whole_number("training_paths", training_paths, 1)
        variances = [record.payoff_variance for record in self._sizes.values()]
        return math.sqrt(ratio * np.median(variances)) if variances else math.nan

    def _own_warnings(self) -> Iterable[Notice]:
        if not self.records:
            return
        listing = self.listing
        yield from listing.warnings
        if dates := grids.added_dates(self.problem):
            yield Notice(
                "dated-version",
                f"Here the path is watched on {dates:,} dates, not at all times.",
            )
        if grids.measured_model(self.problem).dynamics != self.problem.model.dynamics:
            yield Notice("dated-version", "Here a wall absorbs a path only at the end of a step, not within one.")
        for steps, reason in sorted(self.failures.items()):
            yield Notice("steps-left-out", f"J = {steps} is left out. {reason}")
        if listing.total > len(listing.names):
            yield Notice(
                "terms-sampled",
                f"The {listing.total:,.10g} terms are too many to list. Sizes and verdicts are of {len(listing.names)} "
                f"representative ones, of every order up to {self._orders[-1]:g}. The variances count all terms.",
            )
        if not listing.random:
            yield Notice("no-noise", "No noise reaches the payoff, so it has no variance and every coefficient is 0.")
        elif self._unseen:
            yield Notice(
                "flat-sample",
                "The payoff took one value on all the paths sampled. If it moves only rarely, so do its coefficients.",
            )
        if not grids.is_even(self.problem):
            yield Notice(
                "uneven-steps",
                "The payoff's dates make the steps differ in length, and Δ = T/J is their mean. All shrink alike as J "
                "grows, so the slopes hold.",
            )
        found = self.conclusion
        if found and found.verdict == SLOWER and not found.roughness and self.complete:
            yield Notice(
                "steps-too-long",
                "The payoff is smooth, so these steps may only be too long: the prediction is for short ones. "
                "Try more steps.",
            )
        if self.complete and len(self._sizes) == 1:
            yield Notice("no-slope", "A slope needs at least two step counts.")

    @cached_property
    def _sizes(self) -> dict[int, Sizes]:
        return {record.steps: record for record in self._of(Sizes)}

    @property
    def _unseen(self) -> bool:
        flat = [record.payoff_variance <= record.round_off**2 for record in self._sizes.values()]
        return bool(flat) and all(flat) and self.listing.random

    @cached_property
    def _by_order(self) -> dict[float, Estimates]:
        if not (records := self._of(Sizes)):
            return {}
        squares, errors = np.transpose([[record.order_squares, record.order_errors] for record in records], (1, 2, 0))
        round_off = np.array([record.round_off for record in records])
        return {order: Estimates(squares[i], errors[i], round_off) for i, order in enumerate(self._orders)}

    @cached_property
    def _left(self) -> Estimates:
        records = self._of(Variances)
        return self._sums(records, [record.left for record in records], [record.left_error for record in records])

    def _sums(self, records: list[Variances], squares: Any, errors: Any) -> Estimates:
        """Rounding errors add up in squares: over the steps after a branching, and again over the branchings."""
        sizes = [self._sizes[record.steps] for record in records]
        round_off = np.array([each.round_off / math.sqrt(each.steps - each.step + 1) * each.steps for each in sizes])
        return Estimates(np.array(squares, dtype=float), np.array(errors, dtype=float), round_off)

    def _term_table(self, records: list[Sizes]) -> pd.DataFrame:
        frames = []
        for record in records:
            orders = np.array(self.listing.orders)
            labels = {"term": self.listing.names, "order": orders, "kept": orders <= self.scheme.truncation}
            place = {"steps": record.steps, "time": grids.end_of(self.problem, record.steps, record.step)}
            estimates = Estimates(np.array(record.squares), np.array(record.errors), np.array(record.round_off))
            frames.append(pd.DataFrame(labels | place | _columns(estimates)))
        return _stacked(frames, _TERM_COLUMNS)


@Decay.run_by
def coefficient_decay(
    problem: Problem,
    *,
    scheme: SchemeName = "taylor2",
    steps: Iterable[int] | None = None,
    position: float = 1.0,
    effort: float = 1.0,
    seed: int = 1,
    path: FilePath | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: ProgressCallback | None = None,
) -> Decay:
    """Measure how the exact coefficients of the control variate shrink with the step Δ = T/J.

    For a smooth problem, the coefficient of a term of order k falls as Δ^k. That is why the control variate can be
    truncated: see Belomestny, Häfner and Urusov, arXiv:1701.00273. A maximum, a minimum or a condition without dates
    is read on 16 or more dates instead, with a warning. A rare event is reached by importance sampling.

    Args:
        problem: From ``preset``, ``load_problem`` or ``Problem``.
        scheme: "taylor2", of weak order 2, or "euler".
        steps: Up to 16 values of J, each at most 2,048. One at which paths fail is left out, with a warning.
            By default 16, 32, ..., 256. If the payoff has dates, they are multiples of the steps that those take.
        position: The time of the step that is measured, as a share of T. At 1, the last step, no later noise blurs it.
        effort: Multiplies the samples, and so the time: from 0.1 to 1,000. At 1 a study takes a few seconds.
        seed: Gives the same numbers for any number of workers.
        path: A study file, written as the parts finish. The same call resumes from it.
        executor: A ``concurrent.futures`` executor or a Dask client, which gets the parts one after another.
        workers: Threads; by default one a core, or 1 with an executor.
        progress: Called with a ``StudyProgress`` on this thread. An exception from it stops the study.

    Returns:
        A ``Decay``, with the tables ``terms``, ``slopes``, ``by_time``, ``shares`` and ``variances``.

    Raises:
        OptionError: An argument is not valid, or the scheme has no discrete increments on this problem.
        OutOfReachError: The paths would not fit in memory.
        SimulationError: Paths fail at every J.
        StudyFileError: ``path`` holds something else, is in use, or cannot be written.

    Example:
        >>> problem = trcv.preset("arctan", dimension=2)
        >>> decay = trcv.coefficient_decay(problem, scheme="euler", steps=[16, 64], effort=0.1)
        >>> decay.slopes[["order", "verdict"]].to_numpy().tolist()
        [[0.5, 'as predicted'], [1.0, 'as predicted']]
    """
    return run_new(Decay, **locals())


def _columns(estimates: Estimates, name: str = "size", power: int = 1) -> dict[str, np.ndarray]:
    values = {name: estimates.size, "low": estimates.low, "high": estimates.high}
    return {key: value**power for key, value in values.items()} | {"resolved": estimates.resolved}


def _stacked(frames: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True)[columns] if frames else pd.DataFrame(columns=columns)
