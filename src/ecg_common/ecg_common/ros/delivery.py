"""How our topics are published, and how anybody's are received."""

import math
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ecg_common.records import Record
from ecg_common.ros.convert import message_class, to_messages
from ecg_common.ros.handover import Received, channel_of
from ecg_common.topics import ALERTS, BACKLOG_S, EVENTS, QUEUE_DEPTH, Topic

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

# All judged.
LOOK_S = 0.5  # how often a topic's publishers are counted, which costs more than taking a message
RECHECK_S = 2.0  # for each publisher, since one may be replaced between two counts of them
NEWS_S = 10.0  # long enough for discovery, and short enough for an alert to be current


def offered(topic: Topic[Any]) -> QoSProfile:
    """Reliable, with a backlog, so that nodes and recorders may start in any order."""
    qos = QoSProfile(depth=topic.backlog, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    if topic in (ALERTS, EVENTS):  # a late listener would act on these, however old
        qos.lifespan = Duration(seconds=NEWS_S)
    return qos


def create_publisher(node: Any, kind: Any, name: str, qos: QoSProfile | int) -> Any:
    """A plain publisher, for a message that has no record."""
    # rclpy's default event handlers only log, and each one slows every turn of the executor.
    quiet = PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(kind, name, qos, event_callbacks=quiet)


class Outlet:
    """Publishes a topic's records: directly within the process, and as messages for anybody else.

    Rare topics always go as messages. They cost nothing, and late listeners rely on their backlog.
    """

    def __init__(self, node: Any, topic: Topic[Any]) -> None:
        self._node, self._topic = node, topic
        self._kind = message_class(topic.message_type)
        self._publisher = create_publisher(node, self._kind, topic.name, offered(topic))
        self._channel = channel_of(node, self._kind, topic.name)
        self._backlog: deque[Received] = deque()
        if topic.rate_hz:
            self._backlog = self._channel.add_publisher(self, node, topic.backlog)
        self._wanted_s = -math.inf  # when somebody else last subscribed, while messages go out

    def get_subscription_count(self) -> int:
        """How many subscribe, in this process and in others."""
        return int(self._publisher.get_subscription_count())

    def publish(self, record: Record) -> None:
        """Any thread may call this."""
        if not self._topic.rate_hz:
            for message in to_messages(self._topic, record):
                self._publisher.publish(message)
            return
        with self._channel.lock:
            self.follow_subscribers()
            self._channel.hand_over(self, record)
            if self._wanted_s > -math.inf:
                self._send(record)

    def follow_subscribers(self) -> None:
        """Start sending messages when somebody else subscribes, and stop when they have gone."""
        if not self._backlog:
            return
        with self._channel.lock:
            if self.get_subscription_count() > len(self._channel.queues):
                if self._wanted_s == -math.inf and self._is_backlog_wanted():
                    for record, _ in self._backlog:
                        self._send(record)
                self._wanted_s = time.monotonic()
            elif -math.inf < self._wanted_s < time.monotonic() - BACKLOG_S:
                # The old publisher would give the next subscriber its last messages, however old.
                old, qos = self._publisher, offered(self._topic)
                self._publisher = create_publisher(self._node, self._kind, self._topic.name, qos)
                self._node.destroy_publisher(old)
                self._wanted_s = -math.inf

    def _is_backlog_wanted(self) -> bool:
        """True unless the other subscribers are known, and all ask only for what is new."""
        ours = {
            (node.get_name(), node.get_namespace()) for node, _ in self._channel.queues.values()
        }
        durabilities = {
            each.qos_profile.durability
            for each in self._node.get_subscriptions_info_by_topic(self._publisher.topic_name)
            if (each.node_name, each.node_namespace) not in ours
        }
        return durabilities != {DurabilityPolicy.VOLATILE}

    def _send(self, record: Record) -> None:
        for message in to_messages(self._topic, record):
            self._channel.note_sent(message)
            self._publisher.publish(message)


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
        records: bool = False,
    ) -> None:
        """With `records`, what this process publishes comes as records instead of messages."""
        self._node, self._kind, self._name, self._raw = node, kind, name, raw
        self._publishers, self._look_at_s, self._recheck_at_s = 0, 0.0, 0.0
        self._wants_backlog = backlog
        self._qos = QoSProfile(depth=QUEUE_DEPTH)
        if backlog:
            self._qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        if not reliable:
            self._qos.reliability = ReliabilityPolicy.BEST_EFFORT
        self._channel = channel_of(node, kind, name) if records else None
        self._handed: deque[Received] = deque()
        if self._channel:
            self._handed = self._channel.add_subscriber(self, node, backlog=backlog)
        self._is_quiet = False  # no message is expected, as nobody outside the process publishes
        # First, or another driver would warn its user of a subscriber that it can't serve.
        self._lower_qos(node.resolve_topic_name(name))
        self._subscription = self._subscribe()

    def take(self) -> list[Received]:
        """The messages that have arrived, each with what the middleware knows of it."""
        taken = [self._handed.popleft() for _ in range(len(self._handed))]
        is_time_to_look = time.monotonic() >= self._look_at_s
        if self._is_quiet and not is_time_to_look:
            return taken
        if not self._node.context.ok():  # rclpy's own Ctrl-C handler has acted
            return taken
        with self._subscription.handle:
            take = partial(self._subscription.handle.take_message, self._kind, self._raw)
            arrived = list(islice(iter(take, None), QUEUE_DEPTH))
        if self._channel:
            arrived = [each for each in arrived if not self._channel.is_echo(each[0])]
        if is_time_to_look:
            self._suit_publishers()
        return taken + arrived

    def has_publisher(self) -> bool:
        """Whether anybody publishes the topic."""
        return bool(self._node.count_publishers(self._subscription.topic_name))

    def close(self) -> None:
        """Stop subscribing."""
        self._node.destroy_subscription(self._subscription)
        if self._channel:
            self._channel.remove(self)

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
        self._look_at_s = now_s + LOOK_S
        if self._channel and publishers == len(self._channel.backlogs):
            # One who publishes a single message by hand may come and go between two looks.
            self._is_quiet = self._wants_backlog
            return
        self._is_quiet = False
        if publishers == self._publishers and now_s < self._recheck_at_s:
            return
        self._publishers, self._recheck_at_s = publishers, now_s + RECHECK_S * publishers
        if publishers and self._lower_qos(name):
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
        self, node: Any, name: str, on_unknown_type: Callable[[], None], **options: bool
    ) -> None:
        """`options` are those of an `Inbox`."""
        self._node, self._name, self._options = node, name, options
        self._on_unknown_type = on_unknown_type
        self._full_name: str = node.resolve_topic_name(name)
        self._inbox: Inbox | None = None
        self._recheck_at_s = 0.0
        self.type_name = ""

    def take(self) -> list[Received]:
        """The messages that have arrived, all of `type_name`."""
        taken = self._inbox.take() if self._inbox else []
        if taken:
            self._recheck_at_s = time.monotonic() + RECHECK_S
        elif time.monotonic() >= self._recheck_at_s and self._node.context.ok():
            self._follow_publishers()
        return taken

    def has_publisher(self) -> bool:
        """Whether anybody publishes the topic."""
        return bool(self._node.count_publishers(self._full_name))

    def _follow_publishers(self) -> None:
        if not self.has_publisher():
            self._recheck_at_s = time.monotonic() + LOOK_S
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
            self._inbox = Inbox(self._node, kind, self._name, **self._options)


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
        """Call the callback with each message that has arrived."""
        for message, info in self.take():
            self.waited_s = (
                time.time_ns() - (info.get("received_timestamp") or time.time_ns())
            ) / 1e9
            self._callback(message)

    def close(self) -> None:
        """Stop subscribing, and stop being polled."""
        self._node.listeners.remove(self)
        super().close()
