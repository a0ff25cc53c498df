"""The widget that offers a result as CSV, a report, images and Python."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import streamlit as st

from trcv.dashboard.widgets import show
from trcv.reports import style
from trcv.reports.report import Report

_BUTTONS = '<button value="svg">Save as SVG</button>\n<button value="png">Save as PNG</button>'
_BUTTON_STYLE = """
button {
  font: inherit; color: inherit; background: none; cursor: pointer; height: 2.5rem; padding: 0 .75rem;
  margin-right: .5rem; border: 1px solid var(--st-border-color); border-radius: var(--st-button-radius);
}
button:hover { background: var(--st-secondary-background-color) }
"""


@st.fragment
def offer(
    report: Report,
    files: Mapping[str, tuple[str, Callable[[], bytes]]] | None = None,
    key: str = "result",
    remark: str = "",
) -> None:
    """Each file is built when it is clicked. ``files`` adds more: label to file name and builder."""
    panel = st.popover("Export and share", icon=":material/download:", key=f"export.{key}", on_change="rerun")
    if not panel.open:
        return
    offered: dict[str, tuple[str, Callable[[], bytes]]] = {
        **{f"{name} (CSV)": (f"{report.file_stem(name)}.csv", partial(report.csv, name)) for name in report.tables},
        "Report (HTML)": (f"{report.file_stem()}.html", report.html),
        "Script (Python)": (f"{report.file_stem().replace('-', '_')}.py", report.python.encode),
        **(files or {}),
    }
    with panel:
        if remark:
            st.caption(remark)
        with st.container(horizontal=True):
            for label, (name, build) in offered.items():
                st.download_button(show.plain(label), build, name, key=f"export.{key}.{name}", on_click="ignore")
        if report.charts:
            _offer_images(report, key)
        st.caption("These lines give the same numbers, apart from the times. The page's address shares its settings.")
        st.code(report.python)


def _offer_images(report: Report, key: str) -> None:
    charts = {chart.layout.meta["title"]: chart for chart in report.charts}
    script = Path(__file__).with_name("save_chart.js").read_text(encoding="utf-8")
    buttons = st.components.v2.component("trcv_save_chart", html=_BUTTONS, css=_BUTTON_STYLE, js=script)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        title = st.selectbox("Chart", list(charts), key=f"export.{key}.chart", width=340)
        figure = json.loads(style.standalone(charts[title], report.problem_name).to_json())
        buttons(data={"figure": figure, "filename": report.file_stem(title)}, width=260)
