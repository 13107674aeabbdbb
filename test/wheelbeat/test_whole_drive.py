"""A bad day on the track, with a real browser and the real graph. No entry is lost."""

import signal
import time
from urllib.parse import urlsplit

import pytest

from browsing import Wifi, address_of
from ecg_common import topics
from ecg_common.records import AlertKind, Kss, State
from ecg_simulator.playback.settings import SimulatorSettings
from recorded import QUICK, assert_compacted, bags_in, options
from run_reading import entries_in_report, read, table
from support import WHEELBEAT, wait_for
from wheelbeat import cli

expect = pytest.importorskip("playwright.sync_api").expect

from dashboard_page import add_note, button, entry, rating, withdraw  # noqa: E402

DROWSY_DRIVER = {k: v for k, v in QUICK.items() if k.startswith("drowsy_") and k != "drowsy_hold_s"}
GRAPH = {k: v for k, v in QUICK.items() if k not in SimulatorSettings.specs()}


class Clipboard:
    """What the engineer entered, and between which two moments."""

    def __init__(self):
        self.rows = []

    def enter(self, driver_id, kind, text, action):
        before_s = time.time()
        action()
        self.rows.append((before_s, time.time(), driver_id, kind, text))

    def assert_matches(self, listed, origin_s):
        assert [row[1:] for row in listed] == [row[2:] for row in self.rows]
        for (time_s, *_), (before_s, after_s, *_) in zip(listed, self.rows, strict=True):
            assert before_s - 2 < origin_s + time_s < after_s + 2


@pytest.mark.timeout(900)
@pytest.mark.slow
def test_three_laps_two_drivers_a_dropped_link_and_a_kill(page, start, probe, tmp_path):
    from ecg_msgs.srv import SetDriver, StartRecording
    from std_srvs.srv import Trigger

    port, runs, clipboard = tmp_path / "board", tmp_path / "runs", Clipboard()
    states, alerts = probe.collect(topics.DRIVER_STATE), probe.collect(topics.ALERTS)

    def start_graph(dashboard_port):
        words = ("--port", port, "--record", runs, "--dashboard", dashboard_port)
        return start(*WHEELBEAT, "run", *words, "--driver-id", "ann", *options(GRAPH))

    def start_board(**settings):
        return start(*WHEELBEAT, "simulate", *options({"board_link": port, **settings}))

    def note(driver_id, text):
        clipboard.enter(driver_id, "note", text, lambda: add_note(page, text))

    def call(driver_id, kind, text, service, name, /, **request):
        clipboard.enter(driver_id, kind, text, lambda: probe.call(service, name, **request))

    def rate_on_topic(kss):
        """Publishing has no reply, so the next entry could overtake this one."""
        entries = probe.collect(topics.JOURNAL)
        probe.publish(topics.KSS, Kss(0.0, kss))
        wait_for(lambda: any((e.kind, e.number) == ("kss", kss) for e in entries), "the rating")

    def drowsiness_alerts():
        return [alert for alert in alerts if alert.kind == AlertKind.DROWSINESS]

    graph = start_graph(0)
    address = address_of(graph)
    with Wifi(address) as wifi:
        page.goto(wifi.address)
        expect(page.locator("#driver")).to_have_text("Driver: ann")
        note("ann", "before the board is plugged in")
        board = start_board()
        expect(page.locator("#signal")).to_contain_text("Good")

        # The link drops in ann's lap, and comes back in dee's.
        rating(page, 9).click()
        expect(entry(page, "KSS 9")).to_contain_text("✓ saved")
        wifi.up = False
        note("ann", "in the tunnel")
        call("ann", "stop recording", "", Trigger, "stop_recording")
        clipboard.enter("ann", "KSS 5", "", rating(page, 5).click)
        expect(page.locator("#kss")).to_contain_text("not arrived")
        page.goto("about:blank")  # even the page's going loses nothing
        assert board.interrupt() == 0
        call("dee", "driver change", "dee", SetDriver, "set_driver", driver_id="dee")
        probe.wait_for_subscribers(topics.KSS)
        clipboard.enter("dee", "KSS 3", "", lambda: rate_on_topic(3))
        call("dee", "start recording", "two", StartRecording, "start_recording", label="two")
        start_board(**DROWSY_DRIVER)
        wifi.up = True
        page.goto(wifi.address)
        expect(entry(page, "in the tunnel")).to_contain_text("✓ saved")
        expect(entry(page, "KSS 9")).to_contain_text("replaced by a correction")
        note("dee", "in the second lap")
        add_note(page, "a mistake")
        expect(entry(page, "a mistake")).to_contain_text("✓ saved")

        # The graph is killed in an alert, and the same command starts the third lap.
        wait_for(drowsiness_alerts, "an alert", 200)
        expect(page.locator(".alert")).to_contain_text("Drowsiness")
        graph.signal(signal.SIGKILL)
        graph.wait()
        expect(page.locator("#banner")).to_contain_text("Drowsiness")
        expect(page.locator("#link")).to_contain_text("Offline")
        clipboard.enter("dee", "KSS 8", "", rating(page, 8).click)
        before = drowsiness_alerts()
        restarted_s, graph = time.time(), start_graph(urlsplit(address).port)
        expect(entry(page, "KSS 8")).to_contain_text("✓ saved", timeout=90_000)
        wait_for(lambda: len(drowsiness_alerts()) > len(before), "the alert to be resumed")
        resumed = drowsiness_alerts()[len(before)]
        assert resumed.episode_id == before[-1].episode_id
        assert resumed.level >= before[-1].level
        expect(page.locator("#driver")).to_have_text("Driver: dee")
        expect(page.locator(".more")).to_contain_text("Resumed")
        withdraw(page, "a mistake")
        clipboard.enter("dee", "acknowledge", "", button(page, "Acknowledge").click)
        expect(entry(page, "acknowledged")).to_contain_text("✓ saved")
        wait_for(lambda: sum(each.time_s > restarted_s for each in states) > 12, "more verdicts")
        assert graph.interrupt() == 0

    assert len(bags_in(runs)) == 3
    for bag in bags_in(runs):
        assert_compacted(bag)
    assert cli.main(["analyze", str(runs), "--out", str(tmp_path / "out")]) == 0
    results, origin_s = tmp_path / "out" / "runs", read(runs).origin_s
    clipboard.assert_matches(entries_in_report(results / "report.html"), origin_s)
    assert [float(row["kss"]) for row in table(results / "kss.csv")] == [5, 3, 8]

    drowsy_s = before[0].time_s
    assert State.AWAKE not in {each.state for each in states if each.time_s >= drowsy_s}
    rows = [
        r for r in table(results / "driver_state.csv") if origin_s + float(r["time_s"]) > drowsy_s
    ]
    assert {row["driver_id"] for row in rows} == {"dee"}
    assert "awake" not in {row["state"] for row in rows}
    assert rows[-1]["state"] == "drowsy"
