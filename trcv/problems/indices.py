"""The parameters that a problem's indices and ranges read, such as the n of dx[i] = … for i = 1..n."""

import math

from trcv.errors import OptionError
from trcv.problems import limits
from trcv.problems.problem import Problem
from trcv.problems.reading.equations import parse_equations

_LARGEST_COUNT = 10**15  # a browser's numbers are exact up to 2^53


def counts(problem: Problem) -> list[str]:
    """Those that are whole numbers, and so are varied in whole steps."""
    values = {name: problem.parameters[name] for name in parse_equations(problem.equations).counts}
    return [name for name, value in values.items() if value.is_integer() and abs(value) < _LARGEST_COUNT]


def dimensions(problem: Problem) -> list[str]:
    """Those of the ``counts`` that say how many states there are."""
    return [name for name in counts(problem) if name in parse_equations(problem.equations).dimensions]


def dimension_name(problem: Problem) -> str:
    """The parameter that is meant by the dimension of a problem that is no preset."""
    if len(names := dimensions(problem)) > 1:
        raise OptionError(f"This problem's dimension depends on {' and '.join(names)}. Name one of those parameters.")
    if not names:
        raise OptionError(
            "This problem's equations fix its dimension. Only that of a preset can be changed, or that of a family "
            "of states, as in dx[i] = -x[i] dt + dW[i] for i = 1..n."
        )
    return names[0]


def largest_size(problem: Problem, name: str) -> int:
    """About how large one of the ``dimensions`` can be within the limit on states: 50 for a chain, 7 for a square."""
    value, stated = problem.parameters[name], parse_equations(problem.equations).stated
    power = (
        1 if dimensions(problem)[1:] else max(len(each.left) for each in stated if each.statement.kind == "equation")
    )
    room = (limits.STATES / problem.dimension) ** (1 / power)
    return max(int(value), min(limits.STATES, math.floor(value * room + 1e-9)))
