"""Coefficients, Multilevel and Learn in a real browser."""

import io
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.driver import CHART, ERROR, download, settle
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


def test_learn_is_typeset_and_a_demo_takes_one_click(visit):
    page = visit("/learn")
    expect(page.locator(CHART)).to_have_count(1)
    expect(page.locator(".katex-display")).to_have_count(1)
    page.get_by_role("button", name="Next").click()
    expect(page.get_by_text("The mean over the 8 paths")).to_be_visible()
    assert "learn.step=tree" in page.url and not page.locator(f".katex-error, {ERROR}").count()
    page.get_by_role("button", name="A basis too rich for its paths").click()
    expect(page).to_have_url(re.compile(r"/sweep\?.*training_paths=8192"))
    expect(page.get_by_text("With only 8,192 training paths")).to_be_visible()
