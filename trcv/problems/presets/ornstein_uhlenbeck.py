"""A chain of Ornstein-Uhlenbeck processes, each pulled toward its neighbours."""

from typing import Any

import numpy as np

from trcv.problems.presets.definition import Preset, PresetOption, diagonal, horizon_option


def equations(dimension: int) -> dict[str, Any]:
    states = {}
    for i in range(1, dimension + 1):
        # The chain's ends are tied to 0.
        neighbours = " + ".join(f"x{j}" for j in (i - 1, i + 1) if 1 <= j <= dimension)
        drift = f"-kappa*x{i} + c*({neighbours} - 2*x{i})" if neighbours else "-(kappa + 2*c)*x1"
        states[f"x{i}"] = {"initial": "start", "drift": drift, "diffusion": diagonal("sigma", i, dimension)}
    squares = " + ".join(f"{x}^2" for x in states)
    mean_square = f"({squares})/{dimension}" if dimension > 1 else squares
    return {"states": states, "payoff": f"10*exp(-{mean_square})", "horizon": "T"}


def exact_value(dimension: int, kappa: float, c: float, sigma: float, start: float, T: float) -> float:
    """In the drift's eigenvectors the states are independent normals, and the payoff is a product over them."""
    chain = 2 * np.eye(dimension) - np.eye(dimension, k=1) - np.eye(dimension, k=-1)
    rates, modes = np.linalg.eigh(kappa * np.eye(dimension) + c * chain)
    means = start * modes.sum(axis=0) * np.exp(-rates * T)
    variances = -(sigma**2) * np.expm1(-2 * rates * T) / (2 * rates)
    widths = dimension + 2 * variances
    return float(10 * np.prod(np.sqrt(dimension / widths) * np.exp(-(means**2) / widths)))


def indexed_latex(dimension: int) -> tuple[list[str], str]:
    lines = [
        r"\mathrm{d}x_i &= \left(-\kappa x_i + c\,(x_{i-1} + x_{i+1} - 2x_i)\right)\mathrm{d}t"
        rf" + \sigma \,\mathrm{{d}}W_i, \quad i \le {dimension}",
        rf"x_i(0) &= \mathrm{{start}}, \quad x_0 = x_{{{dimension + 1}}} = 0",
    ]
    return lines, rf"10 \exp\left(-\frac{{1}}{{{dimension}}} \sum_{{i=1}}^{{{dimension}}} x_i^2\right)"


PRESET = Preset(
    title="Coupled Ornstein-Uhlenbeck",
    description=(
        "A chain of particles, each pulled toward 0 and toward its neighbours, with a bell-shaped payoff. "
        "The drift is linear and the noise constant, so all the curvature comes from the payoff."
    ),
    dimensions=range(1, 21),
    default_dimension=3,
    options=(
        PresetOption("kappa", "Mean reversion κ", "How strongly each state is pulled toward 0.", 0.5, 0.05, 5.0, 0.05),
        PresetOption(
            "c", "Coupling c", "How strongly each state is pulled toward its neighbours.", 0.25, 0.0, 2.0, 0.05
        ),
        PresetOption("sigma", "Noise σ", "The size of each state's own noise.", 1.0, 0.0, 3.0, 0.05),
        PresetOption("start", "Start", "Where every state begins.", 1.0, -3.0, 3.0, 0.1),
        horizon_option(5.0),
    ),
    equations=equations,
    exact_value=exact_value,
    trusted={},
    indexed_latex=indexed_latex,
)
