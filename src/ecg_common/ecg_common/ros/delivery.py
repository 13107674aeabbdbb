"""Quality of service: how our topics are offered, and how anybody's are received."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from itertools import islice
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ecg_common.ros.convert import message_class
from ecg_common.topics import ALERTS, EVENTS, QUEUE_DEPTH, Topic

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

RECHECK_S = 2.0  # a publisher may be replaced between two counts of them
NEWS_S = 10.0  # judged: long enough for discovery, and short enough for an alert to be current


def offered(topic: Topic[Any]) -> QoSProfile:
    """Reliable, with a backlog, so that nodes and recorders may start in any order."""
    qos = QoSProfile(depth=topic.backlog, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    if topic in (ALERTS, EVENTS):  # a late listener would act on these, however old
        qos.lifespan = Duration(seconds=NEWS_S)
    return qos


def create_publisher(node: Any, kind: Any, name: str, qos: QoSProfile | int) -> Any:
    # rclpy's default event handlers only log, and each one slows every turn of the executor.
    quiet = PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(kind, name, qos, event_callbacks=quiet)


class _Polled(ReentrantCallbackGroup):  # type: ignore[misc]
    """Keeps a subscription from the executor."""

    def can_execute(self, entity: object) -> bool:
        return False


class Inbox:
    """A subscription that is emptied in batches, and takes whatever quality of service it can get.

    rclpy's executor spends about a millisecond on each message, far more than any stage does.
    And no fixed profile will do: a reliable one never hears a best-effort GNSS driver, and a
    best-effort one loses messages and backlog from our own nodes.
    """

    def __init__(
        self,
        node: Any,
        kind: Any,
        name: str,
        *,
        backlog: bool = True,
        raw: bool = False,
        reliable: bool = True,
    ) -> None:
        self._node, self._kind, self._name, self._raw = node, kind, name, raw
        self._publishers, self._recheck_at_s = 0, 0.0
        self._qos = QoSProfile(depth=QUEUE_DEPTH)
        if backlog:
            self._qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        if not reliable:
            self._qos.reliability = ReliabilityPolicy.BEST_EFFORT
        # First, or another driver would warn its user of a subscriber that it can't serve.
        self._lower_qos(node.resolve_topic_name(name))
        self._subscription = self._subscribe()

    def take(self) -> list[tuple[Any, Mapping[str, Any]]]:
        """The messages that have arrived, each with what the middleware knows of it."""
        if not self._node.context.ok():  # rclpy's own Ctrl-C handler has acted
            return []
        with self._subscription.handle:
            take = partial(self._subscription.handle.take_message, self._kind, self._raw)
            taken = list(islice(iter(take, None), QUEUE_DEPTH))
        self._suit_publishers()
        return taken

    def has_publisher(self) -> bool:
        return bool(self._node.count_publishers(self._subscription.topic_name))

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)

    def _subscribe(self) -> Any:
        # No QoS events: in Fast DDS they wake the executor for as long as a message lies unread.
        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        return self._node.create_subscription(
            *(self._kind, self._name, lambda message: None, self._qos),
            callback_group=_Polled(),
            event_callbacks=events,
            raw=self._raw,
        )

    def _suit_publishers(self) -> None:
        """Asks for no more than the weakest publisher offers."""
        name = self._subscription.topic_name
        publishers, now_s = self._node.count_publishers(name), time.monotonic()
        if publishers == self._publishers and now_s < self._recheck_at_s:
            return
        self._publishers, self._recheck_at_s = publishers, now_s + RECHECK_S
        if self._lower_qos(name):
            self._node.destroy_subscription(self._subscription)
            self._subscription = self._subscribe()

    def _lower_qos(self, name: str) -> bool:
        """Whether a publisher offers less than was asked for."""
        asked = self._qos.reliability, self._qos.durability
        for publisher in self._node.get_publishers_info_by_topic(name):
            if publisher.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT:
                self._qos.reliability = ReliabilityPolicy.BEST_EFFORT
            if publisher.qos_profile.durability == DurabilityPolicy.VOLATILE:
                self._qos.durability = DurabilityPolicy.VOLATILE
        return (self._qos.reliability, self._qos.durability) != asked


class AnyTypeInbox:
    """An inbox that subscribes once it has seen a publisher, and in that publisher's type.

    A subscription in another type would hear nothing, and rosbag2 drops a topic that has two.
    """

    def __init__(
        self, node: Any, name: str, on_unknown_type: Callable[[], None], *, raw: bool = False
    ) -> None:
        self._node, self._name, self._raw = node, name, raw
        self._on_unknown_type = on_unknown_type
        self._full_name: str = node.resolve_topic_name(name)
        self._inbox: Inbox | None = None
        self._recheck_at_s = 0.0
        self.type_name = ""

    def take(self) -> list[tuple[Any, Mapping[str, Any]]]:
        """The messages that have arrived, all of `type_name`."""
        taken = self._inbox.take() if self._inbox else []
        if not taken and time.monotonic() >= self._recheck_at_s and self._node.context.ok():
            self._follow_publishers()
        return taken

    def has_publisher(self) -> bool:
        return bool(self._node.count_publishers(self._full_name))

    def _follow_publishers(self) -> None:
        if not self.has_publisher():
            return
        self._recheck_at_s = time.monotonic() + RECHECK_S
        publishers = self._node.get_publishers_info_by_topic(self._full_name)
        types = {publisher.topic_type for publisher in publishers}
        if not types or self.type_name in types:
            return
        if self._inbox:
            self._inbox.close()
        self._inbox, self.type_name = None, min(types)
        try:
            kind = message_class(self.type_name)
        except (ImportError, AttributeError):
            self._on_unknown_type()
        else:
            self._inbox = Inbox(self._node, kind, self._name, raw=self._raw)


class Listener(Inbox):
    """An inbox whose messages go to a callback whenever its node polls."""

    def __init__(
        self, node: Any, kind: Any, name: str, callback: Callable[[Any], None], **options: bool
    ) -> None:
        super().__init__(node, kind, name, **options)
        self._callback = callback
        self.waited_s = 0.0  # since the message that is being delivered arrived
        node.listeners.append(self)

    def deliver(self) -> None:
        for message, info in self.take():
            self.waited_s = (
                time.time_ns() - (info.get("received_timestamp") or time.time_ns())
            ) / 1e9
            self._callback(message)

    def close(self) -> None:
        self._node.listeners.remove(self)
        super().close()
