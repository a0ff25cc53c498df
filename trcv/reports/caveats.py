"""What a reader of a study must know before trusting its figures."""

from itertools import groupby

from trcv.estimators import METHODS
from trcv.notices import Notice
from trcv.reports import style
from trcv.reports.words import listing
from trcv.studies import ComplexityStudy, Study, Sweep
from trcv.studies.repeated import RepeatedStudy

# Of one run. Setting a run up takes about a millisecond, so a shorter time says little of the method.
BRIEF_SECONDS = 0.003
MEANS = (
    "Each row is a mean over its runs. An estimate's ± is a 95% interval for its noise; where the bias is larger, that "
    "is given instead, and sets the digits."
)


def so_far(study: Study, finding: str) -> str:
    """A finding, marked as provisional while the study is not finished."""
    return finding if study.complete else f"So far, from {study.progress_text}: {finding}"


def provenance(study: Study) -> str:
    """What a study that is not being run here is of, and where it came from."""
    problem, environment = study.problem, study.environment
    dimension = "" if isinstance(study, Sweep) and "dimension" in study.axes else f", d = {problem.dimension}"
    command = f" with the command “{environment.command}”" if environment.command else ""
    return f"{problem.name}{dimension}. Recorded on {environment.date}{command}, on {environment.hardware}."


def references(study: RepeatedStudy) -> list[str]:
    """A sentence on what the errors are measured against; none until that is known."""
    found = {study.reference_at(point) for _, point in study.finished}
    if not (known := [reference for reference in found if reference]):
        return []
    if len(found) == 1:
        against = f"the {known[0].label}"
    elif all(reference.exact for reference in known):
        against = "each point's own exact value"
    else:
        against = f"each point's own computed reference, good to ± {max(each.error for each in known):.2g} or better"
    return [f"Errors are measured against {against}."]


def context(study: ComplexityStudy) -> list[str]:
    """Sentences on the reference, on what ε means, and on the mark of the methods beyond the paper."""
    sentences = references(study)
    methods = [METHODS[name] for name in study.settings["methods"]]
    self_planning = [style.label(method.name) for method in methods if method.run]
    if study.settings["schedule"] == "paper" and len(self_planning) < len(methods):
        exception = f" For {listing(self_planning)} it is a target under either." if self_planning else ""
        sentences.append(
            "Under the paper's schedule ε only indexes the runs: it sets J, N and N₀, and the RMSE can be far above "
            f"it. The adaptive schedule makes ε a target.{exception}"
        )
    if any(method.beyond_paper for method in methods):
        sentences.append(f"{style.BEYOND_PAPER} marks a method beyond the paper.")
    return sentences


def caveats(study: RepeatedStudy) -> list[Notice]:
    """Sentences on the points without a result, the runs that did not converge, and the study's own warnings."""
    sentences = []
    for method, (first, *others) in groupby(study.failures.values(), key=lambda skip: skip.method):
        where = "" if len(study.points) == 1 else f" at {study.place(first.point)}"
        more = {0: "", 1: " and one more point"}.get(len(others), f" and {len(others)} more points")
        sentences.append(Notice("skipped", f"{style.label(method)} has no result{where}{more}. {first.reason}"))

    missed = [
        f"{style.label(method)} in {count} of {len(runs)} runs"
        for method, runs in study.runs.groupby("method", sort=False)
        if (count := int((~runs["converged"]).sum()))
    ]
    if missed:
        sentence = f"Not converged, so the accuracy is not confirmed: {listing(missed)}."
        sentences.insert(0, Notice("not-converged", sentence))

    summary = study.summary
    for note, rows in summary[~summary["resolved"] & summary["reference"].notna()].groupby("note", sort=False):
        where = "" if len(study.points) == 1 else ", at some points"
        sentences.append(Notice("unresolved", f"{listing(map(style.label, rows['method'].unique()))}{where}: {note}"))
    return sentences + list(study.warnings)


def reasons(study: RepeatedStudy) -> dict[str, list[str]]:
    """Why each skipped point has no result, under a title, where ``caveats`` has room for only the first of them."""
    sentences = [
        f"{style.label(skip.method)} at {study.place(skip.point)}: {skip.reason}" for skip in study.failures.values()
    ]
    several = len(sentences) > study.skipped["method"].nunique()
    return {f"Why {len(sentences):,} points have no result": sentences} if several else {}
