"""The dashboard in real browsers, on simulated drives through the real graph."""

import os
import re
from pathlib import Path

import pytest

from browsing import address_of, tap_twice
from recorded import bags_in, options
from support import WHEELBEAT, wait_for

expect = pytest.importorskip("playwright.sync_api").expect

from dashboard_page import (  # noqa: E402
    MARKUP,
    button,
    change_driver,
    correct,
    entry,
    new_bag,
    rating,
    set_sleep,
)


@pytest.fixture
def runs(tmp_path):
    return tmp_path / "runs"


@pytest.fixture
def start_graph(start, ros_domain, runs):
    def start_graph(port, dashboard_port=0, **settings):
        words = ("--port", port, "--record", runs, "--dashboard", dashboard_port)
        return start(*WHEELBEAT, "run", *words, *options({"driver_id": "ann", **settings}))

    return start_graph


def test_the_page_shows_and_steers_the_drive(page, start_graph, port, runs):
    graph = start_graph(port, kss_reminder_s=3)
    address, requests = address_of(graph), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    expect(page.locator("#facts")).to_contain_text("Sleep is assumed")
    expect(page.locator("#facts")).to_contain_text("The profile is new")
    wait_for(lambda: page.evaluate("waves.filtered.marks.data[0].length") >= 5, "beats")
    wait_for(
        lambda: page.evaluate("Object.values(waves).every((w) => w.plot.data[0][25])"), "waves"
    )
    expect(page.locator("#signal")).to_contain_text("Good")
    expect(page.locator("#heart .value")).to_have_text(re.compile(r"^[5-9]\d/min"))
    expect(page.locator("#nodes")).to_contain_text("✓ heart")
    expect(page.locator("#kss")).to_contain_text("Ask the driver now")
    assert all(url.startswith(address) for url in requests)

    new_bag(page, "lap2")
    rating(page, 9).click()
    tap_twice(rating(page, 3))
    expect(entry(page, "KSS 9")).to_contain_text("replaced by a correction")
    expect(page.locator("#log li", has_text="KSS 3")).to_contain_text("✓ saved")
    page.get_by_label("Note", exact=True).fill(MARKUP)
    tap_twice(button(page, "Add note"))
    expect(page.locator("#log li", has_text=f"Note: {MARKUP}")).to_contain_text("✓ saved")
    tap_twice(button(page, "Change driver"))
    expect(page.locator("#toast")).to_contain_text("press again for an anonymous driver")
    assert len(bags_in(runs)) == 2

    for woke, answer in (("01:30", "not sent: slept must be"), ("06:00", "✓ saved")):
        set_sleep(page, "01:30", woke)
        expect(entry(page, f"Slept 01:30-{woke}")).to_contain_text(answer)
    expect(page.locator("#facts")).to_contain_text(re.compile(r"Slept 01:30-06:00 · predicted KSS"))
    correct(page, "Slept 01:30-06:00", "02:30-06:00")
    expect(page.locator("#facts")).to_contain_text("Slept 02:30-06:00")

    tap_twice(button(page, "Relearn"))
    expect(entry(page, "afresh")).to_have_count(0)
    page.wait_for_timeout(1000)
    button(page, "Relearn").click()
    expect(entry(page, "afresh")).to_contain_text("✓ saved")

    profile = Path(os.environ["XDG_DATA_HOME"], "wheelbeat/profiles/Cy.json")
    profile.parent.mkdir(parents=True, exist_ok=True)
    profile.write_text("{")
    change_driver(page, "Cy")
    expect(page.locator("#banner")).to_contain_text("Cy.json")
    expect(page.locator("#facts")).to_contain_text("Cy.json")
    correct(page, "Driver changed to Cy", "Di")
    expect(page.locator("#driver")).to_have_text("Driver: Di")
    assert graph.interrupt() == 0
    assert "Traceback" not in graph.output


def test_the_dashboard_in_firefox(firefox, start_graph, port):
    graph = start_graph(port, heart_rate_low_bpm=100, alert_when_parked=True)
    firefox.open(address_of(graph))
    firefox.wait_for("#signal", "Good")
    firefox.type("[data-kind=driver_change] input", f"Fay{firefox.ENTER}")
    firefox.wait_for("#driver", "Fay")
    firefox.type("[data-kind=start_recording] input", f"fox{firefox.ENTER}")
    firefox.wait_for("#recording.good", "fox")
    firefox.click("#ratings button:nth-child(4)")
    firefox.wait_for("#kss-fate", "✓ saved")
    firefox.type("[data-kind=note] input", f"from Firefox{firefox.ENTER}")
    firefox.wait_for("#log", "from Firefox ✓ saved")
    firefox.wait_for(".alert .action[aria-disabled=false]")
    firefox.click(".action")
    firefox.wait_for("#last-entry", "acknowledged✓ saved")
    assert not firefox.run("document.documentElement.scrollWidth > innerWidth")
