"""Coefficients, Multilevel and Learn in a real browser."""

import io
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.driver import CHART, ERROR, LAPTOP, PHONE, download, settle
from trcv.studies import parse_study

pytestmark = pytest.mark.slow


def test_coefficients_draws_its_charts_and_saves_its_study(visit):
    page = visit("/coefficients?dimension=2&decay.from=32&decay.to=64&decay.effort=0.25")
    expect(page.locator(CHART)).to_have_count(2)
    settle(page)
    expect(page.get_by_text("Halving the step divides")).to_be_visible()
    expect(page.locator(".legendtext", has_text="Noise floor")).to_have_count(1)
    assert parse_study(download(page, "Study file")[1]).complete
    page.keyboard.press("Escape")
    page.get_by_test_id("stPopoverButton").get_by_text("More", exact=True).click()
    page.get_by_test_id("stPopoverBody").get_by_text("Noise floor").click()
    expect(page.locator(".legendtext", has_text="Noise floor")).to_have_count(0)


def test_multilevel_draws_its_charts_and_saves_its_levels(visit):
    page = visit("/multilevel?preset=basket&dimension=1&p.payoff=call&scheme=euler&mlmc.levels=4&mlmc.eps=0.05")
    expect(page.locator(CHART)).to_have_count(2)
    settle(page)
    assert list(pd.read_csv(io.BytesIO(download(page, "Levels (CSV)")[1]))["steps"]) == [1, 4, 16, 64]
    assert parse_study(download(page, "Study file")[1]).complete


def test_learn_follows_a_drag_the_keys_and_the_history_and_a_demo_takes_one_click(visit):
    page = visit("/learn")
    sentence, chart = page.locator(".player .sentence"), page.locator(CHART)
    expect(chart).to_have_count(1)
    settle(page)
    assert sum(chart.bounding_box()[side] for side in ("y", "height")) < 720
    assert not page.get_by_test_id("stSidebar").count()

    page.set_viewport_size(PHONE)
    page.wait_for_function(f"document.querySelector('{CHART} svg').getBoundingClientRect().right <= {PHONE['width']}")
    assert chart.bounding_box()["y"] < PHONE["height"] / 2
    page.set_viewport_size(LAPTOP)
    page.wait_for_function(f"document.querySelector('{CHART} svg').getBoundingClientRect().left > 500")

    track = page.get_by_role("slider").bounding_box()
    middle = track["y"] + track["height"] / 2
    page.mouse.move(track["x"] + track["width"] / 2, middle)
    page.mouse.down()
    page.mouse.move(track["x"] + track["width"], middle)
    expect(sentence).to_contain_text("After 5,000 paths")
    page.wait_for_function(f"document.querySelector('{CHART}').calcdata.some(points => points[0].x == 5000)")
    assert "learn.mean" not in page.url  # the server hears only of where a drag ends
    page.mouse.up()
    page.wait_for_url("**learn.mean=5000*")
    before = sentence.inner_text()
    page.get_by_role("button", name="New sample").click()
    expect(sentence).not_to_have_text(before)
    page.go_back()
    expect(sentence).to_have_text(before)

    page.keyboard.press("ArrowRight")
    expect(sentence).to_contain_text("With 100 paths")
    page.get_by_role("radio", name="400").click()
    expect(sentence).to_contain_text("With 400 paths")
    page.keyboard.press("PageDown")
    expect(sentence).to_contain_text("With 4 steps")
    page.get_by_role("button", name="Play", exact=True).click()
    page.wait_for_url("**learn.bias=32*")
    assert page.locator(".katex-display").count() and not page.locator(f".katex-error, {ERROR}").count()
    page.keyboard.press("PageUp")
    expect(sentence).to_contain_text("With 400 paths")
    page.get_by_role("slider").fill("0")
    page.wait_for_url("**learn.noise=50*")

    page.get_by_role("button", name="A basis too rich for its paths").click()
    expect(page).to_have_url(re.compile(r"/sweep\?.*training_paths=8192"))
    expect(page.get_by_text("With only 8,192 training paths")).to_be_visible()
    page.get_by_test_id("stTopNavLink").filter(has_text="Learn", visible=True).click()
    expect(sentence).to_contain_text("With 50 paths")
