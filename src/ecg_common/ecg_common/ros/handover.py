"""Handing records from node to node within one process, with no message in between.

rclpy spends more on a message than any stage does. So the nodes keep their publishers and
subscriptions, and look the same from outside, but a message is built only for somebody else.
"""

import struct
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

from ecg_common.records import Record
from ecg_common.topics import QUEUE_DEPTH

# A message or a record, with what the middleware would know of it.
Received = tuple[Any, Mapping[str, Any]]


class Channel:
    """One topic's publishers and subscribers in this process. Any thread may publish."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.has_news = threading.Event()  # set by each hand-over, for whoever waits on it
        # Each by the object that publishes or subscribes, with its node.
        self.backlogs: dict[object, tuple[Any, deque[Received]]] = {}
        self.queues: dict[object, tuple[Any, deque[Received]]] = {}
        self._sent: OrderedDict[tuple[int, int], None] = OrderedDict()  # the latest stamps

    def add_publisher(self, owner: object, node: Any, depth: int) -> deque[Received]:
        """Returns the publisher's backlog, which `hand_over` fills."""
        with self.lock:
            return self.backlogs.setdefault(owner, (node, deque(maxlen=depth)))[1]

    def add_subscriber(self, owner: object, node: Any, *, backlog: bool) -> deque[Received]:
        """Returns the subscriber's queue, which `hand_over` fills."""
        with self.lock:
            past = [each for _, kept in self.backlogs.values() for each in kept] if backlog else []
            return self.queues.setdefault(owner, (node, deque(past, QUEUE_DEPTH)))[1]

    def remove(self, owner_or_node: object) -> None:
        """Take out one subscriber, or everything of one node."""
        with self.lock:
            for members in (self.backlogs, self.queues):
                for owner, (node, _) in list(members.items()):
                    if owner is owner_or_node or node is owner_or_node:
                        del members[owner]

    def hand_over(self, owner: object, record: Record) -> None:
        """Give the record to every subscriber in the process."""
        received = (record, {"received_timestamp": time.time_ns()})
        with self.lock:
            for _, queue in (self.backlogs[owner], *self.queues.values()):
                queue.append(received)
        self.has_news.set()

    def note_sent(self, message: Any) -> None:
        """This message goes out, and so will also reach those that have its record already."""
        with self.lock:
            stamp = _stamp(message)
            self._sent[stamp] = None
            self._sent.move_to_end(stamp)
            if len(self._sent) > QUEUE_DEPTH:
                self._sent.popitem(last=False)

    def is_echo(self, message: Any) -> bool:
        """Whether a message that has arrived is one that went out from this process."""
        return bool(self._sent) and _stamp(message) in self._sent


_CHANNELS: WeakKeyDictionary[Any, dict[tuple[str, type], Channel]] = WeakKeyDictionary()


def channel_of(node: Any, kind: type, name: str) -> Channel:
    """The channel that the nodes of one rclpy context share for a topic and a message class."""
    channels = _CHANNELS.setdefault(node.context, {})
    return channels.setdefault((node.resolve_topic_name(name), kind), Channel())


def leave_channels(node: Any) -> None:
    """The node is about to be destroyed."""
    for channel in list(_CHANNELS.get(node.context, {}).values()):
        channel.remove(node)


def _stamp(message: Any) -> tuple[int, int]:
    if isinstance(message, bytes):  # after four bytes of CDR's own, the header comes first
        return struct.unpack_from("<iI" if message[1] else ">iI", message, 4)
    return message.header.stamp.sec, message.header.stamp.nanosec
