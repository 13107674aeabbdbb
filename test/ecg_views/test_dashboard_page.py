"""The dashboard in real Chromium."""

import re

import pytest

from ecg_common import topics
from ecg_common.records import Alert, AlertKind, DriverState, EventKind, State
from ecg_recording.runs import open_run
from support import WHEELBEAT, wait_for

expect = pytest.importorskip("playwright.sync_api").expect

MARKUP = '<img src=x onerror="alert(1)"> & ünïcode'


def address_of(process):
    return wait_for(lambda: re.search(r"http://\S+", process.output), "the page's address")[0]


def recorded(bag, topic):
    return [record for part in open_run(bag).slices() for each, record in part if each is topic]


def test_a_drive_through_the_real_graph(page, start, ros_domain, tmp_path):
    board, bags = tmp_path / "board", tmp_path / "bags"
    start(*WHEELBEAT, "simulate", f"--set=board_link={board}", "--set=heart_rate_bpm=100")
    wait_for(board.exists, "the simulated board")
    settings = ("heart_rate_high_bpm=60", "alert_when_parked=true", "kss_reminder_s=3")
    graph = start(
        *(*WHEELBEAT, "run", "--port", board, "--record", bags, "--dashboard", "0"),
        *(f"--set={setting}" for setting in settings),
    )
    address, requests = address_of(graph), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)

    wait_for(lambda: page.evaluate("waves.filtered.marks.data[0].length") >= 5, "beats")
    assert page.evaluate("Object.values(waves).every((wave) => wave.plot.data[0].length > 25)")
    expect(page.locator("#signal")).to_contain_text("Good")
    expect(page.locator("#heart .value")).to_have_text(re.compile(r"^(9\d|10\d)/min"))
    expect(page.locator("#nodes")).to_contain_text("✓ heart")
    expect(page.locator("#recording")).to_have_text(re.compile("● Recording .* GB free"))

    expect(page.locator("#kss")).to_contain_text("Ask the driver now")
    page.get_by_role("button", name="sleepy, no effort").click()
    page.get_by_label("Note", exact=True).fill(MARKUP)
    page.keyboard.press("Enter")
    expect(page.locator("#log")).to_contain_text(f"Note: {MARKUP}")
    expect(page.get_by_label("Note", exact=True)).to_be_empty()

    expect(page.locator(".alert")).to_contain_text("Heart rate out of range")
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator(".alert")).to_have_count(0)

    page.get_by_label("Driver", exact=True).fill("Ana")
    page.get_by_role("button", name="Change driver").click()
    expect(page.locator("#driver")).to_have_text("Driver: Ana")
    page.get_by_role("button", name="Stop").click()
    expect(page.locator("#recording")).to_contain_text("Not recording")
    page.get_by_label("Label of the recording").fill("lap2")
    page.get_by_role("button", name="Record").click()
    expect(page.locator("#recording")).to_have_text(re.compile("● Recording .*lap2"))

    assert graph.interrupt() == 0
    assert "Traceback" not in graph.output
    assert all(url.startswith(address) for url in requests)
    first = min(bags.iterdir())
    assert [kss.rating for kss in recorded(first, topics.KSS)] == [7]
    note, acknowledgement, change, *_ = recorded(first, topics.EVENTS)
    assert (note.kind, note.text) == (EventKind.NOTE, MARKUP)
    assert (acknowledgement.kind, acknowledgement.episode_id) == (EventKind.ACKNOWLEDGE, 1)
    assert (change.kind, change.text) == (EventKind.DRIVER_CHANGE, "Ana")


def test_it_sounds_goes_stale_and_reconnects(page, start_node, probe):
    page.add_init_script("""{
        const start = OscillatorNode.prototype.start;
        window.tones = 0;
        OscillatorNode.prototype.start = function (when) { tones++; start.call(this, when); };
    }""")
    token = "a-token-for-the-car"
    node = start_node("dashboard", dashboard_port=0, dashboard_token=token)
    address = address_of(node)
    assert token not in node.output
    page.goto(address)
    page.get_by_label("token").fill(token)
    page.keyboard.press("Enter")
    expect(page.locator("#link")).to_contain_text("Connected")
    page.locator("h1").click()  # a browser is silent until it has been touched
    expect(page.locator("#sound")).to_contain_text("Sound on")

    def shows_awake():
        probe.publish(topics.DRIVER_STATE, DriverState(probe.now_s(), State.AWAKE, 0.1, (MARKUP,)))
        return "Awake" in (text := page.locator("#state").inner_text()) and MARKUP in text

    wait_for(shows_awake, "the driver's state")
    assert page.evaluate("tones") == 0
    probe.publish(topics.ALERTS, Alert(probe.now_s(), 1, AlertKind.DROWSINESS, 2, (MARKUP,)))
    expect(page.locator(".alert")).to_contain_text(MARKUP)
    wait_for(lambda: page.evaluate("tones"), "the alarm")
    expect(page.locator("#state")).to_contain_text("No data for")
    expect(page.locator("#state")).not_to_contain_text("Awake")

    assert node.interrupt() == 0
    expect(page.locator("#offline")).to_be_visible()
    expect(page.get_by_role("button", name="Add note")).to_be_disabled()
    port = int(re.search(r":(\d+)/", address)[1])
    start_node("dashboard", dashboard_port=port, dashboard_token=token)
    expect(page.locator("#offline")).to_be_hidden()
    wait_for(shows_awake, "the driver's state again")
