"""The dashboard on screens of every size, and in several browsers at once.

The probe speaks for the rest of the graph, so that each test has a dashboard of its own.
"""

import os
from dataclasses import replace

import pytest

from browsing import (
    SIZES,
    SMALL_SIZES,
    Wifi,
    address_of,
    resize,
    scrolls_sideways,
    serious_violations,
    tap_twice,
)
from ecg_common import topics
from ecg_common.records import (
    Alert,
    AlertKind,
    DriverState,
    EventKind,
    EyeOpening,
    Eyes,
    MonitorStatus,
    RecorderState,
    State,
    View,
)
from support import wait_for

expect = pytest.importorskip("playwright.sync_api").expect

from dashboard_page import add_note, button, entry, rating  # noqa: E402

CONTROLS = """[...document
    .querySelectorAll("header button, fieldset :is(button, input), .action")]
    .map((control) => JSON.stringify(control.getBoundingClientRect()))"""
IS_CUT = "(box) => box.scrollWidth > box.clientWidth"
DRIVER = "Maximiliane von Hohenberg"
REASONS = tuple(
    f"reason {number} says at length why the driver seems sleepy" for number in range(8)
)
LABEL = "second_lap_on_the_wet_handling_track_with_new_tyres"


@pytest.fixture
def address(start_node):
    return address_of(start_node("dashboard", dashboard_port=0))


def repeat(probe, topic, record):
    """Publish a record twice a second, each time with a fresh stamp."""
    probe.create_timer(0.5, lambda: probe.publish(topic, replace(record, time_s=probe.now_s())))


def raise_alert(probe, episode_id, kind, level=1):
    probe.wait_for_subscribers(topics.ALERTS)
    probe.publish(topics.ALERTS, Alert(probe.now_s(), episode_id, kind, level, REASONS))


def test_what_matters_is_in_view_and_no_alert_moves_a_control(open_page, address, probe):
    page = open_page("phone")
    page.goto(address)
    expect(page.locator("#link")).to_contain_text("Connected")
    quiet = {}
    for size in SIZES | SMALL_SIZES:
        resize(page, size)
        quiet[size] = page.evaluate(CONTROLS)
    repeat(probe, topics.DRIVER_STATE, DriverState(0, State.DROWSY, 0.9, REASONS, 1.0, DRIVER))
    repeat(probe, topics.RECORDER_STATE, RecorderState(0, True, f"/runs/{LABEL}", 10**11))
    raise_alert(probe, 1, AlertKind.DROWSINESS, 2)
    raise_alert(probe, 2, AlertKind.SIGNAL_LOST)
    expect(page.locator(".more")).to_have_text("1 more: ⚠ Signal lost, level 1")
    expect(page.locator("#state")).to_contain_text("Drowsy")

    for size, viewport in (SIZES | SMALL_SIZES).items():
        resize(page, size)
        assert page.evaluate(CONTROLS) == quiet[size], size
        if folder := os.environ.get("WHEELBEAT_SCREENSHOTS"):
            page.wait_for_timeout(500)
            page.screenshot(path=f"{folder}/{size}.png")
        for name in ("#driver", "#state", "#signal", "#banner", "#kss"):
            expect(page.locator(name)).to_be_in_viewport(ratio=1)
        for text in page.locator(".tile .value, #ratings button").all():
            assert not text.evaluate(IS_CUT), (size, text.inner_text())
        assert min(rating(page, 1).bounding_box()[side] for side in ("width", "height")) >= 44
        assert not scrolls_sideways(page)
        assert page.locator("#banner").bounding_box()["height"] < viewport["height"] / 5

    resize(page, "small phone")
    ends = {"#state .detail": REASONS[-1], "#banner .message": REASONS[-1], "#recording": LABEL}
    for box, end in ends.items():
        page.locator(f"{box}[data-cut]").tap()
        expect(page.locator("#whole-text")).to_contain_text(end)
        expect(page.locator("#whole-text")).to_be_in_viewport(ratio=1)
    page.locator("#whole-text").tap()
    expect(page.locator("#whole-text")).to_be_hidden()
    assert not serious_violations(page)
    resize(page, "laptop")
    expect(button(page, "Stop")).to_be_in_viewport(ratio=1)
    page.locator("#theme").click()
    assert not serious_violations(page)

    expect(button(page, "Acknowledge")).to_be_enabled()
    tap_twice(button(page, "Acknowledge"))
    expect(entry(page, "acknowledged")).to_contain_text("arrived")
    expect(page.locator(".alert")).to_contain_text("Signal lost")


def test_what_is_queued_offline_stays_in_view_and_a_refused_acknowledgement_hides_nothing(
    page, address, probe
):
    page.clock.install()
    with Wifi(address) as wifi:
        page.goto(wifi.address)
        expect(page.locator("#nodes")).to_contain_text("✓ dashboard")
        probe.wait_for_subscribers(topics.ALERTS)
        alert = Alert(probe.now_s() - 200, 1, AlertKind.DROWSINESS, 2, REASONS)
        probe.publish(topics.ALERTS, alert)
        expect(page.locator(".alert")).to_contain_text("Drowsiness")
        wifi.up = False
        expect(page.locator("#link")).to_contain_text("Offline")
        page.clock.set_system_time(probe.now_s() - 100)  # so the taps will have waited that long
        if not page.locator(".alert").count():
            page.locator(".more").click()
        button(page, "Acknowledge").click()
        expect(page.locator("#banner")).not_to_contain_text("Drowsiness")
        add_note(page, "in the tunnel")
        for text in ("acknowledged", "in the tunnel"):
            expect(entry(page, text)).to_contain_text("not arrived yet")
            expect(entry(page, text)).to_be_in_viewport(ratio=1)
        expect(page.locator("#nodes")).not_to_contain_text("silent")

        wifi.up = True
        expect(entry(page, "acknowledged")).to_contain_text("not sent: the link came back too late")
        expect(entry(page, "in the tunnel")).to_contain_text("not saved: there is no recorder")
        expect(page.locator(".alert")).to_contain_text("Drowsiness")


def test_a_notice_is_cleared_in_every_browser(open_page, address, probe):
    pages = [open_page(), open_page("tablet")]
    events = probe.collect(topics.EVENTS)
    for page in pages:
        page.goto(address)
    repeat(probe, topics.DRIVER_STATE, DriverState(0, State.CALIBRATING, 0, ("62 %",), 0.625))
    expect(pages[0].locator("#state")).to_have_text("Driver◔ Calibrating62 %")  # and no 63 %

    for driver_id in ("ann", "dee"):
        probe.publish(topics.MONITOR_STATUS, MonitorStatus(probe.now_s(), driver_id))
    for page in pages:
        expect(page.locator("#banner")).to_contain_text("It was ann")
    button(pages[0], "Keep").click()
    expect(pages[1].locator("#banner")).to_contain_text("No alert")

    resumed = ("resumed after a restart, with dee's baseline",)
    probe.publish(topics.MONITOR_STATUS, MonitorStatus(probe.now_s(), "dee", notices=resumed))
    expect(pages[1].locator("#banner")).to_contain_text("Resumed")
    button(pages[1], "Start afresh").click()
    expect(pages[1].locator("#toast")).to_contain_text("Press again")
    pages[1].wait_for_timeout(1000)
    button(pages[1], "Start afresh").click()
    wait_for(lambda: events, "the event")
    assert [event.kind for event in events] == [EventKind.START_AFRESH]


def test_a_camera_brings_the_eyes_and_a_sketch_to_aim_it_by(open_page, address, probe):
    page = open_page("laptop")
    page.goto(address)
    expect(page.locator("#link")).to_contain_text("Connected")
    expect(page.locator("#eyes")).to_be_hidden()
    controls = page.evaluate(CONTROLS)
    repeat(probe, topics.EYES, Eyes(0, 1.0, View.SEEN, perclos=0.04, blinks_per_min=12.0))
    repeat(probe, topics.EYE_OPENING, EyeOpening(0, 0.3, View.SEEN, 0, 5, 0, 0.8, 0.5, 0.25, 0.4))
    expect(page.locator("#eyes .value")).to_have_text("4 %PERCLOS")
    expect(page.locator("#eyes .detail")).to_contain_text("near the right edge")
    picture, face = (page.locator(f"#eyes {part}").bounding_box() for part in ("rect", "ellipse"))
    assert face["x"] > picture["x"] + picture["width"] / 2
    assert page.evaluate(CONTROLS) == controls
    assert not serious_violations(page)
