"""What a decay study says, in words."""

import math

import pandas as pd

from trcv.problems.regularity import regularity
from trcv.reports.words import counted, listing, measured, number
from trcv.studies import Decay
from trcv.studies.decay.verdicts import AS_PREDICTED, FASTER, SLOWER, TOO_SMALL, VANISHES
from trcv.studies.statistics import NORMAL_QUANTILE

# For one order, and for several.
_PHRASES = {
    SLOWER: ("decays more slowly than predicted", "decay more slowly than predicted"),
    AS_PREDICTED: ("decays as predicted", "decay as predicted"),
    FASTER: ("decays faster than predicted", "decay faster than predicted"),
    VANISHES: ("vanishes", "vanish"),
    TOO_SMALL: ("is too small to measure", "are too small to measure"),
}


def headline(decay: Decay) -> str:
    """The verdicts, from the lowest order up."""
    slopes = decay.slopes
    if len(set(decay.terms["steps"])) < 2:
        return "A slope needs the sizes at two step counts."
    clauses = []
    for verdict, orders in slopes.groupby("verdict", sort=False)["order"]:
        subject = f"all {len(orders)} orders" if len(orders) == len(slopes) > 2 else _orders(list(orders))
        clauses.append(f"{subject} {_PHRASES[str(verdict)][len(orders) > 1]}")
    sentence = "; ".join(clauses)
    return f"{sentence[0].upper()}{sentence[1:]}."


def context(decay: Decay) -> str:
    """What was measured."""
    position, total = decay.settings["position"], decay.listing.total
    where = {0: "the first step", 1: "the last step"}.get(position, f"t = {position:g} T")
    kept = decay.scheme.truncation
    return (
        f"The {decay.scheme.label} scheme at {where}. Of {counted(total, 'term')} a step, "
        f"truncation keeps those of order {'up to ' * (kept > 0.5)}{kept:g}."
    )


def findings(decay: Decay, basis_size: int | None, training_paths: int) -> list[str]:
    sentences = [_roughness(decay), _along_the_path(decay), _blur(decay), _kept_share(decay), _left(decay)]
    floor = _floor(decay, basis_size, training_paths) if basis_size else ""
    return [sentence for sentence in (*sentences, floor) if sentence]


def readable(decay: Decay) -> pd.DataFrame:
    """The slopes as text. A run of orders without a slope, and with one verdict, shares a row."""
    slopes, rows = decay.slopes, {}
    starts = slopes["slope"].notna() | slopes["slope"].shift().notna()
    for column in ("verdict", "kept"):
        starts |= slopes[column] != slopes[column].shift()
    for _, run in slopes.groupby(starts.cumsum()):
        first, last = run.iloc[0], run.iloc[-1]
        fitted = not math.isnan(first["slope"])
        rows[f"{first['order']:g}" + f" to {last['order']:g}" * (len(run) > 1)] = {
            "Measured slope": _slope(first["slope"], first["high"] - first["slope"]) if fitted else "–",
            "Verdict": first["verdict"],
            "Fitted on J": f"{first['from_steps']} to {first['to_steps']}" if fitted else "–",
            "Terms": f"{run['terms'].sum():,} {'kept' if first['kept'] else 'dropped'}",
        }
    return pd.DataFrame(rows).T.rename_axis("Order")


def _slope(slope: float, margin: float) -> str:
    return f"{slope:.2f} ± {max(margin, 0.01):.2f}".replace("-", "−")


def _orders(orders: list[float]) -> str:
    """Such as: orders 0.5 to 2 and 3."""
    runs: list[list[float]] = []
    for order in orders:
        if runs and order == runs[-1][-1] + 0.5:
            runs[-1].append(order)
        else:
            runs.append([order])
    parts = [[f"{run[0]:g} to {run[-1]:g}"] if len(run) > 2 else [f"{order:g}" for order in run] for run in runs]
    return f"order{'s' * (len(orders) > 1)} {listing(part for each in parts for part in each)}"


def _roughness(decay: Decay) -> str:
    slower = decay.slopes[decay.slopes["verdict"] == SLOWER]
    known, walled = regularity(decay.problem.model), decay.problem.dynamics.has_walls
    if slower.empty or (known.payoff_is_smooth and not walled):
        return ""
    span = " to ".join(dict.fromkeys(f"{slope:.2f}" for slope in slower["slope"].agg(["min", "max"])))
    cause = f"The payoff has a {'jump' if known.payoff_jumps else 'kink'}, and the prediction needs a smooth one."
    if known.payoff_is_smooth:
        cause = "A wall puts a kink in the step, and the prediction needs a smooth one."
    return (
        f"{cause} "
        f"The slower orders have the slope {span}: a state within one step of it gives every term a large coefficient."
    )


def _along_the_path(decay: Decay) -> str:
    late = decay.problem.observables.path_functions and decay.settings["position"] > 0.5
    if not (late and {FASTER, VANISHES} & set(decay.slopes["verdict"])):
        return ""
    return (
        "The prediction is only an upper bound on a size. This payoff reads the path on its way, and a late step has "
        "little or none of that left to change. A step at an earlier time shows more."
    )


def _blur(decay: Decay) -> str:
    if TOO_SMALL not in set(decay.slopes["verdict"]):
        return ""
    remedy = "The last step is the clearest, and more effort helps" if decay.settings["position"] < 1 else ""
    return (
        "Too small to measure means that sampling error or round-off hides the slope. "
        f"{remedy or 'More effort helps against the first, and longer steps against the second'}."
    )


def _kept_share(decay: Decay) -> str:
    rows = decay.shares[decay.shares["steps"] == min(decay.shares["steps"], default=0)]
    if not rows["resolved"].any():
        return ""
    sums = decay.variances.iloc[0]
    if rows["kept"].all():
        return "This scheme has no term to drop here, so the truncated control variate is the complete one."
    if decay.left_slope[2] == VANISHES:
        return "The dropped terms vanish at every step, so truncation loses nothing."
    amount = measured(sums["left"], sums["high"] - sums["left"]) if sums["resolved"] else ""
    share = 100 * sums["left" if amount else "high"] / sums["payoff_variance"]
    return (
        f"At J = {sums['steps']} the dropped terms carry a variance of {amount or 'at most ' + number(sums['high'], 2)}"
        f", which is {'at most ' * (not amount)}{number(share, 2)}% of the payoff's {number(sums['payoff_variance'])}."
    )


def _left(decay: Decay) -> str:
    slope, error, verdict = decay.left_slope
    if math.isnan(slope):
        return ""
    judgement = {AS_PREDICTED: "as predicted", TOO_SMALL: "too uncertain to judge"}.get(verdict, f"so it is {verdict}")
    return (
        f"The variance left by truncation has the slope {_slope(slope, NORMAL_QUANTILE * error)} against Δ, "
        f"where the theory has {decay.scheme.order}: {judgement}."
    )


def _floor(decay: Decay, basis_size: int, training_paths: int) -> str:
    floor = decay.noise_floor(basis_size, training_paths)
    terms = decay.terms[decay.terms["steps"] == decay.terms["steps"].min()]
    if not floor > 0:
        return ""
    sentence = (
        f"A regression on Q = {basis_size:,} functions and N = {training_paths:,} paths fits each coefficient with an "
        f"error of about √(Var f · Q/N) = {number(floor, 2)}, however small the step."
    )
    counts = [
        f"{(side['high'] < floor).sum():,} of {len(side):,} {'kept' if kept else 'dropped'}"
        for kept, side in terms.groupby("kept")
    ]
    return (
        f"{sentence} At J = {terms['steps'].iloc[0]}, {listing(counts)} terms are clearly below that floor. "
        "Below it, such a fit adds more variance than it removes."
    )
