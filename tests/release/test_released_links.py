"""The links that the dashboard of the release 887acd1 gave. Those of 4e4d7df are in tests/dashboard/test_frame.py."""

import json
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest

import trcv
from tests.dashboard.apps import open_page

FOLDER = Path(__file__).parent / "887acd1"
LINKS = json.loads((FOLDER / "links.json").read_text(encoding="utf-8"))
PROBLEMS = {
    "settings": lambda: trcv.preset("heston", xi=0.4),
    "typed": lambda: trcv.load_problem(FOLDER / "lines.toml").with_parameters(K=90),
    "complexity": lambda: trcv.preset("barrier", kind="down-and-out", B=80),
    "sweep": lambda: trcv.preset("exit-time"),
    "multilevel": lambda: trcv.preset("asian", n=4),
    "coefficients": lambda: trcv.preset("asian", n=4),
}

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", LINKS)
def test_a_link_brings_its_problem_and_an_input_takes_each_of_its_values(name):
    address = urlsplit(LINKS[name])
    values = dict(parse_qsl(address.query))
    app = open_page(address.path.strip("/"), values)
    tab = app.session_state["tab"]
    assert (tab.notices, tab.unchecked) == ([], set())
    assert values.items() <= tab.values.items()
    assert app.session_state["settings"].problem == PROBLEMS[name]()
