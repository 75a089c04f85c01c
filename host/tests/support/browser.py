"""A headless Chromium that reaches for no network of its own accord."""

import shutil
from contextlib import contextmanager

import pytest

_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("Chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=_FLAGS)
        yield browser
        browser.close()


def opened(browser, path):
    """The page once its viewer is up, its console's complaints, and the addresses it asked for."""
    page = browser.new_context(viewport={"width": 1160, "height": 900}, offline=True).new_page()
    errors, requests = [], []
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.resolve().as_uri())
    page.locator("#viewer-place", has_text="Window").wait_for()
    return (
        page,
        errors,
        [url for url in requests if not url.startswith(("file:", "data:", "blob:"))],
    )
