"""The functions that a formula may call."""

import math
from collections.abc import Callable
from typing import NamedTuple

import sympy

from trcv.formulas import special


class Function(NamedTuple):
    symbolic: Callable[..., sympy.Expr]
    numeric: Callable[..., float]
    latex: str
    arguments: int = 1  # at least, for the VARIADIC ones


FUNCTIONS = {
    "exp": Function(sympy.exp, math.exp, r"\exp"),
    "log": Function(sympy.log, math.log, r"\log"),
    "log2": Function(lambda x: sympy.log(x) / sympy.log(2), math.log2, r"\log_{2}"),
    "log10": Function(lambda x: sympy.log(x) / sympy.log(10), math.log10, r"\log_{10}"),
    "sqrt": Function(sympy.sqrt, math.sqrt, r"\sqrt"),
    "sin": Function(sympy.sin, math.sin, r"\sin"),
    "cos": Function(sympy.cos, math.cos, r"\cos"),
    "tan": Function(sympy.tan, math.tan, r"\tan"),
    "asin": Function(sympy.asin, math.asin, r"\arcsin"),
    "acos": Function(sympy.acos, math.acos, r"\arccos"),
    "atan": Function(sympy.atan, math.atan, r"\arctan"),
    "sinh": Function(special.sinh, math.sinh, r"\sinh"),
    "cosh": Function(special.cosh, math.cosh, r"\cosh"),
    "tanh": Function(special.tanh, math.tanh, r"\tanh"),
    "asinh": Function(sympy.asinh, math.asinh, r"\operatorname{arsinh}"),
    "acosh": Function(sympy.acosh, math.acosh, r"\operatorname{arcosh}"),
    "atanh": Function(sympy.atanh, math.atanh, r"\operatorname{artanh}"),
    "erf": Function(sympy.erf, math.erf, r"\operatorname{erf}"),
    "abs": Function(sympy.Abs, abs, r"\operatorname{abs}"),
    "sign": Function(sympy.sign, lambda x: float((x > 0) - (x < 0)), r"\operatorname{sign}"),
    "heaviside": Function(sympy.Heaviside, lambda x: ((x > 0) + (x >= 0)) / 2, r"\operatorname{H}"),
    "min": Function(sympy.Min, min, r"\min", 2),
    "max": Function(sympy.Max, max, r"\max", 2),
    "floor": Function(special.Floor, lambda x: float(math.floor(x)), r"\operatorname{floor}"),
    "mod": Function(
        lambda a, b: a - b * special.Floor(a / b), lambda a, b: a - b * math.floor(a / b), r"\operatorname{mod}", 2
    ),
    "normcdf": Function(special.NormalCdf, lambda x: math.erfc(-x / math.sqrt(2)) / 2, r"\Phi"),
    "normpdf": Function(
        lambda x, evaluate=True: special.NormalCdf(x).fdiff(),
        lambda x: math.exp(-x * x / 2) / math.sqrt(2 * math.pi),
        r"\operatorname{normpdf}",
    ),
}
VARIADIC = ("min", "max")
OVER_A_RANGE = ("sum", "prod", *VARIADIC)
PATH_FUNCTIONS = ("integral", "average", "path_max", "path_min", "ever", "first_time", "at")

# Every spelling, in lower case, and what it stands for: a key of FUNCTIONS, a path function, sum, prod or if.
SPELLINGS = (
    {name: name for name in (*FUNCTIONS, *PATH_FUNCTIONS, *OVER_A_RANGE)}
    | dict.fromkeys(("if", "ifelse", "where"), "if")
    | {"ln": "log", "sgn": "sign"}
    | {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
    | {f"ar{name}": f"a{name}" for name in ("sinh", "cosh", "tanh")}
)
# Stored problems may use any other spelling as a name, even before a bracket: at(1 - x) can be a product.
_LATER = ("floor", "mod", "normcdf", "normpdf", "if", "sum", "prod", *PATH_FUNCTIONS)
FIRST_SPELLINGS = {spelling for spelling, name in SPELLINGS.items() if name not in _LATER}
