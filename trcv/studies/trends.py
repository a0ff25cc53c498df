"""How a quantity moves along the one axis of a sweep, as far as its intervals can tell."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

_BASELINE = "smc"
_WITHOUT_INTERVAL = 2.0  # a variance or a time from one run is taken to be known within this factor


@dataclass(frozen=True)
class Trend:
    """One method's curve. Each row is one of the sweep's summary.

    Attributes:
        shape: "flat" if the ends do not differ clearly, and nothing between them lies clearly above or below both.
        first: The row at the lowest value of the axis.
        last: The row at the highest.
        turn: The row at the peak or the dip; None for any other shape.
        below_baseline: The least and the greatest factor by which it lies below SMC, if it clearly does throughout.
        passes_baseline: The row from which on it lies clearly above SMC, if it did not begin so.
    """

    shape: Literal["rises", "falls", "peak", "dip", "flat"]
    first: pd.Series
    last: pd.Series
    turn: pd.Series | None
    below_baseline: tuple[float, float] | None
    passes_baseline: pd.Series | None


def trends(summary: pd.DataFrame, axis: str, quantity: str) -> dict[str, Trend]:
    """Return the trend of each method that has the quantity at two points or more."""
    table = _with_bounds(summary, quantity).set_index(axis, drop=False)
    baseline = table[table["method"] == _BASELINE]
    return {
        str(method): _trend(rows, baseline.reindex(rows.index), quantity)
        for method, rows in table.groupby("method", sort=False)
        if len(rows) > 1
    }


def change_of_lead(summary: pd.DataFrame, axis: str, quantity: str) -> tuple[pd.Series, pd.Series] | None:
    """Return the lowest row at each end of the axis, if two methods clearly swap places between the ends."""
    table = _with_bounds(summary, quantity).set_index("method", drop=False)
    ends = [table[table[axis] == value] for value in table[axis].agg(["min", "max"])]
    leaders = [end.loc[end[quantity].idxmin()] for end in ends]
    rivals = [end["least"].get(other["method"], np.nan) for end, other in zip(ends, leaders[::-1], strict=True)]
    is_clear = all(leader["most"] < rival for leader, rival in zip(leaders, rivals, strict=True))
    return (leaders[0], leaders[1]) if is_clear else None


def _with_bounds(summary: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """The rows that have the quantity, with the ``least`` and the ``most`` that it may be."""
    rows = summary.dropna(subset=quantity)
    lowest, highest = rows[quantity] / _WITHOUT_INTERVAL, rows[quantity] * _WITHOUT_INTERVAL
    least, most = rows[f"{quantity}_low"].fillna(lowest), rows[f"{quantity}_high"].fillna(highest)
    if quantity == "seconds":  # the interval from two runs is far wider, but two know no less than one
        least, most = least.clip(lower=lowest), most.clip(upper=highest)
    return rows.assign(least=least, most=most)


def _trend(rows: pd.DataFrame, baseline: pd.DataFrame, quantity: str) -> Trend:
    first, last, ends = rows.iloc[0], rows.iloc[-1], rows.iloc[[0, -1]]
    top, bottom = rows.loc[rows[quantity].idxmax()], rows.loc[rows[quantity].idxmin()]
    slack = 1e-12 * ends[quantity].abs().max()  # exact values differ by round-off
    shape: Literal["rises", "falls", "peak", "dip", "flat"] = "flat"
    if top["least"] > ends["most"].max() + slack:
        shape = "peak"
    elif bottom["most"] < ends["least"].min() - slack:
        shape = "dip"
    elif last["least"] > first["most"] + slack:
        shape = "rises"
    elif last["most"] < first["least"] - slack:
        shape = "falls"
    factors, above = baseline[quantity] / rows[quantity], (rows["least"] > baseline["most"]).to_numpy()
    is_below = (rows["most"] < baseline["least"]).all() and np.isfinite(factors).all()
    passes = rows.iloc[np.flatnonzero(~above)[-1] + 1] if above[-1] and not above[0] else None
    below = (float(factors.min()), float(factors.max())) if is_below else None
    return Trend(shape, first, last, {"peak": top, "dip": bottom}.get(shape), below, passes)
