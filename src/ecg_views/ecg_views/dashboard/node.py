"""The dashboard node."""

import queue
import time
from dataclasses import replace
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from ecg_common.errors import UserError
from ecg_common.process import STARTED_S
from ecg_common.records import Event, EventKind, Record
from ecg_common.ros.delivery import Listener
from ecg_common.ros.node import OK, WARN, Health, WheelbeatNode
from ecg_common.topics import BY_HAND, DIAGNOSTICS, Item, Topic
from ecg_views.dashboard.commands import parse_command
from ecg_views.dashboard.feed import RESULTS, WAVES, Feed
from ecg_views.dashboard.server import Server
from ecg_views.dashboard.settings import DashboardSettings

MAX_WAITING_COMMANDS = 20
MAX_NODES = 64
STARTING_S = 30.0  # publishers' backlogs have arrived by then
_DAY_S = 86_400.0
_LEVELS = {OK: "ok", WARN: "warn"}


class DashboardNode(WheelbeatNode[DashboardSettings]):
    default_name = "dashboard"
    settings_type = DashboardSettings

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self._feed = Feed()
        setup = {"replaying": self.replaying, "kss_reminder_s": self.settings.kss_reminder_s}
        self._feed.put("setup", setup, lane="setup", depth=1)
        self._commands: queue.Queue[Item] = queue.Queue(MAX_WAITING_COMMANDS)
        self._wave_listeners: dict[Topic[Any], Listener] = {}
        self._node_names: set[str] = set()
        if not self.replaying:
            self.advertise(*BY_HAND)
        for topic in RESULTS:
            self.subscribe(topic, partial(self._receive, topic))
        Listener(self, DiagnosticArray, DIAGNOSTICS, self._note_health, backlog=False)
        self._server = Server(self.settings, self._feed, self._accept)
        self.address = self._server.address
        self.get_logger().info(f"Dashboard: {self.address}")

    def poll(self) -> None:
        self._follow_browsers()
        while not self._commands.empty():
            topic, record = self._commands.get()
            # A replay's monitor must hear only the bag, so there the page alone is told.
            send = self._feed.add if self.replaying else self.publish
            send(topic, replace(record, time_s=self.now_s()))
        super().poll()

    def close(self) -> None:
        self._server.close()

    def health(self) -> Health:
        return Health(values={"browsers": self._server.browsers})

    def _accept(self, text: str) -> None:
        """Runs on the server's thread, which mustn't touch ROS."""
        topic, record = parse_command(text)
        acknowledges = isinstance(record, Event) and record.kind == EventKind.ACKNOWLEDGE
        if self.replaying and not acknowledges:
            raise UserError("a replay can't be added to")
        try:
            self._commands.put_nowait((topic, record))
        except queue.Full:
            raise UserError("too many commands at once; try again") from None

    def _follow_browsers(self) -> None:
        """Waveforms are most of the traffic, so take them only while somebody is looking."""
        for topic in WAVES:
            if self._server.browsers and topic not in self._wave_listeners:
                self._wave_listeners[topic] = self.subscribe(topic, partial(self._receive, topic))
            elif not self._server.browsers and topic in self._wave_listeners:
                self._wave_listeners.pop(topic).close()
                self._feed.forget(topic)

    def _receive(self, topic: Topic[Any], record: Record) -> None:
        # A respawned node is sent the backlog, which mustn't look new. Otherwise stamps aren't
        # held against a record: a sender's wrong clock is no reason to hide its alert.
        now_s = time.time()
        is_backlog = now_s - STARTED_S < STARTING_S and 0 < STARTED_S - record.last_s < _DAY_S
        age_s = now_s - record.last_s if is_backlog and not self.replaying else 0.0
        self._feed.add(topic, record, age_s)

    def _note_health(self, report: Any) -> None:
        for status in report.status:
            namespace, _, name = status.name.rpartition("/")
            is_ours = (
                status.hardware_id == "wheelbeat" and (namespace or "/") == self.get_namespace()
            )
            if is_ours and (name in self._node_names or len(self._node_names) < MAX_NODES):
                self._node_names.add(name)
                level = _LEVELS.get(status.level, "error")
                health = {"node": name, "level": level, "message": status.message}
                self._feed.put("health", health, lane=f"health of {name}", depth=1)
