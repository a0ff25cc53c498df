import io
import re
from urllib.parse import urlsplit
from xml.etree import ElementTree

import pandas as pd
import pytest
from playwright.sync_api import expect

import trcv
from tests.browser.driver import CHART, ERROR, LAPTOP, PHONE, download, new_tab, serve, settle, unfold
from tests.dashboard.apps import typed_problem
from trcv.dashboard import link
from trcv.studies import parse_study

QUICK = "methods=smc,trcv&eps=0.25&repetitions=3&finest=3"
LONG = "/complexity?methods=smc&finest=7&repetitions=1000"  # far longer than any test waits

pytestmark = pytest.mark.slow


def first_estimates(page):
    return page.get_by_role("row").filter(has_text="First estimate").inner_text()


def set_seed(page, value):
    seed = page.get_by_role("spinbutton", name="Seed")
    seed.fill(str(value))
    seed.press("Enter")
    page.wait_for_url(f"**seed={value}*")
    return seed


def test_a_fresh_server_opens_an_inner_page_and_ends_the_work_of_a_closed_tab(browser, tmp_path):
    with serve(tmp_path / "log", TRCV_WORKERS="1") as (address, _):
        first = new_tab(browser, address + LONG)
        expect(first.get_by_text("This will take about")).to_be_visible()
        expect(first.get_by_test_id("stTopNavLink").first).to_contain_text("Compare")
        expect(first.get_by_test_id("stSidebarNav")).to_have_count(0)
        set_seed(first, 3)  # the first change takes effect
        settle(first)
        first.get_by_role("button", name=re.compile("Run$")).click()
        expect(first.get_by_text("runs done")).to_be_visible()

        second = new_tab(browser, address + LONG + "&seed=2")
        second.get_by_role("button", name=re.compile("Run$")).click()
        expect(second.get_by_text("Queued behind 1 other job")).to_be_visible()
        first.close()
        expect(second.get_by_text("runs done")).to_be_visible()
        second.close()


def test_stop_keeps_what_has_finished(visit):
    page = visit(LONG)
    page.get_by_role("button", name=re.compile("Run$")).click()
    expect(page.locator(CHART).first).to_be_visible()
    page.get_by_role("button", name="Stop").last.click()
    expect(page.get_by_text("What had finished is shown below")).to_be_visible()
    settle(page)
    study = parse_study(download(page, "Study file")[1])
    assert 0 < study.done < study.total
    expect(page.get_by_text(f"So far, from {study.done:,} of")).to_be_visible()


def test_the_address_reproduces_a_view_across_pages_history_and_browsers(visit):
    page = visit(f"/compare?{QUICK}&steps=3&dimension=99")
    expect(page.get_by_text("dimension=99 was not used")).to_be_visible()
    settle(page)
    unfold(page, "Tables")
    before = first_estimates(page)
    seed = set_seed(page, 8)
    settle(page)
    changed, shared = first_estimates(page), urlsplit(page.url)
    assert changed != before

    page.go_back()
    expect(seed).to_have_value("1")
    page.go_forward()
    expect(seed).to_have_value("8")

    page.get_by_role("link", name="Complexity").click()
    page.wait_for_url("**/complexity?*seed=8*")
    expect(page.get_by_text("Time against error")).to_be_visible()
    page.get_by_text("Sizes", exact=True).click()
    expect(seed).to_have_value("8")
    expect(page.get_by_role("spinbutton", name="Steps J")).to_have_value("3")
    for is_open in (False, True):  # a closed fold drops its widgets, and must keep their values
        page.get_by_text("Sizes", exact=True).click()
        expect(page.locator('input[aria-label="Steps J"]')).to_have_count(int(is_open))
    expect(page.get_by_role("spinbutton", name="Steps J")).to_have_value("3")

    fresh = visit(f"{shared.path}?{shared.query}")
    unfold(fresh, "Tables")
    expect(fresh.get_by_role("row").filter(has_text="First estimate")).to_have_text(changed, use_inner_text=True)


def test_every_download_holds_the_result_and_a_name_stays_text(visit, browser, tmp_path):
    name = "=1+1 <b>x</b> *y* $z$ :smile:"
    page = visit(f"/?{QUICK}&preset=custom&sde={link.encode_problem(typed_problem(name))}")
    unfold(page, "More charts")
    expect(page.get_by_text("Distributions of f")).to_be_visible()
    settle(page)
    assert name in page.get_by_test_id("stPopoverButton").first.inner_text().replace("\u2060", "")

    study = parse_study(download(page, "Study file")[1])
    for table, values in (("Summary", study.summary["value"]), ("Runs", study.runs["value"])):
        frame = pd.read_csv(io.BytesIO(download(page, f"{table} (CSV)")[1]), dtype=str)
        assert set(frame["problem"]) == {f"'{name}"} and list(map(float, frame["value"])) == values.tolist()
    script = {}
    exec(download(page, "Script (Python)")[1], script)
    assert script["study"].runs["value"].tolist() == study.runs["value"].tolist()
    assert download(page, "Save as PNG")[1].startswith(b"\x89PNG")
    file_name, picture = download(page, "Save as SVG")
    assert file_name == "trcv-compare-estimates.svg" and "TRCV" in ElementTree.fromstring(picture).itertext()
    assert f"{name}, d = 1, ε = 2⁻², seed 1" in ElementTree.fromstring(picture).itertext()
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_text("Export and share").click()
    page.get_by_role("button", name="Copy link").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == page.url
    page.get_by_text("Export and share").click()
    expect(page.get_by_role("button", name="Copied")).to_be_hidden()

    (tmp_path / "report.html").write_bytes(download(page, "Report (HTML)")[1])
    report = new_tab(browser, (tmp_path / "report.html").as_uri(), offline=True)
    expect(report.locator(CHART)).to_have_count(page.locator(CHART).count())
    expect(report.get_by_role("heading", level=1)).to_have_text(f"Compare: {name}")
    report.close()


@pytest.mark.parametrize(("path", "viewport", "theme"), [("/", PHONE, "dark"), ("/complexity", LAPTOP, "light")])
def test_the_first_screen_holds_a_chart_and_nothing_is_fetched_from_elsewhere(visit, server, path, viewport, theme):
    page = visit(f"{path}?{QUICK}", viewport=viewport, color_scheme=theme)
    expect(page.locator(CHART).first).to_be_visible()
    settle(page)
    expect(page.locator(".replay" if path == "/" else CHART).first).to_be_in_viewport(ratio=0.8)
    assert not page.locator(ERROR).count()
    assert page.get_by_test_id("stMain").evaluate("main => main.scrollWidth <= main.clientWidth")
    fetched = page.evaluate("performance.getEntriesByType('resource').map(entry => entry.name)")
    assert fetched and all(address.startswith(server) for address in fetched)


def test_a_demos_axes_fit_a_projector_and_the_toolbar_covers_no_label(visit):
    page = visit("/complexity?study=recorded&demo=paper")
    expect(page.get_by_text("What to look for")).to_be_visible()
    chart = page.locator(CHART).first
    expect(chart.locator(".xtitle")).to_be_in_viewport(ratio=1)
    toolbar = chart.locator(".modebar").bounding_box()
    assert toolbar["y"] + toolbar["height"] <= chart.locator(".legend").bounding_box()["y"] + 1


def test_plotly_comes_with_the_page_and_draws_a_chart_once_but_follows_a_zoom_a_resize_and_the_theme(visit, server):
    page = visit("/?methods=smc,trcv&repetitions=2")
    assert "PlotlyChart" in page.request.get(f"{server}/complexity").headers["link"]
    settle(page)
    page.evaluate(f"""() => new MutationObserver(() => document.querySelectorAll("{CHART}").forEach(chart => {{
        if (chart.on && !chart.drawings) chart.on("plotly_afterplot", () => chart.drawings.push(1));
        if (chart.on) chart.drawings ??= [];
    }})).observe(document.body, {{childList: true, subtree: true}})""")
    page.get_by_role("spinbutton", name="Seed").fill("2")
    page.keyboard.press("Enter")
    settle(page)
    charts = page.locator(CHART)
    assert charts.evaluate_all("charts => charts.map(chart => chart.drawings.length)") == [1, 1]
    # Plotly draws a chart twice within one call if it has to widen a margin.
    for chart in charts.all():
        layout, area = chart.evaluate("chart => chart.layout"), chart.locator(".nsewdrag")
        left, top, bottom = (layout["margin"][side] for side in "ltb")
        drawn = [float(area.get_attribute(name)) for name in ("x", "y", "height")]
        assert drawn == [left, top, layout["height"] - top - bottom]

    ticks, box = charts.first.locator(".xtick"), charts.first.locator(".nsewdrag").bounding_box()
    before = ticks.all_text_contents()
    page.mouse.move(box["x"] + 100, box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + 130, box["y"] + 30, steps=3)
    page.mouse.up()
    expect(ticks).not_to_have_text(before)
    svg, label = charts.last.locator(".main-svg").first, charts.last.locator(".ytick text").first
    width, style = svg.get_attribute("width"), label.get_attribute("style")
    page.set_viewport_size({"width": 1500, "height": 720})
    expect(svg).not_to_have_attribute("width", width)
    page.emulate_media(color_scheme="dark")
    expect(label).not_to_have_attribute("style", style)


def test_a_table_says_that_it_scrolls_only_when_it_does(visit):
    page = visit("/?methods=smc,mlmc,trcv,antithetic&eps=0.25&repetitions=2", viewport=PHONE)
    hint = """getComputedStyle(document.querySelector('[data-testid="stTableStyledTable"]').parentNode, '::before')"""
    unfold(page, "Tables")
    expect(page.get_by_role("table")).to_be_visible()
    page.wait_for_function(f"{hint}.content.includes('sideways')")
    page.set_viewport_size(LAPTOP)
    page.wait_for_function(f"{hint}.content === 'none'")


def test_a_study_file_is_uploaded(visit, tmp_path):
    problem = trcv.preset("arctan")
    path = tmp_path / "study.jsonl"
    study = trcv.complexity_study(problem, methods=["smc"], eps=[0.5, 0.125], repetitions=3, path=path)
    page = visit("/complexity?study=file&work=cost")
    page.locator("input[type=file]").set_input_files(path)
    expect(page.get_by_text("Recorded on")).to_be_visible()
    expect(page.locator(CHART).first).to_contain_text(f"SMC [{study.slopes['cost_slope'][0]:.2f}]")
