"""Ready demos: a page, the inputs to set there, and what to look for. To add one, add it to ``DEMOS``.

The address names the demo under way, and holds the visitor's own settings. So both outlast a reload, and follow Back.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, urlencode

import streamlit as st

from trcv.dashboard import link, navigation, state

_IMMATERIAL = ("demo", "demo.note", "own", "seed")  # a note holds whatever these are


@dataclass(frozen=True, kw_only=True)
class Demo:
    title: str
    page: str
    values: Mapping[str, Any]  # by the inputs' names in the link; all others return to their defaults
    note: str


def _sweep(axis: str, values: str, methods: list[str]) -> dict[str, Any]:
    axes = {"sweep.version": 2, "sweep.x": axis, f"sweep.values.{axis}": values}
    return axes | {"sweep.methods": methods, "sweep.repetitions": 3, "sweep.show": "variance"}


def _adaptive(preset: str) -> dict[str, Any]:
    """What choosing the preset in the sidebar sets."""
    return {"preset": preset, "schedule": "adaptive", "eps": None, "scheme": None, "degree": None}


DEMOS = {
    "paper": Demo(
        title="The paper's figure",
        page="complexity",
        values={"study": "recorded"},
        note="In time, TRCV and TSRCV reach small errors far sooner than plain Monte Carlo (SMC). In operations they "
        "start dearer, but SMC's line is steeper.",
    ),
    "theorem": Demo(
        title="A growing basis keeps the line flat",
        page="complexity",
        values=_adaptive("double-well") | {"budget": 0.1, "methods": ["smc", "tsrcv"], "complexity.fixed": True},
        note="With a fixed basis (thin line), TSRCV bends back to SMC's slope. With a growing one it stays flat.",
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
        values={"preset": "basket", "p.payoff": "digital", "schedule": "adaptive", "eps": None, "degree": None},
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
    "known": Demo(
        title="A known mean prices the Asian call",
        page="compare",
        values=_adaptive("asian") | {"methods": ["smc", "antithetic", "known"]},
        note="The call on the geometric average follows the payoff so closely that subtracting it cuts the variance "
        "hundreds of times. Antithetic pairs gain far less.",
    ),
    "importance": Demo(
        title="Importance sampling finds a rare event",
        page="compare",
        values=_adaptive("rare-event") | {"methods": ["smc", "importance"]},
        note="One plain path in 200,000 pays, so plain Monte Carlo (SMC) needs millions. Importance sampling reaches "
        "the target with thousands: see the testing paths under Tables.",
    ),
    "conditional": Demo(
        title="Conditioning thrives on low correlation",
        page="sweep",
        values=_adaptive("heston") | _sweep("rho", "-0.9..0:4", ["smc", "conditional"]) | {"eps": 0.05},
        note="Conditioning removes the noise that the price does not share with its variance. At ρ = 0 that is nearly "
        "all of it; at −0.9 much less.",
    ),
    "common": Demo(
        title="Common noise smooths a curve",
        page="sweep",
        values=_adaptive("asian") | _sweep("sigma", "0.18..0.22:9", ["smc"]) | {"eps": 0.2, "sweep.show": "value"},
        note="All points share their noise, so the curve is smooth and its slope is known far better than the wide "
        "intervals suggest. Switch Common noise off, and it turns ragged.",
    ),
}


def start(key: str) -> None:
    """Open a demo's page, with its inputs set and all others at their defaults."""
    values = state.tab().values
    own = {name: text for name, text in values.items() if not _is_kept(name)}
    packed = values.get("own", "") if current() else urlencode(own)
    state.forget(lambda name: not _is_kept(name))
    state.write({**DEMOS[key].values, "demo": key} | ({"own": packed} if packed else {}))
    st.switch_page(navigation.script(DEMOS[key].page), query_params=state.tab().values)


def current() -> Demo | None:
    """The demo whose settings are in force."""
    return DEMOS.get(state.tab().values.get("demo", ""))


def is_changed() -> bool:
    """Return whether the settings are no longer those of the demo under way, so that its note may be untrue."""
    demo = current()
    promised = {name: link.encode(value) for name, value in demo.values.items()} if demo else {}
    values = state.tab().values
    return promised != {name: values[name] for name in values if not (_is_kept(name) or name in _IMMATERIAL)}


def leave() -> None:
    """Return to the settings from before the first demo."""
    values = state.tab().values
    state.adopt(
        dict(parse_qsl(values.get("own", ""), keep_blank_values=True))
        | {name: values[name] for name in values if _is_kept(name)}
    )


def _is_kept(name: str) -> bool:
    """A demo leaves the visitor's own problem, and their place on Learn."""
    return name == "sde" or name.startswith("learn.")
