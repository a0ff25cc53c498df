"""How many terms each control variate has along a sweep of the dimension, which is what truncation is for."""

import contextlib
import math

import pandas as pd

from trcv.errors import TrcvError
from trcv.estimators import METHODS
from trcv.schemes import usable_scheme
from trcv.schemes.terms import count_terms
from trcv.studies.sweeps import Sweep


def term_counts(sweep: Sweep) -> pd.DataFrame:
    """Return the terms a step by method and point; nothing unless the sweep's one axis is the dimension.

    They are counted from the equations, so they are also known where they were too many to run, or where a run left
    its control variate out. The scheme is that of the method's nearest run.
    """
    rows = []
    for name in sweep.settings["methods"] if len(sweep.axes) == len(sweep.dimension_axes) == 1 else ():
        method = METHODS[name]
        schemes = {point: runs[0].scheme for (other, point), runs in sweep.finished.items() if other == name}
        for point in range(len(sweep.points)) if schemes and method.trains and not method.run else ():
            with contextlib.suppress(TrcvError):  # as for an n beyond the limit on states
                model = sweep.problem_at(point).model
                scheme, _ = usable_scheme(
                    model, schemes[min(schemes, key=lambda other: abs(other - point))], planned=True
                )
                highest = (
                    (sweep.options_at(point).get("truncation") or scheme.truncation) if method.truncated else math.inf
                )
                terms = float(count_terms(scheme.outcomes(model), highest))
                rows.append({"method": name, **sweep.points[point], "terms": terms})
    return pd.DataFrame(rows)
