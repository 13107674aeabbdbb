"""A real browser, for the dashboard and the report."""

import shutil

import pytest

from support import require


@pytest.fixture
def page():
    """A page in Chromium. The test fails if one of its scripts does."""
    require(shutil.which("chromium"), "Chromium isn't installed: `sudo apt install chromium`")
    from benchmarks.browser import open_page
    from playwright.sync_api import expect

    expect.set_options(timeout=90_000)
    with open_page() as page:
        errors = []
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: errors.append(error.stack))
        yield page
    assert not errors
