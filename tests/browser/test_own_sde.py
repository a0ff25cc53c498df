"""A researcher's ten minutes with an equation of their own."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.driver import CHART, ERROR, settle
from trcv.problems import parse_problem

FORM = {"Equations": "dX = −kappa·X dt + 0.5 dW", "Payoff f": "X²", "Start of X": "1", "kappa": "1.5"}

pytestmark = pytest.mark.slow


def field(page, label):
    return page.get_by_role("textbox", name=label, exact=True)


def clear_form(page):
    page.get_by_role("button", name="Start from").click()
    page.get_by_role("menuitem", name="A blank form").click()
    expect(field(page, "Equations")).to_have_value("")


def open_page(page, title):
    page.get_by_test_id("stTopNavLink").filter(has_text=title, visible=True).click()
    expect(page.get_by_role("heading", name=title, level=1)).to_be_visible()
    settle(page)


def test_type_mend_run_download_and_upload(visit):
    page = visit("/your_sde?eps=0.25&methods=smc,trcv&repetitions=5&decay.to=64&decay.effort=0.25")
    clear_form(page)
    for label, text in FORM.items():
        field(page, label).fill(text)

    # No Enter is pressed: the page answers as one types.
    field(page, "Equations").fill("dX = −kappa·X dt + 0.5 W")
    expect(page.locator(ERROR)).to_contain_text("Equations: This term has no dt or dW")
    expect(field(page, "Equations")).to_be_focused()
    for key in ("ArrowLeft", "d"):
        page.keyboard.press(key)
    expect(page.locator(ERROR)).to_have_count(0)
    expect(page.locator(".st-key-sde-beside .katex-mathml").first).to_contain_text(r"-\kappa\,X")
    settle(page)
    expect(page.locator(CHART).first).to_be_visible()
    expect(page.locator(f"{ERROR}, .katex-error")).to_have_count(0)

    for title in ("Compare", "Coefficients"):
        open_page(page, title)
        expect(page.get_by_role("button", name="My SDE, d = 1")).to_be_visible()
        expect(page.locator(CHART).first).to_be_visible()
        expect(page.locator(ERROR)).to_have_count(0)

    open_page(page, "Your SDE")
    with page.expect_download() as started:
        page.get_by_role("button", name="Download").click()
    content = Path(started.value.path()).read_bytes()
    assert started.value.suggested_filename == "my-sde.toml"
    assert parse_problem(content).equations.lines == FORM["Equations"]

    clear_form(page)
    settle(page)
    page.get_by_role("button", name="Upload").click()
    page.locator("input[type=file]").set_input_files(
        {"name": "my-sde.toml", "mimeType": "text/plain", "buffer": content}
    )
    expect(field(page, "Equations")).to_have_value(FORM["Equations"])
    expect(page.locator(".st-key-sde-beside .katex-mathml").first).to_contain_text(r"-\kappa\,X")
