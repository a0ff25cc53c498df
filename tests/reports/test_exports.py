import io
from html.parser import HTMLParser

import pandas as pd
import pytest

import trcv
from tests.dashboard.apps import typed_problem
from trcv.reports import style
from trcv.reports.report import Report, Table
from trcv.reports.script import script

NAMES = ["=1+1", "<b>x</b>", "@SUM(A1)", "</script><i>", "'''\"\"\"\\", "Ω, %{x} $a$"]

pytestmark = pytest.mark.slow


def report(name):
    chart = style.figure(title=name, reading=name, x=name, y="y").add_scatter(x=[1], y=[1], name=style.text(name))
    table = pd.DataFrame({name: [name], "value": [-1 / 3]})
    return Report(
        title="Page",
        problem_name=name,
        headline=name,
        notes=[name],
        warnings=[name],
        findings=[name],
        draw=lambda: [chart],
        readable={name: Table(table[[name]], name)},
        details={name: [name]},
        tables={name: table},
        python=name,
    )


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
    assert page.texts.count(name) == 16 and f"Page: {name}" in page.texts
    assert not page.tags & {"b", "i"} and not page.attributes & {"src", "href"}


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_in_a_notebook(name):
    page = Page(report(name).brief_html().encode())
    assert page.texts.count(name) == 10 and not page.tags & {"b", "i", "script"}
    assert Page(report(name)._repr_html_().encode()).tags == {"iframe"}


def test_a_name_stays_text_in_a_figure():
    (figure,) = report("<b>x</b>").figures
    assert {figure.layout.title.text, *figure.layout.title.subtitle.text.split("<br>")} == {"&lt;b&gt;x&lt;/b&gt;"}
    assert "#000001" not in figure.to_json()  # Streamlit's stand-in for a theme colour


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_in_python(name):
    study = trcv.complexity_study(typed_problem(name), methods=["smc"], eps=0.5, repetitions=1, reference=1.1)
    names = {}
    exec(script(study), names)
    assert names["problem"] == typed_problem(name)
    assert names["study"].runs["value"].tolist() == study.runs["value"].tolist()


def test_a_file_name_holds_nothing_but_words():
    assert report("x").file_stem("../f − M: <b>") == "trcv-page-f-m-b"
