"""The front page's paths and running estimates, as plain data for the browser to replay."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from trcv.estimators import METHODS, Result
from trcv.reports import style
from trcv.reports.trace import race
from trcv.reports.words import number
from trcv.studies.inside.paths import Scene


def paths_data(scene: Scene) -> dict[str, Any]:
    """The paths by rising payoff. Heights are thousandths of the chart's, and shades are ranks from 0 to 1."""
    (low, high), payoffs = scene.extent, scene.paths.payoffs
    order, known = np.argsort(payoffs), payoffs[np.isfinite(payoffs)]
    least, most = (known.min(), known.max()) if len(known) else (0.0, 0.0)

    def heights(values: np.ndarray) -> list[int | None]:
        shares = np.clip((values - low) / (high - low), -1, 2)
        return [None if np.isnan(share) else round(1000 * share) for share in shares.tolist()]

    return {
        "quantity": scene.quantity,
        "times": scene.paths.times.tolist(),
        "up": [float(low), float(high)],
        "heights": [heights(scene.paths.values[path]) for path in order],
        "payoffs": [number(payoff) for payoff in payoffs[order]],
        "shades": ((np.searchsorted(payoffs[order], payoffs[order]) / (len(order) - 1)) ** 2).tolist(),
        "scale": [number(least, 2), number(most, 2)] if most > least else [number(least)],
        "levels": [{"label": label, "heights": heights(values)} for label, values in scene.levels],
    }


def estimates_data(results: Sequence[Result], exact: float | None) -> dict[str, Any]:
    found = race(results, exact)
    curves = [
        {
            "label": style.label(curve.method),
            "name": METHODS[curve.method].full_name,
            "colour": style.method_style(curve.method).colour,
            "trains": bool(result.terms),
            "isConfirmed": result.converged,
            "work": curve.work.tolist(),
            "values": curve.values.tolist(),
            "margins": curve.margins.tolist(),
        }
        for result, curve in zip(results, found.curves, strict=True)
    ]
    axes = {"across": list(map(float, found.across)), "up": list(map(float, found.up))}
    answer = {"answer": float(found.answer), "isExact": exact is not None}
    return {"curves": curves, "isLog": found.measure == "paths", "axis": found.axis_title, **axes, **answer}
