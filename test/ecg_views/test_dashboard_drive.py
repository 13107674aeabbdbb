"""The dashboard in real browsers, on one simulated drive through the real graph."""

import os
import re
import signal
import time
from contextlib import ExitStack
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from browsing import (
    SIZES,
    Wifi,
    address_of,
    resize,
    scrolls_sideways,
    serious_violations,
    tap_twice,
)
from ecg_common import topics
from ecg_common.records import EventKind
from run_reading import read, records
from support import WHEELBEAT, Process, wait_for

expect = pytest.importorskip("playwright.sync_api").expect

MARKUP = '<img src=x onerror="alert(1)"> & ünïcode'
SETTINGS = {
    "driver_id": "ann",
    "heart_rate_high_bpm": 60,
    "alert_when_parked": "true",
    "signal_lost_s": 10,
    "kss_reminder_s": 3,
}
CONTROLS = """[...document.querySelectorAll("header button, fieldset button, input, .action")]
    .map((control) => JSON.stringify(control.getBoundingClientRect()))"""
IS_CUT = "(box) => box.scrollWidth > box.clientWidth"


@pytest.fixture(scope="module")
def drive(module_domain, tmp_path_factory):
    folder = tmp_path_factory.mktemp("drive")
    port, bags = folder / "board", folder / "bags"
    homes = ("XDG_DATA_HOME", "XDG_STATE_HOME", "XDG_RUNTIME_DIR", "ROS_HOME")
    environment = os.environ | dict.fromkeys(homes, str(folder))
    with ExitStack() as stack:

        def start(name, *words):
            command = (*WHEELBEAT, name, *words)
            return stack.enter_context(Process(command, folder / f"{name}.log", env=environment))

        board = start("simulate", f"--set=board_link={port}", "--set=heart_rate_bpm=100")
        wait_for(port.exists, "the simulated board")
        drive = SimpleNamespace(address="//:0", bags=bags, board=board, folder=folder)

        def start_graph():
            settings = (f"--set={name}={value}" for name, value in SETTINGS.items())
            page = ("--dashboard", urlsplit(drive.address).port)
            drive.graph = start("run", "--port", port, "--record", bags, *page, *settings)
            drive.address = address_of(drive.graph)

        def stop_graph():
            assert drive.graph.interrupt() == 0
            assert "Traceback" not in drive.graph.output

        drive.start_graph, drive.stop_graph = start_graph, stop_graph
        start_graph()
        yield drive
        stop_graph()


@pytest.fixture
def page(open_page, drive):
    page = open_page()
    page.goto(drive.address)
    return page


def button(page, name):
    return page.get_by_role("button", name=name)


def rating(page, number):
    return page.locator("#ratings button").nth(number - 1)


def entry(page, text):
    return page.locator("#log li", has_text=text)


def change_driver(page, name):
    page.get_by_label("Driver", exact=True).fill(name)
    button(page, "Change driver").click()
    expect(page.locator("#driver")).to_have_text(f"Driver: {name}")


def add_note(page, text):
    page.get_by_label("Note", exact=True).fill(text)
    button(page, "Add note").click()


def set_sleep(page, fell_asleep, woke):
    page.get_by_label("Fell asleep").fill(fell_asleep)
    page.get_by_label("Woke").fill(woke)
    page.keyboard.press("Enter")


def new_bag(page, label):
    page.get_by_label("Label of the recording").fill(label)
    tap_twice(page.locator("#start"))
    expect(page.locator("#recording")).to_have_text(re.compile(f"● Recording .*{label[:40]}"))


def stop(page, drive):
    """What the last bag holds."""
    button(page, "Stop").click()
    expect(page.locator("#recording")).to_contain_text("Not recording")
    bag = max(drive.bags.glob("2*"))
    wait_for(lambda: (bag / "metadata.yaml").exists() and not list(bag.glob(".*")), "the bag")
    return read(bag)


def test_the_page_shows_the_drive(page, drive):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.reload()
    wait_for(lambda: page.evaluate("waves.filtered.marks.data[0].length") >= 5, "beats")
    wait_for(
        lambda: page.evaluate("Object.values(waves).every((w) => w.plot.data[0][25])"), "waves"
    )
    expect(page.locator("#signal")).to_contain_text("Good")
    expect(page.locator("#heart .value")).to_have_text(re.compile(r"^(9\d|10\d)/min"))
    expect(page.locator("#nodes")).to_contain_text("✓ heart")
    expect(page.locator("#kss")).to_contain_text("Ask the driver now")
    expect(page.locator("#facts")).to_contain_text("The profile is new")
    assert all(url.startswith(drive.address) for url in requests)


def test_each_entry_is_saved_once_and_a_correction_replaces_a_rating(page, drive):
    change_driver(page, "Ana")
    new_bag(page, "lap2")

    rating(page, 9).click()
    tap_twice(rating(page, 3))
    expect(entry(page, "KSS 9")).to_contain_text("replaced by a correction")
    expect(entry(page, "KSS 3")).to_contain_text("✓ saved")
    expect(rating(page, 3)).to_have_attribute("aria-pressed", "true")
    page.get_by_label("Note", exact=True).fill(MARKUP)
    tap_twice(button(page, "Add note"))
    expect(entry(page, f"Note: {MARKUP}")).to_contain_text("✓ saved")
    tap_twice(button(page, "Change driver"))
    expect(page.locator("#toast")).to_contain_text("press again for an anonymous driver")

    run = stop(page, drive)
    assert max(drive.bags.glob("2*")).name.endswith("lap2")
    assert [kss.rating for kss in records(run, topics.KSS)] == [3]
    events = [(event.kind, event.text) for event in records(run, topics.EVENTS)]
    assert events.count((EventKind.NOTE, MARKUP)) == 1
    assert (EventKind.DRIVER_CHANGE, "") not in events

    add_note(page, "between laps")
    expect(entry(page, "between laps")).to_contain_text("not saved")
    expect(page.locator("#last-entry")).to_contain_text("not saved")
    rating(page, 5).click()
    expect(page.locator("#kss")).to_contain_text("not saved")


def test_an_entry_made_as_the_link_drops_arrives_once_with_its_own_time(open_page, drive):
    page = open_page("phone")
    with Wifi(drive.address) as wifi:
        page.goto(wifi.address)
        change_driver(page, "Bo")
        new_bag(page, "tunnel")
        wifi.up = False
        rating(page, 6).tap()
        tapped_s = time.time()
        expect(page.locator("#kss")).to_contain_text("not arrived")
        add_note(page, "in the tunnel")
        page.wait_for_timeout(2000)
        restored_s = time.time()
        page.goto("about:blank")  # even the page's going loses nothing
        wifi.up = True
        page.goto(wifi.address)
        expect(entry(page, "in the tunnel")).to_contain_text("✓ saved")
        expect(page.locator("#kss")).to_contain_text("✓ saved")
        run = stop(page, drive)
    (kss,) = records(run, topics.KSS)
    (note,) = (event for event in records(run, topics.EVENTS) if event.kind == EventKind.NOTE)
    assert kss.rating == 6
    assert kss.time_s < tapped_s < note.time_s < restored_s


def test_two_alerts_move_nothing_and_one_tap_takes_one(page, drive):
    change_driver(page, "Maximiliane von Hohenberg")
    expect(page.locator(".alert")).to_have_count(0)  # the last driver's alert has ended
    quiet = {}
    for size in SIZES:
        resize(page, size)
        quiet[size] = page.evaluate(f"scrollTo(0, 0), {CONTROLS}")
    new_bag(page, "long" * 16)
    expect(page.locator(".alert")).to_contain_text("Heart rate, level")

    drive.board.signal(signal.SIGSTOP)
    try:
        expect(page.locator(".more")).to_have_text("1 more: ⚠ Signal lost, level 1")
        for size in SIZES:
            resize(page, size)
            assert page.evaluate(f"scrollTo(0, 0), {CONTROLS}") == quiet[size], size
            for name in ("#driver", "#state", "#signal", "#banner", "#kss"):
                expect(page.locator(name)).to_be_in_viewport(ratio=1)
            for text in page.locator("#driver, .tile .value, #ratings button").all():
                assert not text.evaluate(IS_CUT), (size, text.inner_text())
            assert rating(page, 1).bounding_box()["width"] >= 44
            assert not scrolls_sideways(page)
            assert page.locator("#banner").bounding_box()["height"] < SIZES[size]["height"] / 5
        assert not serious_violations(page)
        resize(page, "laptop")
        expect(button(page, "Stop")).to_be_in_viewport(ratio=1)
        page.locator("#theme").click()
        assert not serious_violations(page)

        sound = page.locator("#sound").inner_text()
        tap_twice(button(page, "Acknowledge"))
        expect(page.locator(".alert")).to_contain_text("Signal lost")
        expect(entry(page, "acknowledged")).to_contain_text("arrived")
        assert page.locator("#sound").inner_text() == sound
    finally:
        drive.board.signal(signal.SIGCONT)
    expect(page.locator("#banner")).not_to_contain_text("Signal lost")


def test_the_sleep_relearning_and_a_damaged_profile(page, drive):
    expect(page.locator("#facts")).to_contain_text("Sleep is assumed")
    for woke, answer in (("01:30", "not sent: slept must be"), ("06:00", "✓ arrived")):
        set_sleep(page, "01:30", woke)
        expect(entry(page, f"Slept 01:30-{woke}")).to_contain_text(answer)
    expect(page.locator("#facts")).to_contain_text(re.compile(r"Slept 01:30-06:00 · predicted KSS"))

    tap_twice(button(page, "Relearn"))
    expect(entry(page, "afresh")).to_have_count(0)
    page.wait_for_timeout(1000)
    button(page, "Relearn").click()
    expect(entry(page, "afresh")).to_contain_text("arrived")

    profile = drive.folder / "wheelbeat/profiles/Cy.json"
    profile.parent.mkdir(parents=True, exist_ok=True)
    profile.write_text("{")
    change_driver(page, "Cy")
    expect(page.locator("#facts")).to_contain_text("Sleep is assumed")  # the night wasn't Cy's
    expect(page.locator("#banner")).to_contain_text("Cy.json")
    expect(page.locator("#facts")).to_contain_text("Cy.json")


def test_a_restart_keeps_the_log_and_offers_the_last_driver(page, drive):
    change_driver(page, "dee")
    new_bag(page, "before")
    set_sleep(page, "02:00", "05:00")
    rating(page, 7).click()
    expect(page.locator("#kss")).to_contain_text("✓ saved")
    expect(page.locator("#banner")).not_to_contain_text("driver has changed")
    drive.stop_graph()

    expect(page.locator("#banner")).to_contain_text("No connection")
    add_note(page, "while it was down")
    rating(page, 8).click()
    drive.start_graph()
    expect(page.locator("#banner")).to_contain_text("It was dee")
    expect(entry(page, "while it was down")).to_contain_text("✓ saved")
    expect(entry(page, "KSS 8")).to_contain_text("not saved")  # the new bag is ann's
    page.reload()
    expect(page.locator("#driver")).to_have_text("Driver: ann")
    expect(entry(page, "KSS 7")).to_have_count(1)
    expect(page.locator("#kss")).to_contain_text("no rating yet")
    button(page, "Back to dee").click()
    expect(page.locator("#driver")).to_have_text("Driver: dee")
    expect(page.locator("#kss-last")).to_contain_text("8, ")
    expect(page.locator("#facts")).to_contain_text("Slept 02:00-05:00")
    expect(page.locator("#banner")).not_to_contain_text("changed")

    run = stop(page, drive)
    assert "while it was down" in [event.text for event in records(run, topics.EVENTS)]
    assert not records(run, topics.KSS)


def test_the_dashboard_in_firefox(firefox, drive):
    firefox.open(drive.address)
    firefox.wait_for("#signal", "Good")
    firefox.type("[data-kind=driver_change] input", f"Fay{firefox.ENTER}")
    firefox.wait_for("#driver", "Fay")
    firefox.type("[data-kind=start_recording] input", f"fox{firefox.ENTER}")
    firefox.wait_for("#recording.good", "fox")
    firefox.click("#ratings button:nth-child(4)")
    firefox.wait_for("#kss-fate", "✓ saved")
    firefox.type("[data-kind=note] input", f"from Firefox{firefox.ENTER}")
    firefox.wait_for("#log li", "from Firefox ✓ saved")
    firefox.wait_for(".alert .action[aria-disabled=false]")
    firefox.click(".action")
    firefox.wait_for("#last-entry", "acknowledged✓ arrived")
    assert not firefox.run("document.documentElement.scrollWidth > innerWidth")
