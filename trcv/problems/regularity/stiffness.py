"""How short a step must be for an explicit scheme to be stable."""

import numpy as np

from trcv.formulas.arrays import evaluate
from trcv.formulas.rewriting import slope
from trcv.problems.model import Model
from trcv.problems.regularity.formulas import values_at

_TIMES = 16


def fastest_rate(model: Model, states: np.ndarray, growing: bool = False) -> float:
    """The largest |λ| of the drift's Jacobian at ``states``, shaped (d, points), among modes that decay or turn;
    or else among the ``growing`` ones.

    Both schemes are stable on a real λ while |λ|Δ < 2. Entries that are not finite, as that of √x at 0, are left out.
    """
    dynamics, points = model.dynamics, max(_TIMES, states.shape[1])
    states = states[:, np.arange(points) % states.shape[1]]
    times = (np.arange(points) + 0.5) / points * model.horizon
    values = values_at(model, states, times)
    jacobian = np.zeros((points, len(states), len(states)))
    for i, drift in enumerate(dynamics.drift):
        read = drift.free_symbols
        for k, state in enumerate(dynamics.states):
            if state in read:
                jacobian[:, i, k] = evaluate(slope(drift, state), values)
    rates = np.linalg.eigvals(np.where(np.abs(jacobian) < 1e100, jacobian, 0))
    return float(np.abs(rates[(rates.real >= np.abs(rates.imag)) == growing]).max(initial=0))
