"""The report of a sweep."""

from trcv.reports.assembly import labelled, labelled_summary, study_report
from trcv.reports.caveats import MEANS
from trcv.reports.report import Report, Table
from trcv.reports.sweep import figures, findings
from trcv.studies import Sweep

_SLOPES = (
    "The derivative of the estimate by the parameter, from up to five neighbouring points. Its ± is a 95% interval for "
    "the noise, widened for the spacing of the points. With only two points it is the slope of their chord."
)


def sweep_report(sweep: Sweep, quantity: str = "variance", *, heat_map: bool = False) -> Report:
    """The figures and findings are of ``quantity``, a key of ``QUANTITIES``. The tables hold them all."""
    if sweep.summary.empty:
        return study_report(sweep, "Sweep")
    sloped = quantity == "value" and not sweep.slopes.empty
    slopes = {"Slopes": Table(findings.readable_slopes(sweep), _SLOPES, labelled=False)} if sloped else {}
    skipped = {} if sweep.skipped.empty else {"Skipped": sweep.skipped}
    return study_report(
        sweep,
        "Sweep",
        findings.headline(sweep, quantity),
        findings=findings.findings(sweep, quantity),
        cures=findings.remedies(sweep, quantity),
        draw=lambda: (figures.heat_maps if heat_map else figures.lines)(sweep, quantity),
        main_charts=None,
        readable={"In numbers": Table(findings.readable(sweep), MEANS, labelled=False), **slopes},
        tables={
            "Summary": labelled_summary(sweep.summary),
            **skipped,
            **({"Slopes": sweep.slopes} if sloped else {}),
            "Runs": labelled(sweep.runs),
        },
    )
