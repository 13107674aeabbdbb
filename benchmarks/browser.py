"""The installed Chromium, driven by Playwright."""

import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager

from playwright.sync_api import Browser, Page, sync_playwright

# Nothing but the page under test may use the network.
ARGUMENTS = (
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


@contextmanager
def open_browser() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        launch = playwright.chromium.launch
        with closing(launch(executable_path=shutil.which("chromium"), args=ARGUMENTS)) as browser:
            yield browser


@contextmanager
def open_page() -> Iterator[Page]:
    """A page the size of a small laptop's screen."""
    with open_browser() as browser:
        yield browser.new_page(viewport={"width": 1366, "height": 768})
