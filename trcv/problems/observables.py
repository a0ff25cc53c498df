"""What is read off a path, apart from the model that makes the path."""

from dataclasses import dataclass

import sympy


@dataclass(frozen=True)
class Observables:
    """In the symbols of the problem's ``Dynamics``. Equal for problems that differ only in their numbers."""

    payoff: sympy.Expr  # of the state at the horizon
