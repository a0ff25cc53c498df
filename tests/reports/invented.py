"""Studies whose numbers are made up, so that a sentence about them has one right wording."""

import msgspec

import trcv
from tests.dashboard.apps import typed_problem
from trcv.studies import ComplexityStudy
from trcv.studies.storage.records import Run


def invented(figures, eps=(0.25,), reference=0.0, **settings):
    """A study whose runs have the bias, standard error and seconds that ``figures[method](eps)`` gives."""
    plan = ComplexityStudy.plan(
        trcv.preset("arctan"), methods=list(figures), eps=list(eps), repetitions=6, reference=reference, **settings
    )
    result = trcv.estimate(typed_problem(), "smc", steps=1, testing_paths=100, seed=1)
    runs = []
    for method, point in plan.cells:
        bias, error, seconds = figures[method](plan.points[point]["eps"])
        for repetition in range(6):
            value = bias + error * (-1) ** repetition
            run = Run.of(result, method=method, point=point, repetition=repetition)
            times = {"planning_seconds": 0, "training_seconds": seconds / 4, "testing_seconds": seconds * 3 / 4}
            changes = {"value": value, "std_error": error, "interval": (value - 2 * error, value + 2 * error)}
            runs.append(msgspec.structs.replace(run, payoff_variance=100.0, cost=seconds, **times, **changes))
    return ComplexityStudy(plan.problem, plan.settings, tuple(runs))
