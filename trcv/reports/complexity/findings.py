"""The slopes of a complexity study beside the theory's and the paper's, and what they say."""

import math

import numpy as np
import pandas as pd

from trcv.estimators import METHODS, Options
from trcv.estimators.options import PAPER_SCHEME
from trcv.reports import cures, style
from trcv.reports.caveats import BRIEF_SECONDS, context
from trcv.reports.cures import names
from trcv.reports.words import duration, epsilon, estimated, listing, measured, number
from trcv.schemes.milstein import MILSTEIN
from trcv.studies import PAPER_STUDY, ComplexityStudy, paper_problem
from trcv.studies.complexity import ROUND_OFF
from trcv.studies.repeated import OWN_SETTINGS

_FIT = ["slope", "low", "high", "intercept"]
_CLOSE = 0.15  # slopes from a few values of ε that differ by less cannot be told apart
_DEARER = 1.5  # an operation at the largest ε over one at the smallest, beyond which that decides the slope in time
_CLEARLY_CHEAPER = 1.5
_WIDEST = 1.5  # of a slope's interval: the theory's slopes all lie within that of each other
# Why no verdict rests on a slope.
FIXED_COSTS, PILOTS, FLOOR, NARROW, ONE_RUN = "fixed costs", "pilots", "least sample", "narrow range", "one run"
UNCONFIRMED, UNCERTAIN = "not converged", "wide interval"


def fits(study: ComplexityStudy, measure: str) -> pd.DataFrame:
    """By method: slope, low, high and intercept for ``measure``, and the ``doubt`` that bars a verdict, if any."""
    columns = _FIT if measure == "seconds" else [f"cost_{name}" for name in _FIT]
    fitted = study.slopes.set_index("method")[columns].set_axis(_FIT, axis=1).dropna(subset="slope")
    points = measurable(study, measure)
    doubts = [
        _doubt(points[points["method"] == name], measure) or UNCERTAIN * (width > _WIDEST)
        for name, width in (fitted["high"] - fitted["low"]).items()
    ]
    return fitted.assign(doubt=doubts)


def _doubt(rows: pd.DataFrame, measure: str) -> str:
    """``rows`` are one method's, from the largest ε down."""
    if (rows["converged"] < 1).any():
        return UNCONFIRMED
    if (rows["planning_seconds"] > rows["seconds"] / 2).any():
        return PILOTS
    # Where neither the work nor the error follows ε, the runs have the fewest paths that a run ever takes.
    cost, error, eps = (np.diff(np.log(rows[column])) for column in ("cost", "rmse", "eps"))
    if ((cost < -eps / 2) & (error > eps / 2)).any():
        return FLOOR
    if measure == "seconds" and (rows["seconds"].min() < BRIEF_SECONDS or _dearer(rows) > _DEARER):
        return FIXED_COSTS
    if rows["rmse"].max() < 2 * rows["rmse"].min():
        return NARROW
    return ONE_RUN if rows["repetitions"].min() == 1 else ""


def _dearer(rows: pd.DataFrame) -> float:
    """The time of a counted operation at a method's largest ε, over that at its smallest."""
    each = (rows["seconds"] / rows["cost"]).to_numpy()
    return each[0] / each[-1]


def measurable(study: ComplexityStudy, measure: str) -> pd.DataFrame:
    """The rows of the summary that have a place on log axes."""
    summary = study.summary
    return summary[(summary["rmse"] > ROUND_OFF * summary["reference"].abs()) & (summary[measure] > 0)]


def theory(study: ComplexityStudy, method: str) -> float | None:
    """The method's slope in theory, if the schemes that its runs took have one, and the same one."""
    used = {run.scheme for (name, _), runs in study.finished.items() if name == method for run in runs}
    # Milstein's scheme is what multilevel Monte Carlo takes for the paper's.
    schemes = {PAPER_SCHEME if name == MILSTEIN.name else name for name in used}
    slopes = set(map(METHODS[method].theory_slopes.get, schemes or [study.settings["scheme"] or PAPER_SCHEME]))
    return slopes.pop() if len(slopes) == 1 else None


def readable(study: ComplexityStudy) -> pd.DataFrame:
    """The slopes as text for readers, with a row for each method."""

    def slope(fitted: pd.DataFrame, name: str) -> str:
        if name not in fitted.index:
            return "–"
        value, low, high, _, doubt = fitted.loc[name]
        if doubt:
            return f"[{_decimal(value)}] {doubt}"
        return f"{_decimal(value)} ({_decimal(low)} to {_decimal(high)})"

    by_cost, by_time = fits(study, "cost"), fits(study, "seconds")
    rows = {
        style.label(name): {
            "In operations": slope(by_cost, name),
            "In time": slope(by_time, name),
            "Theory": _decimal(theory(study, name)),
            "Paper": _decimal(METHODS[name].paper_slope),
        }
        for name in study.settings["methods"]
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def readable_points(study: ComplexityStudy) -> pd.DataFrame:
    """The summary as text, with a row for each method and ε."""
    return pd.DataFrame(
        {
            "Method": style.label(row.method),
            "ε": epsilon(row.eps),
            "Estimate": estimated(row.value, row.value_high - row.value, row.bias_bound),
            "RMSE": number(row.rmse, 2),
            "Bias ± standard error": measured(row.bias, row.bias_error),
            "Noise": number(row.noise, 2),
            "Variance": number(row.variance),
            "Time": duration(row.seconds),
            "Operations": number(row.cost, 2),
            "Runs": f"{row.repetitions:,}",
        }
        for row in study.summary.itertuples()
    )


def headline(study: ComplexityStudy) -> str:
    """How the work grows, by the slopes that can bear a verdict; and who is cheapest where all can be compared."""
    points = measurable(study, "cost")
    if points.empty:
        return "No RMSE has been measured, so there is no slope."
    biased = cures.mostly_bias(study)
    biased = biased[biased.index.isin(study.summary.drop_duplicates("method", keep="last").index)]
    sound = study.reference and study.reference.converged and (points["converged"] == 1).all()
    bias = "" if biased.empty else f"At the smallest ε, bias is most of the error of {names(biased)}."
    return " ".join(filter(None, [_growth(study), _cheapest(points) if sound else "", bias]))


def _growth(study: ComplexityStudy) -> str:
    fitted = fits(study, "cost")
    enough = study.slopes["method"][study.complete | (study.slopes["points"] > 2)]
    sound = fitted[(fitted["doubt"] == "") & fitted.index.isin(enough)].sort_values("slope")
    if sound.empty or not (study.reference and study.reference.converged):
        return "No slope bears a verdict" + (
            ": the table says why." if study.complete and len(fitted) and sound.empty else "."
        )

    def factor(rows: pd.DataFrame) -> str:
        span = " to ".join(dict.fromkeys(number(2**slope, 2) for slope in rows["slope"].agg(["min", "max"])))
        return f"{span} for {listing(map(style.label, rows.index))}"

    steepest = sound.iloc[-1]
    flatter = sound[(sound["high"] < steepest.low) & (sound["slope"] < steepest.slope - _CLOSE)]
    if flatter.empty:
        tie = ", which these runs cannot rank" if np.ptp(sound["slope"]) > _CLOSE else ", much alike" * (len(sound) > 1)
        return f"Halving the error multiplies the operations by {factor(sound)}{tie}."
    return f"Halving the error multiplies the operations by {factor(sound[-1:])}, but by {factor(flatter)}."


def _cheapest(points: pd.DataFrame) -> str:
    """The quickest way to the RMSE that all have reached, beside SMC's or the slowest. Only measured points count."""
    error = points.groupby("method")["rmse"].min().max()
    reaching = points[points["rmse"] <= error]
    if reaching["method"].nunique() < 2 or reaching["repetitions"].min() < 2:
        return ""
    each = reaching.sort_values("seconds").drop_duplicates("method")
    quick = each[each["seconds"] <= _CLEARLY_CHEAPER * each["seconds"].iloc[0]]
    slow = each[each["seconds"] > 2 * _CLEARLY_CHEAPER * max(BRIEF_SECONDS, each["seconds"].iloc[0])]
    most = quick["seconds"].max()
    slow = slow[slow["rmse"] > error / _CLEARLY_CHEAPER]  # a run that went far beyond it would make an unfair rival
    if slow.empty:
        return ""
    slowest = slow.sort_values("method", key=lambda method: method == "smc", kind="stable").iloc[-1]
    return (
        f"An RMSE of {number(error, 2)} or less took {style.label(slowest.method)} {duration(slowest.seconds)}, "
        f"and {names(quick)} {'at most ' * bool(len(quick) > 1 or most < BRIEF_SECONDS)}"
        f"{duration(max(most, BRIEF_SECONDS))}."
    )


def findings(study: ComplexityStudy) -> list[str]:
    by_cost, by_time = fits(study, "cost"), fits(study, "seconds")
    sentences = [*_time_against_cost(study, by_time), *_doubts(by_cost), *_against_paper(study, by_cost)]
    if any(run.converged and run.bias == 0 for runs in study.finished.values() for run in runs if run.method == "smc"):
        sentences.append(
            "SMC's steps are exact here, so a smaller ε needs no more of them. Its slope is then 2, and not the "
            "theory's for a scheme with bias."
        )
    if len(by_cost) > 1:
        sentences.append("A flat line is not a cheap one: the slope says how the work grows, and not where it starts.")
    if study.settings["error"] == "expected":
        sentences.append(
            "The RMSE is the expected one: the runs' own standard errors, and the bias. All runs on one scheme and "
            "grid have the same bias, so they measure it together, and their rows show the same figure."
        )
    elif 1 < (runs := study.settings["repetitions"]) < 30:
        sentences.append(
            f"An RMSE observed from {runs} runs is uncertain by about {(2 * runs) ** -0.5:.0%}. The expected RMSE "
            "takes the runs' own standard errors, and is steadier."
        )
    return sentences + cures.harm(study)[0] + context(study)


def _time_against_cost(study: ComplexityStudy, by_time: pd.DataFrame) -> list[str]:
    points = measurable(study, "seconds")
    points = points[points["method"].isin(by_time.index[by_time["doubt"] == FIXED_COSTS])]
    if points.empty:
        return []
    dearer = {method: _dearer(rows) for method, rows in points.groupby("method", sort=False)}
    worst = max(dearer, key=dearer.__getitem__)
    example = bool(dearer[worst] > _DEARER) * (
        f" An operation of {style.label(worst)} takes {number(dearer[worst], 2)} times as long at its largest ε as at "
        "its smallest."
    )
    return [
        "Time and operations can disagree. Time also holds each run's fixed costs, and training, which is dearer per "
        f"operation than testing. Both weigh most at large ε, and flatten a slope.{example} "
        f"So no verdict is drawn from the slope in time of {names(points)}."
    ]


def _doubts(by_cost: pd.DataFrame) -> list[str]:
    reasons = {
        PILOTS: "pilot runs take most of the work at some ε. Start from a smaller ε",
        FLOOR: "at some ε the runs have their least size, so the work hardly grows. Start from a smaller ε",
        UNCONFIRMED: "some runs did not converge",
        NARROW: "the RMSE changes by less than a factor of 2. Widen the range of ε",
        UNCERTAIN: "the runs differ too much. Take more repetitions, or widen the range of ε",
    }
    return [
        f"The slopes of {listing(map(style.label, rows.index))} say little: {reasons[doubt]}."
        for doubt, rows in by_cost.groupby("doubt", sort=False)
        if doubt in reasons
    ]


def _against_paper(study: ComplexityStudy, by_cost: pd.DataFrame) -> list[str]:
    if study.problem != paper_problem() or _options(study.settings) != _options(PAPER_STUDY):
        return ["The paper's slopes are of time, on its own example and settings, so they need not match these."]
    sound = by_cost[by_cost["doubt"] == ""]
    sound = sound.assign(paper=[METHODS[name].paper_slope or math.nan for name in sound.index]).dropna()
    near = (sound["slope"] - sound["paper"]).abs() <= _CLOSE
    apart = ~near & ~sound["paper"].between(sound["low"], sound["high"])
    clauses = [
        f"{verdict} for {listing(map(style.label, sound.index[chosen]))}"
        for verdict, chosen in (
            (f"are within {_CLOSE} of them", near),
            ("differ beyond their interval", apart),
            ("are too uncertain to compare", ~near & ~apart),
        )
        if chosen.any()
    ]
    return [f"The paper measured its slopes in time. Ours in operations {'; '.join(clauses)}."] if clauses else []


def _options(settings: dict) -> Options:
    return Options(**{name: value for name, value in settings.items() if name not in (*OWN_SETTINGS, "eps")})


def _decimal(value: float | None) -> str:
    return "–" if value is None or math.isnan(value) else f"{value:.2f}".replace("-", "−")
