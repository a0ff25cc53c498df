"""The names that Streamlit does not document. The browser tests show that they also do what they did."""

import ast
import socket

import pytest
from streamlit import config, net_util
from streamlit.testing.v1 import AppTest
from streamlit.testing.v1.util import patch_config_options
from streamlit.web import bootstrap
from streamlit.web.server import server_util
from streamlit.web.server.starlette import starlette_app

from tests.dashboard.apps import PATIENCE, ROOT
from trcv.dashboard import internals, launch


def test_no_other_module_imports_from_inside_streamlit():
    reaching = set()
    for path in [*ROOT.glob("trcv/**/*.py"), *ROOT.glob("pages/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "streamlit":
                reaching.add(path.name)
            if isinstance(node, ast.Import) and any(alias.name.startswith("streamlit.") for alias in node.names):
                reaching.add(path.name)
    assert reaching == {"internals.py"}


def test_each_name_is_there_while_a_page_runs():
    def script():
        import streamlit as st

        from trcv.dashboard import internals

        with internals.keeping_active_script():
            st.session_state["seen"] = internals.came_by_history(), internals.is_fragment_run()
        st.session_state["test"] = internals.connection_test()

    app = AppTest.from_function(script, default_timeout=PATIENCE).run()
    assert not app.exception and app.session_state["seen"] == (False, False)
    assert callable(app.session_state["test"]) and callable(internals.runtime.Runtime.is_active_session)


def test_no_server_is_taken_to_be_running_before_its_start():
    assert not internals.is_serving() and internals.runtime.RuntimeState.INITIAL


def test_the_script_that_draws_charts_is_found():
    assert len(internals.chart_modules()) == 1


def test_serving_a_room_asks_no_outside_service_for_the_public_address(monkeypatch, capsys):
    """No server is started and no socket opened: a mock stands in for the one and records the requests."""
    asked = []
    monkeypatch.setattr(socket, "socket", lambda *args: pytest.fail("A socket was opened."))
    monkeypatch.setattr(net_util, "_make_blocking_http_get", lambda url, timeout: asked.append(url))
    monkeypatch.setattr(net_util, "get_internal_ip", lambda: "192.0.2.1")
    monkeypatch.setattr(net_util, "get_external_ip", net_util.get_external_ip.__wrapped__)  # uncached, and put back
    monkeypatch.setattr(config, "is_manually_set", lambda name: name == "server.address")
    monkeypatch.setattr(launch, "_warm_up", lambda: None)
    monkeypatch.setattr(launch.sys, "setswitchinterval", lambda seconds: None)
    monkeypatch.setattr(starlette_app, "create_streamlit_middleware", starlette_app.create_streamlit_middleware)

    def greet(*args, **keywords):
        with patch_config_options({"server.address": "0.0.0.0", "server.headless": True}):
            bootstrap._print_url(False)

    def judge_origin(*args, **keywords):
        assert not server_util.is_url_from_allowed_origins("http://elsewhere.invalid")

    for step in (greet, judge_origin):  # left to itself, Streamlit asks in both
        step()
        assert asked
        asked.clear()
    capsys.readouterr()
    for step in (greet, judge_origin):
        monkeypatch.setattr(internals.cli, "main", step)
        launch.launch(address="0.0.0.0", open_browser=False)
    assert not asked and "192.0.2.1" in capsys.readouterr().out
