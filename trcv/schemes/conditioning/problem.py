"""The problem that is left when one state has been integrated out."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy

from trcv.problems import Problem
from trcv.problems.correlation import lower_factor
from trcv.problems.reading.keys import State
from trcv.schemes.conditioning.noise import SplitNoise
from trcv.schemes.conditioning.payoff import Gaussian
from trcv.schemes.tailored.algebra import Row

_VARIANCE, _NORMAL = sympy.symbols("variance normal", real=True)


@dataclass(frozen=True)
class GaussianState:
    """dz = (inflow + rate · z) dt + row · dW, where z is a state or its logarithm, and no coefficient reads z."""

    state: int
    in_logarithm: bool
    inflow: sympy.Expr
    rate: sympy.Expr
    row: Row


class ConditionedProblem(Problem):
    """It has the same expectation as ``whole``, and every scheme and method runs it as it would any problem.

    The mean of z given the other states' noise takes the state's place, and its variance is one more state. It has
    formulas but no text, so it is only for running.
    """

    whole: Problem
    gaussian: GaussianState
    in_closed_form: bool
    _states: tuple[State, ...]

    def __init__(self, whole: Problem, gaussian: GaussianState, noise: SplitNoise) -> None:
        dynamics, i, start = whole.dynamics, gaussian.state, float(whole.initial_state[gaussian.state])
        x, zero = dynamics.states[i], sympy.S.Zero
        law = Gaussian(x, int(np.sign(start)) * gaussian.in_logarithm, x, _VARIANCE)
        closed = law.in_closed_form(whole.observables.payoff)

        states, drifts = [*dynamics.states, _VARIANCE], [*dynamics.drift, noise.own_variance]
        drifts[i], drifts[-1] = gaussian.inflow + gaussian.rate * x, drifts[-1] + 2 * gaussian.rate * _VARIANCE
        rows, correlation, matrix = (
            [*noise.rows, (zero,) * len(noise.correlation)],
            noise.correlation,
            noise.correlation_matrix,
        )
        if closed is None or not correlation:  # the quadrature draws a normal, and any problem needs one motion
            rows = [(*row, zero) for row in rows]
            correlation = (*((*row, zero) for row in correlation), (*[zero] * len(correlation), sympy.S.One))
            matrix = np.pad(matrix, (0, 1))
            matrix[-1, -1] = 1.0
        if closed is None:
            states, drifts = [*states, _NORMAL], [*drifts, zero]
            rows.append((*[zero] * len(noise.correlation), 1 / sympy.sqrt(dynamics.horizon)))

        def extended(values: Any, free: object) -> tuple:
            return (*values[:i], free, *values[i + 1 :], *[free] * (len(states) - len(values)))

        initial = np.array(extended(whole.initial_state, 0.0))
        initial[i] = math.log(abs(start)) if gaussian.in_logarithm else start
        payoff = law.by_quadrature(whole.observables.payoff, _NORMAL) if closed is None else closed
        vars(self).update(
            vars(whole),
            whole=whole,
            gaussian=gaussian,
            in_closed_form=closed is not None,
            _states=_named(whole, gaussian, len(states), len(correlation)),
            initial_state=initial,
            parameter_values=np.append(whole.parameter_values, list(noise.numbers.values())),
            correlation_matrix=matrix,
            correlation_factor=lower_factor(matrix),
            observables=replace(whole.observables, payoff=payoff),
            dynamics=replace(
                dynamics,
                states=tuple(states),
                parameters=(*dynamics.parameters, *noise.numbers),
                drift=tuple(drifts),
                diffusion=tuple(rows),
                correlation=correlation,
                lower=extended(dynamics.lower, None),
                upper=extended(dynamics.upper, None),
                at_lower=extended(dynamics.at_lower, "clamp"),
                at_upper=extended(dynamics.at_upper, "clamp"),
            ),
        )

    @property
    def states(self) -> tuple[State, ...]:
        return self._states

    @property
    def sentence(self) -> str:
        name = self.whole.state_names[self.gaussian.state]
        given = " given the other states" * (self.whole.dimension > 1)
        how = "in closed form" if self.in_closed_form else "by quadrature"
        law = "lognormal" if self.gaussian.in_logarithm else "Gaussian"
        return f"{name} is {law}{given}, and is integrated out {how}."

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ConditionedProblem) and (self.whole, self.gaussian) == (other.whole, other.gaussian)

    def __hash__(self) -> int:
        return hash((self.whole, self.gaussian.state))


def _named(whole: Problem, gaussian: GaussianState, states: int, motions: int) -> tuple[State, ...]:
    """For messages, which quote the formulas that were typed."""
    typed = [", ".join(str(text) for text in state.diffusion) for state in whole.states]
    named = [replace(state, diffusion=(text,) * motions) for state, text in zip(whole.states, typed, strict=True)]
    own = named[gaussian.state]
    z = f"log {own.name}" if gaussian.in_logarithm else own.name
    named[gaussian.state] = replace(own, name=f"the mean of {z}")
    added = (
        replace(own, name=f"the variance of {z}", drift=typed[gaussian.state]),
        replace(own, name=f"{z}'s own noise"),
    )
    return (*named, *added)[:states]
