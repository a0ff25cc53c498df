"""Inputs and exports that the pages with a study share."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

import streamlit as st

from trcv.dashboard import state
from trcv.dashboard.background import jobs
from trcv.dashboard.openings import opening
from trcv.dashboard.widgets import downloads, inputs, show
from trcv.errors import StudyFileError
from trcv.estimators import METHODS
from trcv.reports import style
from trcv.reports.caveats import provenance
from trcv.reports.report import Report
from trcv.studies import Study, parse_study

S = TypeVar("S", bound=Study)


def methods(name: str = "methods", default: list[str] | None = None, more: Any = None) -> list[str]:
    """Any of the methods; by default the paper's, or those that suit the preset.

    The paper's five stand here, and the others under them. If those go into the container ``more``, the usual and
    the chosen ones stand here too, so that every method on the page has a chip.
    """
    front = style.paper_methods()
    default = default or list(opening().methods)
    shown = [*front, *default, *state.tab().values.get(name, "").split(",")] if more else front
    among = {key: style.label(key) for key in METHODS if key in shown}
    look = {"label_visibility": "collapsed"} if more else {"help": _meanings(front)}
    inputs.choices(name, "Methods" if more else "The paper's methods", METHODS, default, among=among, wrap=True, **look)
    among = {key: full_name(key) for key in METHODS if key not in front}
    label = f"More methods ({style.BEYOND_PAPER} beyond the paper)"
    with more or st.container():
        return inputs.choices(
            name, label, METHODS, default, among=among, key=f"{name}.more", help=_meanings(among), wrap=True
        )


def key_to(names: list[str]) -> str:
    """What the labels of some methods stand for, on one line, in Markdown."""
    meanings = [full_name(name) for name in names]
    if any(METHODS[name].beyond_paper for name in names):
        meanings.append(f"{style.BEYOND_PAPER}\u00a0not in the paper")
    return " · ".join(meanings)


def full_name(method: str) -> str:
    """A method's label and what it stands for, in Markdown."""
    return f"**{style.label(method)}**\u00a0{show.plain(METHODS[method].full_name)}"


def _meanings(names: Iterable[str]) -> str:
    return "\n\n".join(f"{full_name(name)}. {show.plain(METHODS[name].summary)}" for name in names)


def require(chosen: list[str], job: str) -> None:
    """End the page, and its ``job``, while no method is chosen."""
    if not chosen:
        jobs.release(job)
        st.info("Choose at least one method.")
        st.stop()


def repetitions(name: str = "repetitions", default: int = 10) -> int:
    meaning = "Independent runs of each method. Their errors give the RMSE: to about 22% with 10, and 7% with 100."
    return inputs.number(name, "Repetitions", default, 1, 1000, help=meaning, width=130)


def source(name: str, label: str = "Study") -> str:
    """Whether the page runs its study live, or opens a file."""
    return inputs.choice(name, label, {"live": "Live", "file": "File"}, "live", widget="segmented_control")


def not_live(name: str) -> Callable[[], bool]:
    """For ``frame.page``: whether the input ``name`` has chosen a study that ignores the sidebar."""
    return lambda: state.tab().values.get(name, "live") != "live"


def upload(kind: type[S], job: str) -> S | None:
    """A study of this ``kind`` from the visitor's file, in place of the live ``job``. It stays open across pages."""
    jobs.release(job)
    key = f"opened.{kind.kind}"
    label = f"A {kind.kind} study file, from this page or from the shell"
    file = st.file_uploader(label, on_change=st.session_state.pop, args=(key, None))
    if file is not None and key not in st.session_state:
        study = parse_study(file.getvalue())
        if not isinstance(study, kind):
            raise StudyFileError(f"This file holds a {study.kind} study, and this page opens {kind.kind} studies.")
        st.session_state[key] = study
    return st.session_state.get(key)


def present(study: Study, report: Report, *, from_file: bool = False) -> None:
    """A study's report, its exports, and the study's own file."""
    if from_file:
        report = replace(report, subtitle=f"{provenance(study)} {report.subtitle}")
    elif state.tab().detached:  # the frame names only the sidebar's problem
        report = replace(report, subtitle=f"{study.problem.name}, d = {study.problem.dimension}. {report.subtitle}")
    if follows_sidebar := not state.tab().detached:  # the frame has shown the problem's own warnings
        shown = {warning.code for warning in study.problem.warnings}
        report = replace(report, warnings=[warning for warning in report.warnings if warning.code not in shown])
    files = {"Study file": (f"{report.file_stem()}.jsonl", study.to_bytes)}
    remark = "" if study.complete else f"The study is not finished: its files hold the {study.unit} that are in."
    downloads.offer(report, files, remark=remark)
    show.report(report, offer_cures=follows_sidebar, after_leading=lambda: jobs.finish_if_soon(study))
