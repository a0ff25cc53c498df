"""What a decay study says, in words."""

import math

import pandas as pd

from trcv.reports.words import counted, listing, measured, number
from trcv.studies import Decay
from trcv.studies.decay.conclusion import Conclusion, Loss
from trcv.studies.decay.verdicts import AS_PREDICTED, FASTER, SLOWER, TOO_SMALL, VANISHES
from trcv.studies.statistics import NORMAL_QUANTILE

_CAUSES = {
    "jump": "The payoff has a jump, so",
    "kink": "The payoff has a kink, so",
    "wall": "A wall puts a kink in the step, so",
    None: "On these steps,",
}
_WITHOUT_A_SLOPE = {
    TOO_SMALL: "The coefficients are too small beside the noise to show how they shrink.",
    VANISHES: "Every coefficient is 0 here: on the paths sampled, this step did not change the payoff.",
}


def headline(decay: Decay) -> str:
    """Say how fast the coefficients shrink, and what truncation loses."""
    if decay.conclusion is None:
        return "The coefficients are measured at one step length. It takes two to see how they shrink."
    return _shrinking(decay.conclusion) + (f" {_loss(decay.loss, decay.problem.noises)}" if decay.loss else "")


def _shrinking(found: Conclusion) -> str:
    if found.verdict in _WITHOUT_A_SLOPE:
        return _WITHOUT_A_SLOPE[found.verdict]
    lowest, highest = min(found.slopes), max(found.slopes)
    first, last = (number(2 ** found.slopes[order], 2) for order in (lowest, highest))
    if found.verdict == SLOWER:
        return (
            f"{_CAUSES[found.roughness]} coefficients shrink more slowly than predicted: halving the step divides "
            f"those of order {highest:g} by {last}, not by {number(2**highest, 2)}."
        )
    others = f" and those of order {highest:g} by {last}" if highest > lowest else ""
    judgement = "which is even more than the theory promises"
    if found.verdict == AS_PREDICTED:
        is_equal = (first, last) == (number(2**lowest, 2), number(2**highest, 2))
        judgement = "as predicted" if is_equal else "about as predicted"
    return f"Halving the step divides the coefficients of order {lowest:g} by {first}{others}, {judgement}."


def _loss(loss: Loss, motions: int) -> str:
    if loss.share is None:
        return f"{'With one Brownian motion' if motions == 1 else 'Here'}, truncation has no term to drop."
    if not loss.share:
        return "The dropped terms are 0, so truncation loses nothing."
    share = f"{'at most ' if loss.is_bound else ''}{number(100 * loss.share, 2)}%"
    return f"At {loss.steps:,} steps, the terms that truncation drops carry {share} of the variance."


def subtitle(decay: Decay) -> str:
    """Say what an order is, and how the measurement departs from the problem."""
    sentences = [
        "The control variate is a sum of coefficients times terms. A term is a product of one step's random "
        "kicks: one kick has order 0.5, two have order 1, and so on."
    ]
    sentences += [warning for warning in decay.warnings if warning.code == "dated-version"]
    if decay.listing.rare:
        sentences.append("The event is rare, so importance sampling led the paths to it.")
    return " ".join(sentences)


def context(decay: Decay) -> str:
    """What was measured."""
    position, total = decay.settings["position"], decay.listing.total
    where = {0: "the first step", 1: "the last step"}.get(position, f"t = {position:.3g} T")
    kept = decay.scheme.truncation
    return (
        f"The {decay.scheme.label} scheme at {where}. Of {counted(total, 'term')} a step, "
        f"truncation keeps those of order {'up to ' if kept > 0.5 else ''}{kept:g}."
    )


def findings(decay: Decay, basis_size: int | None, training_paths: int) -> list[str]:
    sentences = [_verdicts(decay), _roughness(decay), _along_the_path(decay), _blur(decay), _dropped(decay)]
    floor = _floor(decay, basis_size, training_paths) if basis_size else ""
    return [sentence for sentence in (*sentences, _left(decay), floor) if sentence]


def _verdicts(decay: Decay) -> str:
    groups = decay.slopes.groupby("verdict", sort=False)["order"] if decay.conclusion else []
    return " ".join(f"{_orders(list(orders)).capitalize()}: {verdict}." for verdict, orders in groups)


def readable(decay: Decay) -> pd.DataFrame:
    """The slopes as text. A run of orders without a slope, and with one verdict, shares a row."""
    slopes, rows = decay.slopes, {}
    starts = slopes["slope"].notna() | slopes["slope"].shift().notna()
    for column in ("verdict", "kept"):
        starts |= slopes[column] != slopes[column].shift()
    for _, run in slopes.groupby(starts.cumsum()):
        first, last = run.iloc[0], run.iloc[-1]
        fitted = not math.isnan(first["slope"])
        rows[" to ".join(dict.fromkeys(f"{end['order']:g}" for end in (first, last)))] = {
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
    return f"{'orders' if len(orders) > 1 else 'order'} {listing(part for each in parts for part in each)}"


def _roughness(decay: Decay) -> str:
    found = decay.conclusion
    if not (found and found.verdict == SLOWER and found.roughness):
        return ""
    return (
        f"The prediction is for smooth problems. A path that is within one step of the {found.roughness} gives every "
        "term a large coefficient."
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


def _dropped(decay: Decay) -> str:
    if not (decay.loss and decay.loss.share):
        return ""
    sums = decay.variances.iloc[0]
    amount = measured(sums["left"], sums["high"] - sums["left"])
    if decay.loss.is_bound:
        amount = f"at most {number(sums['high'], 2)}"
    whole = number(sums["payoff_variance"])
    return f"At J = {sums['steps']} the dropped terms carry a variance of {amount}, of the payoff's {whole}."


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
