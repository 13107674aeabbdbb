"""What every Wheelbeat node has: settings, topics as records, run info and diagnostics."""

import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from ecg_common import __version__, messages
from ecg_common.private_files import make_shared_memory_private
from ecg_common.records import JournalEntry, Record, RunInfo, SettingChange
from ecg_common.ros.convert import message_class
from ecg_common.ros.delivery import Listener, Outlet, create_publisher
from ecg_common.ros.handover import leave_channels
from ecg_common.ros.parameters import SettingParameters
from ecg_common.ros.twins import PID, TwinWatch
from ecg_common.settings import Settings
from ecg_common.topics import BY_HAND, DIAGNOSTICS, JOURNAL, RUN_INFO, SETTING_CHANGES, Item, Topic

S = TypeVar("S", bound=Settings)
R = TypeVar("R", bound=Record)

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
_DAY_S = 86_400.0


@dataclass(frozen=True)
class Health:
    """A node's line on /diagnostics. Only bare numbers among the values can be plotted."""

    level: bytes = OK
    message: str = "OK"
    values: Mapping[str, float | str] = field(default_factory=dict)


class WheelbeatNode(Node, Generic[S]):  # type: ignore[misc]
    """Subclasses name themselves and their settings; `options` go to rclpy's Node.

    rclpy's SingleThreadedExecutor and MultiThreadedExecutor can spin one too: a timer calls `start`
    and `poll`, and `destroy_node` calls `close`. Its EventsExecutor would take the messages away.
    """

    default_name: ClassVar[str]
    settings_type: type[S]
    poll_period_s: ClassVar[float] = 0.1  # the longest that a message waits to be read
    woken_by: ClassVar[Topic[Any] | None] = None  # an input that shouldn't wait even that long

    def __init__(self, name: str | None = None, **options: Any) -> None:
        # First, since Kilted's rclpy destroys even a node that has refused its settings.
        self._started = self._started_by_timer = False
        super().__init__(name or self.default_name, **options)
        make_shared_memory_private()
        self._setting_parameters = SettingParameters(self, self.settings_type, self._record_change)
        self.settings = self._setting_parameters.starting  # what run info holds
        self.replaying = self._setting_parameters.replaying
        self.finished = False  # a node sets this to end its process, with status 0
        self.optional = False  # whether the other nodes of its process go on if it fails
        self.rest_until_s = 0.0  # the quickest node of a process may put off the next poll
        self.listeners: list[Listener] = []
        self._outlets: dict[Topic[Any], Outlet] = {}
        self._diagnostics = create_publisher(self, DiagnosticArray, DIAGNOSTICS, 10)
        self._report_at_s = time.monotonic() + 1.0
        self._twin_watch = TwinWatch(self)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # it runs on while a replay is paused
        self._poll_timer = self.create_timer(self.poll_period_s, self._on_timer, clock=steady)
        if self._setting_parameters.can_change:
            self.advertise(SETTING_CHANGES)

    @property
    def current_settings(self) -> S:
        """`settings`, with the changes that were made while running."""
        return self._setting_parameters.current

    def stop_poll_timer(self) -> None:
        """For a caller that starts, polls and closes the node itself."""
        self.destroy_timer(self._poll_timer)

    def start(self) -> None:
        """Called once, when every node of the process has been made."""
        self._started = True
        if not self.replaying:
            self.publish(RUN_INFO, self.run_info())
            self._setting_parameters.restore()

    def poll(self) -> None:
        """Called every `poll_period_s`, to deal with the messages that have arrived."""
        for listener in tuple(self.listeners):
            if listener in self.listeners:  # an earlier one's callback may have closed it
                listener.deliver()
        if self.context.ok():
            for outlet in tuple(self._outlets.values()):
                outlet.follow_subscribers()
        if (wall_s := time.monotonic()) >= self._report_at_s:
            self._report_at_s = max(self._report_at_s + 1.0, wall_s)
            self.each_second()

    def each_second(self) -> None:
        """A ROS timer would stop for as long as the host's clock was set back."""
        self._report_health()

    def close(self) -> None:
        """Called once at exit, while publishing still works: stop threads and save."""

    def destroy_node(self) -> None:
        """Close the node first, if an executor of the caller's has spun it."""
        try:
            if self._started_by_timer:
                self._started_by_timer = False
                self.close()
        finally:
            leave_channels(self)
            super().destroy_node()

    def health(self) -> Health:
        """What the node reports on /diagnostics each second."""
        return Health()

    def run_info(self) -> RunInfo:
        """What the node starts with, for the bag."""
        return RunInfo(self.now_s(), self.get_name(), __version__, self.settings.to_json())

    def now_s(self) -> float:
        """The node's clock: the system's, or /clock in simulated time."""
        return float(self.get_clock().now().nanoseconds / 1e9)

    def advertise(self, *topics: Topic[Any]) -> None:
        """Make the publishers now, so that subscribers have found them by the first record."""
        for topic in topics:
            if topic not in self._outlets:
                self._outlets[topic] = Outlet(self, topic)

    def publish(self, topic: Topic[R], record: R) -> None:
        """Publish a record, which nobody may change afterwards: others may get the same object."""
        if not self.context.ok():  # rclpy's own Ctrl-C handler acts before the node is closed
            return
        self.advertise(topic)
        self._outlets[topic].publish(record)

    def publish_all(self, items: Iterable[Item]) -> None:
        """Publish each record on its topic."""
        for topic, record in items:
            self.publish(topic, record)

    def subscribe(self, topic: Topic[R], callback: Callable[[R], None]) -> Listener:
        """Have the callback called with each of the topic's records, when the node polls."""

        def receive(message: Any) -> None:
            if isinstance(message, topic.record):
                callback(message)
                return
            is_unstamped = not messages.seconds(message.header.stamp)
            (record,) = self.read(topic, [message])
            if topic in BY_HAND and not self.replaying:
                # Unstamped or from the future, it gets its arrival, on which all nodes agree.
                arrived_s = self.now_s() - listener.waited_s
                if is_unstamped or record.time_s > arrived_s + 1.0:
                    record = replace(record, time_s=arrived_s)
            self.tell_journal([(topic, record)])
            callback(record)

        kind = message_class(topic.message_type)
        listener = Listener(
            self, kind, topic.name, receive, backlog=topic not in BY_HAND, records=True
        )
        return listener

    def read(self, topic: Topic[R], received: Sequence[Any]) -> list[R]:
        """The records in messages. Those with no stamp get the present time."""
        for message in received:
            stamp = message.header.stamp
            # `ros2 topic pub` leaves the stamp empty, but a bag's time may really start at 0.
            if not (stamp.sec or stamp.nanosec) and self.now_s() > _DAY_S:
                message.header.stamp = self.get_clock().now().to_msg()
        return messages.read(topic.record, received)

    def tell_journal(self, items: Iterable[Item]) -> None:
        """Pass on the ratings and events among the items that this node has heard.

        `ros2 topic pub --once` sends to the first listener that it finds, and that may be any node.
        """
        for topic, record in items:
            if topic in BY_HAND and not self.replaying:
                self.publish(JOURNAL, JournalEntry.of(record))

    def _on_timer(self) -> None:
        if not self._started:
            self._started = self._started_by_timer = True
            self.start()
        self.poll()

    def _record_change(self, changed: str) -> None:
        self.publish(SETTING_CHANGES, SettingChange(self.now_s(), self.get_name(), changed))

    def _report_health(self) -> None:
        if not self.context.ok():
            return
        health = self.health()
        if twin := self._twin_watch.problem():
            self.get_logger().error(twin, throttle_duration_sec=60.0)
            health = replace(health, level=ERROR, message=twin)
        values = {**health.values, PID: os.getpid()}
        status = DiagnosticStatus(
            level=health.level,
            name=self.get_fully_qualified_name(),
            message=health.message,
            hardware_id="wheelbeat",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(report)
