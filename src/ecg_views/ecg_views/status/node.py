"""The status node."""

import shutil
import sys
import time
from contextlib import suppress
from functools import partial
from typing import Any

from ecg_common.records import Alert, Record, ReplayState
from ecg_common.ros.node import WheelbeatNode
from ecg_common.topics import ALERTS, REPLAY_STATE, Topic
from ecg_recording.recorder.services import refuse_to_record
from ecg_views.ageing import AgeClock
from ecg_views.status.line import SHOWN, alert_line, status_line
from ecg_views.status.settings import StatusSettings

FRESH_S = 4.0  # a few of the results, which come each second
CLEAR_LINE = "\r\x1b[K"


class StatusNode(WheelbeatNode[StatusSettings]):
    """Keeps one line of the latest results on the terminal, and prints each alert above it."""

    default_name = "status"
    settings_type = StatusSettings
    poll_period_s = 0.5

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self._in_place = sys.stdout.isatty()
        self._latest: dict[Topic[Any], tuple[float, Record]] = {}
        self._due_s = time.monotonic()
        self._ages = AgeClock()
        for topic in SHOWN:
            self.subscribe(topic, partial(self._note, topic))
        self.subscribe(ALERTS, self._announce)
        if self.replaying:
            self.subscribe(REPLAY_STATE, self._note_replay)
        if self.settings.without_recorder:
            refuse_to_record(self)

    def poll(self) -> None:
        super().poll()
        wall_s = time.monotonic()
        since_s = self._ages.now_s() - FRESH_S
        fresh = {topic: last for topic, (at_s, last) in self._latest.items() if at_s > since_s}
        if self._ages.replay:
            fresh[REPLAY_STATE] = self._ages.replay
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
        self._latest[topic] = (self._ages.now_s(), record)

    def _note_replay(self, state: ReplayState) -> None:
        if self._ages.follow(state):
            self._latest.clear()

    def _announce(self, alert: Alert) -> None:
        if not self.replaying and (age_s := self._ages.backlog_age_s(alert, self.now_s())):
            self._write(f"earlier, {age_s:.0f} s ago: {alert_line(alert)}")
        else:
            self._write(alert_line(alert))

    def _write(self, text: str, end: str = "\n") -> None:
        with suppress(OSError):  # a closed terminal mustn't end the drive
            print(CLEAR_LINE + text if self._in_place else text, end=end, flush=True)
