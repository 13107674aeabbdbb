"""The uplink node."""

import os
import time
from dataclasses import dataclass, field
from typing import Any

from drowsiness_monitor.storage import read_document, set_aside, state_file, write_document
from drowsiness_monitor.uplink.broker import NO_ANSWER, Broker
from drowsiness_monitor.uplink.payloads import encode
from drowsiness_monitor.uplink.settings import UplinkSettings
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import Alert, DriverState, State, Verdict
from ecg_common.ros.node import OK, WARN, Health, WheelbeatNode

STALE_S = 10.0  # a restarted node is handed old states
ANSWER_S = 5.0  # a first connection may take this long without a warning
VERDICT_FIELDS = ("summary", "rests_on", "weak", "building", "alert_level")
REMEMBERED = 2 * topics.ALERTS.backlog


@dataclass
class Outbox:
    """The unsent alerts, kept on disk because a drive may end before an outage does."""

    waiting: list[str] = field(default_factory=list)
    taken: list[str] = field(default_factory=list)  # names of the last alerts, sent or not


class UplinkNode(WheelbeatNode[UplinkSettings]):
    """Sends the driver's state and every alert to an MQTT broker, if one is set."""

    default_name = "uplink"
    settings_type = UplinkSettings

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self._broker: Broker | None = None
        self._driver_id = self._told = self._disk_problem = self._damage = ""
        self._verdict = Verdict(0.0, State.UNKNOWN)
        self._started_s = time.monotonic()
        settings = self.settings
        if settings.mqtt_host and not self.replaying:
            # Alerts held for one broker must never go to another.
            where = (settings.mqtt_host, settings.mqtt_port, settings.mqtt_topic)
            self._path = state_file("outbox", *where, self.get_fully_qualified_name())
            self._stored = self._read_outbox()
            self._taken = list(self._stored.taken)
            self._broker = Broker(settings, self._stored.waiting)
            self._verdicts = self.subscribe(topics.VERDICT, self._take_verdict)
            self.subscribe(topics.DRIVER_STATE, self._send_state)
            self.subscribe(topics.ALERTS, self._send_alert)

    def start(self) -> None:
        """Begin to connect, in the background."""
        super().start()
        if self._broker:
            self._broker.open()

    def poll(self) -> None:
        """Hand the broker the next alert, and keep the unsent ones on disk."""
        super().poll()
        if self._broker:
            self._broker.serve()
            self._store(self._broker)

    def close(self) -> None:
        """Give the broker a moment to take the last alerts, and keep the rest for the next run."""
        if broker := self._broker:
            super().poll()
            broker.close()
            self._store(broker)
            if broker.waiting:
                fate = "are lost" if self._disk_problem else "are kept for the next run"
                self.get_logger().warning(f"{len(broker.waiting)} unsent alerts {fate}")

    def health(self) -> Health:
        """A warning while the broker can't be reached, or unsent alerts can't be kept."""
        broker = self._broker
        if broker is None:
            return Health(OK, "off in a replay" if self.settings.mqtt_host else "switched off")
        problem = broker.problem and f"MQTT broker {broker.address}: {broker.problem}"
        problem = problem or self._disk_problem
        starting = broker.problem == NO_ANSWER and time.monotonic() < self._started_s + ANSWER_S
        if problem != self._told and not starting:
            self._told = problem
            if problem:
                self.get_logger().warning(problem)
        values = {"sent": broker.sent, "waiting": len(broker.waiting), "dropped": broker.dropped}
        return Health(WARN if problem else OK, problem or self._damage or "OK", values)

    def _take_verdict(self, verdict: Verdict) -> None:
        self._verdict = verdict

    def _send_state(self, state: DriverState) -> None:
        self._driver_id = state.driver_id
        if self._broker and self.now_s() - state.time_s < STALE_S:
            self._verdicts.deliver()  # a state's verdict is published just before it
            verdict = self._verdict if self._verdict.state == state.state else None
            grounds = {name: getattr(verdict, name, None) for name in VERDICT_FIELDS}
            self._broker.send_state(encode(state, **grounds))

    def _send_alert(self, alert: Alert) -> None:
        name = f"{alert.time_s} {alert.episode_id} {alert.level}"
        if self._broker and name not in self._taken:  # a restarted node is handed old ones again
            self._taken = [*self._taken, name][-REMEMBERED:]
            self._broker.send_alert(encode(alert, driver_id=self._driver_id))

    def _read_outbox(self) -> Outbox:
        try:
            return read_document(Outbox, self._path) if os.path.lexists(self._path) else Outbox()
        except UserError as error:
            fate = set_aside(self._path)
            self._damage = f"the unsent alerts of the last run are lost: {error}; {fate}"
            self.get_logger().warning(self._damage)
            return Outbox()

    def _store(self, broker: Broker) -> None:
        outbox = Outbox(list(broker.waiting), self._taken)
        if outbox != self._stored:
            self._stored = outbox
            try:
                write_document(outbox, self._path)
                self._disk_problem = ""
            except OSError as error:
                self._disk_problem = f"can't keep unsent alerts in {self._path}: {error.strerror}"
