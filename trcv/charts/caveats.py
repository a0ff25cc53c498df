"""What a reader of a study must know before trusting its figures."""

from collections import defaultdict

from trcv.charts import style
from trcv.charts.words import listing
from trcv.studies.repeated import RepeatedStudy


def caveats(study: RepeatedStudy) -> list[str]:
    """Sentences on the points without a result, the runs that did not converge, and the study's own warnings."""
    sentences = []
    skipped = defaultdict(list)
    for method, point in study.cells:
        if (method, point) in study.failures:
            skipped[method].append(point)
    for method, points in skipped.items():
        reason = study.failures[method, points[0]].reason
        where = "" if len(study.points) == 1 else f" at {study.place(points[0])}"
        more = {1: "", 2: " and one more point"}.get(len(points), f" and {len(points) - 1} more points")
        sentences.append(f"{style.label(method)} has no result{where}{more}. {reason}")

    for method, runs in study.runs.groupby("method", sort=False):
        if missed := int((~runs["converged"]).sum()):
            sentences.append(
                f"{style.label(method)} did not converge in {missed} of {len(runs)} runs: ε is not confirmed."
            )

    summary = study.summary
    for note, rows in summary[~summary["resolved"] & summary["reference"].notna()].groupby("note", sort=False):
        where = "" if len(study.points) == 1 else ", at some points"
        sentences.append(f"{listing(map(style.label, rows['method'].unique()))}{where}: {note}")
    # The first warning of an unfinished study says so, which the progress bar or the Stop notice does too.
    return sentences + list(study.warnings[0 if study.complete else 1 :])
