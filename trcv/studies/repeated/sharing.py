"""One plan for all the points of a curve, so that one seed gives them the same noise.

A run that plans for itself takes other steps and paths at each point. So each point first gets such a run, on noise of
its own, and every repetition then takes the largest sizes that any of them chose.

A repetition has converged if that first run did, and its bound on the bias and the repetition's own noise together are
within eps. The times leave the first runs out. ``auto`` runs Sobol points with antithetic pairs, as it does whenever
its sizes are given.
"""

import math
from collections.abc import Sequence
from typing import Any

import msgspec

from trcv.estimators import METHODS, estimate
from trcv.estimators.planning.verdict import Evidence, misses_eps
from trcv.notices import Notice
from trcv.problems import Problem
from trcv.problems.regularity import regularity
from trcv.studies.repeated import tasks
from trcv.studies.running.progress import TaskProgress
from trcv.studies.storage.records import Run, Sizing, Skip

_SPARE_PATHS = 1.25  # a run of given size cannot sample on when its standard error comes out a little high


def plans_itself(method: str, options: dict[str, Any]) -> bool:
    given = METHODS[method].has_all_sizes(options)
    return not given and (options["schedule"] == "adaptive" or METHODS[method].run is not None)


def obstacle(problem: Problem, method: str, options: dict[str, Any]) -> str:
    """Why runs of given sizes could not stand in for those that ``method`` plans; empty if they can."""
    if METHODS[method].run and method != "auto":
        return "its sizes cannot be given"
    if METHODS[method].importance or options["importance"]:
        return "each run must check its own weights"
    if options["extrapolate"]:
        return "each run must check for itself that it may extrapolate"
    if regularity(problem.model).time.is_irregular:
        return "only a planned grid passes through the equation's jumps and kinks in time"
    return ""


def size(
    problem: Problem, method: str, point: int, options: dict[str, Any], workers: int, progress: TaskProgress
) -> Sizing | Skip:
    """``options`` includes the seed."""
    # With its sizes given, auto runs these parts, whatever it would have chosen.
    parts: dict[str, Any]
    name, parts = ("rqmc", {"antithetic": True, "known": bool(problem.known)}) if method == "auto" else (method, {})
    if (fit := METHODS[method].fit) is not None:  # the points must agree on one kind of basis, and on a single grid
        increments = options["increments"] or ("gaussian" if fit.noise_free else None)
        parts = {"basis": options["basis"] or "monomial", "increments": increments}
    try:
        options = options | parts | {"schedule": "adaptive"}
        result = estimate(problem, name, **options, workers=workers, progress=progress)
    except tasks.REFUSALS as error:
        return Skip(method=method, point=point, repetition=None, reason=str(error))
    found = {field: getattr(result, field) for field in Sizing.__struct_fields__ if field not in ("method", "point")}
    found["bias"] = None if result.extrapolated else result.bias  # the shared runs are on one grid
    return Sizing(method=method, point=point, **found)


def shared_options(options: dict[str, Any], sizings: Sequence[Sizing]) -> dict[str, Any]:
    """``options`` with the most that any point needs of each size. eps has done its work, and ``run`` checks it."""
    finest = max(sizings, key=lambda sizing: sizing.steps)
    return options | {
        "eps": None,
        "scheme": finest.scheme,
        "increments": finest.increments,
        "steps": finest.steps,
        "degree": max((each.degree for each in sizings if each.degree is not None), default=None),
        "training_paths": max(each.training_paths for each in sizings) or None,
        "testing_paths": options["testing_paths"] or math.ceil(_SPARE_PATHS * max(s.testing_paths for s in sizings)),
    }


def run(
    problem: Problem,
    place: dict[str, Any],
    options: dict[str, Any],
    own: Sizing,
    eps: float,
    workers: int,
    progress: TaskProgress,
) -> Run | Skip:
    """A run of the shared sizes. It has no fewer steps than the point's ``own`` sizing, whose bias so bounds its."""
    # Where no point found a control variate that pays, what is left of the method is plain Monte Carlo.
    unfitted = METHODS[own.method].trains and options["degree"] is None
    done = tasks.run(problem, place, options, workers, progress, method="smc" if unfitted else None)
    if isinstance(done, Skip):
        return done
    bias = own.bias if (own.scheme, own.increments) == (done.scheme, done.increments) else None
    met = bias is not None and misses_eps(Evidence(eps, done.std_error, bias)) is None
    doubts = []
    if own.converged and not met:
        found = "was not measured on this scheme" if bias is None else f"is up to about {bias:.2g}"
        sentence = (
            f"eps = {eps:g} was not confirmed with the sizes that all points share: the bias {found}, and the noise is "
            f"{done.std_error:.2g}. Without common noise each point plans for itself."
        )
        doubts.append(Notice("not-confirmed", sentence))
    warnings = tuple(dict.fromkeys([*doubts, *own.warnings, *done.warnings]))
    return msgspec.structs.replace(
        done, bias=bias, converged=done.converged and own.converged and met, warnings=warnings
    )
