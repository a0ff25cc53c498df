"""Path functions that read the path on dates only. Every grid passes through those, so nothing lies between."""

import sympy

from trcv.formulas.special import AsWritten, Positive, Select
from trcv.problems.observables import PathFunction
from trcv.schemes.step import STEP_END
from trcv.schemes.tracking.base import Ends, Tracker


def date_number(function: PathFunction) -> sympy.Symbol:
    """Stands for k at the k-th date of a function, and for 0 at any other time."""
    return sympy.Symbol(f"date_of_{function.symbol}", real=True)


def on_dates(function: PathFunction, ends: Ends) -> Tracker:
    number, horizon = date_number(function), ends.symbols.dynamics.horizon

    def updated(held: sympy.Expr, reading: sympy.Expr, time: sympy.Expr) -> sympy.Expr:
        later = Positive(number - 1)
        choices = {
            "at": reading,
            "average": held + (reading - held) / number,
            "path_max": Select(later, sympy.Max(held, reading, evaluate=False), reading),
            "path_min": Select(later, sympy.Min(held, reading, evaluate=False), reading),
            "ever": sympy.Max(held, reading, evaluate=False),
            "first_time": Select(reading, sympy.Min(held, time, evaluate=False), held),
        }
        return Select(number, choices[function.kind], held)

    start = updated(horizon if function.kind == "first_time" else sympy.S.Zero, function.formula, sympy.S.Zero)
    # All but an average hand a reading on unchanged, to a payoff that may test it for a tie.
    read = function.formula if function.kind == "average" else AsWritten(function.formula)
    return Tracker(function.symbol, start, updated(function.symbol, ends.after(read, STEP_END), STEP_END))
