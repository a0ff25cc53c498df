"""Which state to integrate out, or why there is none."""

from functools import lru_cache

import numpy as np
import sympy

from trcv.errors import OptionError
from trcv.formulas.arrays import evaluate
from trcv.problems import Model
from trcv.problems.regularity import is_plain_diffusion, regularity, values_at
from trcv.schemes.conditioning.noise import split_noise
from trcv.schemes.conditioning.reduced import GaussianState, integrated_out
from trcv.schemes.tailored.algebra import affine
from trcv.schemes.tailored.recognition import in_logarithms

_MOST_TRIED, _MOST_REASONS = 3, 3
_WORTHWHILE_SHARE = 0.2  # of the variance of all the states that the payoff reads


def conditioned(model: Model) -> Model:
    """The model with its widest Gaussian state integrated out, in closed form if one of the widest allows that.

    A model that is conditioned already is returned as it is.

    Raises:
        OptionError: No state qualifies. The message gives the reason for each.
    """
    found = model if model.conditioning else _search(model)
    if isinstance(found, Model):
        return found
    reasons = "; ".join([*found[:_MOST_REASONS], "and so on"] if len(found) > _MOST_REASONS else found)
    raise OptionError(
        "Conditioning needs a state that only the payoff reads, at the horizon, and that is Gaussian or lognormal "
        f"given the other states. Here {reasons or 'the payoff reads no state at the horizon'}. "
        'Use another method, or try the preset "heston".'
    )


@lru_cache(maxsize=256)
def conditioning_pays(model: Model) -> bool:
    """Whether a closed form, which costs next to nothing, takes out a good part of the noise.

    Where it would take out all, the problem has one dimension, and Sobol points settle it at once.
    """
    spreads = _spreads(model)
    least = _WORTHWHILE_SHARE * sum(spreads.values())
    if model.conditioning or model.dimension == 1 or max(spreads.values(), default=0) <= least:
        return False
    found = _search(model)
    if not (isinstance(found, Model) and found.conditioning and found.conditioning.in_closed_form):
        return False
    return spreads[found.conditioning.state] > least and regularity(found).payoff_is_random


@lru_cache(maxsize=256)
def _search(model: Model) -> Model | list[str]:
    spreads, reasons, tried = _spreads(model), [], []
    for state in sorted(spreads, key=lambda i: -spreads[i]):
        gaussian = _as_gaussian(model, state)
        if isinstance(gaussian, str) or (noise := split_noise(model, state, gaussian.row)) is None:
            reason = gaussian if isinstance(gaussian, str) else "has no noise of its own"
            reasons.append(f"{model.state_names[state]} {reason}")
            continue
        tried.append(reduced := integrated_out(model, gaussian, noise))
        if reduced.conditioning and reduced.conditioning.in_closed_form:
            return reduced
        if len(tried) == _MOST_TRIED:
            break
    return tried[0] if tried else reasons


def _as_gaussian(model: Model, state: int) -> GaussianState | str:
    """The state as a Gaussian one, or the reason why it is none."""
    if model.stopping:
        return "is read when the path stops"
    if model.dynamics.draws:
        return "may depend on a start or a parameter that is drawn"
    if not is_plain_diffusion(model):
        return "may have noise besides its diffusion"
    dynamics = model.dynamics
    x, row = dynamics.states[state], dynamics.diffusion[state]
    for i, name in enumerate(model.state_names):
        if i != state and any(x in each.free_symbols for each in (dynamics.drift[i], *dynamics.diffusion[i])):
            return f"is read by {name}"
    if model.observables.reads_along_the_path(x):
        return "is read along the path"
    bounds = {dynamics.lower[state], dynamics.upper[state]} - {None}
    if not any(entry.has(x) for entry in row) and (line := affine(dynamics.drift[state], x)):
        return "has a bound" if bounds else GaussianState(state, False, *line, row)
    logarithm = in_logarithms(model, dynamics, state)
    if logarithm is None or any(each.has(x) for each in (logarithm[0], *logarithm[1])):
        return "is neither linear with additive noise nor multiplicative"
    if model.initial_state[state] == 0:
        return "starts at 0, and stays there"
    return (
        "has a bound"
        if bounds - {sympy.S.Zero}
        else GaussianState(state, True, logarithm[0], sympy.S.Zero, logarithm[1])
    )


@np.errstate(all="ignore")  # noise that is not finite is explained when a path meets it
def _spreads(model: Model) -> dict[int, float]:
    """A rough variance at the horizon of each state that the payoff reads, from its noise at the start."""
    dynamics, read, spreads = model.dynamics, model.observables.payoff.free_symbols, {}
    # Just off the start, where a variance is often 0.
    values = values_at(model, model.initial_state + 1e-6 * (model.initial_state == 0), model.horizon / 2)
    for i, x in enumerate(dynamics.states):
        if x in read:
            row = np.array([evaluate(entry, values) if entry != 0 else 0.0 for entry in dynamics.diffusion[i]])
            spread = float(np.nan_to_num(row @ model.correlation_matrix @ row * model.horizon))
            if (square := model.initial_state[i] ** 2) and any(entry.has(x) for entry in dynamics.diffusion[i]):
                spread = square * np.expm1(min(spread / square, 100))
            spreads[i] = spread
    return spreads
