"""The paper's example, in any dimension."""

import math
from typing import Any

import numpy as np

from trcv.problems.presets.definition import Preset, PresetOption, diagonal, normal_expectation


def equations(dimension: int) -> dict[str, Any]:
    *angles, last = names = [f"x{i}" for i in range(1, dimension + 1)]
    states: dict[str, Any] = {
        x: {"initial": "start", "drift": f"-sin({x})*cos({x})^3", "diffusion": diagonal(f"cos({x})^2", i, dimension)}
        for i, x in enumerate(angles, start=1)
    }
    states[last] = {
        "initial": 0,
        "drift": "-(" + " + ".join(f"sin({x})*cos({x})^2" for x in angles) + ")/2" if angles else "0",
        "diffusion": [*(f"cos({x})" for x in angles), "1"],
    }
    sines = " - 20*(" + " + ".join(f"sin({x})" for x in angles) + ")" if angles else ""
    return {"states": states, "payoff": f"cos({' + '.join(names)}){sines}"}


def exact_value(dimension: int, start: float) -> float:
    """Each angle is arctan(a + W) with a = tan(start), and adds arsinh(a + W) - arsinh(a) to the last state."""
    a = math.tan(start)
    phase = normal_expectation(lambda w: np.exp(1j * (np.arctan(a + w) + np.arcsinh(a + w) - math.asinh(a))), 1 / 16)
    # Pairing w with -w makes the sine's mean exactly 0 at start 0, where the cosine's is as small as 1e-12.
    sine = normal_expectation(lambda w: (np.sin(np.arctan(a + w)) + np.sin(np.arctan(a - w))) / 2, 1 / 16)
    return float(math.exp(-0.5) * (phase ** (dimension - 1)).real - 20 * (dimension - 1) * sine)


def indexed_latex(dimension: int) -> tuple[list[str], str]:
    angles = rf"\sum_{{i=1}}^{{{dimension - 1}}}"
    lines = [
        rf"\mathrm{{d}}x_i &= -\sin x_i \cos^3 x_i \,\mathrm{{d}}t"
        rf" + \cos^2 x_i \,\mathrm{{d}}W_i, \quad i < {dimension}",
        rf"\mathrm{{d}}x_{{{dimension}}} &= {angles} \left(-\tfrac12 \sin x_i \cos^2 x_i \,\mathrm{{d}}t"
        rf" + \cos x_i \,\mathrm{{d}}W_i\right) + \mathrm{{d}}W_{{{dimension}}}",
        rf"x_i(0) &= \mathrm{{start}}, \quad x_{{{dimension}}}(0) = 0",
    ]
    return lines, rf"\cos\left(\sum_{{i=1}}^{{{dimension}}} x_i\right) - 20 {angles} \sin x_i"


PRESET = Preset(
    title="Arctan (the paper's example)",
    description=(
        "All states but the last are arctangents of Brownian motions, and the last one gathers their noise. "
        "At start 0, as in the paper, most of the payoff is odd, which flatters antithetic pairs: try 0.5 too."
    ),
    dimensions=range(1, 21),
    default_dimension=5,
    options=(
        PresetOption("start", "Start", "Where all states but the last begin; 0 in the paper.", 0.0, -1.5, 1.5, 0.05),
    ),
    equations=equations,
    exact_value=exact_value,
    trusted={"start": (-1.57, 1.57)},
    indexed_latex=indexed_latex,
)
