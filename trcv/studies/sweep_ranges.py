"""The parameter and the values that a sweep of a problem opens on."""

import math
from functools import lru_cache

import numpy as np
import sympy

from trcv.errors import ProblemError
from trcv.formulas.arrays import evaluate
from trcv.formulas.special import NonNegative, Positive
from trcv.problems import PRESETS, Problem, counts, dimensions
from trcv.problems.observables import CONDITIONS
from trcv.problems.regularity import values_at

_REACH = 3  # steps to either side of the parameter's own value
_DIMENSIONS = (2, 4, 6, 8, 10, 14, 20)  # few, as each is compiled anew
_ROUND = (1, 2, 2.5, 5)  # times a power of ten, for a step


def telling_parameter(problem: Problem) -> str | None:
    """Return the parameter to vary first, or None if none has a range.

    A family's n comes first; then one that only the payoff reads, such as a strike; then one that only sets the
    size of the noise.
    """
    dynamics, observables = problem.dynamics, problem.observables
    payoff = sympy.Tuple(observables.payoff, *(each.formula for each in observables.path_functions)).free_symbols
    drift, noise = sympy.Tuple(*dynamics.drift).free_symbols, sympy.Tuple(*sum(dynamics.diffusion, ())).free_symbols
    kinds = [payoff - drift - noise, noise - drift, payoff | drift | noise]
    symbols = dict(zip(problem.parameters, dynamics.parameters, strict=True))
    free = [name for name in symbols if name not in problem.derived_parameters]
    free.sort(key=lambda name: [name not in dimensions(problem), *(symbols[name] not in kind for kind in kinds)])
    return next((name for name in free if len(sensible_values(problem, name)) > 1), None)


@lru_cache(maxsize=64)
def sensible_values(problem: Problem, parameter: str) -> list[float]:
    """Return up to seven evenly spaced values within about half of the parameter's own, or from 0 to 1 if that is 0.

    A value is left out if the problem is not valid there, if it is outside a preset's range, or if it changes whether a
    path starts beyond a barrier. A family's n runs from 2 to 20.
    """
    value = problem.parameters[parameter]
    if parameter in dimensions(problem):
        return [size for size in _DIMENSIONS if _is_valid(problem, parameter, size)] or [value]
    if parameter in counts(problem):
        candidates = [value + count * max(1, value // (2 * _REACH)) for count in range(-_REACH, _REACH + 1)]
    elif value:
        longest = abs(value) / (2 * _REACH)
        scale = 10.0 ** math.floor(math.log10(longest))
        step = max((size * scale for size in _ROUND if size * scale <= longest * (1 + 1e-9)), default=scale)
        candidates = [float(f"{value + count * step:.12g}") for count in range(-_REACH, _REACH + 1)]
    else:
        candidates = [count / 5 for count in range(6)]
    return [candidate for candidate in candidates if _is_sensible(problem, parameter, candidate)]


def _is_valid(problem: Problem, parameter: str, value: float) -> bool:
    try:
        problem.with_parameters(**{parameter: value})
    except ProblemError:
        return False
    return True


def _is_sensible(problem: Problem, parameter: str, value: float) -> bool:
    for option in PRESETS[problem.origin[0]].options if problem.origin else ():
        if option.name == parameter and not (option.low or 0) <= value <= (option.high or 0):
            return value == problem.parameters[parameter]
    try:
        return _sides_at_the_start(problem.with_parameters(**{parameter: value})) == _sides_at_the_start(problem)
    except ProblemError:
        return False


def _sides_at_the_start(problem: Problem) -> list[float]:
    """For each barrier that is watched along the path, on which side of it the path starts; 0 for on it.

    A barrier is a watched condition, or a comparison in the payoff that reads a maximum or a minimum of the path.
    """
    model = problem.model
    values, margins, extremes = values_at(model, model.initial_state, 0.0), [], set()
    for function in model.observables.path_functions:
        values[function.symbol] = evaluate(function.formula, values)
        if function.kind in CONDITIONS:
            margins.append(function.formula if function.margin is None else function.margin)
        elif function.kind in ("path_max", "path_min"):
            extremes.add(function.symbol)
    comparisons = sorted(model.observables.payoff.atoms(Positive, NonNegative), key=str)
    margins += [each.args[0] for each in comparisons if each.free_symbols & extremes]
    return [float(np.nan_to_num(np.sign(evaluate(margin, values)))) for margin in margins]
