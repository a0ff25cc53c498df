import io

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.driver import CHART, download, settle

pytestmark = pytest.mark.slow


def test_a_sweep_is_edited_exported_and_opened_again(visit):
    axes = "sweep.values.degree=1,2&sweep.y=dimension&sweep.values.dimension=2"
    page = visit(f"/sweep?eps=0.5&sweep.methods=trcv&sweep.repetitions=2&{axes}")
    expect(page.locator(CHART)).to_be_visible()
    values = page.get_by_role("textbox", name="Over").last
    values.fill("2,99")
    values.press("Enter")
    page.get_by_text("Heat map", exact=True).click()
    expect(page.locator(CHART).get_by_text("✕")).to_have_count(2)
    settle(page)

    table = pd.read_csv(io.BytesIO(download(page, "Summary (CSV)")[1]), converters={"value": float})
    script = {}
    exec(download(page, "Script (Python)")[1], script)
    assert list(script["sweep"].summary.value) == list(table.value) and list(table.dimension) == [2, 2]

    name, data = download(page, "Study file")
    headline = page.get_by_text("The lowest variance measured").inner_text()
    page.get_by_text("File", exact=True).click()
    page.locator("input[type=file]").set_input_files({"name": name, "mimeType": "text/plain", "buffer": data})
    expect(page.get_by_text("Recorded on")).to_be_visible()
    expect(page.get_by_text(headline)).to_be_visible()
