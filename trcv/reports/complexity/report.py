"""The report of a complexity study at several ε."""

from trcv.reports.assembly import labelled, labelled_summary, study_report
from trcv.reports.caveats import MEANS
from trcv.reports.complexity import figures, findings
from trcv.reports.report import Report, Table
from trcv.studies import ComplexityStudy

MEASURES = {"seconds": "Time", "cost": "Operations"}
_SLOPES = (
    "The slope is s in work ∝ RMSE⁻ˢ over this range of ε, with its 95% interval. One in brackets is decided by what "
    "is named beside it, and bears no verdict. “Theory” is the best case as ε tends to 0, for a smooth problem and an "
    "ever richer basis; a measured slope can lie on either side of it. It has no figure for the tailored scheme, or "
    "where a method changed its scheme between runs. “Paper” is the paper's own slope in time."
)


def complexity_report(study: ComplexityStudy, measure: str = "seconds") -> Report:
    """The figure of ``measure`` comes first, and that of the other measure of work next."""
    if study.summary.empty:
        return study_report(study, "Complexity")
    measures = dict.fromkeys([measure, *MEASURES])
    return study_report(
        study,
        "Complexity",
        findings.headline(study),
        findings=findings.findings(study),
        draw=lambda: [
            *(figures.work_against_error(study, each, guides=True) for each in measures),
            figures.variance_against_eps(study),
        ],
        readable={
            "Slopes": Table(findings.readable(study), _SLOPES),
            "Each method and ε": Table(findings.readable_points(study), MEANS, labelled=False),
        },
        tables={"Slopes": study.slopes, "Summary": labelled_summary(study.summary), "Runs": labelled(study.runs)},
    )
