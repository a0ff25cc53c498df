"""Evaluate a formula with NumPy, for checks and messages. The simulation itself is compiled."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy

Values = Mapping[sympy.Symbol, Any]


def _erf(x: Any) -> Any:
    from scipy.special import erf  # slow to import, and rarely needed

    return erf(x)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "Add": lambda *terms: reduce(np.add, terms),
    "Mul": lambda *factors: reduce(np.multiply, factors),
    "Max": lambda *values: reduce(np.maximum, values),
    "Min": lambda *values: reduce(np.minimum, values),
    "Pow": np.power,
    "Abs": np.abs,
    "Heaviside": np.heaviside,
    "erf": _erf,
}


def evaluate(formula: sympy.Expr, values: Values) -> np.ndarray:
    """The formula at ``values``, which may be arrays. Outside its domain the result is NaN or infinite."""
    known: dict[sympy.Expr, Any] = dict(values)

    def visit(node: sympy.Expr) -> Any:
        if node not in known:
            name = type(node).__name__
            function = None if node.is_Atom else _FUNCTIONS.get(name) or getattr(np, name)
            known[node] = function(*map(visit, node.args)) if function else np.float64(node)
        return known[node]

    with np.errstate(all="ignore"):
        return np.asarray(visit(formula), dtype=float)
