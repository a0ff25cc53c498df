"""The one sentence that answers what a sweep plots."""

import math

import pandas as pd

from trcv.reports import style, words
from trcv.reports.sweep.figures import is_logarithmic
from trcv.reports.sweep.findings import doubt, slope_sentence
from trcv.reports.sweep.labels import QUANTITIES, amount, place
from trcv.studies import Sweep
from trcv.studies.trends import Trend

_MOST_NAMED = 2  # methods


def headline(sweep: Sweep, quantity: str) -> str:
    """Say how the quantity moves along a lone axis, or else where it is extreme; and whether bias rules the error."""
    if (known := sweep.summary.dropna(subset=quantity)).empty:
        return f"No point has an RMSE. {sweep.summary['note'][0]}"
    if not (trends := sweep.trends(quantity)):
        sentence = _extremes(sweep, quantity, known)
    elif quantity == "value":
        sentence = _estimate(sweep, trends)
    else:
        sentence = _methods(sweep, quantity, trends)
    if quantity in ("value", "rmse") and not sweep.by_budget and len(biased := sweep.mostly_bias):
        where = "" if len(biased) == len(sweep.summary) else f" in {len(biased)} of {len(sweep.summary)} estimates"
        sentence += f" Bias is most of the error{where}."
    return sentence


def subtitle(sweep: Sweep, quantity: str) -> str:
    """Say how good the estimates of a sweep by budget are, since its error bars are mostly too short to see."""
    rows = sweep.summary
    if not (sweep.by_budget and quantity == "value" and rows["rmse"].notna().all()):
        return ""
    size = words.number(rows["rmse"].max(), 1)
    if is_logarithmic(sweep, quantity):
        size = f"{words.number(100 * (rows['rmse'] / rows['value']).max(), 1)}% of its estimate"
    unsure = int((rows["converged"] < 1).sum())
    remark = f" At {unsure} of {len(rows)} points the run could not confirm its error." if unsure else ""
    return f"The largest error, noise and bias together, is about {size}.{remark}"


def _estimate(sweep: Sweep, trends: dict[str, Trend]) -> str:
    """All methods estimate the same curve, so the one with the least noise speaks for it."""
    trend = min(trends.values(), key=lambda each: each.first["std_error"] + each.last["std_error"])
    return f"{_along(sweep, trend)}, the estimate of E f {_movement(sweep, 'value', trend)}.{slope_sentence(sweep)}"


def _methods(sweep: Sweep, quantity: str, trends: dict[str, Trend]) -> str:
    """The methods that change most, each beside SMC; and who leads, if that changes."""

    def change(method: str) -> float:
        trend = trends[method]
        sizes = [row[quantity] for row in (trend.first, trend.turn, trend.last) if row is not None]
        return max(sizes) / min(sizes) if min(sizes) > 0 else math.inf

    lead, noun = sweep.change_of_lead(quantity), QUANTITIES[quantity].noun
    rivals = sorted([method for method in trends if method != "smc"] or trends, key=change, reverse=True)
    named = rivals[: _MOST_NAMED if len(rivals) <= _MOST_NAMED or not lead else 1]
    clauses = [
        f"{_its(method, noun if method == named[0] else '')} {_movement(sweep, quantity, trends[method])}"
        f"{_own_end(sweep, quantity, trends[method], trends[named[0]])}{_beside_baseline(sweep, trends[method])}"
        for method in named
    ]
    sentence = f"{_along(sweep, trends[named[0]])}, {'; '.join(clauses)}."
    if lead and len(named) < len(rivals):
        before, after = (f"{style.label(row['method'])} at {place(sweep, row)}" for row in lead)
        sentence += f" The lowest of all is {before}, but {after}."
    return sentence


def _own_end(sweep: Sweep, quantity: str, trend: Trend, leading: Trend) -> str:
    """Where a method's curve ends, if not where the sentence said; and its value there, for a fair comparison."""
    (axis,), rows = sweep.axes, sweep.summary.dropna(subset=quantity)
    if trend.last[axis] == leading.last[axis]:
        return ""
    same = rows[(rows["method"] == trend.last["method"]) & (rows[axis] == leading.last[axis])]
    there = "".join(f" ({_brief(sweep, quantity, row)} at {place(sweep, row)})" for _, row in same.iterrows())
    return f" at {place(sweep, trend.last)}{there}"


def _its(method: str, noun: str) -> str:
    return f"the {noun} of {style.label(method)}" if noun else f"that of {style.label(method)}"


def _along(sweep: Sweep, trend: Trend) -> str:
    return f"From {place(sweep, trend.first)} to {place(sweep, trend.last)}"


def _movement(sweep: Sweep, quantity: str, trend: Trend) -> str:
    first, last = (_brief(sweep, quantity, row) for row in (trend.first, trend.last))
    if trend.turn is not None:
        one, other = ("rises", "falls") if trend.shape == "peak" else ("falls", "rises")
        turn = f"{_brief(sweep, quantity, trend.turn)} at {place(sweep, trend.turn)}"
        return f"{one} from {first} to {turn}, then {other} to {last}"
    if first == last:
        return f"stays near {first}"
    if trend.shape == "flat":
        return f"goes from {first} to {last}, which their errors cannot tell apart"
    return f"{trend.shape} from {first} to {last}"


def _beside_baseline(sweep: Sweep, trend: Trend) -> str:
    if trend.passes_baseline is not None:
        return f", and is above SMC's from {place(sweep, trend.passes_baseline)}"
    if trend.below_baseline:
        factors = " to ".join(dict.fromkeys(words.number(factor, 2) for factor in trend.below_baseline))
        return f", and stays {factors} times below SMC's"
    return ""


def _brief(sweep: Sweep, quantity: str, row: pd.Series) -> str:
    """A number alone. An estimate has up to four digits, as far as its error allows."""
    if quantity != "value":
        return words.duration(row[quantity]) if quantity == "seconds" else words.number(row[quantity], 2)
    margin = max(10 * (row["value_high"] - row["value"]), 0.01 * abs(row["value"]))
    # Against the steps, the bias is the very thing that is plotted.
    return words.rounded(row["value"], margin, 0.0 if "steps" in sweep.axes else row["bias_bound"])


def _extremes(sweep: Sweep, quantity: str, known: pd.DataFrame) -> str:
    noun, best, worst = (
        QUANTITIES[quantity].noun,
        known.loc[known[quantity].idxmin()],
        known.loc[known[quantity].idxmax()],
    )
    least, most = amount(quantity, best), amount(quantity, worst)
    if least == most and len(known) > 1:
        return f"The {noun} is {least} throughout."
    if quantity == "value" and len(known) > 1:
        return f"The estimate runs from {least} at {place(sweep, best)} to {most} at {place(sweep, worst)}."
    lead, remark = ("The lowest", doubt(quantity, sweep.summary)) if len(known) > 1 else ("The only", "")
    return f"{lead} {noun} measured is {least}, by {style.label(best['method'])} at {place(sweep, best)}.{remark}"
