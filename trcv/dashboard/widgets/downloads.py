"""The widget that offers a result as CSV, a report, images and Python."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import streamlit as st

from trcv.dashboard.widgets import show
from trcv.reports import style
from trcv.reports.report import Report

Files = Mapping[str, tuple[str, Callable[[], bytes]]]  # by its button's label, a file's name and what builds it

_LINK = '<div><button>Copy link</button><input readonly aria-label="The link to this view"></div>'
_BUTTONS = '<button value="svg">Save as SVG</button>\n<button value="png">Save as PNG</button>'
_BUTTON_STYLE = """
button {
  font: inherit; color: inherit; background: none; cursor: pointer; height: 2.5rem; padding: 0 .75rem;
  margin-right: .5rem; border: 1px solid var(--st-border-color); border-radius: var(--st-button-radius);
}
button:hover { background: var(--st-secondary-background-color) }
div { display: flex; width: 100% }
input { font: inherit; color: inherit; background: none; border: 0; flex: 1; min-width: 0; text-overflow: ellipsis }
"""


def reserve_place() -> None:
    """Keep this place, beside the page's title, for the button that ``offer`` draws once there is a result."""
    st.session_state["export_place"] = st.container(width="content")


def offer(report: Report, files: Files | None = None, key: str = "result", remark: str = "") -> None:
    """Draw "Export and share". Each file is built when it is clicked, and ``files`` adds more."""
    with st.session_state["export_place"]:
        _panel(report, files, key, remark)


@st.fragment
def _panel(report: Report, files: Files | None, key: str, remark: str) -> None:
    panel = st.popover("Export and share", icon=":material/share:", key=f"export.{key}", on_change="rerun")
    if not panel.open:
        return
    offered: dict[str, tuple[str, Callable[[], bytes]]] = {
        **{f"{name} (CSV)": (f"{report.file_stem(name)}.csv", partial(report.csv, name)) for name in report.tables},
        "Report (HTML)": (f"{report.file_stem()}.html", report.html),
        "Script (Python)": (f"{report.file_stem().replace('-', '_')}.py", report.python.encode),
        **(files or {}),
    }
    with panel:
        _component("copy_link", _LINK)()
        if remark:
            st.caption(remark)
        with st.container(horizontal=True):
            for label, (name, build) in offered.items():
                st.download_button(show.plain(label), build, name, key=f"export.{key}.{name}", on_click="ignore")
        if report.charts:
            _offer_images(report, key)
        st.caption("These lines give the same numbers, apart from the times.")
        st.code(report.python)


def _component(name: str, html: str) -> Callable[..., object]:
    script = Path(__file__).with_name(f"{name}.js").read_text(encoding="utf-8")
    return st.components.v2.component(f"trcv_{name}", html=html, css=_BUTTON_STYLE, js=script)


def _offer_images(report: Report, key: str) -> None:
    charts = {chart.layout.meta["title"]: chart for chart in report.charts}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        title = st.selectbox("Chart", list(charts), key=f"export.{key}.chart", width=340)
        figure = json.loads(style.standalone(charts[title], report.problem_name, report.setting).to_json())
        _component("save_chart", _BUTTONS)(data={"figure": figure, "filename": report.file_stem(title)}, width=260)
