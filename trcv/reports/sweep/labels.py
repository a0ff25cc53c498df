"""The names of a sweep's axes, points and quantities, for its charts and its sentences."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trcv.estimators.options import OPTIONS
from trcv.problems import Problem, dimensions
from trcv.reports import style, words
from trcv.studies import Sweep
from trcv.studies.sweeps import PARAMETER


@dataclass(frozen=True)
class Quantity:
    """A column of the summary that can be plotted."""

    label: str
    noun: str  # as it stands in a sentence
    title: str  # of an axis


QUANTITIES = {
    "value": Quantity("Estimate", "estimate", "Estimate of E f"),
    "variance": Quantity("Variance", "variance", "Variance per path"),
    "rmse": Quantity("RMSE", "RMSE", "RMSE"),
    "seconds": Quantity("Time", "time", "CPU seconds per run"),
}
_SYMBOLS = {
    "dimension": "d",
    "horizon": "T",
    "steps": "J",
    "training_paths": "N",
    "testing_paths": "N₀",
    "eps": "ε",
    "truncation": "order",
}


def axis_label(axis: str, problem: Problem) -> str:
    """The name of an axis as it stands in a sentence."""
    if axis in OPTIONS and OPTIONS[axis].sweepable:
        return OPTIONS[axis].label[0].lower() + OPTIONS[axis].label[1:]
    kind = "dimension" if axis.removeprefix(PARAMETER) in dimensions(problem) else "parameter"
    return axis if axis in ("dimension", "horizon") else f"{kind} {axis.removeprefix(PARAMETER)}"


def place(sweep: Sweep, row: Any, axes: list[str] | None = None) -> str:
    """The point of a row of one of the sweep's tables, in words."""
    symbols = {axis: _SYMBOLS.get(axis, axis.removeprefix(PARAMETER)) for axis in sweep.axes}
    return ", ".join(f"{symbols[axis]} = {tick_text(axis, row[axis])}" for axis in axes or sweep.axes)


def amount(quantity: str, row: Any) -> str:
    """A quantity in a row of the summary; the estimate comes with its 95% interval, or its bias if that is more."""
    if quantity == "value":
        return words.estimated(row["value"], row["value_high"] - row["value"], row["bias_bound"])
    return words.duration(row[quantity]) if quantity == "seconds" else words.number(row[quantity])


def cell_text(quantity: str, row: Any) -> str:
    """A quantity as the bare number in a cell of a heat map."""
    if quantity != "value":
        return "" if np.isnan(row[quantity]) else words.number(row[quantity])
    margin = max(row["value_high"] - row["value"], 0.01 * abs(row["value"]))  # a cell has room for four digits
    return words.rounded(row["value"], margin, row["bias_bound"])


def hover_text(sweep: Sweep, quantity: str, row: pd.Series) -> str:
    if np.isnan(row[quantity]):
        return _box(sweep, row, row["note"])
    low, high = row[f"{quantity}_low"], row[f"{quantity}_high"]
    ends = words.span(low, high, 2, words.duration) if quantity == "seconds" else words.span(low, high, 3)
    interval = "" if quantity == "value" or np.isnan(low) else f" (95%: {ends})"
    runs = words.counted(row["repetitions"], "run")
    return _box(sweep, row, f"{QUANTITIES[quantity].label} {amount(quantity, row)}{interval}, from {runs}")


def skip_text(sweep: Sweep, row: pd.Series) -> str:
    return _box(sweep, row, f"Not run. {row['reason']}")


def _box(sweep: Sweep, row: pd.Series, sentence: str) -> str:
    heading = style.text(f"{style.label(row['method'])} at {place(sweep, row)}")
    return "<br>".join([f"<b>{heading}</b>", *map(style.text, textwrap.wrap(sentence, 50, max_lines=10))])


def tick_text(axis: str, value: float) -> str:
    return words.epsilon(value) if axis == "eps" else f"{value:,.10g}".replace("-", "−")


def capital(label: str) -> str:
    return label[0].upper() + label[1:]
