"""The time that a Brownian motion with drift takes to leave an interval."""

import math
from typing import Any

import numpy as np

from trcv.problems.presets.definition import Preset, PresetOption, horizon_option

_DECAY = 50  # the series stops at the term that has decayed by e to this power at the horizon


def equations(dimension: int) -> dict[str, Any]:
    states = {"x": {"initial": "start", "drift": "mu", "diffusion": ["sigma"]}}
    return {"states": states, "payoff": "first_time(x <= -L or x >= L)", "horizon": "T"}


def exact_value(dimension: int, mu: float, sigma: float, L: float, start: float, T: float) -> float:
    """E min(τ, T) is E τ less the integral of P(τ > t) beyond T, which has a sine series."""
    width, height, tilt = 2 * L, start + L, mu / sigma**2
    if not 0 < height < width:
        return 0.0
    if abs(tilt * width) < 1e-5:  # the closed form cancels here, so take its expansion in the drift
        mean = height * (width - height) / sigma**2 * (1 + tilt * (width - 2 * height) / 3)
    else:
        mean = (width * math.expm1(-2 * tilt * height) / math.expm1(-2 * tilt * width) - height) / mu
    k = np.arange(1, 2 + width / math.pi / sigma * math.sqrt(2 * _DECAY / T))
    waves = k * math.pi / width
    rates = sigma**2 * (waves**2 + tilt**2) / 2
    ends = math.exp(-tilt * height) - (-1) ** k * math.exp(tilt * (width - height))
    amplitudes = 2 / width * np.sin(waves * height) * waves * ends / (waves**2 + tilt**2)
    return float(mean - amplitudes @ (np.exp(-rates * T) / rates))


PRESET = Preset(
    title="Exit time",
    description=(
        "The time at which a Brownian motion with drift first leaves the interval from -L to L, or T if it stays. "
        "It is also the mean time to a decision in the drift-diffusion model."
    ),
    options=(
        PresetOption("mu", "Drift μ", "The mean speed toward the upper end.", 0.5, -2.0, 2.0, 0.1),
        PresetOption("sigma", "Noise σ", "The size of the noise.", 1.0, 0.6, 3.0, 0.05),
        PresetOption("L", "Half-width L", "The interval runs from -L to L.", 1.0, 0.5, 2.0, 0.1),
        PresetOption("start", "Start", "Where the motion begins.", 0.0, -0.45, 0.45, 0.05),
        horizon_option(10.0),
    ),
    equations=equations,
    exact_value=exact_value,
    # With more drift against the noise, the terms of the series grow large and cancel.
    trusted={"mu": (-2.1, 2.1), "sigma": (0.55, math.inf), "L": (0, 2.1), "start": (-0.8, 0.8), "T": (0.001, math.inf)},
)
