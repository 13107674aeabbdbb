"""The dashboard node."""

from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from ecg_common.process import STARTED_S
from ecg_common.records import Record, ReplayState
from ecg_common.ros.delivery import Listener
from ecg_common.ros.node import OK, WARN, Health, WheelbeatNode
from ecg_common.topics import DIAGNOSTICS, Topic
from ecg_views.ageing import AgeClock
from ecg_views.dashboard.entries import EntryHandler
from ecg_views.dashboard.feed import RESULTS, WAVES, Feed
from ecg_views.dashboard.server import Server
from ecg_views.dashboard.settings import DashboardSettings

MAX_NODES = 64  # judged
_LEVELS = {OK: "ok", WARN: "warn"}


class DashboardNode(WheelbeatNode[DashboardSettings]):
    """Serves the live page: passes what the graph says to browsers, and their commands back."""

    default_name = "dashboard"
    settings_type = DashboardSettings

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self._feed = Feed()
        self._entries = EntryHandler(self, self._feed)
        self._wave_listeners: dict[Topic[Any], Listener] = {}
        self._node_names: set[str] = set()
        self._ages = AgeClock()
        self._tell_setup()
        for topic in RESULTS:
            self.subscribe(topic, partial(self._receive, topic))
        Listener(self, DiagnosticArray, DIAGNOSTICS, self._note_health, backlog=False)
        self._server = Server(self.settings, self._feed, self._entries.accept)
        self.address = self._server.address
        self.get_logger().info(f"Dashboard: {self.address}")

    def poll(self) -> None:
        """Pass new records to the browsers, and obey their commands."""
        self._follow_browsers()
        super().poll()
        self._entries.poll()

    def each_second(self) -> None:
        """Tell the browsers the graph's time."""
        super().each_second()
        self._tell_clock()

    def close(self) -> None:
        """Stop serving the page."""
        self._server.close()

    def health(self) -> Health:
        """A warning if the log can't be read or stored."""
        values = {"browsers": self._server.browsers}
        if problem := self._entries.log.problem:
            return Health(WARN, problem, values)
        return Health(values=values)

    def _tell_setup(self) -> None:
        setup = {
            "replaying": self.replaying,
            "kss_reminder_s": self.settings.kss_reminder_s,
            "started_s": STARTED_S,
        }
        self._feed.put("setup", setup, lane="setup", depth=1)
        self._tell_clock()

    def _tell_clock(self) -> None:
        pace = self._ages.pace
        self._feed.set_pace(pace)
        self._feed.put("clock", {"time_s": self.now_s(), "pace": pace}, lane="clock", depth=1)

    def _follow_browsers(self) -> None:
        """Waveforms are most of the traffic, so take them only while somebody is looking."""
        for topic in WAVES:
            if self._server.browsers and topic not in self._wave_listeners:
                self._wave_listeners[topic] = self.subscribe(topic, partial(self._receive, topic))
            elif not self._server.browsers and topic in self._wave_listeners:
                self._wave_listeners.pop(topic).close()
                self._feed.forget(topic)

    def _receive(self, topic: Topic[Any], record: Record) -> None:
        if isinstance(record, ReplayState):
            self._follow_replay(record)
        self._entries.follow(record)
        age_s = 0.0 if self.replaying else self._ages.backlog_age_s(record, self.now_s())
        self._feed.add(topic, record, age_s)

    def _follow_replay(self, state: ReplayState) -> None:
        if self._ages.follow(state):  # what was shown belongs to another part of the drive
            for topic in (*WAVES, *RESULTS):
                self._feed.forget(topic)
            self._entries.log.clear()
            self._feed.put("clear", {}, lane="clear", depth=1)
            self._tell_setup()
        self._tell_clock()

    def _note_health(self, report: Any) -> None:
        for status in report.status:
            namespace, _, name = status.name.rpartition("/")
            is_ours = (
                status.hardware_id == "wheelbeat" and (namespace or "/") == self.get_namespace()
            )
            if is_ours and (name in self._node_names or len(self._node_names) < MAX_NODES):
                self._node_names.add(name)
                level = _LEVELS.get(status.level, "error")
                corrections = [
                    each.value for each in status.values if each.key.startswith("corrected ")
                ]
                health = {
                    "node": name,
                    "level": level,
                    "message": status.message,
                    "corrections": corrections,
                }
                self._feed.put("health", health, lane=f"health of {name}", depth=1)
