"""The dashboard's server, on loopback."""

import asyncio
import http.client
import json
import math
import re
import socket
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import aiohttp
import numpy as np
import pytest

from browsing import address_of
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import Alert, AlertKind, EcgBlock, Event, EventKind, HeartRate, JournalEntry
from ecg_views.dashboard.commands import read_command
from ecg_views.dashboard.feed import RESULTS, Feed
from ecg_views.dashboard.server import Server
from ecg_views.dashboard.settings import DashboardSettings
from support import wait_for

TOKEN = "long enough; ünd odd"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


@pytest.fixture
def feed():
    return Feed()


@pytest.fixture
def serve(feed):
    with ExitStack() as stack:

        def serve(patience_s=20.0, **values):
            settings = DashboardSettings(**{"dashboard_port": 0, **values})
            return stack.enter_context(closing(Server(settings, feed, read_command, patience_s)))

        yield serve


def get(server, path="/", **headers):
    with closing(http.client.HTTPConnection(urlsplit(server.address).netloc)) as connection:
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as response:
            return response


def first_rows(server, command=None):
    """The first rows that a new browser is sent."""

    async def talk():
        async with aiohttp.ClientSession() as web, web.ws_connect(server.address + "feed") as link:
            if command:
                await link.send_str(command)
            while not (rows := await link.receive_json()):
                pass
            return rows

    return asyncio.run(talk())


def test_it_serves_only_its_own_files_and_only_on_loopback(serve):
    server = serve()
    assert server.address.startswith("http://127.0.0.1:")
    assert "frame-ancestors 'none'" in get(server).getheader("Content-Security-Policy")
    assert get(server, "/charts.js").status == 200
    assert get(server, "/../settings.py").status == 404


@pytest.mark.parametrize(
    "headers",
    [{"Origin": "http://other.test"}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:1"}]
    + [{"Host": host, "Origin": f"http://{host}"} for host in ("other.test", "[", "")],
)
def test_other_origins_are_refused(serve, headers):
    server = serve()
    assert get(server, "/feed", **UPGRADE, Origin=server.address.rstrip("/")).status == 101
    assert get(server, "/feed", **UPGRADE, **headers).status == 403
    assert get(server, **headers).status == 403


def test_a_token_guards_the_page_and_its_feed(serve):
    server = serve(dashboard_token=TOKEN)
    assert get(server).status == get(server, "/?token=wrong").status == 401
    assert get(server, "/feed", **UPGRADE).status == 401
    welcome = get(server, "/?token=long+enough%3B+%C3%BCnd+odd")
    assert (welcome.status, welcome.getheader("Location")) == (303, "/")
    cookie = welcome.getheader("Set-Cookie").partition(";")[0]
    assert get(server, Cookie=cookie, Host="car.test").status == 200
    assert get(server, "/feed", **UPGRADE, Cookie=cookie).status == 101
    assert get(server, "/feed", **UPGRADE, Cookie=cookie, Origin="http://other.test").status == 403
    assert get(server, Cookie=cookie[:-1]).status == 401


@pytest.mark.parametrize("host", ["0.0.0.0", "", "::", "192.168.1.2"])
def test_the_network_needs_a_token(host):
    with pytest.raises(UserError, match="dashboard_token must be set"):
        DashboardSettings(dashboard_host=host)
    with pytest.raises(UserError, match="12 characters"):
        DashboardSettings(dashboard_host=host, dashboard_token="short")
    assert "odd" not in DashboardSettings(dashboard_host=host, dashboard_token=TOKEN).to_json()


def test_a_busy_port_is_named(serve):
    port = urlsplit(serve().address).port
    with pytest.raises(UserError, match=f"port {port}: Address already in use"):
        serve(dashboard_port=port)


def test_a_browser_that_reads_nothing_is_dropped_and_holds_up_nobody(serve, feed):
    server = serve(patience_s=1.0)
    where = urlsplit(server.address)
    with socket.create_connection((where.hostname, where.port)) as stalled:
        headers = "".join(f"{name}: {value}\r\n" for name, value in UPGRADE.items())
        stalled.sendall(f"GET /feed HTTP/1.1\r\nHost: {where.netloc}\r\n{headers}\r\n".encode())
        wait_for(lambda: server.browsers, "the browser")

        def flood():
            feed.put("bulk", "x" * 1_000_000, lane="bulk", depth=1)
            return not server.browsers

        wait_for(flood, "the browser to be dropped")
        assert [name for name, _, _ in first_rows(server)] == ["bulk"]


def test_the_feed_is_bounded_ordered_and_strict_json(feed):
    for second in range(5000):
        feed.add(topics.HEART_RATE, HeartRate(second, math.nan))
    seen, text = feed.since(0)
    assert len(json.loads(text)) == RESULTS[topics.HEART_RATE]

    feed.add(topics.ALERTS, Alert(1.0, 1, AlertKind.DROWSINESS, 1, ()))
    samples, flags = np.array([1, 2, math.nan, 4, math.inf]), np.zeros(5, np.uint8)
    block = EcgBlock(2.0, samples=samples, flags=flags, sample_period_s=2e-3, nominal_rate_hz=500)
    feed.add(topics.ECG_RAW, block)
    feed.add(topics.EVENTS, Event(3.0, EventKind.ACKNOWLEDGE))
    alert, wave, event = (content for _, _, content in json.loads(feed.since(seen)[1]))
    assert (alert["kind"], alert["latitude"], event["kind"]) == ("drowsiness", None, "acknowledge")
    assert (wave["values"], wave["period_s"]) == ([1, None, None], 4e-3)


def test_an_entry_keeps_the_time_of_its_tap_and_an_order_acts_now_or_never():
    def entry(kind, now_s):
        fields = {"kind": kind, "rating": 5, "text": " ", "time_s": 100}
        return read_command(json.dumps(fields)).entry(now_s)

    assert entry("kss", 90_000) == JournalEntry(100, "kss", number=5)
    assert entry("driver_change", 99) == JournalEntry(99, "driver_change")
    assert entry("relearn", 130) == JournalEntry(130, "relearn")
    with pytest.raises(UserError, match="too late"):
        entry("relearn", 400)


@pytest.mark.parametrize(
    "command",
    [
        *("", "[]", "7", "{}", '{"kind": "unknown"}', '{"kind": "acknowledge", "episode_id": -1}'),
        *(json.dumps({"kind": "kss", "rating": rating}) for rating in (0, 10, 2.5, "3", True)),
        *(json.dumps({"kind": "note", "text": t}) for t in ("", "x" * 1001, "\0", "\ud800", 5)),
        *(json.dumps({"kind": k, "text": "x" * 65}) for k in ("driver_change", "start_recording")),
    ],
    ids=lambda command: command[:40],
)
def test_a_bad_command_is_refused(command):
    with pytest.raises(UserError):
        read_command(command)


def test_the_browser_is_told_why(serve):
    rows = first_rows(serve(), '{"kind": "kss", "rating": 12}')
    assert rows == [["refusal", 0, {"cause": "rating must be a whole number from 1 to 9"}]]


def test_what_was_tapped_in_an_earlier_lap_goes_only_to_the_journal(start_node, probe):
    events, entries = probe.collect_with_backlog(topics.EVENTS), probe.collect(topics.JOURNAL)
    address = address_of(start_node("dashboard", dashboard_port=0))
    tapped_s = probe.now_s()

    async def talk():
        async with aiohttp.ClientSession() as web, web.ws_connect(address + "feed") as link:
            await link.send_json({"kind": "start_recording"})
            for kind in ("note", "note", "driver_change"):  # the note's answer was lost
                await link.send_json({"kind": kind, "text": "dee", "time_s": tapped_s, "id": kind})
            answers = 0
            while answers < 4:
                answers += sum(name == "done" for name, _, _ in await link.receive_json())

    wait_for(lambda: probe.count_publishers(topics.EVENTS.name), "the node to be discovered")
    asyncio.run(talk())
    wait_for(lambda: events and events[-1].kind == EventKind.DRIVER_CHANGE, "the change")
    assert EventKind.NOTE not in [event.kind for event in events]
    assert events[-1].time_s > tapped_s  # the monitor can follow only from now

    def tapped():
        return [
            entry.kind for entry in entries if entry.time_s == pytest.approx(tapped_s, abs=1e-6)
        ]

    wait_for(lambda: "driver_change" in tapped(), "the entries")
    assert tapped() == ["note", "driver_change"]


def test_a_replay_takes_no_input_but_lets_the_page_acknowledge(start_node, probe):
    node = start_node("dashboard", dashboard_port=0, replaying=True)
    address = wait_for(lambda: re.search(r"http://\S+", node.output), "the page's address")[0]

    async def talk():
        heard = {}
        async with aiohttp.ClientSession() as web, web.ws_connect(address + "feed") as link:
            await link.send_json({"kind": "kss", "rating": 5})
            await link.send_json({"kind": "acknowledge", "episode_id": 3})
            while not {"refusal", "events", "health"} <= heard.keys():
                heard |= {name: content for name, _, content in await link.receive_json()}
        return heard

    heard = asyncio.run(talk())
    assert (heard["setup"]["replaying"], heard["events"]["episode_id"]) == (True, 3)
    assert "replay" in heard["refusal"]["cause"]
    wait_for(lambda: probe.count_subscribers(topics.EVENTS.name), "the node to be discovered")
    assert not any(probe.count_publishers(topic.name) for topic in topics.BY_HAND)
