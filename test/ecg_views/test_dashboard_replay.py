"""The dashboard's side of a replay, in real Chromium."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from bag_making import as_messages, drive_items, our_writer
from browsing import SIZES, address_of, resize, scrolls_sideways, serious_violations
from ecg_common import topics
from ecg_common.records import Alert, AlertKind, HeartRate, ReplayState
from launching import assert_ended_cleanly, launch_command, needs, pids
from support import wait_for

expect = pytest.importorskip("playwright.sync_api").expect

STALE_S = 4  # the page's own limit


def pause_and_keep_values(page):
    """They outlast their usual life, also for a page that is opened in the pause."""
    heart = page.locator("#heart .value")
    expect(heart).to_have_text(re.compile(r"\d+/min"))
    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#link")).to_contain_text("Paused")
    expect(page.locator("#replay-clock")).to_contain_text("paused")
    page.wait_for_timeout(1000 * (STALE_S + 1))
    expect(heart).to_have_text(re.compile(r"\d+/min"))
    kept = heart.inner_text()
    page.reload()
    expect(heart).to_have_text(kept)


def test_the_page_follows_and_steers_a_replay(page, start_node, probe):
    """The probe takes the replay node's part, which needs rosbag2."""
    from ecg_msgs.srv import ControlReplay

    state = ReplayState(1.7e9, False, 1.0, 65.0, 600.0, 0)

    def control(request, response):
        nonlocal state
        changes = {
            request.ACTION_PAUSE: {"paused": True},
            request.ACTION_RESUME: {"paused": False},
            request.ACTION_SEEK: {"position_s": request.value, "seeks": state.seeks + 1},
            request.ACTION_SET_RATE: {"rate": request.value},
        }
        response.success, response.message = request.value != 10, "that is too fast"
        if response.success:
            state = replace(state, **changes[request.action])
        return response

    def report():
        probe.publish(topics.REPLAY_STATE, state)
        if not state.paused:
            probe.publish(topics.HEART_RATE, HeartRate(state.time_s, 72.0))

    probe.create_service(ControlReplay, "control_replay", control)
    probe.create_timer(0.25, report)
    page.goto(address_of(start_node("dashboard", dashboard_port=0, replaying=True)))
    expect(page.locator("#replay-clock")).to_contain_text("1:05 of 10:00")
    expect(page.locator("#ratings button").first).to_be_disabled()
    probe.publish(topics.ALERTS, Alert(state.time_s, 1, AlertKind.DROWSINESS, 1, ()))
    expect(page.locator(".alert")).to_contain_text("Drowsiness")
    pause_and_keep_values(page)
    for size in SIZES:
        resize(page, size)
        wait_for(lambda: not scrolls_sideways(page), f"the page to fit a {size}")
    assert not serious_violations(page)

    page.get_by_label("Position in the replay").press("ArrowRight")
    expect(page.locator(".alert")).to_have_count(0)  # it belongs to another part of the drive
    expect(page.locator("#heart")).to_contain_text("No data")
    assert state.position_s == 75
    page.get_by_role("button", name="Resume").click()
    expect(page.locator("#heart .value")).to_have_text("72/min")
    page.get_by_label("Rate", exact=True).select_option("2")
    wait_for(lambda: state.rate == 2, "the new rate")
    page.get_by_label("Rate", exact=True).select_option("10")
    expect(page.locator("#toast")).to_contain_text("that is too fast")
    expect(page.get_by_label("Rate", exact=True)).to_have_value("2")


@needs("launch_ros", "ros2bag")
@pytest.mark.timeout(600)
def test_the_page_steers_rosbag2s_player(page, start, probe, tmp_path):
    our_writer(tmp_path / "bag", as_messages(drive_items(300)))
    settings = tmp_path / "page.yaml"
    settings.write_text("/**/dashboard: {ros__parameters: {dashboard_port: 0}}")
    states = probe.collect(topics.REPLAY_STATE)
    arguments = {"bag": tmp_path / "bag", "dashboard": "true", "params_file": settings}
    launched = start(*launch_command("replay", **arguments))
    page.goto(address_of(launched))
    wait_for(lambda: states and states[-1].position_s > 5, "the replay", 200)
    pause_and_keep_values(page)
    assert states[-1].paused
    (player,) = pids(launched, "player")
    mapped = Path(f"/proc/{player}/maps").read_text()
    segments = re.findall(r"/dev/shm/fast\w+_[0-9a-f]{8,}$", mapped, re.MULTILINE)
    assert not any(Path(segment).stat().st_mode & 0o077 for segment in segments)

    page.get_by_label("Position in the replay").fill("120")
    expect(page.locator("#heart")).to_contain_text("No data")
    wait_for(lambda: states[-1].position_s == pytest.approx(120, abs=1), "the seek")
    page.get_by_label("Rate", exact=True).select_option("2")
    wait_for(lambda: states[-1].rate == 2, "the new rate")
    page.get_by_role("button", name="Resume").click()
    expect(page.locator("#heart .value")).to_have_text(re.compile(r"\d+/min"))
    expect(page.locator("#replay-clock")).to_contain_text(re.compile(r"[23]:\d\d of [45]:\d\d"))
    assert_ended_cleanly(launched, launched.interrupt())
