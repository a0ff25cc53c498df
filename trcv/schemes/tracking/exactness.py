"""A proof that watching a path between the steps adds no bias."""

from dataclasses import replace
from functools import lru_cache

from trcv.formulas.rewriting import slope
from trcv.problems import Model
from trcv.problems.regularity import is_proportional, is_smooth
from trcv.schemes.step import Scheme


@lru_cache(maxsize=256)
def is_watched_exactly(model: Model, scheme: Scheme) -> bool:
    """Whether the steps are exact, and the one thing watched between them is an extreme or a fixed barrier of a
    Brownian motion or a Black-Scholes price. The bridge has exactly that law, on any grid.
    """
    dynamics, functions = model.dynamics, model.observables.path_functions
    watched = [function for function in functions if not function.dated]
    if len(watched) != 1 or watched[0].kind not in ("path_max", "path_min", "ever"):
        return False
    formula = watched[0].formula if watched[0].margin is None else watched[0].margin
    read = [i for i, state in enumerate(dynamics.states) if formula.has(state)]
    if len(read) != 1 or formula.has(dynamics.time) or not is_smooth(formula, dynamics):
        return False
    state = read[0]
    is_additive = not any(each.has(*dynamics.states) for each in (dynamics.drift[state], *dynamics.diffusion[state]))
    if slope(formula, dynamics.states[state]).has(*dynamics.states) or not (
        is_additive or is_proportional(dynamics, state)
    ):
        return False
    on_dates = tuple(replace(function, dated=True) for function in functions)
    return scheme.is_exact(replace(model, observables=replace(model.observables, path_functions=on_dates)))
