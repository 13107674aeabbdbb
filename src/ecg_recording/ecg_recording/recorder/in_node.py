"""Recording in this process, for machines without rosbag2."""

import time
from collections import deque
from operator import itemgetter
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from ecg_common.ros.convert import message_class
from ecg_common.ros.delivery import Inbox
from ecg_common.topics import BY_HAND, DIAGNOSTICS, RUN_INFO
from ecg_recording.bags.writer import BagWriter
from ecg_recording.recorder.backend import RECORDED

MAX_RUN_INFOS = 1000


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
        }
        self._inboxes[DIAGNOSTICS, "diagnostic_msgs/msg/DiagnosticArray"] = Inbox(
            node, DiagnosticArray, DIAGNOSTICS, backlog=False, raw=True
        )
        self._run_info = (node.resolve_topic_name(RUN_INFO.name), RUN_INFO.message_type)
        self._run_infos: deque[bytes] = deque(maxlen=MAX_RUN_INFOS)
        self._writer: BagWriter | None = None

    @property
    def recording(self) -> bool:
        return self._writer is not None

    def open(self, folder: Path, *, catch_up: bool) -> None:
        self.close()
        self._writer = BagWriter(folder)
        for data in self._run_infos:  # every bag must hold what the run started with
            self._writer.write(*self._run_info, time.time_ns(), data)

    def poll(self) -> None:
        arrived = [
            (info.get("received_timestamp") or time.time_ns(), channel, data)
            for channel, inbox in self._inboxes.items()
            for data, info in inbox.take()
        ]
        self._run_infos.extend(data for _, channel, data in arrived if channel == self._run_info)
        if self._writer:
            for arrival_ns, channel, data in sorted(arrived, key=itemgetter(0)):
                self._writer.write(*channel, arrival_ns, data)
            self._writer.flush()

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.close()
