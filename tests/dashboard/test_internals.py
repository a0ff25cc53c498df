"""The names that Streamlit does not document. The browser tests show that they also do what they did."""

import ast
import socket
import sys
from pathlib import Path

import pytest
from streamlit import config, net_util
from streamlit.testing.v1 import AppTest
from streamlit.testing.v1.util import patch_config_options
from streamlit.web import bootstrap, cli
from streamlit.web.server import server_util
from streamlit.web.server.starlette import starlette_app

from tests.dashboard import hiding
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


@pytest.fixture
def missed(monkeypatch):
    """The functions that fell back, and "served" for a stand-in of the server. What ``serve`` patches is put back."""
    noted = []
    monkeypatch.setattr(internals, "_note", lambda name, cause: noted.append(name))
    monkeypatch.setattr(net_util, "get_external_ip", net_util.get_external_ip)
    monkeypatch.setattr(starlette_app, "create_streamlit_middleware", starlette_app.create_streamlit_middleware)
    monkeypatch.setattr(sys, "argv", [])
    monkeypatch.setattr(cli, "main", lambda **_: noted.append("served"))
    return noted


def test_each_name_is_there_and_the_server_and_a_page_can_do_without_it(missed):
    def script(missed, found):
        from unittest import mock

        import pytest
        import streamlit as st

        from tests.dashboard import hiding
        from trcv.dashboard import internals

        st.session_state["ran_again"], server = True, mock.create_autospec(st.runtime.Runtime, instance=True)
        for name in [None, *hiding.MODULES, *hiding.NAMES]:
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr("streamlit.runtime.get_instance", lambda: server)
                hiding.hide([name], patch.setattr)
                internals.serve([])
                with internals.keeping_active_script():
                    internals.came_by_history()
                assert internals.is_serving() and internals.connection_test()()
            found[name] = list(missed)
            missed.clear()

    found = {}
    assert not AppTest.from_function(script, args=(missed, found), default_timeout=PATIENCE).run().exception
    assert found.pop(None) == ["served"]
    assert [name for name, noted in found.items() if "served" in noted and len(noted) > 1] == [
        *hiding.MODULES,
        *hiding.NAMES,
    ]


def test_streamlit_run_imports_no_private_module_before_it_is_needed():
    body = ast.parse(Path(internals.__file__).read_text(encoding="utf-8")).body
    assert not [node for node in body if isinstance(node, ast.ImportFrom) and node.module.startswith("streamlit")]


def test_no_server_is_taken_to_be_running_before_its_start():
    assert not internals.is_serving()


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
    monkeypatch.setattr(sys, "argv", [])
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
        monkeypatch.setattr(cli, "main", step)
        launch.launch(address="0.0.0.0", open_browser=False)
    assert not asked and "192.0.2.1" in capsys.readouterr().out
