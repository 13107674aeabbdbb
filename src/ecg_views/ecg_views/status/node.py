"""The status node."""

import shutil
import sys
import time
from contextlib import suppress
from functools import partial
from typing import Any

from ecg_common.records import Alert, Record
from ecg_common.ros.node import WheelbeatNode
from ecg_common.topics import ALERTS, Topic
from ecg_views.status.line import SHOWN, alert_line, status_line
from ecg_views.status.settings import StatusSettings

FRESH_S = 4.0
CLEAR_LINE = "\r\x1b[K"


class StatusNode(WheelbeatNode[StatusSettings]):
    default_name = "status"
    settings_type = StatusSettings
    poll_period_s = 0.5

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self._in_place = sys.stdout.isatty()
        self._latest: dict[Topic[Any], tuple[float, Record]] = {}
        self._due_s = time.monotonic()
        for topic in SHOWN:
            self.subscribe(topic, partial(self._note, topic))
        self.subscribe(ALERTS, self._announce)

    def poll(self) -> None:
        super().poll()
        wall_s = time.monotonic()
        fresh = {
            topic: last for topic, (at_s, last) in self._latest.items() if at_s > wall_s - FRESH_S
        }
        if self._in_place:
            # The cursor goes back to the margin, so that a log line covers this one.
            width = shutil.get_terminal_size().columns - 1
            self._write(status_line(fresh)[:width], end="\r")
        elif wall_s >= self._due_s:
            self._due_s = wall_s + self.settings.status_period_s
            self._write(status_line(fresh))

    def close(self) -> None:
        if self._in_place:
            self._write("", end="")

    def _note(self, topic: Topic[Any], record: Record) -> None:
        self._latest[topic] = (time.monotonic(), record)

    def _announce(self, alert: Alert) -> None:
        self._write(alert_line(alert))

    def _write(self, text: str, end: str = "\n") -> None:
        with suppress(OSError):  # a closed terminal mustn't end the drive
            print(CLEAR_LINE * self._in_place + text, end=end, flush=True)
