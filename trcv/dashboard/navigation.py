"""The table of pages, and the bar that leads to them."""

from pathlib import Path

import streamlit as st

from trcv.dashboard import internals
from trcv.dashboard.browser import scripts
from trcv.dashboard.host import APP_FOLDER

# A page's name is its address and the name of its script: title, tooltip.
# No Material icons: Streamlit would make one the favicon, and fetch it from Google.
PAGES = {
    "compare": ("Compare", "Every method on one problem: estimate, variance, error and time."),
    "learn": ("Learn", "A short course, from the first path to the paper's method, and demos of one click."),
    "inside": ("Inside a method", "Why a method works or fails on the problem, path by path."),
    "complexity": ("Complexity", "How the time grows as the error falls: the paper's figure."),
    "coefficients": ("Coefficients", "Why most terms of the control variate can be dropped."),
    "multilevel": ("Multilevel", "The diagnostics of multilevel Monte Carlo."),
    "sweep": ("Sweep", "Vary one or two settings and plot the effect."),
    "your_sde": ("Your SDE", "Type or upload an equation, and use it on every page."),
}
HOME = "compare"


def script(name: str) -> Path:
    return APP_FOLDER / "pages" / f"{name}.py"


def route() -> None:
    """Draw the bar and run the page that was asked for."""
    st.session_state["routed"] = True
    page = _bar()
    scripts.set_up()
    page.run()


def ensure_bar() -> None:
    """Draw the bar if app.py has not: a fresh server runs the page of its first request alone."""
    if not st.session_state.pop("routed", False):
        # Drawing the bar makes app.py the active script. Widgets would then get other ids than in every later run,
        # and the visitor's first change would be lost.
        with internals.keeping_active_script():
            _bar()
        scripts.set_up()


def _bar() -> st.Page:
    # Streamlit gives a page one address, so the home page is listed twice. The bar shows the entry by which the
    # visitor came, since it marks only that one as open.
    by_name = st.session_state.setdefault("home_by_name", (st.context.url or "").rstrip("/").endswith(f"/{HOME}"))
    pages = [_page(HOME, at_root=True, hidden=by_name)]
    pages += [_page(name, hidden=name == HOME and not by_name) for name in PAGES]
    return st.navigation(pages, position="top")


def _page(name: str, *, at_root: bool = False, hidden: bool = False) -> st.Page:
    title, tooltip = PAGES[name]
    return st.Page(
        script(name),
        title=title,
        help=tooltip,
        url_path="home" if at_root else name,
        default=at_root,
        visibility="hidden" if hidden else "visible",
    )
