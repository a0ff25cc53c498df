"""The sidebar that all pages share. An input has the name of its option of ``estimate``."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st

from trcv.dashboard import link, state
from trcv.dashboard.problem_choice import choose_problem
from trcv.dashboard.widgets import inputs
from trcv.errors import TrcvError
from trcv.estimators import Options
from trcv.estimators.options import OPTIONS
from trcv.problems import Problem
from trcv.reports.words import epsilon

SCHEMES = {"taylor2": "Order 2", "euler": "Euler"}
SCHEDULES = {"paper": "Paper's", "adaptive": "Adaptive"}
_EPS, _FINEST, _COARSEST = 2.0**-4, 1e-9, 1e9

_HELP = {
    "scheme": "How a path takes its J steps of length Δ = T/J. The bias falls as Δ² with the order-2 weak Taylor "
    "scheme, and as Δ with Euler's.",
    "schedule": "How the steps J, the training paths N and the testing paths N₀ follow from ε. The paper's schedule "
    "uses fixed formulas. The adaptive one runs pilots, and picks the cheapest sizes whose RMSE is at most ε.",
    "eps": "Under the adaptive schedule ε is the target for the root mean square error (RMSE), bias included. Under "
    "the paper's it only indexes the runs: a smaller ε means more steps and paths, but the RMSE can be far above it.",
    "degree": "The control variate M is fitted on the polynomials of the state up to this total degree p. More of "
    "them (Q in all) fit better, but need more training paths.",
    "seed": "The same seed gives the same numbers; another gives independent ones.",
    "include_payoff": "Add the payoff f itself to the basis, as the paper does.",
    "powers": "Add the powers of each single state up to this degree. They are cheap: d more functions a degree.",
    "pieces": "Cut each coordinate into this many cells, and fit a polynomial in each. For d up to 3.",
    "clip": "Limit each fitted coefficient to Ã·Δ^order, as the paper's proofs do. Its experiment does not.",
    "truncation": "The highest order of the terms that the truncated methods keep. A term of order r has a "
    "coefficient of size Δ^r. The paper keeps up to 1 with the order-2 scheme, and ½ with Euler's.",
    "increments": "The noise of a step. The paper's takes two or three values. Gaussian noise suits a payoff with a "
    "kink or a jump.",
    "antithetic": "Pair each path with its mirror image, which cancels the odd part of the payoff.",
    "sobol": "Use scrambled Sobol points and a Brownian bridge in place of random numbers.",
    "extrapolate": "Combine two step counts to cancel the leading bias (Richardson), where the observed rate allows.",
    "steps": "The time steps J of a path.",
    "training_paths": "The paths N on which the control variate is fitted.",
    "testing_paths": "The independent paths N₀ over which the estimate is averaged.",
    "max_seconds": "A run that plans for itself gives its best result within this time, and says if that missed ε.",
}


@dataclass(frozen=True)
class Settings:
    """The sidebar's values. ``options`` are keywords of ``estimate`` and of the studies."""

    problem: Problem
    eps: float
    seed: int
    options: dict[str, Any]  # always schedule, scheme and degree; the others where they are not the default


def all_but(*used: str) -> list[str]:
    """The names of the inputs to grey out on a page that reads only the seed and ``used``."""
    return [name for name in _HELP if name not in (*used, "seed")]


def draw(unused: Collection[str]) -> Settings:
    """Draw the sidebar, with the ``unused`` inputs greyed out."""

    def about(name: str) -> dict[str, Any]:
        return {"help": _HELP[name], "disabled": name in unused}

    with st.sidebar:
        try:
            with st.container():
                problem: Problem | TrcvError = choose_problem()
        except TrcvError as error:  # the rest of the sidebar is still drawn
            problem = error
        pick = partial(inputs.choice, widget="segmented_control", width="stretch")
        scheme = pick("scheme", "Scheme", SCHEMES, "taylor2", **about("scheme"))
        schedule = pick("schedule", "Schedule", SCHEDULES, "paper", **about("schedule"))
        eps = _eps(schedule, about("eps"))
        degree = inputs.number(
            "degree", "Basis degree p", 2, 0, OPTIONS["degree"].high or 0, widget="slider", **about("degree")
        )
        seed = inputs.number("seed", "Seed", 1, 0, 2**32 - 1, **about("seed"))
        rare = _rare_options(about)
    if isinstance(problem, TrcvError):
        raise problem
    usual = Options()
    changed = {name: value for name, value in rare.items() if value != getattr(usual, name)}
    return Settings(problem, eps, seed, {"schedule": schedule, "scheme": scheme, "degree": degree} | changed)


def _eps(schedule: str, about: dict[str, Any]) -> float:
    if schedule != "paper":
        return inputs.number("eps", "Target RMSE ε", _EPS, _FINEST, _COARSEST, step=0.001, key="eps.target", **about)
    current = state.read("eps", lambda text: link.decode_number(text, _FINEST, _COARSEST, whole=False), _EPS)
    values = sorted({2.0**-power for power in range(1, 11)} | {current}, reverse=True)
    labels = {value: epsilon(value) for value in values}
    return inputs.choice("eps", "Accuracy index ε", labels, _EPS, widget="select_slider", **about)


def _rare_options(about: Any) -> dict[str, Any]:
    options: dict[str, Any] = {}

    def add(control: Any, name: str, label: str, *arguments: Any, **keywords: Any) -> None:
        options[name] = control(name, label, *arguments, **keywords, **about(name))

    with st.expander("Basis and terms"):
        add(inputs.toggle, "include_payoff", "Payoff f in the basis", True)
        add(
            inputs.optional_number,
            "powers",
            "Pure powers up to",
            0,
            OPTIONS["powers"].high,
            placeholder="The method's own",
        )
        add(inputs.number, "pieces", "Cells per coordinate", 1, 1, 16)
        orders = {None: "As in the paper"} | {half / 2: f"{half / 2:g}" for half in range(1, 41)}
        add(inputs.choice, "truncation", "Highest order kept", orders, None)
        add(inputs.optional_number, "clip", "Clipping constant Ã", 1e-9, 1e9, step=1.0, placeholder="No clipping")
    with st.expander("Sampling"):
        increments = {None: "Automatic", "discrete": "Discrete", "gaussian": "Gaussian"}
        add(inputs.choice, "increments", "Increments", increments, None)
        add(inputs.toggle, "antithetic", "Antithetic pairs")
        add(inputs.toggle, "sobol", "Sobol points")
        add(inputs.toggle, "extrapolate", "Extrapolation")
    with st.expander("Sizes"):
        size = partial(inputs.optional_number, placeholder="From the schedule")
        add(size, "steps", "Steps J", 1, 100_000)
        add(size, "training_paths", "Training paths N", 2, 10**9, step=1024)
        add(size, "testing_paths", "Testing paths N₀", 2, 10**12, step=1024)
        add(
            inputs.optional_number,
            "max_seconds",
            "Seconds a run, at most",
            0.1,
            86_400.0,
            step=10.0,
            placeholder="60",
        )
    return options
