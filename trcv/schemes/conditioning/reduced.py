"""The model that is left when one state has been integrated out."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy

from trcv.problems import Model
from trcv.problems.model import Conditioning
from trcv.problems.reading.fields import read_only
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


def integrated_out(whole: Model, gaussian: GaussianState, noise: SplitNoise) -> Model:
    """The model without the Gaussian state's own noise, which has the same expectation as ``whole``.

    The mean of z given the other states' noise takes the state's place, and its variance is one more state.
    """
    dynamics, i, start = whole.dynamics, gaussian.state, float(whole.initial_state[gaussian.state])
    x, zero = dynamics.states[i], sympy.S.Zero
    law = Gaussian(x, int(np.sign(start)) if gaussian.in_logarithm else 0, x, _VARIANCE)
    closed = law.in_closed_form(whole.observables.payoff)

    states, drifts = [*dynamics.states, _VARIANCE], [*dynamics.drift, noise.own_variance]
    drifts[i], drifts[-1] = gaussian.inflow + gaussian.rate * x, drifts[-1] + 2 * gaussian.rate * _VARIANCE
    rows = [*noise.rows, (zero,) * len(noise.correlation)]
    correlation, matrix = noise.correlation, noise.correlation_matrix
    if closed is None or not correlation:  # the quadrature draws a normal, and any model needs one motion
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
    return replace(
        whole,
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
        observables=replace(whole.observables, payoff=payoff),
        initial_state=read_only(initial),
        parameter_values=read_only([*whole.parameter_values, *noise.numbers.values()]),
        correlation_matrix=read_only(matrix),
        known=tuple(known for known in whole.known if not known.observables.reads_along_the_path(x)),
        words=replace(whole.words, states=_named(whole, gaussian, len(states), len(correlation))),
        conditioning=Conditioning(whole, i, closed is not None, _sentence(whole, gaussian, closed is not None)),
    )


def _sentence(whole: Model, gaussian: GaussianState, in_closed_form: bool) -> str:
    given = " given the other states" if whole.dimension > 1 else ""
    how = "in closed form" if in_closed_form else "by quadrature"
    law = "lognormal" if gaussian.in_logarithm else "Gaussian"
    return f"{whole.state_names[gaussian.state]} is {law}{given}, and is integrated out {how}."


def _named(whole: Model, gaussian: GaussianState, states: int, motions: int) -> tuple[State, ...]:
    """A name and formulas for each of the new states, so that messages quote what was typed."""
    typed = [", ".join(str(text) for text in state.diffusion) for state in whole.words.states]
    named = [replace(state, diffusion=(text,) * motions) for state, text in zip(whole.words.states, typed, strict=True)]
    own = named[gaussian.state]
    z = f"log {own.name}" if gaussian.in_logarithm else own.name
    named[gaussian.state] = replace(own, name=f"the mean of {z}")
    added = (
        replace(own, name=f"the variance of {z}", drift=typed[gaussian.state]),
        replace(own, name=f"{z}'s own noise"),
    )
    return (*named, *added)[:states]
