"""Ready demos: a page, the inputs to set there, and what to look for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Demo:
    title: str
    page: str
    values: Mapping[str, Any]  # by the inputs' names in the link; all others return to their defaults
    note: str


def _sweep(axis: str, values: str, methods: list[str]) -> dict[str, Any]:
    return {"sweep.x": axis, f"sweep.values.{axis}": values, "sweep.methods": methods, "sweep.repetitions": 3}


DEMOS = {
    "paper": Demo(
        title="The paper's figure",
        page="complexity",
        values={"study": "recorded"},
        note="Plain Monte Carlo (SMC) has a steeper line than TRCV and TSRCV, so their lead grows as the error falls.",
    ),
    "drowning": Demo(
        title="RCV drowns as the dimension grows",
        page="sweep",
        values=_sweep("dimension", "2..6", ["smc", "rcv", "trcv"]) | {"eps": 2**-3},
        note="RCV fits every term, and each fit adds noise. By d = 5 its variance is above plain Monte Carlo's (SMC). "
        "TRCV drops the small terms, and stays below.",
    ),
    "basis": Demo(
        title="A basis too rich for its paths",
        page="sweep",
        values=_sweep("degree", "0..5", ["smc", "trcv"]) | {"eps": 2**-3, "training_paths": 8192},
        note="With only 8,192 training paths, TRCV's variance is lowest at a low degree, and then climbs. At degree 5 "
        "it is above plain Monte Carlo's (SMC). Raise N under Sizes to mend that.",
    ),
    "digital": Demo(
        title="A digital payoff breaks the decay",
        page="coefficients",
        values={"preset": "basket", "p.payoff": "digital"},
        note="All orders shrink with the same slope, about ¼, so the dropped terms stay nearly as large as the kept "
        "ones. Switch the payoff to smooth, and the lines fan out.",
    ),
    "antithetic": Demo(
        title="Antithetic pairs win, then lose their edge",
        page="sweep",
        values=_sweep("start", "0,0.1,0.25,0.5", ["smc", "antithetic", "trcv", "tsrcv"]),
        note="At start 0 most of the payoff is odd, and antithetic pairs have the lowest variance of all. At 0.5 the "
        "symmetry is gone, and both control variates beat them.",
    ),
}
