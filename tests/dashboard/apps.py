"""Helpers for AppTests of the pages."""

import json
import time
from pathlib import Path

from streamlit.testing.v1 import AppTest

from trcv import Problem
from trcv.dashboard import sidebar

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 120  # seconds: only a failure waits this long


def open_page(name, link=None, wait=True, folded=False):
    """The page ``name``, opened by a link with the parameters ``link``. Its folds are open, unless ``folded``."""
    app = AppTest.from_file(ROOT / "app.py", default_timeout=PATIENCE).switch_page(f"pages/{name}.py")
    app.query_params.update({key: str(value) for key, value in (link or {}).items()})
    if not folded:
        unfold(app)
    return settle(app) if wait else app.run()


def unfold(app):
    """Keep the folds of the report and the sidebar open. AppTest cannot click them, and forgets them at each run."""
    run = app._run

    def run_unfolded(*arguments, **keywords):
        for name in ("charts", "tables", *sidebar._FOLDED):
            app.session_state[f"fold.{name}"] = True
        return run(*arguments, **keywords)

    app._run = run_unfolded
    return app


def settle(app):
    """Run the page, and again as a browser's polling would, until no work is under way."""
    deadline = time.monotonic() + PATIENCE
    while app.run().get("progress"):
        assert time.monotonic() < deadline, "The page's work did not end."
        for slot in app.session_state["jobs"].values():
            slot.job.ended.wait(5)
    assert not app.exception, app.exception
    return app


def control(app, name):
    """The widget that now stands for the input ``name``."""
    return app.get_by_key(app.session_state["controls"][name].key)


def text(app):
    """All the page's prose, without Markdown's escapes."""
    elements = [*app.markdown, *app.caption, *app.info, *app.warning, *app.error]
    return "\n".join(element.value for element in elements).replace("\\", "").replace("\u2060", "")


def charts(app):
    """The Plotly figures on the page, as data, by their titles."""
    figures = [json.loads(element.proto.spec) for element in app.get("plotly_chart")]
    return {figure["layout"]["meta"]["title"]: figure for figure in figures}


def typed_problem(name="Growth"):
    """A visitor's own problem, without an exact value. E f = exp(rate)."""
    states = {"S": {"initial": 1, "drift": "rate*S", "diffusion": ["0.3*S"]}}
    return Problem(name=name, states=states, payoff="S", parameters={"rate": 0.1})
