"""Recording in this process, for machines without rosbag2."""

import time
from collections import deque
from collections.abc import Mapping
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from ecg_common.ros.arrivals import Arrivals
from ecg_common.ros.convert import message_class
from ecg_common.ros.delivery import AnyTypeInbox, Inbox
from ecg_common.topics import BY_HAND, CAR_SENSORS, DIAGNOSTICS, STANDING
from ecg_recording.bags.writer import BagWriter
from ecg_recording.recorder.backend import RECORDED, follows_clock

MAX_RUN_INFOS = 1000  # judged; changes of settings count too


class OwnRecorder:
    """Subscribes once and for all, so that a change of bag loses and repeats nothing."""

    def __init__(self, node: Any) -> None:
        self._inboxes = {
            (node.resolve_topic_name(topic.name), topic.message_type): Inbox(
                node,
                message_class(topic.message_type),
                topic.name,
                backlog=topic not in BY_HAND,
                raw=True,
            )
            for topic in RECORDED
            if topic not in CAR_SENSORS
        }
        # Other people's topics keep their own types. Two inputs may share one.
        names = {node.resolve_topic_name(topic.name): topic.name for topic in CAR_SENSORS}
        self._sensors = {
            full: AnyTypeInbox(node, name, partial(_tell_unknown_type, node, full), raw=True)
            for full, name in names.items()
        }
        self._inboxes[DIAGNOSTICS, "diagnostic_msgs/msg/DiagnosticArray"] = Inbox(
            node, DiagnosticArray, DIAGNOSTICS, backlog=False, raw=True
        )
        self._standing_channels = {
            (node.resolve_topic_name(topic.name), topic.message_type) for topic in STANDING
        }
        self._standing: deque[tuple[tuple[str, str], bytes]] = deque(maxlen=MAX_RUN_INFOS)
        self._writer: BagWriter | None = None
        self._folder = Path()
        self._simulated = Arrivals(node) if follows_clock(node) else None

    @property
    def recording(self) -> bool:
        return self._writer is not None

    @property
    def current_bag(self) -> Path | None:
        return self._folder if self._writer else None

    def open(self, folder: Path, *, catch_up: bool) -> None:
        self.close()
        self._writer, self._folder = BagWriter(folder), folder
        for channel, data in self._standing:  # every bag must hold the settings in force
            self._writer.write(*channel, self._arrival_ns({}), data)

    def poll(self) -> None:
        taken = [(channel, inbox.take()) for channel, inbox in self._inboxes.items()]
        # The type changes only in a call that takes nothing.
        taken += [((name, inbox.type_name), inbox.take()) for name, inbox in self._sensors.items()]
        if self._simulated:
            self._simulated.update()
        arrived = [
            (self._arrival_ns(info), channel, data)
            for channel, messages in taken
            for data, info in messages
        ]
        self._standing.extend(
            (channel, data) for _, channel, data in arrived if channel in self._standing_channels
        )
        if self._writer:
            for arrival_ns, channel, data in sorted(arrived, key=itemgetter(0)):
                self._writer.write(*channel, arrival_ns, data)
            self._writer.flush()

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.close()

    def _arrival_ns(self, info: Mapping[str, Any]) -> int:
        if self._simulated:
            return max(round(self._simulated.of([info])[0] * 1e9), 0)
        return int(info.get("received_timestamp") or time.time_ns())


def _tell_unknown_type(node: Any, name: str) -> None:
    node.get_logger().error(f"{name} can't be recorded: source the workspace that builds its type")
