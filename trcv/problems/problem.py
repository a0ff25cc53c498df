"""An SDE with a payoff: the thing whose expectation is wanted."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from trcv.errors import OptionError, ProblemError, did_you_mean
from trcv.formulas import limits
from trcv.problems import fields
from trcv.problems.correlation import check_correlation, lower_factor
from trcv.problems.equations import Dynamics, Equations, constant, derive, parse_equations
from trcv.problems.fields import State, field_error, plain_value
from trcv.problems.observables import Observables

KEYS = ("name", "description", "horizon", "payoff", "interpretation", "correlation", "reference", "parameters", "state")


class Problem:
    """dX = drift dt + diffusion dW up to ``horizon`` (T), and the payoff f whose expectation E f(X_T) is wanted.

    The arguments are the keys of a problem file. A problem is checked when it is made, cannot be changed, and is
    equal to any other with the same content.

    >>> Problem(states={"S": {"initial": 100, "drift": "r*S", "diffusion": ["0.2*S"]}},
    ...         payoff="max(S - 100, 0)", parameters={"r": 0.05}).dimension
    1
    """

    name: str
    description: str
    horizon: float
    reference: float | None  # the exact value, if it is known; estimators never read it
    parameters: Mapping[str, float]
    equations: Equations
    dynamics: Dynamics
    observables: Observables
    initial_state: np.ndarray
    parameter_values: np.ndarray  # in the order of dynamics.parameters
    correlation_matrix: np.ndarray
    correlation_factor: np.ndarray  # lower triangular, with a zero column where the matrix is singular
    origin: tuple[str, dict[str, Any]] | None = None  # a preset's name and options

    def __init__(
        self,
        *,
        states: Mapping[str, Mapping[str, Any]],
        payoff: str | float,
        horizon: str | float = 1,
        name: str = "Untitled problem",
        parameters: Mapping[str, str | float] | None = None,
        correlation: Sequence[Sequence[str | float]] | np.ndarray | None = None,
        interpretation: str = "ito",
        reference: str | float | None = None,
        description: str = "",
    ) -> None:
        table = fields.read_table({} if parameters is None else parameters, "parameters", limits.PARAMETERS)
        numbers = {key: _number(value, f"parameters.{key}") for key, value in table.items()}
        rows = fields.read_states(states)
        fields.check_distinct(states, numbers)
        equations = Equations(
            rows,
            tuple(numbers),
            fields.read_formula(payoff, "payoff"),
            fields.read_formula(horizon, "horizon"),
            fields.read_correlation(correlation, len(rows[0].diffusion)),
            fields.read_interpretation(interpretation),
        )
        values = _evaluate(equations, list(numbers.values()))
        matrix = _correlation_matrix(values, len(rows[0].diffusion))
        vars(self).update(
            name=fields.read_text(name, "name", limits.TITLE_LENGTH),
            description=fields.read_text(description, "description", limits.DESCRIPTION_LENGTH),
            horizon=values["horizon"],
            reference=None if reference is None else _number(reference, "reference"),
            parameters=MappingProxyType(numbers),
            equations=equations,
            initial_state=_read_only([_initial_value(state, values) for state in rows]),
            parameter_values=_read_only(list(numbers.values())),
            correlation_matrix=_read_only(matrix),
            correlation_factor=_read_only(lower_factor(matrix)),
        )
        vars(self)["dynamics"], vars(self)["observables"] = derive(equations)

    @property
    def states(self) -> tuple[State, ...]:
        return self.equations.states

    @property
    def payoff(self) -> str:
        return self.equations.payoff

    @property
    def interpretation(self) -> str:
        return self.equations.interpretation

    @property
    def state_names(self) -> tuple[str, ...]:
        return tuple(state.name for state in self.states)

    @property
    def dimension(self) -> int:
        """The number of states, d."""
        return len(self.states)

    @property
    def noises(self) -> int:
        """The number of Brownian motions, m."""
        return len(self.states[0].diffusion)

    def with_parameters(self, /, **values: float) -> "Problem":
        """The same equations with other parameter values. A reference given for the old values lapses."""
        for key in values:
            if key not in self.parameters:
                advice = did_you_mean(key, self.parameters) or f" It has {', '.join(self.parameters) or 'none'}."
                raise field_error(f"parameters.{key}", f"The problem has no such parameter.{advice}")
        changed = {key: _number(value, f"parameters.{key}") for key, value in values.items()}
        if changed.items() <= self.parameters.items():
            return self
        return Problem.from_dict(self.to_dict() | {"parameters": {**self.parameters, **changed}, "reference": None})

    def to_dict(self) -> dict[str, Any]:
        """Plain data with the keys of a problem file. The order of the states and parameters matters."""
        correlation = self.equations.correlation
        data = {
            "name": self.name,
            "description": self.description or None,
            "horizon": plain_value(self.equations.horizon),
            "payoff": self.payoff,
            "interpretation": None if self.interpretation == "ito" else self.interpretation,
            "correlation": correlation and [[plain_value(entry) for entry in row] for row in correlation],
            "reference": self.reference,
            "parameters": dict(self.parameters) or None,
            "state": {state.name: _state_table(state) for state in self.states},
        }
        return {key: value for key, value in data.items() if value is not None}

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> "Problem":
        """The problem that ``to_dict``, or a parsed problem file, describes."""
        if not isinstance(data, Mapping):
            raise ProblemError("A problem is a table with the keys horizon, payoff and state.")
        fields.check_keys(data, KEYS, required=("state", "payoff", "horizon"))
        return Problem(**{"states" if key == "state" else key: value for key, value in data.items()})

    def _content(self) -> tuple[object, ...]:
        return self.name, self.description, self.equations, tuple(self.parameters.values()), self.reference

    def __eq__(self, other: object) -> bool:
        return self._content() == other._content() if isinstance(other, Problem) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._content())

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem.from_dict, (self.to_dict(),)

    def __setattr__(self, name: str, value: object) -> None:
        raise dataclasses.FrozenInstanceError(f"A problem cannot be changed. Use with_parameters, not .{name} =")

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: d = {self.dimension}, m = {self.noises}, T = {self.horizon:g}>"


def checked_problem(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise OptionError(
            f"problem must be a Problem, not {problem!r}. Use trcv.preset(...) or trcv.load_problem(...)."
        )
    return problem


def _number(value: Any, field: str) -> float:
    return constant(fields.read_formula(value, field), field)


def _evaluate(equations: Equations, parameters: list[float]) -> dict[str, float]:
    """Each formula's value by field, NaN where it varies. This also finds a sqrt(1 - rho^2) with rho = 2."""
    formulas = parse_equations(equations)
    horizon = formulas["horizon"].value(equations.values(parameters))
    if horizon <= 0:
        raise field_error("horizon", f"The horizon must be positive, not {horizon:g}.")
    scope = equations.values(parameters, horizon)
    return {field: formula.value(scope) for field, formula in formulas.items()}


def _correlation_matrix(values: Mapping[str, float], noises: int) -> np.ndarray:
    rows = [[values.get(f"correlation[{i}][{j}]", float(i == j)) for j in range(noises)] for i in range(noises)]
    matrix = np.array(rows)
    check_correlation(matrix)
    return matrix


def _initial_value(state: State, values: Mapping[str, float]) -> float:
    prefix = f"state.{state.name}"
    initial = values[f"{prefix}.initial"]
    lower, upper = values.get(f"{prefix}.lower", -math.inf), values.get(f"{prefix}.upper", math.inf)
    if lower >= upper:
        raise field_error(f"{prefix}.upper", f"The upper bound, {upper:g}, must be above the lower one, {lower:g}.")
    if not lower <= initial <= upper:
        side = f"below its lower bound, {lower:g}" if initial < lower else f"above its upper bound, {upper:g}"
        raise field_error(f"{prefix}.initial", f"{state.name} starts at {initial:g}, {side}. Change one of them.")
    return initial


def _state_table(state: State) -> dict[str, Any]:
    bounds = {"lower": state.lower, "upper": state.upper}
    table = {"initial": plain_value(state.initial), "drift": state.drift, "diffusion": list(state.diffusion)}
    return table | {key: plain_value(bound) for key, bound in bounds.items() if bound is not None}


def _read_only(values: Any) -> np.ndarray:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array
