"""Evaluate a formula with NumPy, for checks and messages. The simulation itself is compiled."""

from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np
import sympy

from trcv.formulas import special, ties

Values = Mapping[sympy.Symbol, Any]
TABLES = sympy.Symbol("tables")  # in ``Values``, the key of the problem's tables


def _from_scipy(name: str, x: Any) -> Any:
    import scipy.special  # slow to import, and rarely needed

    return getattr(scipy.special, name)(x)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "Add": lambda *terms: reduce(np.add, terms),
    "Max": lambda *values: reduce(np.maximum, values),
    "Min": lambda *values: reduce(np.minimum, values),
    "Pow": np.power,
    "Abs": np.abs,
    "Heaviside": np.heaviside,
    "erf": partial(_from_scipy, "erf"),
    "NormalCdf": partial(_from_scipy, "ndtr"),
    "Positive": lambda x: np.heaviside(x, 0),
    "NonNegative": lambda x: np.heaviside(x, 1),
    "AsWritten": lambda x: x,
    "Floor": np.floor,
    "Select": lambda condition, a, b: np.where(np.isnan(condition), np.nan, np.where(condition != 0, a, b)),
}


def evaluate(formula: sympy.Expr, values: Values) -> np.ndarray:
    """The formula at ``values``, which may be arrays. Outside its domain the result is NaN or infinite.

    A formula that reads tables needs ``values[TABLES]``, which is ``problem.tables``.
    """
    with np.errstate(all="ignore"):
        return np.asarray(_value(formula, dict(values)), dtype=float)


def _value(node: sympy.Expr, known: dict[sympy.Expr, Any]) -> Any:
    """The node's value, which is also kept in ``known``. As a closure, this would hold its arrays in a cycle."""
    if isinstance(node, special.Lookup) and node not in known:
        table, at = known[TABLES][int(node.args[0])], _value(node.args[1], known)
        known[node] = table.slope(at) if isinstance(node, special.InterpolateSlope) else table(at)
    if node.is_Mul and node not in known:
        known[node] = _product(node, known)
    if node not in known:
        name = type(node).__name__
        function = None if node.is_Atom else _FUNCTIONS.get(name) or getattr(np, name)
        known[node] = function(*(_value(part, known) for part in node.args)) if function else np.float64(node)
    return known[node]


def _product(node: sympy.Expr, known: dict[sympy.Expr, Any]) -> Any:
    if logarithm := ties.whole_logarithm(node):
        return getattr(np, logarithm[0])(_value(logarithm[1], known))
    (_, first), *others = ties.operations(node)
    total = _value(first, known)
    for divides, factor in others:
        total = (np.divide if divides else np.multiply)(total, _value(factor, known))
    return total
