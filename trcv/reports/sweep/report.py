"""The report of a sweep."""

from trcv.reports.assembly import empty_report, labelled, labelled_summary, study_report
from trcv.reports.caveats import MEANS, caveats, reasons
from trcv.reports.report import Report, Table
from trcv.reports.sweep import figures, findings
from trcv.studies import Sweep


def sweep_report(sweep: Sweep, quantity: str = "variance", *, heat_map: bool = False) -> Report:
    """The figures and findings are of ``quantity``, a key of ``QUANTITIES``. The tables hold them all."""
    if sweep.summary.empty:
        return empty_report(sweep, "Sweep", caveats(sweep), details=reasons(sweep))
    skipped = {} if sweep.skipped.empty else {"Skipped": sweep.skipped}
    return study_report(
        sweep,
        "Sweep",
        findings.headline(sweep, quantity),
        warnings=caveats(sweep),
        findings=findings.findings(sweep, quantity),
        cures=findings.remedies(sweep, quantity),
        draw=lambda: (figures.heat_maps if heat_map else figures.lines)(sweep, quantity),
        readable={"In numbers": Table(findings.readable(sweep), MEANS, labelled=False)},
        details=reasons(sweep),
        tables={"Summary": labelled_summary(sweep.summary), **skipped, "Runs": labelled(sweep.runs)},
    )
