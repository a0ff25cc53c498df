"""The report of a complexity study at several ε."""

from trcv.reports.assembly import empty_report, study_report
from trcv.reports.caveats import caveats, reasons
from trcv.reports.complexity import figures, findings
from trcv.reports.report import Report, Table
from trcv.studies import ComplexityStudy

MEASURES = {"seconds": "Time", "cost": "Operations"}
_THEORY = (
    "Halving the RMSE multiplies the work by 2 to the power s. “Theory” is the slope as ε tends to 0, with an ever "
    "richer basis; over a few coarse ε a measured slope can lie on either side of it. “Paper” is the slope in time "
    "that the paper measured."
)
_MEANS = "Each row is a mean over its runs, and the ± of an estimate is a 95% interval."


def complexity_report(study: ComplexityStudy, measure: str = "seconds") -> Report:
    """The figures and findings take ``measure`` for the work. The slopes in the other measure follow its own."""
    if study.summary.empty:
        return empty_report(study, "Complexity", caveats(study), details=reasons(study))
    slopes = {
        f"Slopes in {MEASURES[each].lower()}": Table(findings.readable(study, each), _THEORY if each == measure else "")
        for each in dict.fromkeys([measure, *MEASURES])
    }
    return study_report(
        study,
        "Complexity",
        findings.headline(study, measure),
        warnings=caveats(study),
        findings=findings.findings(study, measure),
        draw=lambda: [figures.work_against_error(study, measure), figures.variance_against_eps(study)],
        readable=slopes | {"Each method and ε": Table(findings.readable_points(study), _MEANS, labelled=False)},
        details=reasons(study),
        tables={"Slopes": study.slopes, "Summary": study.summary, "Runs": study.runs},
    )
