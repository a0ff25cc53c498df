"""The pages on a Streamlit that has none of the private names that trcv uses."""

import pytest
from playwright.sync_api import expect

from tests.browser import driver

pytestmark = pytest.mark.slow

HIDE = "from tests.dashboard import hiding; hiding.hide(hiding.MODULES)"


def test_the_first_change_the_bar_and_back_all_work(browser, tmp_path):
    with driver.serve(tmp_path / "log", before=HIDE) as (address, _):
        page = driver.new_tab(browser, f"{address}/compare?methods=smc&repetitions=2&mlmc.levels=3&mlmc.eps=0.1")
        seed = page.get_by_role("spinbutton", name="Seed")

        def shows(title, value):
            expect(page.get_by_role("heading", level=1)).to_have_text(title)
            driver.settle(page)
            expect(page.locator(driver.CHART).first).to_be_visible()
            assert seed.input_value() == value and not page.locator(driver.ERROR).count()

        def set_seed(value):
            seed.fill(value)
            seed.press("Enter")
            page.wait_for_url(f"**seed={value}*")

        shows("Compare", "1")
        set_seed("2")
        shows("Compare", "2")
        page.get_by_test_id("stTopNavLink").filter(has_text="Multilevel", visible=True).click()
        shows("Multilevel", "2")
        set_seed("3")
        shows("Multilevel", "3")
        page.go_back()
        expect(seed).to_have_value("2")
        page.close()
    assert "trcv does without came_by_history" in (tmp_path / "log").read_text()
