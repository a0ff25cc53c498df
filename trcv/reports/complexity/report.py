"""The report of a complexity study at several ε or budgets."""

from collections.abc import Iterator

import plotly.graph_objects as go

from trcv.reports.assembly import labelled, labelled_summary, study_report
from trcv.reports.caveats import MEANS, asides
from trcv.reports.complexity import figures, findings
from trcv.reports.report import Report, Table
from trcv.reports.script import script
from trcv.studies import ComplexityStudy
from trcv.studies.comparison import BASELINE

MEASURES = {"seconds": "Time", "cost": "Operations"}
_SLOPES = (
    "The slope is s in work ∝ RMSE⁻ˢ, with its 95% interval. One in brackets is unreliable, for the reason beside it. "
    "“Theory” is the limit as the error tends to 0, for a smooth problem. It is for an ever richer basis, unless you "
    "fix the basis on the adaptive schedule, and has no figure for the tailored scheme or for extrapolation. “Paper” "
    "is the paper's own slope in time. Operations differ in price between methods, so compare slopes in operations, "
    "and heights in time."
)


def complexity_report(
    study: ComplexityStudy, measure: str | None = None, fixed: ComplexityStudy | None = None
) -> Report:
    """The figure of ``measure`` comes first, and those of the other measures of work next.

    By default a study by budget begins with its budgets: its shortest runs are too brief for their times to say much.
    ``fixed`` is the same study with a fixed basis, whose lines are drawn beside those of ``study``.
    """
    usual = ["budget", "cost", "seconds"] if study.by_budget else [*MEASURES]
    if study.summary.empty:
        return study_report(study, "Complexity")

    def draw() -> Iterator[go.Figure]:
        for each in dict.fromkeys([measure or usual[0], *usual]):
            yield figures.work_against_error(study, each, guides=True, fixed=fixed)
        yield figures.variance_against_points(study)

    tables = {"Slopes": study.slopes, "Summary": labelled_summary(study.summary), "Runs": labelled(study.runs)}
    python = script(study)
    if fixed:
        tables["Fixed basis"] = labelled_summary(fixed.summary)
        python += f"\n# The same with a fixed basis\n{script(fixed).removeprefix('import trcv').lstrip()}"
    return study_report(
        study,
        "Complexity",
        findings.headline(study),
        subtitle=findings.subtitle(study),
        asides=asides(study, [BASELINE]),
        findings=findings.findings(study),
        draw=draw,
        readable={
            "Slopes": Table(findings.readable(study), _SLOPES),
            f"Each method and {'budget' if study.by_budget else 'ε'}": Table(
                findings.readable_points(study), MEANS, labelled=False
            ),
        },
        tables=tables,
        python=python,
    )
