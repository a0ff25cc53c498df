"""Which slopes of a complexity study can be relied on, and what the theory expects of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from trcv.estimators import METHODS
from trcv.estimators.control_variates.stratified import StratifiedControl
from trcv.estimators.methods.paper import COMPLETE_SLOPES, PLAIN_SLOPES
from trcv.estimators.options import PAPER_SCHEME
from trcv.estimators.request import Method
from trcv.schemes.milstein import MILSTEIN
from trcv.studies.statistics import BRIEF_SECONDS
from trcv.studies.storage.records import Run

if TYPE_CHECKING:
    from trcv.studies.complexity import ComplexityStudy

CLOSE = 0.15  # slopes from a few points that differ by less cannot be told apart
_DEARER = 1.5  # an operation at the first point over one at the last, beyond which that decides the slope in time
_CLEARLY_CHEAPER = 1.5
_WIDEST = 1.5  # of a slope's interval: the theory's slopes all lie within that of each other
_RANDOM_SLOPE = 2.0  # no average of independent paths does better in the end, unless its variance falls too
_FIT = ["slope", "low", "high", "intercept"]
# Why a slope is unreliable.
FIXED_COSTS, PILOTS, FLOOR, NARROW, ONE_RUN = "fixed costs", "pilots", "least sample", "narrow range", "one run"
UNCONFIRMED, UNCERTAIN, EARLY = "not converged", "wide interval", "not settled"


def judged_slopes(study: "ComplexityStudy", measure: str) -> pd.DataFrame:
    """By method: slope, low, high and intercept for ``measure``, and the ``doubt`` that makes it unreliable, if any."""
    columns = _FIT if measure == "seconds" else [f"cost_{name}" for name in _FIT]
    fitted = study.slopes.set_index("method")[columns].set_axis(_FIT, axis=1).dropna(subset="slope")
    doubts = []
    for method, slope, width in zip(fitted.index, fitted["slope"], fitted["high"] - fitted["low"], strict=True):
        rows = [study.statistics[cell] for cell in study.fitted_cells(method, measure)]
        doubt = _doubt_at_eps(study, method, measure) if not study.by_budget else ""
        if not doubt and measure == "seconds" and (rows[0]["seconds"] < BRIEF_SECONDS or _dearer(rows) > _DEARER):
            doubt = FIXED_COSTS
        elif not doubt and max(row["rmse"] for row in rows) < 2 * min(row["rmse"] for row in rows):
            doubt = NARROW
        elif not doubt and (not width <= _WIDEST or (study.by_budget and len(rows) < 3)):
            doubt = ONE_RUN if np.isnan(width) and not study.by_budget else UNCERTAIN
        elif (
            not doubt and slope < _RANDOM_SLOPE - 2 * CLOSE and rows[-1]["noise"] and _has_fixed_variance(study, method)
        ):
            doubt = EARLY
        doubts.append(doubt)
    return fitted.assign(doubt=doubts)


def _doubt_at_eps(study: "ComplexityStudy", method: str, measure: str) -> str:
    """What can go wrong where each run finds its own sizes."""
    cells = study.fitted_cells(method, measure)
    rows = [study.statistics[cell] | study.points[cell[1]] for cell in cells]
    if any(row["converged"] < 1 for row in rows):
        return UNCONFIRMED
    if any(row["planning_seconds"] > row["seconds"] / 2 for row in rows):
        return PILOTS
    # Where neither the work nor the error follows ε, the runs have the fewest paths that a run ever takes.
    cost, error, eps = (np.diff(np.log([row[name] for row in rows])) for name in ("cost", "rmse", "eps"))
    return FLOOR if ((cost < -eps / 2) & (error > eps / 2)).any() else ""


def _has_fixed_variance(study: "ComplexityStudy", name: str) -> bool:
    method = METHODS[name]
    return not (method.trains or method.sobol or method.latin or method.simplifies or study.settings["sobol"])


def _dearer(rows: list[dict]) -> float:
    """The time of a counted operation at a method's first point, over that at its last."""
    first, last = (row["seconds"] / row["cost"] for row in (rows[0], rows[-1]))
    return first / last


@dataclass(frozen=True)
class Race:
    """The ``quick`` methods reached ``rmse`` clearly sooner than the ``slow`` one, which is SMC if SMC was slow.

    Attributes:
        is_bound: Whether ``quick_seconds`` is only the most that any of them took.
    """

    rmse: float
    quick: tuple[str, ...]
    quick_seconds: float
    is_bound: bool
    slow: str
    slow_seconds: float


def race(study: "ComplexityStudy") -> Race | None:
    """The quickest way to the RMSE that all methods have reached, by measured points alone; None if none stands out."""
    points = study.summary[(study.summary["rmse"] > 0) & (study.summary["cost"] > 0)]
    if not (study.reference and study.reference.converged and (points["converged"] == 1).all()):
        return None
    error = points.groupby("method")["rmse"].min().max()
    reaching = points[points["rmse"] <= error]
    is_known = reaching["repetitions"].min() > 1 or (study.complete and study.settings["error"] == "expected")
    if reaching["method"].nunique() < 2 or not is_known:
        return None
    each = reaching.sort_values("seconds").drop_duplicates("method")
    quick = each[each["seconds"] <= _CLEARLY_CHEAPER * each["seconds"].iloc[0]]
    slow = each[each["seconds"] > 2 * _CLEARLY_CHEAPER * max(BRIEF_SECONDS, each["seconds"].iloc[0])]
    slow = slow[slow["rmse"] > error / _CLEARLY_CHEAPER]  # a run that went far beyond it would make an unfair rival
    if slow.empty:
        return None
    slowest = slow.sort_values("method", key=lambda method: method == "smc", kind="stable").iloc[-1]
    most = quick["seconds"].max()
    is_bound = len(quick) > 1 or most < BRIEF_SECONDS
    return Race(error, tuple(quick["method"]), max(most, BRIEF_SECONDS), is_bound, slowest.method, slowest.seconds)


def theory(study: "ComplexityStudy", method: str) -> float | None:
    """The method's slope in theory, if the schemes that its runs took have one, and the same one."""
    runs = [run for (name, _), runs in sorted(study.finished.items()) if name == method for run in runs]
    # Milstein's scheme is what multilevel Monte Carlo takes for the paper's.
    schemes = {PAPER_SCHEME if run.scheme == MILSTEIN.name else run.scheme for run in runs}
    by_scheme = _theory_by_scheme(study, METHODS[method], runs)
    slopes = set(map(by_scheme.get, schemes or [study.settings["scheme"] or PAPER_SCHEME]))
    return slopes.pop() if len(slopes) == 1 else None


def _theory_by_scheme(study: "ComplexityStudy", method: Method, runs: list[Run]) -> Mapping[str, float]:
    """The paper's schedule keeps its basis fixed too, but stands beside the paper's limits for an ever richer one."""
    if any(run.extrapolated for run in runs):  # their bias falls faster than the scheme's
        return {}
    if not (method.fit and runs):
        return method.theory_slopes
    if study.settings["schedule"] != "paper" and not study.lets_basis_grow:
        return PLAIN_SLOPES
    # With one Brownian motion no term has an order above 1.
    keeps_all = not method.truncated or (study.problem.noises == 1 and (study.settings["truncation"] or 1) >= 1)
    is_complete = keeps_all and method.fit is StratifiedControl and runs[-1].increments == "discrete"
    return COMPLETE_SLOPES if is_complete else method.theory_slopes
