"""Real browsers, for the dashboard and the report."""

import shutil

import pytest

from browsing import SIZES
from firefox import running_firefox
from support import require

# Without a GPU, scrolling waveforms would take a whole core.
FEW_FRAMES = "window.requestAnimationFrame = (draw) => setTimeout(draw, 500)"


@pytest.fixture(scope="module")
def browser():
    """One Chromium for a module. While it runs, Playwright holds the thread's asyncio loop."""
    require(shutil.which("chromium"), "Chromium isn't installed: `sudo apt install chromium`")
    from benchmarks.browser import open_browser
    from playwright.sync_api import expect

    expect.set_options(timeout=30_000)
    with open_browser() as browser:
        yield browser


@pytest.fixture
def open_page(browser):
    """Open a page of one of the `SIZES`. The test fails if one of its scripts does."""
    pages, errors = [], []

    def open_page(size="laptop", **options):
        options |= {"has_touch": size != "laptop", "reduced_motion": "reduce"}
        page = browser.new_page(viewport=SIZES[size], **options)
        page.add_init_script(FEW_FRAMES)
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: errors.append(error.stack))
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.context.close()
    assert not errors


@pytest.fixture
def page(open_page):
    return open_page()


@pytest.fixture
def firefox(tmp_path):
    program = shutil.which("firefox-esr")
    require(program, "Firefox isn't installed: `sudo apt install firefox-esr`")
    with running_firefox(program, tmp_path / "firefox") as firefox:
        yield firefox
