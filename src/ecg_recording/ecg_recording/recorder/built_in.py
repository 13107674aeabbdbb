"""Wheelbeat's own writer of bags, which runs inside the recorder node."""

import time
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from ecg_common import messages
from ecg_common.records import Record
from ecg_common.ros.arrivals import Arrivals
from ecg_common.ros.convert import message_class
from ecg_common.ros.delivery import AnyTypeInbox, Inbox
from ecg_common.topics import BY_HAND, CAR_SENSORS, DIAGNOSTICS, STANDING
from ecg_recording.bags.definitions import serialize, typestore
from ecg_recording.bags.writer import BagWriter, Message
from ecg_recording.recorder.backend import RECORDED, follows_clock

MAX_RUN_INFOS = 1000  # judged; changes of settings count too


class BuiltInRecorder:
    """A `Backend` that subscribes once, so that a change of bag loses and repeats nothing."""

    def __init__(self, node: Any, extra_topics: Sequence[str] = ()) -> None:
        typestore()  # takes a second, which no message should wait for
        self._inboxes = {
            (node.resolve_topic_name(topic.name), topic.message_type): Inbox(
                node,
                message_class(topic.message_type),
                topic.name,
                backlog=topic not in BY_HAND,
                raw=True,
                records=True,
            )
            for topic in RECORDED
            if topic not in CAR_SENSORS
        }
        self._inboxes[DIAGNOSTICS, "diagnostic_msgs/msg/DiagnosticArray"] = Inbox(
            node, DiagnosticArray, DIAGNOSTICS, backlog=False, raw=True
        )
        # Other people's topics keep their own types. Two inputs may share one.
        foreign = [*(topic.name for topic in CAR_SENSORS), *extra_topics]
        names = {node.resolve_topic_name(name): name for name in foreign}
        self._foreign = {
            full: AnyTypeInbox(
                node, name, partial(_tell_unknown_type, node, full), raw=True, records=True
            )
            for full, name in names.items()
            if all(full != own for own, _ in self._inboxes)
        }
        self._standing_names = {node.resolve_topic_name(topic.name) for topic in STANDING}
        self._standing: deque[Message] = deque(maxlen=MAX_RUN_INFOS)
        self._writer: BagWriter | None = None
        self._simulated = Arrivals(node) if follows_clock(node) else None

    @property
    def current_bag(self) -> Path | None:
        """The open bag, if there is one."""
        return self._writer.path.parent if self._writer else None

    @property
    def open_bags(self) -> list[Path]:
        """At most one, since a bag is closed before the next is opened."""
        return [self._writer.path.parent] if self._writer else []

    def open(self, folder: Path, *, catch_up: bool) -> None:
        """Close the open bag and start another, with whatever has arrived since the last poll."""
        self.close()
        self._writer = BagWriter(folder)
        for message in self._standing:  # every bag must hold the settings in force
            self._writer.write(*message._replace(arrival_ns=self._arrival_ns({})))

    def poll(self) -> None:
        """Record what has arrived."""
        taken = [(channel, inbox.take()) for channel, inbox in self._inboxes.items()]
        # The type changes only in a call that takes nothing.
        taken += [((name, inbox.type_name), inbox.take()) for name, inbox in self._foreign.items()]
        if self._simulated:
            self._simulated.update()
        self.add(
            Message(name, type_name, self._arrival_ns(info), data)
            for (name, type_name), received in taken
            for each, info in received
            for data in _serialized(type_name, each)
        )

    def add(self, new: Iterable[Message]) -> None:
        """Record messages, in their order of arrival. Everything enters the bag here."""
        arrived = sorted(new, key=attrgetter("arrival_ns"))
        self._standing.extend(each for each in arrived if each.name in self._standing_names)
        if self._writer:
            for message in arrived:
                self._writer.write(*message)
            self._writer.flush()

    def close(self) -> None:
        """Finish the open bag, if there is one."""
        writer, self._writer = self._writer, None
        if writer:
            writer.close()

    def _arrival_ns(self, info: Mapping[str, Any]) -> int:
        if self._simulated:
            return max(round(self._simulated.of([info])[0] * 1e9), 0)
        return int(info.get("received_timestamp") or time.time_ns())


def _serialized(type_name: str, received: bytes | Record) -> list[bytes]:
    """A node of the same process hands over its record, and sends no message."""
    if isinstance(received, Record):
        return [serialize(type_name, fields) for fields in messages.write(received)]
    return [received]


def _tell_unknown_type(node: Any, name: str) -> None:
    node.get_logger().error(f"{name} can't be recorded: source the workspace that builds its type")
