"""One server and one Chromium for all browser tests. Helpers are in driver.py."""

import pytest

from tests.browser import driver


@pytest.fixture(scope="session")
def browser():
    if driver.CHROMIUM is None:
        pytest.skip("Chromium is not on the PATH")
    with driver.chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    """The shared server's address."""
    with driver.serve(tmp_path_factory.mktemp("server") / "log") as (address, _):
        yield address


@pytest.fixture
def visit(browser, server):
    """``visit("/compare?seed=2")`` opens a tab in a fresh profile. No tab may end with an uncaught exception."""
    pages = []

    def open_tab(path="/", **options):
        pages.append(driver.new_tab(browser, server + path, **options))
        return pages[-1]

    yield open_tab
    crashed = [page.url for page in pages if not page.is_closed() and page.get_by_test_id("stException").count()]
    for page in pages:
        page.close()
    assert not crashed
