"""The monitor node."""

import json
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from rclpy.parameter import Parameter
from std_msgs.msg import String, UInt8

from drowsiness_monitor import documents
from drowsiness_monitor.monitor.local_time import host_zone
from drowsiness_monitor.monitor.model import Model, read_model
from drowsiness_monitor.monitor.profile import Profile
from drowsiness_monitor.monitor.services import MonitorServices
from drowsiness_monitor.monitor.session import RESUMED
from drowsiness_monitor.monitor.settings import MonitorSettings, is_same_driver
from drowsiness_monitor.monitor.stage import START_S, MonitorStage, new_driver_id
from drowsiness_monitor.monitor.store import Store
from ecg_common import __version__, topics
from ecg_common.process import STARTED_S
from ecg_common.records import Alert, Event, EventKind, MonitorStatus, RunInfo, Verdict
from ecg_common.ros.delivery import create_publisher
from ecg_common.ros.node import ERROR, WARN, Health
from ecg_common.ros.stage_node import StageNode
from ecg_common.topics import Item, Topic

# For listeners that lack our message package.
STATE_TOPIC, SUMMARY_TOPIC, ALERT_LEVEL_TOPIC = "state", "state_summary", "alert_level"

# All judged.
CHECKPOINT_PERIOD_S = 5.0
SAVE_PERIOD_S = 20.0
ALERT_DELAY_S = 0.2  # the longest that an alert waits for its id to reach the disk
EXIT_DELAY_S = 3.0


class MonitorNode(StageNode[MonitorSettings, MonitorStage]):
    """Runs the monitor stage, and keeps its driver on disk.

    Live, it hands the stage each profile as run info, and publishes the same for the bag. In a
    replay it reads and writes no profile.
    """

    default_name = "monitor"
    settings_type = MonitorSettings

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        MonitorServices(self)
        self._state_outlet = create_publisher(self, String, STATE_TOPIC, 1)
        self._summary_outlet = create_publisher(self, String, SUMMARY_TOPIC, 1)
        self._level_outlet = create_publisher(self, UInt8, ALERT_LEVEL_TOPIC, 1)
        self._checkpointed_s = self._saved_s = time.monotonic()
        self._verdict: Verdict | None = None
        self._alerts: dict[int, Alert] = {}  # the last of each level
        self._notices: tuple[str, ...] = ()
        self._told = ""
        self._is_starting = True
        if not self.replaying:
            self._driver_id = self._start[0].driver_id  # the stage follows a moment later
            self._changes, self._described_s = self._start[1], self._start_info.time_s

    def make_stage(self) -> MonitorStage:
        """Live, the stage starts from the store, and in a replay from the bag."""
        if self.replaying:
            return MonitorStage(self.settings)
        return MonitorStage(self._live_settings, self._start_info, self._model)

    def start(self) -> None:
        """After a restart, take up the settings that had been changed, such as the sleep."""
        super().start()
        if not self.replaying:
            self._set(json.loads(self._start[1]))
            self._log_notices_of(tuple(self.timeline.stage.session.drive.notices))
        self._is_starting = False

    def run_info(self) -> RunInfo:
        """Live, with the model and the starting profile."""
        return super().run_info() if self.replaying else self._start_info

    def process(self, items: Sequence[Item]) -> None:
        """Run the stage. Live, each change of driver is followed by that driver's profile."""
        if self.replaying:
            super().process(items)
            return
        # The stage is handed this node's own run info and changes directly, and no other monitor's.
        inputs = [(t, r) for t, r in items if t not in topics.STANDING or r.node == "board"]
        for topic, record in items:
            if topic is topics.EVENTS:
                inputs += self._on_event(record)
        super().process(inputs)

    def publish(self, topic: Topic[Any], record: Any) -> None:
        """Publish a record. A change of this node's settings also goes straight to the stage."""
        if topic is topics.SETTING_CHANGES and self._is_starting:  # they hold from the first second
            record = replace(record, time_s=self._start_info.time_s - START_S)
        super().publish(topic, record)
        if topic is topics.SETTING_CHANGES:
            self._changes = record.settings
            self._store.checkpoint(self.timeline.stage.profile, self._changes)
            super().process([(topic, record)])

    def publish_all(self, items: Iterable[Item]) -> None:
        """Publish the stage's results, once a restart would know of them."""
        items = list(items)
        if items and not self.replaying:
            self._keep(items)
        super().publish_all(items)
        for topic, record in items:
            if topic is topics.VERDICT:
                self._tell_the_car(record)
            elif topic is topics.ALERTS:
                self._alerts[record.level] = record
            elif topic is topics.MONITOR_STATUS:
                self._follow_status(record)

    def close(self) -> None:
        """Judge the last seconds, and save the driver."""
        super().close()
        if not self.replaying:
            self._store.save(self.timeline.stage.profile)
            self._store.checkpoint(self.timeline.stage.profile, self._changes, closed=True)
            self._store.flush(EXIT_DELAY_S)
            self._tell_problem()

    def health(self) -> Health:
        """A warning during an alert, and an error at level 3."""
        health = super().health()
        if not self.replaying and (problem := self._tell_problem()):
            health = replace(health, level=WARN, message=problem)
        if (verdict := self._verdict) is None:
            return health
        level = verdict.alert_level
        health = replace(
            health, values={**health.values, "state": verdict.summary, "alert_level": level}
        )
        if not level:
            return health
        message = f"alert at level {level}"
        if alert := self._alerts.get(level):
            message = f"{alert.kind.name.lower()} {message}: {alert.reasons[0]}"
        if health.message != "OK":
            message += f"; {health.message}"
        return replace(health, level=ERROR if level == 3 else WARN, message=message)

    # The base class makes the first stage before this class's own __init__ has run.
    @cached_property
    def _model(self) -> Model:
        return read_model(self.settings.drowsiness_model)

    @cached_property
    def _live_settings(self) -> MonitorSettings:
        """With this computer's zone, which the bag records so that a replay elsewhere agrees."""
        return replace(self.settings, time_zone=self.settings.time_zone or host_zone())

    @cached_property
    def _store(self) -> Store:
        return Store(self.settings, self.get_fully_qualified_name())

    @cached_property
    def _start(self) -> tuple[Profile, str]:
        return self._store.start()

    @cached_property
    def _start_info(self) -> RunInfo:
        return self._describe(self._start[0], min(self.now_s(), STARTED_S))

    def _describe(self, profile: Profile, time_s: float) -> RunInfo:
        text = "" if profile == Profile() else documents.dump(profile)
        settings, model = self._live_settings.to_json(), documents.dump(self._model)
        return RunInfo(time_s, self.get_name(), __version__, settings, model, text)

    def _keep(self, results: Sequence[Item]) -> None:
        now_s = time.monotonic()
        is_alerting = any(topic is topics.ALERTS for topic, _ in results)
        is_due = now_s - self._checkpointed_s > CHECKPOINT_PERIOD_S
        if is_due or is_alerting or any(topic is topics.MONITOR_STATUS for topic, _ in results):
            self._checkpointed_s = now_s
            self._store.checkpoint(self.timeline.stage.profile, self._changes)
        if is_alerting:  # so that a restart can't give its id to another
            self._store.flush(ALERT_DELAY_S)
        if now_s - self._saved_s > SAVE_PERIOD_S:
            self._saved_s = now_s
            self._store.save(self.timeline.stage.profile)

    def _tell_the_car(self, verdict: Verdict) -> None:
        self._verdict = verdict
        if self.context.ok():
            self._state_outlet.publish(String(data=verdict.state.name.lower()))
            self._summary_outlet.publish(String(data=verdict.summary))
            self._level_outlet.publish(UInt8(data=verdict.alert_level))

    def _follow_status(self, status: MonitorStatus) -> None:
        self._log_notices_of(status.notices)
        # A sleep ends with its driver, and the parameter mustn't bring it back.
        stage = self.timeline.stage
        slept = stage.session.settings.slept
        if slept != self.current_settings.slept and not (
            self.replaying or stage.has_changes_waiting
        ):
            self._set({"slept": slept})

    def _log_notices_of(self, notices: tuple[str, ...]) -> None:
        for notice in notices:
            if notice not in self._notices:
                way_out = "; if this is a new drive, call the service start_afresh"
                self.get_logger().warning(
                    notice + way_out if notice.startswith(RESUMED) else notice
                )
        self._notices = notices

    def _set(self, values: dict[str, Any]) -> None:
        if values:
            parameters = [Parameter(name, value=value) for name, value in values.items()]
            self.set_parameters_atomically(parameters)

    def _tell_problem(self) -> str:
        problem = self._store.problem
        if problem and problem != self._told:
            self.get_logger().warning(problem)
        self._told = problem
        return problem

    def _on_event(self, event: Event) -> list[Item]:
        """The run info that the stage needs for an event."""
        present = self.timeline.stage.profile
        if event.kind == EventKind.START_RECORDING and present.driver_id == self._driver_id:
            # For a replay of the new bag to start from. The stage itself knows it already.
            self.publish(topics.RUN_INFO, self._describe(present, event.time_s))
        if event.kind == EventKind.START_AFRESH:
            self._store.save(present)
            profile = self._store.load(self.settings.driver_id)
            profile.end_drive()
        elif event.kind == EventKind.DRIVER_CHANGE:
            driver_id = new_driver_id(event)
            if driver_id != event.text.strip():
                self.get_logger().warning("that driver id can't be used: the driver is anonymous")
            if driver_id and is_same_driver(driver_id, self._driver_id):
                return []
            self._store.save(present)
            profile = self._store.load(driver_id)
        else:
            return []
        self._driver_id = profile.driver_id
        # An event may have been entered long ago, but run info must be newer than the last.
        self._described_s = max(event.time_s, self._described_s)
        info = self._describe(profile, self._described_s)
        self.publish(topics.RUN_INFO, info)
        return [(topics.RUN_INFO, info)]
