import shutil

import pytest

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


# Not for the whole session: Playwright holds the event loop, which Dask needs too.
@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (path := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip("no Chromium or Chrome is on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)
