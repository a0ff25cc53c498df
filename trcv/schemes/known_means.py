"""Take the quantities with a known mean off a model's payoff, as classical control variates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy

from trcv.formulas.rewriting import substituted
from trcv.problems import Model
from trcv.problems.observables import PathFunction
from trcv.problems.reading.fields import read_only
from trcv.schemes.conditioning import conditioned


def less_known_means(model: Model, weights: Sequence[float]) -> Model:
    """The model with the payoff f − Σ β (g − E g), where ``weights`` has a β for each g in ``model.known``.

    It has the same expectation for any β, and no known quantities left. The β and the means are run-time numbers, so
    all their values share one compiled program. A conditioned model gives what subtracting first would have given.
    """
    if not model.known:
        return model
    if model.conditioning:
        return conditioned(less_known_means(replace(model.conditioning.whole, known=model.known), weights))
    count, first = len(model.known), len(model.dynamics.parameters)
    added = sympy.symbols(f"p{first}:{first + 2 * count}", real=True)
    payoff, functions, dates = model.observables.payoff, [*model.observables.path_functions], [*model.dates]
    for known, weight, mean in zip(model.known, added[:count], added[count:], strict=True):
        if known.fault:
            raise known.fault.with_traceback(None)
        own = zip(known.observables.path_functions, known.dates, strict=True)
        symbols = {function.symbol: _symbol_among(functions, dates, function, when) for function, when in own}
        payoff -= weight * (substituted(known.observables.payoff, symbols) - mean)
    return replace(
        model,
        dynamics=replace(model.dynamics, parameters=(*model.dynamics.parameters, *added)),
        observables=replace(model.observables, payoff=payoff, path_functions=tuple(functions)),
        parameter_values=read_only([*model.parameter_values, *weights, *(known.mean for known in model.known)]),
        dates=tuple(dates),
        known=(),
        words=replace(model.words, subtracted=tuple(known.text for known in model.known)),
    )


def _symbol_among(
    functions: list[PathFunction], dates: list[np.ndarray], function: PathFunction, when: np.ndarray
) -> sympy.Symbol:
    """The symbol of a path function among ``functions``. If it is new, it and its dates are added to the lists."""
    for other, others_dates in zip(functions, dates, strict=True):
        if replace(function, symbol=other.symbol) == other and np.array_equal(when, others_dates):
            return other.symbol
    functions.append(replace(function, symbol=sympy.Symbol(f"z{len(functions)}", real=True)))
    dates.append(when)
    return functions[-1].symbol
