"""What a sweep found, in sentences."""

import pandas as pd

from trcv.reports import cures, style, words
from trcv.reports.caveats import references
from trcv.reports.report import Cure
from trcv.reports.sweep.labels import QUANTITIES, amount, place
from trcv.studies import Sweep
from trcv.studies.statistics import BRIEF_SECONDS


def slope_sentence(sweep: Sweep) -> str:
    """The slope in the middle of a lone axis, from the method that knows it best."""
    slopes = sweep.slopes.dropna(subset="slope_low")
    if slopes.empty or len(sweep.axes) > 1:
        return ""
    ((axis, values),) = sweep.axes.items()
    middle = min(slopes[axis], key=lambda value: abs(value - values[len(values) // 2]))
    rows = slopes[slopes[axis] == middle]
    row = rows.loc[(rows["slope_high"] - rows["slope"] + rows["slope_bias_bound"].fillna(0)).idxmin()]
    where = "Between the two points" if row["slope_points"] == 2 else f"At {place(sweep, row)}"
    by = f", by {style.label(row['method'])}" if len(sweep.settings["methods"]) > 1 else ""
    return f" {where} its slope is {_slope(row)}{by}."


def _slope(row: pd.Series) -> str:
    """As an estimate is written, but always with its interval."""
    slope, margin, bias = row["slope"], row["slope_high"] - row["slope"], row["slope_bias_bound"]
    if pd.isna(margin):
        return f"{words.number(slope, 2)} (one run gives no interval)"
    value, bracket, remark = words.estimated(slope, margin, bias).partition(" (")
    return f"{value} ± {words.number(margin, 2)}{bracket}{remark}" if remark else value


def readable_slopes(sweep: Sweep) -> pd.DataFrame:
    return pd.DataFrame(
        {"Method": style.label(row["method"]), "Point": place(sweep, row), "Slope": _slope(row)}
        for _, row in sweep.slopes.iterrows()
    )


def doubt(quantity: str, rows: pd.DataFrame) -> str:
    """Why the lowest of ``rows`` may not be the best; empty if it is clearly."""
    best = rows.loc[rows[quantity].idxmin()]
    if quantity == "seconds" and best["seconds"] < BRIEF_SECONDS:
        return " Runs that short are mostly fixed costs."
    if quantity == "rmse" and not rows["resolved"].all():
        return " Some RMSEs are too fine for the reference, and may be lower."
    if rows["repetitions"].min() == 1:
        return " One run a point cannot tell it from chance."
    rivals = int((rows[f"{quantity}_low"] <= best[f"{quantity}_high"]).sum()) - 1
    return f" Its interval overlaps {'one other' if rivals == 1 else f'{rivals} others'}." if rivals else ""


def readable(sweep: Sweep) -> pd.DataFrame:
    """The summary as text."""
    return pd.DataFrame(
        {"Method": style.label(method), "Point": place(sweep, sweep.points[point])}
        | {quantity.label: amount(name, row) for name, quantity in QUANTITIES.items()}
        | {"Runs": f"{row['repetitions']:,}"}
        for (method, point), row in sweep.statistics.items()
    )


def findings(sweep: Sweep, quantity: str) -> list[str]:
    """For each method, where ``quantity`` is lowest and highest; and what the errors are measured against."""
    known = sweep.summary.dropna(subset=quantity)
    sentences = [_extremes(sweep, quantity, rows) for _, rows in known.groupby("method", sort=False)]
    if quantity == "value" and not (sweep.slopes.empty or sweep.settings["common_noise"] or sweep.by_budget):
        sentences.append("Each point has noise of its own, which blurs the slope. Common noise would sharpen it.")
    if sweep.settings["common_noise"]:
        sentences.append(
            "With common noise the points err together: their differences are more precise than their intervals "
            "suggest, and a smooth curve may still be off as a whole."
        )
    if sweep.by_budget:
        seconds = words.duration(sweep.settings["budget"])
        sentences.append(
            f"Each run had {seconds} of CPU by the cost model. Its RMSE is its own noise and measured bias."
        )
    elif quantity in ("value", "rmse"):
        sentences += references(sweep)
    return sentences + cures.harm(sweep)[0]


def growth_of_terms(terms: pd.DataFrame) -> str:
    """The sentence on the rows of ``term_counts``, if there are any."""
    clauses = []
    for method, rows in () if terms.empty else terms.groupby("method", sort=False):
        first, last = (
            f"{count:,.0f}" if count < 1e6 else words.number(count, 2) for count in rows["terms"].iloc[[0, -1]]
        )
        clauses.append(f"from {first} to {last} for {style.label(method)}")
    return f"Over the whole sweep, the terms a step go {words.listing(clauses)}." if clauses else ""


def remedies(sweep: Sweep, quantity: str) -> list[Cure]:
    if sweep.by_budget and quantity == "seconds":
        reason = (
            "With a budget, every run takes about the same time. The paper's schedule shows what each method costs."
        )
        return [Cure("Use the paper's schedule", {"schedule": "paper"}, reason)]
    grid_is_varied = any(axis in sweep.axes for axis in ("steps", "eps"))
    biased = sweep.mostly_bias if quantity in ("value", "rmse") and not grid_is_varied else sweep.summary[:0]
    return cures.bias_cures(sweep, biased) + (cures.harm(sweep)[1] if quantity == "variance" else [])


def _extremes(sweep: Sweep, quantity: str, rows: pd.DataFrame) -> str:
    low, high = rows.loc[rows[quantity].idxmin()], rows.loc[rows[quantity].idxmax()]
    subject = f"{style.label(low['method'])}'s {QUANTITIES[quantity].noun}"
    least, most = amount(quantity, low), amount(quantity, high)
    if low[quantity] == high[quantity]:
        return f"{subject} is {least} at {place(sweep, low) if len(rows) == 1 else 'every point'}."
    sentence = (
        f"{subject} is lowest at {place(sweep, low)} with {least}, and highest at {place(sweep, high)} with {most}"
    )
    if quantity != "value" and 0 < 1.05 * low[quantity] < high[quantity]:
        sentence += f", {words.number(high[quantity] / low[quantity], 2)} times as much"
    if quantity == "seconds" and low["seconds"] < BRIEF_SECONDS:
        return f"{sentence}. Runs that short are mostly fixed costs."
    if pd.isna(low[f"{quantity}_high"]) or pd.isna(high[f"{quantity}_low"]):
        return f"{sentence}. One run a point cannot tell that from chance."
    if low[f"{quantity}_high"] >= high[f"{quantity}_low"]:
        chance = "" if sweep.settings["common_noise"] else ", so that may be chance"
        return f"{sentence}. Their intervals overlap{chance}."
    rivals = int((rows[f"{quantity}_low"] <= low[f"{quantity}_high"]).sum()) - 1
    if rivals and quantity != "value":
        return f"{sentence}. The lowest's interval overlaps {'one other' if rivals == 1 else f'{rivals} others'}."
    return f"{sentence}."
