"""The report of a sweep."""

import numpy as np
import plotly.graph_objects as go

from trcv.reports.assembly import labelled, labelled_summary, study_report
from trcv.reports.caveats import MEANS
from trcv.reports.report import ASIDES, Report, Table
from trcv.reports.sweep import figures, findings, headline
from trcv.studies import Sweep
from trcv.studies.sweep_terms import term_counts

_SLOPES = (
    "The derivative of the estimate by the parameter, from up to five neighbouring points. Its ± is a 95% interval for "
    "the noise, widened for the spacing of the points. With only two points it is the slope of their chord."
)
_SMALL_ERROR = 0.01  # of the range of the estimates
_DOUBTS_OF_A_SIZE = {"not-converged", "not-confirmed", "unseen-tail"}


def _asides(sweep: Sweep, quantity: str) -> frozenset[str]:
    """A doubt about errors that are far too small to see leaves the curve standing. The subtitle counts those."""
    rows = sweep.summary
    unseen = headline.subtitle(sweep, quantity) and rows["rmse"].max() < _SMALL_ERROR * np.ptp(rows["value"])
    return ASIDES | _DOUBTS_OF_A_SIZE if unseen else ASIDES


def sweep_report(sweep: Sweep, quantity: str = "variance", *, heat_map: bool = False) -> Report:
    """The figures and findings are of ``quantity``, a key of ``QUANTITIES``. The tables hold them all."""
    if sweep.summary.empty:
        return study_report(sweep, "Sweep")
    sloped = quantity == "value" and not sweep.slopes.empty
    slopes = {"Slopes": Table(findings.readable_slopes(sweep), _SLOPES, labelled=False)} if sloped else {}
    skipped = {} if sweep.skipped.empty else {"Skipped": sweep.skipped}
    terms = term_counts(sweep)
    growth, sentence = findings.growth_of_terms(terms), headline.headline(sweep, quantity)
    if leads := bool(growth and quantity == "seconds"):  # a budget makes all the times alike
        sentence = growth if sweep.by_budget else f"{sentence} {growth}"

    def draw() -> list[go.Figure]:
        charts = (figures.heat_maps if heat_map else figures.lines)(sweep, quantity)
        return [*charts, figures.terms_chart(sweep, terms)] if leads else charts

    return study_report(
        sweep,
        "Sweep",
        sentence,
        subtitle=headline.subtitle(sweep, quantity),
        asides=_asides(sweep, quantity),
        findings=([growth] if growth and not leads else []) + findings.findings(sweep, quantity),
        cures=findings.remedies(sweep, quantity),
        draw=draw,
        main_charts=None,
        readable={"In numbers": Table(findings.readable(sweep), MEANS, labelled=False), **slopes},
        tables={
            "Summary": labelled_summary(sweep.summary),
            **skipped,
            **({"Slopes": sweep.slopes} if sloped else {}),
            "Runs": labelled(sweep.runs),
        },
    )
