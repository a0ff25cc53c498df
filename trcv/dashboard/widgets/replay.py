"""The front page's moving picture: the problem's paths, and beside them the methods' running estimates."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import streamlit as st

from trcv.dashboard import state
from trcv.dashboard.background import samples
from trcv.estimators import Result
from trcv.reports.replay import estimates_data
from trcv.studies import ComplexityStudy

_SEEDS = 2**32


def replay(study: ComplexityStudy, runs: Mapping[str, Result]) -> None:
    """Replay those first ``runs`` of a study that have finished. Each part plays once, when it first arrives."""
    if (paths := samples.paths(study, runs)) is None:
        return
    results = [runs[method] for method in study.settings["methods"] if method in runs]
    data = {
        "paths": paths,
        "estimates": estimates_data(results, study.problem.reference) if results else None,
        "study": str(hash(samples.key_of(study))),
        "waiting": "There is no run to replay." if study.complete else "Waiting for the runs…",
    }
    following = {"seed": (study.settings["seed"] + 1) % _SEEDS}
    component = st.components.v2.component("trcv_replay", html=_part("html"), css=_part("css"), js=_part("js"))
    component(data=data, key="replay", on_resample_change=lambda: state.write(following))


@cache
def _part(ending: str) -> str:
    return Path(__file__).with_suffix(f".{ending}").read_text(encoding="utf-8")
