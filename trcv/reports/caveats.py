"""What a reader of a study must know before trusting its figures."""

from collections.abc import Collection
from itertools import groupby

from trcv.estimators import METHODS
from trcv.notices import CODES, Notice
from trcv.reports import style
from trcv.reports.report import ASIDES
from trcv.reports.words import duration, listing
from trcv.studies import ComplexityStudy, Study, Sweep
from trcv.studies.repeated import RepeatedStudy
from trcv.studies.storage.records import Skip, Unaffordable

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
    dimension = "" if isinstance(study, Sweep) and study.dimension_axes else f", d = {problem.dimension}"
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
    sentences = [*_budgets(study), *references(study)]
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


def _budgets(study: ComplexityStudy) -> list[str]:
    if not study.by_budget:
        return []
    sentences = [
        "A budget is in CPU seconds by a model of the cost, so that a seed repeats the study. The measured times can "
        "differ from it. Pilot runs measured the bias, and each run measures its own noise."
    ]
    if not (planning := study.planning).empty:
        seconds = planning["seconds"].sum() + planning["bias_seconds"].unique().sum()  # methods share the latter
        each = listing(f"{style.label(row.method)} {duration(row.seconds)}" for row in planning.itertuples())
        sentences.append(
            f"Planning was done once, and is in no run's time. It took {duration(seconds)}: {each}, and the rest to "
            "measure the bias."
        )
    if short := dict.fromkeys(skip.method for skip in study.failures.values() if isinstance(skip, Unaffordable)):
        sentences.append(f"The smallest budgets do not pay for a run of {listing(map(style.label, short))}.")
    return sentences


def asides(study: ComplexityStudy, named: Collection[str]) -> frozenset[str]:
    """The codes of the warnings that leave a conclusion about the methods ``named`` standing.

    By budget, a run that is unsure of its error is drawn hollow, and matters only where the headline rests on it. That
    a fit does harm is a finding of a comparison, which its charts show.
    """
    last, usual = len(study.points) - 1, ASIDES | {"harmful-fit"}
    if not study.by_budget:
        return usual
    is_sure = all(run.converged for name in named for run in study.finished.get((name, last), ()))
    doubts = {code for code, kind in CODES.items() if kind.doubt} if is_sure else set()
    return usual | {"no-slope", "not-converged", "reference-not-converged"} | doubts


def _failures(study: RepeatedStudy) -> list[Skip]:
    return [skip for skip in study.failures.values() if not isinstance(skip, Unaffordable)]


def caveats(study: RepeatedStudy) -> list[Notice]:
    """Sentences on the points without a result, the runs that did not converge, and the study's own warnings."""
    lacking: dict[str, list[str]] = {}  # the methods, by where and why
    for method, (first, *others) in groupby(_failures(study), key=lambda skip: skip.method):
        where = "" if len(study.points) == 1 else f" at {study.place(first.point)}"
        more = {0: "", 1: " and one more point"}.get(len(others), f" and {len(others)} more points")
        lacking.setdefault(f"no result{where}{more}. {first.reason}", []).append(style.label(method))
    sentences = [
        Notice("skipped", f"{listing(methods)} {'has' if len(methods) == 1 else 'have'} {why}")
        for why, methods in lacking.items()
    ]

    missed = [
        f"{style.label(method)} in {count} of {len(runs)} runs"
        for method, runs in study.runs.groupby("method", sort=False)
        if (count := int((~runs["converged"]).sum()))
    ]
    if missed:
        sentence = f"The error is not confirmed: {listing(missed)}."
        sentences.insert(0, Notice("not-converged", sentence))

    summary = study.summary
    for note, rows in summary[~summary["resolved"] & summary["reference"].notna()].groupby("note", sort=False):
        where = "" if len(study.points) == 1 else ", at some points"
        sentences.append(Notice("unresolved", f"{listing(map(style.label, rows['method'].unique()))}{where}: {note}"))
    return sentences + list(study.warnings)


def reasons(study: RepeatedStudy) -> dict[str, list[str]]:
    """Why each skipped point has no result, under a title, where ``caveats`` has room for only the first of them."""
    sentences = [f"{style.label(skip.method)} at {study.place(skip.point)}: {skip.reason}" for skip in _failures(study)]
    several = len(sentences) > len({skip.method for skip in _failures(study)})
    return {f"Why {len(sentences):,} points have no result": sentences} if several else {}
