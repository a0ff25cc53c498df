"""Inputs and exports that the pages with repeated runs share."""

from dataclasses import replace
from typing import Any, TypeVar

import streamlit as st

from trcv.dashboard.background import jobs
from trcv.dashboard.widgets import downloads, inputs, show
from trcv.errors import StudyFileError
from trcv.estimators import METHODS
from trcv.reports import style
from trcv.reports.caveats import provenance
from trcv.reports.report import Report
from trcv.studies import Study, parse_study

S = TypeVar("S", bound=Study)


def methods(name: str = "methods", default: list[str] | None = None) -> list[str]:
    """Any of the methods; the paper's unless ``default`` says otherwise."""
    meanings = [f"**{style.label(key)}**: {show.plain(method.summary)}" for key, method in METHODS.items()]
    return inputs.choices(
        name,
        f"Methods ({style.BEYOND_PAPER} beyond the paper)",
        {key: style.label(key) for key in METHODS},
        default or style.paper_methods(),
        help="\n\n".join(meanings),
        wrap=True,
    )


def require(chosen: list[str], job: str) -> None:
    """End the page, and its ``job``, while no method is chosen."""
    if not chosen:
        jobs.release(job)
        st.info("Choose at least one method.")
        st.stop()


def repetitions(name: str = "repetitions", default: int = 10) -> int:
    meaning = "Independent runs of each method. Their errors give the RMSE: to about 22% with 10, and 7% with 100."
    return inputs.number(name, "Repetitions", default, 1, 1000, help=meaning, width=130)


def upload(kind: type[S]) -> S | None:
    """A study of this ``kind`` from the visitor's file. It stays open across pages until another is chosen."""
    key = f"opened.{kind.kind}"

    def forget() -> None:
        st.session_state.pop(key, None)

    file = st.file_uploader(f"A {kind.kind} study file, from this page or from the shell", on_change=forget)
    if file is not None and key not in st.session_state:
        study = parse_study(file.getvalue())
        if not isinstance(study, kind):
            raise StudyFileError(f"This file holds a {study.kind} study, and this page opens {kind.kind} studies.")
        st.session_state[key] = study
    return st.session_state.get(key)


def present(study: Any, report: Report, *, from_file: bool = False, **layout: Any) -> None:
    """A study's report, its exports, and the study's own file. ``layout`` goes to ``show.report``."""
    if from_file:
        report = replace(report, notes=[provenance(study), *report.notes])
    show.report(report, **layout)
    downloads.offer(report, {"Study file": (f"{report.file_stem()}.jsonl", study.to_bytes)})
    if not study.complete:
        st.caption("The study is not finished: its files hold the runs that are in.")
