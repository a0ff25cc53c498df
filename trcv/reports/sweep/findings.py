"""What a sweep found, in sentences."""

import pandas as pd

from trcv.reports import style, words
from trcv.reports.caveats import references
from trcv.reports.sweep.labels import QUANTITIES, amount, place
from trcv.studies import Sweep


def headline(sweep: Sweep, quantity: str) -> str:
    """The range of the estimate, or the best point by any other quantity."""
    known, noun = sweep.summary.dropna(subset=quantity), QUANTITIES[quantity].noun
    if known.empty:
        return f"No point has an RMSE. {sweep.summary['note'][0]}"
    best = known.loc[known[quantity].idxmin()]
    least, most = amount(quantity, best), amount(quantity, known.loc[known[quantity].idxmax()])
    if least == most and len(known) > 1:
        return f"The {noun} is {least} throughout."
    if quantity == "value" and len(known) > 1:
        return f"The estimate runs from {least} to {most} (95% intervals)."
    lead = "The lowest" if len(known) > 1 else "The only"
    return f"{lead} {noun} measured is {least}, by {style.label(best['method'])} at {place(sweep, best)}."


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
    if quantity in ("value", "rmse"):
        sentences += references(sweep)
    return sentences


def _extremes(sweep: Sweep, quantity: str, rows: pd.DataFrame) -> str:
    low, high = rows.loc[rows[quantity].idxmin()], rows.loc[rows[quantity].idxmax()]
    subject = f"{style.label(low['method'])}'s {QUANTITIES[quantity].noun}"
    least, most = amount(quantity, low), amount(quantity, high)
    if low[quantity] == high[quantity]:
        return f"{subject} is {least} at {place(sweep, low) if len(rows) == 1 else 'every point'}."
    sentence = f"{subject} is lowest at {place(sweep, low)} ({least}) and highest at {place(sweep, high)} ({most})"
    if quantity != "value" and 0 < 1.05 * low[quantity] < high[quantity]:
        sentence += f", {words.number(high[quantity] / low[quantity], 2)} times as much"
    if pd.isna(low[f"{quantity}_high"]) or pd.isna(high[f"{quantity}_low"]):
        return f"{sentence}. One run a point cannot tell that from chance."
    if low[f"{quantity}_high"] >= high[f"{quantity}_low"]:
        return f"{sentence}. Their intervals overlap, so that may be chance."
    rivals = int((rows[f"{quantity}_low"] <= low[f"{quantity}_high"]).sum()) - 1
    if rivals and quantity != "value":
        return f"{sentence}. The lowest's interval overlaps {'one other' if rivals == 1 else f'{rivals} others'}."
    return f"{sentence}."
