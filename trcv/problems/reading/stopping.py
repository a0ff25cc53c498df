"""What a problem with ``until`` may say. It needs no horizon, and without one there is no T."""

import math
import re
from collections.abc import Mapping
from typing import Any

from trcv.formulas.syntax.tree import Formula, walk

INFINITY = ("inf", "∞")
_UNTIL = re.compile(r"(?im)^[^#\n]*\buntil\b")


def without_infinity(horizon: Any, until: Any, equations: Any) -> Any:
    """The key horizon, or None if it is infinite and the problem says when paths stop."""
    is_infinite = horizon == math.inf if isinstance(horizon, float) else str(horizon).strip() in INFINITY
    return None if is_infinite and (until or _UNTIL.search(str(equations))) else horizon


def check_without_horizon(formulas: Mapping[str, Formula], has_own_t: bool) -> None:
    """Refuse what only a horizon gives a meaning to. ``has_own_t`` says whether T is a name of the user's."""
    for source, tree, *_ in formulas.values():
        for node in walk(tree):
            if node.kind == "name" and node.text == "T" and not has_own_t:
                message = "T is the horizon, and this problem has none. For the time at which a path stops, write t"
                raise source.error(f"{message} in the payoff. Or give a horizon.", node.position)
            if node.kind == "count":
                message = "A number of dates divides the horizon, and this problem has none. Give a horizon"
                raise source.error(f"{message}, or list the times: dates=[0.5, 1].", node.position)
