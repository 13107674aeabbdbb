"""What every Wheelbeat node has: settings, topics as records, run info and diagnostics."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from ecg_common import __version__, messages
from ecg_common.records import Record, RunInfo
from ecg_common.ros.convert import message_class, to_messages
from ecg_common.ros.delivery import Listener, create_publisher, offered
from ecg_common.settings import Settings
from ecg_common.topics import BY_HAND, DIAGNOSTICS, RUN_INFO, Item, Topic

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
    """Subclasses name themselves and their settings; `options` go to rclpy's Node."""

    default_name: ClassVar[str]
    settings_type: type[S]
    poll_period_s: ClassVar[float] = 0.1  # the longest that a message waits to be read

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name or self.default_name, **options)
        self.settings = self._declare_settings()
        self.replaying: bool = self._declare(
            "replaying", False, "The inputs come from a bag: store nothing, and send nothing out."
        )
        self.finished = False  # a node sets this to end its process, with status 0
        self.listeners: list[Listener] = []
        self._outlets: dict[Topic[Any], Any] = {}
        self._diagnostics = create_publisher(self, DiagnosticArray, DIAGNOSTICS, 10)
        self._report_at_s = time.monotonic() + 1.0

    def start(self) -> None:
        """Called once, when every node of the process has been made."""
        if not self.replaying:
            self.publish(RUN_INFO, self.run_info())

    def poll(self) -> None:
        """Called every `poll_period_s`, to deal with the messages that have arrived."""
        for listener in tuple(self.listeners):
            if listener in self.listeners:  # an earlier one's callback may have closed it
                listener.deliver()
        if (wall_s := time.monotonic()) >= self._report_at_s:
            self._report_at_s = max(self._report_at_s + 1.0, wall_s)
            self.each_second()

    def each_second(self) -> None:
        """A ROS timer would stop for as long as the host's clock was set back."""
        self._report_health()

    def close(self) -> None:
        """Called once at exit, while publishing still works: stop threads and save."""

    def health(self) -> Health:
        return Health()

    def run_info(self) -> RunInfo:
        return RunInfo(self.now_s(), self.get_name(), __version__, self.settings.to_json())

    def now_s(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def advertise(self, *topics: Topic[Any]) -> None:
        for topic in topics:
            if topic not in self._outlets:
                kind = message_class(topic.message_type)
                self._outlets[topic] = create_publisher(self, kind, topic.name, offered(topic))

    def publish(self, topic: Topic[R], record: R) -> None:
        self.advertise(topic)
        for message in to_messages(topic, record):
            self._outlets[topic].publish(message)

    def publish_all(self, items: Iterable[Item]) -> None:
        for topic, record in items:
            self.publish(topic, record)

    def subscribe(self, topic: Topic[R], callback: Callable[[R], None]) -> Listener:
        def receive(message: Any) -> None:
            callback(self.read(topic, [message])[0])

        kind = message_class(topic.message_type)
        return Listener(self, kind, topic.name, receive, backlog=topic not in BY_HAND)

    def read(self, topic: Topic[R], received: Sequence[Any]) -> list[R]:
        for message in received:
            stamp = message.header.stamp
            # `ros2 topic pub` leaves the stamp empty, but a bag's time may really start at 0.
            if not (stamp.sec or stamp.nanosec) and self.now_s() > _DAY_S:
                message.header.stamp = self.get_clock().now().to_msg()
        return messages.read(topic.record, received)

    def _declare(self, name: str, default: object, description: str, allowed: str = "") -> Any:
        # Dynamic typing leaves the checks to Settings, which takes 500 for 500.0 and explains.
        descriptor = ParameterDescriptor(
            description=description,
            additional_constraints=allowed,
            read_only=True,
            dynamic_typing=True,
        )
        return self.declare_parameter(name, default, descriptor).value

    def _declare_settings(self) -> S:
        return self.settings_type.from_values(
            {
                name: self._declare(name, spec.default, spec.description, spec.allowed)
                for name, spec in self.settings_type.specs().items()
            }
        )

    def _report_health(self) -> None:
        health = self.health()
        status = DiagnosticStatus(
            level=health.level,
            name=self.get_fully_qualified_name(),
            message=health.message,
            hardware_id="wheelbeat",
            values=[KeyValue(key=key, value=str(value)) for key, value in health.values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(report)
