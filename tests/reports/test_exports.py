import io
import json
from html.parser import HTMLParser

import pandas as pd
import pytest

import trcv
from tests.dashboard.apps import typed_problem
from trcv.reports import style
from trcv.reports.report import Report
from trcv.reports.script import Call

NAMES = ["=1+1", "<b>x</b>", "@SUM(A1)", "</script><i>", "'''\"\"\"\\", "Ω, %{x} $a$"]


def report(name):
    chart = style.figure(title=name, reading=name, x=name, y="y").add_scatter(x=[1], y=[1], name=style.text(name))
    table = pd.DataFrame({name: [name], "value": [-1 / 3]})
    return Report(title="Page", problem_name=name, findings=[name], charts=[chart], tables={name: table}, python=name)


class Page(HTMLParser):
    def __init__(self, data):
        super().__init__()
        self.tags, self.texts, self.attributes = set(), [], set()
        self.feed(data.decode())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attrs)

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_in_csv_and_numbers_keep_their_digits(name):
    frame = pd.read_csv(io.BytesIO(report(name).csv(name)), dtype=str)
    kept = f"'{name}" if name[0] in "=@" else name
    assert frame.to_dict("records") == [{"problem": kept, kept: kept, "value": repr(-1 / 3)}]


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_in_a_report_that_refers_to_no_other_file(name):
    page = Page(report(name).html())
    assert page.texts.count(name) == 7 and f"Page: {name}" in page.texts
    assert not page.tags & {"b", "i"} and not page.attributes & {"src", "href"}


def test_a_name_stays_text_in_a_picture():
    shown = report("<b>x</b>")
    title = shown.picture(shown.charts[0])["layout"]["title"]
    assert title["text"] == title["subtitle"]["text"] == "&lt;b&gt;x&lt;/b&gt;"
    assert "#000001" not in json.dumps(shown.picture(shown.charts[0]))  # Streamlit's stand-in for a theme colour


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_in_python(name):
    call = Call(trcv.estimate, typed_problem(name), "smc", steps=2, testing_paths=100, seed=3)
    script = {}
    exec(call.python("result"), script)
    assert script["problem"] == typed_problem(name)
    assert script["result"] == call()


def test_calls_are_equal_when_their_settings_are():
    def call(start=0.0, **keywords):
        return Call(trcv.estimate, trcv.preset("arctan", start=start), **keywords)

    assert len({call(eps=1, seed=2), call(seed=2, eps=1)}) == 1
    assert len({call(seed=1), call(seed=2), call(0.5, seed=1)}) == 3


def test_a_file_name_holds_nothing_but_words():
    assert report("x").file_stem("../f − M: <b>") == "trcv-page-f-m-b"
