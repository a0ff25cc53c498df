"""A linear equation whose two noises do not commute."""

import math
from typing import Any

import numpy as np

from trcv.problems.presets.definition import Preset, PresetOption, horizon_option


def equations(dimension: int) -> dict[str, Any]:
    states = {
        "x1": {"initial": "a", "drift": "x2 - x1/2", "diffusion": ["sqrt(3)*(x1 - x2)/2", "(x1 + x2)/2"]},
        "x2": {"initial": "b", "drift": "x1/2", "diffusion": ["0", "x1"]},
    }
    return {"states": states, "payoff": "x1*x2", "horizon": "T"}


def exact_value(dimension: int, a: float, b: float, T: float) -> float:
    """For dX = AX dt + Σ B X dW, the second moments P = E XXᵀ solve P' = AP + PAᵀ + Σ BPBᵀ."""
    from scipy.linalg import expm  # slow to import, and only some presets need it

    drift = np.array([[-0.5, 1], [0.5, 0]])
    noises = math.sqrt(3) / 2 * np.array([[1, -1], [0, 0]]), np.array([[0.5, 0.5], [1, 0]])
    generator = np.kron(drift, np.eye(2)) + np.kron(np.eye(2), drift) + sum(np.kron(noise, noise) for noise in noises)
    return float((expm(generator * T) @ np.kron([a, b], [a, b]))[1])


PRESET = Preset(
    title="Non-commutative noise",
    description=(
        "A linear equation in which the order of the two noises matters. "
        "The order-2 scheme needs its extra variables V here: without them its order would drop to 1."
    ),
    dimensions=range(2, 3),
    default_dimension=2,
    options=(
        PresetOption("a", "Start a", "Where the first state begins.", 1.0, -3.0, 3.0, 0.1),
        PresetOption("b", "Start b", "Where the second state begins.", 0.0, -3.0, 3.0, 0.1),
        horizon_option(3.0),
    ),
    equations=equations,
    exact_value=exact_value,
    trusted={},
)
