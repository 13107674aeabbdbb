"""The dashboard in real Chromium, when nodes restart, freeze or refuse it."""

import re
import signal
import socket
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from browsing import COUNT_TONES, address_of, serious_violations
from ecg_common import topics
from ecg_common.records import (
    Alert,
    AlertKind,
    DriverState,
    DrowsinessEvidence,
    MonitorStatus,
    State,
    Verdict,
)
from ecg_views.dashboard.server import MAX_BROWSERS
from support import wait_for

expect = pytest.importorskip("playwright.sync_api").expect

MARKUP = '<img src=x onerror="alert(1)"> & ünïcode'
UPGRADE = (
    "GET /feed HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)


def test_a_frozen_monitor_is_told_aloud(page, start_node):
    page.add_init_script(COUNT_TONES)
    monitor = start_node("monitor")
    page.goto(address_of(start_node("dashboard", dashboard_port=0)))
    page.locator("h1").click()  # a browser is silent until it has been touched
    expect(page.locator("#sound")).to_contain_text("Sound on")
    expect(page.locator("#state")).to_contain_text("Unknown")
    monitor.signal(signal.SIGSTOP)
    expect(page.locator("#banner")).to_contain_text("The monitor is silent")
    expect(page.locator("#state")).to_contain_text("No data for")
    wait_for(lambda: page.evaluate("tones"), "the alarm")
    monitor.signal(signal.SIGCONT)
    expect(page.locator("#banner")).to_contain_text("No alert")


def test_a_verdict_shows_its_age_its_evidence_and_its_alert(page, start_node, probe):
    page.add_init_script(COUNT_TONES)
    page.goto(address_of(start_node("dashboard", dashboard_port=0)))
    page.locator("h1").click()

    def wait_to_show(text, state, age_s=0.0, **verdict):
        def shows():
            now_s = probe.now_s()
            evidence = DrowsinessEvidence(now_s, heart=0.25, driving=0.5, total=0.75, age_s=age_s)
            probe.publish(topics.DROWSINESS_EVIDENCE, evidence)
            probe.publish(topics.VERDICT, Verdict(now_s, state, eyes=0.1, **verdict))
            probe.publish(topics.DRIVER_STATE, DriverState(now_s, state, 0.1, (MARKUP,)))
            return text in page.locator("#state").inner_text()

        wait_for(shows, text)

    wait_to_show("Was awake12 s ago", State.AWAKE, age_s=12.0)
    assert not page.locator("#state.good").count()
    wait_to_show("weak: heart only", State.AWAKE, weak=True)
    assert not page.locator("#state.good").count()
    wait_to_show("Signs building", State.AWAKE, weak=True, building=True)
    wait_to_show("✓ Awake", State.AWAKE)
    shares = re.sub(r"\s+", " ", page.locator("#evidence").inner_text())
    assert "Eyes 0.1 Heart 0.25 Breathing missing Driving 0.5" in shares

    wait_to_show("Drowsy", State.DROWSY)
    probe.wait_for_subscribers(topics.ALERTS)
    probe.publish(topics.ALERTS, Alert(probe.now_s(), 1, AlertKind.DROWSINESS, 2, (MARKUP,)))
    expect(page.locator(".alert.bad")).to_contain_text(MARKUP)
    wait_for(lambda: page.evaluate("tones"), "the alarm")
    wait_to_show("✓ Awake", State.AWAKE)
    expect(page.locator("#banner")).to_contain_text("Earlier: Drowsiness, level 2")

    usual = {"profile_drives": 3, "usual_low_bpm": 68.0, "usual_high_bpm": 74.0}
    status = MonitorStatus(probe.now_s(), "ann", profile_age_s=3 * 86_400.0, **usual)
    probe.publish(topics.MONITOR_STATUS, status)
    profile = "Profile 3 days old · 3 earlier drives · usually 68 to 74/min"
    expect(page.locator("#facts")).to_contain_text(profile)
    probe.publish(topics.DRIVER_STATE, DriverState(probe.now_s(), State.UNKNOWN, driver_id="dee"))
    expect(page.locator(".alert")).to_have_count(0)


def test_no_old_alert_is_shown_as_new(page, start_node, probe):
    alerts = [Alert(probe.now_s() - 600, 1, AlertKind.HEART_RATE, 2, ())]

    def start_late(port):
        node = start_node("dashboard", dashboard_port=port)
        address_of(node)
        probe.wait_for_subscribers(topics.ALERTS)
        probe.publish_all((topics.ALERTS, alert) for alert in alerts)  # as a backlog would
        return node

    page.add_init_script(COUNT_TONES)
    node = start_late(0)
    page.goto(address_of(node))
    page.locator("h1").click()
    expect(page.locator("#sound")).to_contain_text("Sound on")
    expect(page.locator("#banner .title")).to_contain_text("Earlier: Heart rate")
    expect(page.locator("#banner .age")).to_have_text(re.compile(r"1\d min ago"))
    assert page.evaluate("tones") == 0

    alerts.append(Alert(probe.now_s(), 2, AlertKind.DROWSINESS, 1, ()))
    probe.publish(topics.ALERTS, alerts[-1])
    expect(page.locator(".alert.bad")).to_contain_text("Drowsiness")
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#last-entry")).to_contain_text("arrived")
    assert node.interrupt() == 0
    expect(page.locator("#link")).to_contain_text("Offline")
    start_late(urlsplit(page.url).port)
    last_alert = "link.online && link.latest.get('alerts')?.episode_id"
    wait_for(lambda: page.evaluate(last_alert) == 2, "the acknowledged alert to come again")
    expect(page.locator("#banner .title")).to_contain_text("Earlier: Heart rate")


def test_signing_in(open_page, start_node):
    token = "a-token-for-the-car"
    node = start_node("dashboard", dashboard_port=0, dashboard_token=token)
    address = address_of(node)
    assert token not in node.output
    page = open_page("phone", color_scheme="dark")

    def sign_in(text):
        page.get_by_label("token").fill(text)
        page.keyboard.press("Enter")

    page.goto(address)
    sign_in("not the token")
    expect(page.get_by_role("alert")).to_have_text("That token is wrong.")
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(0, 0, 0)"
    assert page.get_by_label("token").bounding_box()["height"] >= 44
    assert not serious_violations(page)
    sign_in(token)
    expect(page.locator("#link")).to_contain_text("Connected")

    assert node.interrupt() == 0
    start_node("dashboard", dashboard_port=urlsplit(address).port, dashboard_token=token.upper())
    expect(page.locator("#banner")).to_contain_text("token is no longer good")
    page.get_by_role("button", name="Sign in").click()
    expect(page.get_by_role("alert")).to_contain_text("The token has changed")
    sign_in(token.upper())
    expect(page.locator("#link")).to_contain_text("Connected")


def test_one_browser_too_many_is_told_so(page, start_node):
    address = address_of(start_node("dashboard", dashboard_port=0))
    page.goto(f"{address}theme.css")  # so that it is quick to come, before the others are dropped
    with ExitStack() as others:
        for _ in range(MAX_BROWSERS):
            other = socket.create_connection(("127.0.0.1", urlsplit(address).port))
            others.enter_context(other).sendall(UPGRADE.encode())
            assert b" 101 " in other.recv(100)
        page.goto(address)
        expect(page.locator("#banner")).to_contain_text("At most 16 browsers")
    expect(page.locator("#link")).to_contain_text("Connected")
