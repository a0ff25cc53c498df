"""What the multilevel diagnostics say, in words."""

import pandas as pd

from trcv.problems.regularity import regularity
from trcv.reports.words import epsilon, measured, number
from trcv.schemes.milstein import MILSTEIN
from trcv.studies import Multilevel
from trcv.studies.multilevel import KURTOSIS_LIMIT

_EQUAL_RATES = 0.15  # closer than this, a few levels cannot tell β from γ


def headline(study: Multilevel) -> str:
    """The rates, and the case of Giles's complexity theorem that they put the problem in."""
    alpha, beta, gamma = study.rates.values()
    if beta is None or gamma is None:
        return "The corrections have no variance to measure, so the coarsest level does all the sampling."
    rates = ", ".join(f"{name} = {rate:.2f}" for name, rate in zip("αβγ", study.rates.values(), strict=True) if rate)
    rates = rates.replace("-", "−")
    if beta <= 0:
        return f"{rates}. The corrections' variance does not fall on these levels, so they give MLMC nothing to gain."
    if beta > gamma + _EQUAL_RATES:
        return f"{rates}. The variance falls faster than the cost grows, so MLMC's cost grows as ε⁻²."
    if beta >= gamma - _EQUAL_RATES:
        return f"{rates}. The variance falls about as fast as the cost grows, so MLMC's cost grows as ε⁻² (log ε)²."
    growth = f"as ε to the power −{2 + (gamma - beta) / alpha:.1f}" if alpha and alpha > 0 else "faster than ε⁻²"
    return f"{rates}. The cost grows faster than the variance falls, so MLMC's cost grows {growth}."


def context(study: Multilevel) -> str:
    """What was measured."""
    scheme = f"The {study.scheme.label} scheme" if study.scheme else ""
    if study.settings["scheme"] != "euler" and not regularity(study.problem).rough_coefficient:
        scheme += " (as the noise commutes)" if study.scheme is MILSTEIN else " (as the noise does not commute)"
    return (
        f"{scheme} with Gaussian increments. Each level has {study.factor} times the steps of the one below, "
        f"and {study.settings['paths']:,} samples."
    )


def findings(study: Multilevel) -> list[str]:
    levels, sentences = study.levels, []
    if study.rates["alpha"] is None and study.rates["beta"] is not None:
        sentences.append(
            "α has no value: the bias is so small that fewer than two mean corrections stand clear of their noise. "
            "More samples may show it."
        )
    if levels["correction_variance"][1:].any():
        if (gap := levels["consistency"].max()) <= 1:
            sentences.append(f"The telescoping check holds on every level: its largest value is {gap:.2f}, under 1.")
        if (heaviest := levels["correction_kurtosis"].max()) <= KURTOSIS_LIMIT:
            sentences.append(f"The kurtosis is at most {number(heaviest, 2)}, so the variances are well estimated.")
    if study.results:
        row = study.costs.iloc[-1]
        saving = row["saving"]
        ratio, direction = (saving, "fewer") if saving >= 1 else (1 / saving, "more")
        comparison = f"{number(ratio, 2)} times {direction} steps than" if ratio > 1.1 else "about as many steps as"
        sentences.append(
            f"At ε = {epsilon(row['eps'])} MLMC gives {measured(row['value'], row['std_error'])}, with up to "
            f"{row['steps']:,} steps. It simulates {comparison} plain Monte Carlo would on that grid."
        )
        if not study.costs["steps"].is_monotonic_increasing:
            sentences.append(
                "A smaller ε did not always take a finer grid: the estimator judges the bias from mean corrections, "
                "and where those are mostly noise, chance decides when it stops. That makes the costs jump."
            )
    return sentences


def readable(study: Multilevel) -> pd.DataFrame:
    """The levels as text."""
    rows = {
        str(row.level): {
            "Steps": f"{row.steps:,}",
            "Mean value": measured(row.value_mean, row.value_error),
            "Variance of value": number(row.value_variance),
            "Mean correction": measured(row.correction_mean, row.correction_error),
            "Variance of correction": number(row.correction_variance),
            "Kurtosis": number(row.correction_kurtosis) if row.correction_variance else "–",
            "Check": f"{row.consistency:.2f}" if row.level else "–",
        }
        for row in study.levels.itertuples()
    }
    return pd.DataFrame(rows).T.rename_axis("Level")
